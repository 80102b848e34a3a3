//! Threaded summaries.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use serde::Serialize;
use topi_core::Task;
use topi_core::flows::summary::open;
use topi_core::flows::summary::open::{Listing, Opened};

use crate::data::{Describer, collected, parse_format};
use crate::{Article, Error, Outcome, Reader, Result};

const DEFAULT_FORMAT: &str = r#"%6N %U%1~(ignore ".")R %10&date;  %-20,20f  %&tree;%s"#;

/// How [`Reader::list`] lists. By default: the unread and ticked articles, threaded as configured.
#[derive(Clone, Debug, Default)]
pub struct ListOptions {
    all: bool,
    limit: Option<usize>,
    gather: Option<String>,
    line_format: Option<String>,
    score_file: Option<PathBuf>,
}

impl ListOptions {
    /// Read and dormant articles too, and those that their scores hide.
    pub fn all(self, all: bool) -> Self {
        Self { all, ..self }
    }

    /// Only the newest so many.
    pub fn limit(self, limit: usize) -> Self {
        Self { limit: Some(limit), ..self }
    }

    /// What joins loose threads: `none`, `auto`, `related`, `subject`, `fuzzy` or `references`.
    pub fn gather(self, gather: impl Into<String>) -> Self {
        Self { gather: Some(gather.into()), ..self }
    }

    /// A Gnus summary line format, for [`Article::line`].
    pub fn line_format(self, format: impl Into<String>) -> Self {
        Self { line_format: Some(format.into()), ..self }
    }

    /// Score by this Gnus score file, in place of the group's own.
    pub fn score_file(self, path: impl Into<PathBuf>) -> Self {
        Self { score_file: Some(path.into()), ..self }
    }
}

/// An article and its place in a thread.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Listed {
    /// The article itself.
    #[serde(flatten)]
    pub article: Article,
    /// The Message-ID it is shown under.
    pub parent: Option<String>,
    /// 0 for the root of a thread.
    pub depth: usize,
    /// Entering the group would mark it read, for its low score or by a kill file.
    pub low_score: bool,
    /// The reader would hide it for that reason. Only [`ListOptions::all`] lists such articles.
    pub expunged: bool,
}

impl Reader {
    /// The summary of a source, in display order. As in the reader, the group's `summary` and
    /// `display` parameters and NoCeM notices apply, where `options` do not say otherwise. No mark
    /// and no score file changes.
    pub fn list(
        &self,
        source: impl AsRef<Path>,
        options: &ListOptions,
    ) -> Result<Outcome<Vec<Listed>>> {
        self.run(|task| collected(|take| self.list_to(source.as_ref(), options, take, task)))
    }

    /// Like [`Self::list`], but hands the articles to `take` one by one, until that breaks. With very
    /// many, this takes half the memory. `take` may run on other threads, one at a time.
    pub fn list_each(
        &self,
        source: impl AsRef<Path>,
        options: &ListOptions,
        mut take: impl FnMut(Listed) -> ControlFlow<()> + Send,
    ) -> Result<Outcome<()>> {
        self.run(|task| self.list_to(source.as_ref(), options, &mut take, task))
    }

    fn list_to(
        &self,
        source: &Path,
        options: &ListOptions,
        take: &mut (dyn FnMut(Listed) -> ControlFlow<()> + Send),
        task: &Task,
    ) -> Result<()> {
        let gather = options.gather.as_deref().map(str::parse).transpose().map_err(Error::usage)?;
        let (all, limit, score_file) = (options.all, options.limit, options.score_file.clone());
        let listing = Listing { all, limit, gather, score_file };
        let (opened, real_groups) = open::for_listing(&self.client, source, &listing, task)?;
        let format = match &options.line_format {
            Some(format) => parse_format(format)?,
            None if real_groups > 1 => parse_format(&format!("%-20g {DEFAULT_FORMAT}"))?,
            None => parse_format(DEFAULT_FORMAT)?,
        };
        let describer = Describer::new(&self.client, format, opened.settings(&self.client))?;
        let Opened { summary, judgement, .. } = &opened;
        let rows = summary.rows();
        let texts = topi_model::TextReader::default();
        let whole = |row: usize| summary.article(row).whole(&texts);
        let listed = |row: usize| {
            let above = row.checked_sub(1).map(whole);
            let above = above.as_ref().map(|above| above.overview.subject());
            let id = summary.article(row).id;
            Some(Listed {
                low_score: judgement.low.contains(id) || judgement.killed.contains(id),
                expunged: judgement.expunged.contains(id),
                article: describer.in_thread(&whole(row), rows, row, above)?,
                parent: rows[row].parent().map(|parent| whole(parent).overview.message_id().into()),
                depth: rows[row].depth(),
            })
        };
        describer.each(rows.len(), listed, take);
        Ok(())
    }
}
