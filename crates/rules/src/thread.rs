//! Threads by References, In-Reply-To and Thread-Index, and the gathering of the loose ones.
//!
//! Senders choose how deep a thread goes, so nothing here recurses.

mod forest;
mod ids;
mod related;
#[cfg(test)]
mod tests;

use std::ops::Range;

use std::str::FromStr;

use serde::Deserialize;
use topi_model::Overview;

use crate::{ReplyOrder, Sort, SortValue, TieBreakers};
use forest::Forest;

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
    pub parent: Option<&'a str>,
}

/// A line that is no article.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placeholder {
    Dummy,
    /// An absent ancestor: the reference of the row's article that is this far from the last.
    Missing(u16),
}

/// One line of a summary. Rows come in display order, each before its replies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Row {
    /// Index into the articles that were arranged. A placeholder has one that lies under it.
    pub article: usize,
    /// The row it is shown under.
    pub parent: Option<usize>,
    /// The row after its last descendant.
    pub end: usize,
    pub depth: usize,
    /// The article was gathered with an earlier one, and is no reply to it.
    pub adopted: bool,
    pub placeholder: Option<Placeholder>,
    pub score: i64,
    /// The row's score together with those of all rows under it.
    pub total_score: i64,
}

impl Row {
    /// The only row of a list.
    pub fn alone(score: i64) -> Self {
        Self {
            article: 0,
            parent: None,
            end: 1,
            depth: 0,
            adopted: false,
            placeholder: None,
            score,
            total_score: score,
        }
    }
}

/// Puts `articles`, given in order of arrival, in display order.
pub fn arrange(articles: &[&Overview], threading: Threading) -> Vec<Row> {
    let entry = |&overview| ThreadItem { overview, score: 0, key: None, parent: None };
    arrange_entries(&articles.iter().map(entry).collect::<Vec<_>>(), threading)
}

/// Like [`arrange`], for articles of which more is known.
pub fn arrange_entries(entries: &[ThreadItem], threading: Threading) -> Vec<Row> {
    let forest = Forest::new(entries, threading);
    let mut roots = forest.roots.clone();
    threading.sort.apply(threading.ties, &mut roots, |key, root| {
        let members = forest.walk(root).filter(|&node| node < entries.len());
        key.value(forest.nodes[root].article(), members, entries, threading.seed)
    });

    let mut rows: Vec<Row> = Vec::with_capacity(forest.nodes.len());
    let mut row_of = vec![None; forest.nodes.len()];
    for index in roots.into_iter().flat_map(|root| forest.walk(root)) {
        let node = forest.nodes[index];
        // Without a line of its own, a dummy only keeps its threads together.
        if node.placeholder == Some(Placeholder::Dummy) && threading.false_root != FalseRoot::Dummy
        {
            continue;
        }
        let parent = node.parent().and_then(|parent| row_of[parent]).map(|row: u32| row as usize);
        row_of[index] = Some(rows.len() as u32);
        rows.push(Row {
            article: node.article(),
            parent,
            end: rows.len() + 1,
            depth: parent.map_or(0, |row: usize| rows[row].depth + 1),
            adopted: node.adopted,
            placeholder: node.placeholder,
            ..Row::alone(0)
        });
    }
    for index in (0..rows.len()).rev() {
        if let Some(parent) = rows[index].parent {
            rows[parent].end = rows[parent].end.max(rows[index].end);
        }
    }
    set_scores(&mut rows, |article| entries[article].score);
    crate::replies::sort_replies(rows, entries, threading)
}

/// Gives each row the score of its article, and the total of its thread from there.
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
        row.score = if row.placeholder.is_none() { score_of(row.article) } else { 0 };
        row.total_score = row.score;
    }
    for index in threads.rev() {
        if let Some(parent) = rows[index].parent {
            rows[parent].total_score =
                rows[parent].total_score.saturating_add(rows[index].total_score);
        }
    }
}
