//! What calls give back. Serialised, these are the JSON of the `topi` program.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::OnceLock;

use jiff::Timestamp;
use rayon::prelude::*;
use serde::Serialize;
use topi_core::config::summary::SummaryConfig;
use topi_core::flows::summary::line::{Filler, Line};
use topi_core::{Client, Task};
use topi_model::text::safe_line;
use topi_model::{GroupId, Mark, MarkSet};
use topi_rules::{LineFormat, ListTags, Row, plain_text, primary_mark, secondary_mark};

use crate::{Error, Result};

/// So many articles are worth a thread's while to describe.
const AT_ONCE: usize = 2000;

/// A result that may be partial.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome<T> {
    /// As much as could be had.
    pub value: T,
    /// What went wrong with the rest, a line each. Empty if the result is whole.
    pub problems: Vec<String>,
    /// What the user should be told although the result is whole, a line each.
    pub notices: Vec<String>,
}

/// All that `produce` hands over.
pub(crate) fn collected<T: Send>(
    produce: impl FnOnce(&mut (dyn FnMut(T) -> ControlFlow<()> + Send)) -> Result<()>,
) -> Result<Vec<T>> {
    let mut all = Vec::new();
    produce(&mut |item| {
        all.push(item);
        ControlFlow::Continue(())
    })?;
    Ok(all)
}

/// How far a slow call has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What is going on, for people to read.
    pub activity: &'static str,
    /// Steps done.
    pub done: u64,
    /// Steps in all, or 0 if that is unknown.
    pub total: u64,
}

/// What a sync did.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SyncReport {
    /// Groups looked at.
    pub groups: u64,
    /// Articles that topi had not seen before.
    pub new: u64,
    /// Articles fetched to be held offline.
    pub fetched: u64,
    /// Articles added to the index.
    pub indexed: u64,
}

/// A group and its counts.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Group {
    /// `SERVER:NAME`.
    pub group: String,
    /// 1 to 5 are subscribed, 6 and 7 unsubscribed, 8 zombie and 9 killed.
    pub level: u8,
    /// Articles that are not read, ticked or dormant.
    pub unread: u64,
    /// Ticked articles.
    pub ticked: u64,
    /// All articles.
    pub total: u64,
    /// What an IMAP folder is for: `all`, `archive`, `drafts`, `flagged`, `junk`, `sent` or `trash`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role: Option<String>,
}

impl Group {
    pub(crate) fn unvisited(server: &str, entry: topi_core::DirectoryEntry) -> Self {
        let (group, total) = (
            topi_model::GroupName::new(server, entry.name).to_string(),
            entry.articles.unwrap_or(0),
        );
        Self {
            group,
            level: topi_model::Level::KILLED.get(),
            unread: total,
            ticked: 0,
            total,
            role: None,
        }
    }

    pub(crate) fn new(group: &topi_core::Group) -> Self {
        Self {
            group: group.name.to_string(),
            level: group.level.get(),
            unread: group.marks.unread().len(),
            ticked: group.marks.with(Mark::Ticked).len(),
            total: group.marks.present.len(),
            role: Some(group.role.clone()).filter(|role| !role.is_empty()),
        }
    }
}

/// A person. Either half may be empty.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Address {
    /// Such as `Ann Lee`.
    pub name: String,
    /// Such as `ann@example.org`.
    pub address: String,
}

/// An article as lists show it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Article {
    /// Its real group, which also serves as a source.
    pub group: String,
    /// Its number in that group.
    pub number: u32,
    /// With angle brackets. Derived from the content if the message has none.
    pub message_id: String,
    /// Decoded.
    pub subject: String,
    /// The author.
    pub from: Address,
    /// The address of the list that has rewritten From. `from` is then only that list's word.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub via: Option<String>,
    /// RFC 3339, in UTC.
    pub date: String,
    /// Its score; 0 is the default.
    pub score: i64,
    /// Of `read`, `ticked`, `dormant`, `expirable`, `replied`, `forwarded`, `saved`, `draft`,
    /// `deleted`, `download` and `persistent`. Later releases may add others.
    pub marks: Vec<String>,
    /// Its keywords or labels, in order of name.
    pub tags: Vec<String>,
    /// Its line in a summary. Not serialised.
    #[serde(skip)]
    pub line: String,
}

pub(crate) const UNTHREADED_FORMAT: &str = "%-20G %6N %U%1~(ignore \".\")R %10&date;  %-20,20f  %S";

/// How many levels `%&tree;` draws.
const TREE_LEVELS: usize = 30;

pub(crate) fn parse_format(text: &str) -> Result<LineFormat> {
    text.parse().map_err(Error::usage)
}

/// Turns the core's articles into public ones.
pub(crate) struct Describer<'a> {
    client: &'a Client,
    groups: BTreeMap<GroupId, (topi_core::Group, OnceLock<(String, ListTags)>)>,
    format: LineFormat,
    filler: Filler<'a>,
}

impl<'a> Describer<'a> {
    pub fn new(
        client: &'a Client,
        format: LineFormat,
        settings: &'a SummaryConfig,
    ) -> topi_core::Result<Self> {
        let mut groups = BTreeMap::new();
        for group in client.mirror.groups()? {
            groups.insert(group.id, (group, OnceLock::new()));
        }
        Ok(Self { client, groups, format, filler: Filler::new(client, settings, TREE_LEVELS) })
    }

    /// For articles that are in no summary.
    pub fn unthreaded(client: &'a Client) -> Result<Self> {
        Ok(Self::new(client, parse_format(UNTHREADED_FORMAT)?, &client.config.summary)?)
    }

    pub fn alone(&self, article: &topi_core::Article) -> Option<Article> {
        self.in_thread(article, &[Row::alone(article.score)], 0, None)
    }

    /// Hands `take` what `describe` gives for `0..count`, in order, until it has had enough. Only a
    /// few batches are in memory at a time.
    pub fn each<T: Send>(
        &self,
        count: usize,
        describe: impl Fn(usize) -> Option<T> + Sync,
        mut take: impl FnMut(T) -> ControlFlow<()> + Send,
    ) {
        // The user's functions are called in the order of the lines.
        if count <= AT_ONCE || self.format.functions().next().is_some() {
            _ = (0..count).filter_map(describe).try_for_each(take);
            return;
        }
        let starts = Vec::from_iter((0..count).step_by(AT_ONCE));
        let batch = |&start: &usize| {
            Vec::from_iter((start..count.min(start + AT_ONCE)).filter_map(&describe))
        };
        for round in starts.chunks(rayon::current_num_threads()) {
            let batches: Vec<Vec<T>> = round.par_iter().map(batch).collect();
            if batches.into_iter().flatten().try_for_each(&mut take).is_break() {
                return;
            }
        }
    }

    /// With its name and its list's tags. `None` if it has just gone.
    fn group(&self, id: GroupId) -> Option<(&topi_core::Group, &(String, ListTags))> {
        let (group, known) = self.groups.get(&id)?;
        Some((
            group,
            known.get_or_init(|| (group.name.to_string(), self.client.summaries.list_tags(id))),
        ))
    }

    fn line(
        &self,
        article: &topi_core::Article,
        rows: &[Row],
        row: usize,
        subject_above: Option<&str>,
    ) -> Option<String> {
        let (group, (_, list_tags)) = self.group(article.id.group)?;
        let marks = group.marks.of(article.id.number);
        let is_unseen = marks.is_unread() && !marks.has(Mark::Listed);
        let secondary = secondary_mark(marks).unwrap_or(if is_unseen { '.' } else { ' ' });
        // The reason stands where the text would have, so a script sees that something is wrong.
        let function_text = |name: &str| {
            let scripts = &self.client.scripts;
            let text = scripts.format_text(name, &scripts.article_value(article), &Task::default());
            text.unwrap_or_else(|error| format!("({})", safe_line(&error.to_string())))
        };
        let line = Line {
            article,
            group: Some(group),
            members: &[topi_core::flows::summary::mail_fields::Member { article, marks }],
            tags: &Vec::from_iter(group.marks.shown_tags(article.id.number)),
            has_attachment: false,
            rows,
            row,
            score: article.score,
            subject_above,
            signs: [primary_mark(marks), secondary],
            list_tags: Some(list_tags),
            function_text: &function_text,
        };
        Some(plain_text(&self.filler.fill(&self.format, &line)))
    }

    /// `None` if its group has just gone.
    pub fn in_thread(
        &self,
        article: &topi_core::Article,
        rows: &[Row],
        row: usize,
        subject_above: Option<&str>,
    ) -> Option<Article> {
        let (group, (name, _)) = self.group(article.id.group)?;
        let (number, overview) = (article.id.number, &article.overview);
        let (author, marks) = (overview.author(), group.marks.of(number));
        Some(Article {
            group: name.clone(),
            number,
            message_id: overview.message_id().into(),
            subject: overview.subject().into(),
            via: (!overview.get(topi_model::Field::OriginalAuthor).is_empty())
                .then(|| overview.sender().address),
            from: Address { name: author.name, address: author.address },
            date: Timestamp::from_second(overview.date).unwrap_or_default().to_string(),
            score: article.score,
            marks: (marks & MarkSet::SETTABLE).iter().map(|mark| mark.name().into()).collect(),
            tags: group.marks.tags_of(number).into_iter().map(String::from).collect(),
            line: self.line(article, rows, row, subject_above)?,
        })
    }
}
