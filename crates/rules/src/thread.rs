//! Threads by References, In-Reply-To and Thread-Index, and the gathering of the loose ones.
//!
//! Senders choose how deep a thread goes, so nothing here recurses.

mod forest;
mod ids;
mod related;
mod row;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::ops::Range;
use std::str::FromStr;

use serde::Deserialize;
use topi_model::{IdHash, Links, Overview, TextReader};

use crate::{ReplyOrder, Sort, SortValue, TieBreakers};
use forest::Forest;
pub use row::{Placeholder, Row};

/// What joins threads whose common ancestor is missing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Gather {
    None,
    /// `Subject` in a newsgroup, as in Gnus, and `Related` anywhere else.
    #[default]
    Auto,
    /// A common reference, or the subject of a reply that has lost its references.
    Related,
    Subject,
    Fuzzy,
    References,
}

impl Gather {
    pub fn in_newsgroup(self) -> Self {
        if self == Self::Auto { Self::Subject } else { self }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("cannot gather by \"{0}\"; use none, auto, related, subject, fuzzy or references")]
pub struct UnknownGather(String);

impl FromStr for Gather {
    type Err = UnknownGather;

    fn from_str(text: &str) -> Result<Self, UnknownGather> {
        match text.to_lowercase().as_str() {
            "none" => Ok(Self::None),
            "auto" => Ok(Self::Auto),
            "related" => Ok(Self::Related),
            "subject" => Ok(Self::Subject),
            "fuzzy" => Ok(Self::Fuzzy),
            "references" => Ok(Self::References),
            _ => Err(UnknownGather(text.into())),
        }
    }
}

/// How gathered threads are shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FalseRoot {
    /// The first thread's root adopts the others.
    #[default]
    Adopt,
    /// The threads hang under a line that has only their subject.
    Dummy,
    /// The threads follow one another, with the subject on the first alone.
    Empty,
    /// The threads just follow one another.
    None,
}

/// Which of the articles that are referred to, but absent, get a line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sparse {
    #[default]
    Off,
    /// The absent articles where branches meet.
    Some,
    All,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Threading {
    pub threads: bool,
    pub gather: Gather,
    /// Gathering compares only so many characters of a subject.
    pub gather_limit: Option<usize>,
    pub false_root: FalseRoot,
    /// With dummy roots, a thread that was not gathered gets one too.
    pub dummy_for_all: bool,
    pub sparse: Sparse,
    /// Replies stay in their thread whatever their subject. Otherwise a new subject starts a
    /// thread.
    pub ignore_subject: bool,
    pub sort: Sort,
    pub ties: TieBreakers,
    pub replies: ReplyOrder,
    /// The seed of the random order.
    pub seed: u64,
}

impl Default for Threading {
    fn default() -> Self {
        Self {
            threads: true,
            gather: Gather::default(),
            gather_limit: None,
            false_root: FalseRoot::default(),
            dummy_for_all: false,
            sparse: Sparse::default(),
            ignore_subject: true,
            sort: Sort::default(),
            ties: TieBreakers::default(),
            replies: ReplyOrder::default(),
            seed: 0,
        }
    }
}

/// An article to be arranged.
#[derive(Clone, Copy)]
pub struct ThreadItem<'a> {
    pub overview: &'a Overview,
    pub score: i64,
    /// What the user's sort function gave for it.
    pub key: Option<&'a SortValue>,
    /// The Message-ID that the user has hung it under.
    pub parent: Option<IdHash>,
}

/// The articles that are being arranged. There may be millions, so no list is made of them.
pub(crate) struct Entries<'a> {
    pub count: usize,
    item: &'a dyn Fn(usize) -> ThreadItem<'a>,
    texts: TextReader,
}

impl<'a> Entries<'a> {
    pub fn get(&self, index: usize) -> ThreadItem<'a> {
        (self.item)(index)
    }

    pub fn links(&self, index: usize) -> Links<'a> {
        self.get(index).overview.links()
    }

    /// The overview with its texts, which may have to be read. Links and figures need none.
    pub fn whole(&self, index: usize) -> Cow<'a, Overview> {
        self.texts.whole(self.get(index).overview)
    }
}

/// Puts `articles`, given in order of arrival, in display order.
pub fn arrange(articles: &[&Overview], threading: Threading) -> Vec<Row> {
    let item = |at: usize| ThreadItem { overview: articles[at], score: 0, key: None, parent: None };
    arrange_entries(articles.len(), &item, threading)
}

/// Like [`arrange`], for `count` articles of which more is known.
pub fn arrange_entries<'a>(
    count: usize,
    item: &'a dyn Fn(usize) -> ThreadItem<'a>,
    threading: Threading,
) -> Vec<Row> {
    let entries = &Entries { count, item, texts: TextReader::default() };
    let (forest, mut roots) = Forest::new(entries, threading);
    if (threading.sort, threading.ties) != Default::default() {
        threading.sort.apply(threading.ties, &mut roots, |key, root| {
            let members = forest.walk(root).filter(|&node| node < count);
            key.value(forest.article_of(root), members, entries, threading.seed)
        });
    }
    let mut rows = forest.into_rows(&roots, threading.false_root);
    set_scores(&mut rows, |article| entries.get(article).score);
    crate::replies::sort_replies(rows, entries, threading)
}

/// Gives each row the total score of its thread from there.
pub fn set_scores(rows: &mut [Row], score_of: impl Fn(usize) -> i64) {
    set_scores_of_threads(rows, 0..rows.len(), score_of);
}

/// Like [`set_scores`], for the rows of some whole `threads`.
pub fn set_scores_of_threads(
    rows: &mut [Row],
    threads: Range<usize>,
    score_of: impl Fn(usize) -> i64,
) {
    for row in &mut rows[threads.clone()] {
        row.total_score = if row.placeholder.is_none() { score_of(row.article()) } else { 0 };
    }
    for index in threads.rev() {
        if let Some(parent) = rows[index].parent() {
            rows[parent].total_score =
                rows[parent].total_score.saturating_add(rows[index].total_score);
        }
    }
}
