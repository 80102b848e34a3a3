//! Threaded summaries.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use serde::Serialize;
use topi_core::services::scoring::{Files, Request};
use topi_core::{Group, Order, Selection, Summary, Task};
use topi_model::{ArticleSet, Mark};
use topi_query::Expr;

use crate::data::{Describer, collected};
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

    /// What joins loose threads: `none`, `subject`, `fuzzy` or `references`.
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
    /// The summary of a source, in display order. No mark and no score file changes.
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
        let mut threading = self.client.config.summary.threading();
        if let Some(gather) = &options.gather {
            threading.gather = gather.parse().map_err(Error::usage)?;
        }
        let (groups, meant) = self.meant(&[source], task)?;
        let default = if groups.len() > 1 {
            format!("%-20g {DEFAULT_FORMAT}")
        } else {
            DEFAULT_FORMAT.into()
        };
        let describer =
            Describer::new(&self.client, options.line_format.as_ref().unwrap_or(&default))?;
        let mut articles = self.articles_to_list(source, &groups, &meant, options, task)?;
        let files = options.score_file.clone().map_or(Files::OfGroup, |it| Files::At(vec![it]));
        let request = Request { files, is_summary: true, ..Request::default() };
        let mut judgement =
            self.client.scoring.score_as(&mut articles, &request, task)?.judge(&articles);
        judgement.expunged -= &ArticleSet::from_groups(
            groups.iter().map(|group| (group.id, group.marks.with(Mark::Ticked))),
        );
        let mut summary = Summary::new(articles, groups.len() > 1, threading);
        self.client.summaries.arrange_as_configured(&mut summary, task)?;
        if !options.all && !judgement.expunged.is_empty() {
            summary.expunge(&judgement.expunged);
        }
        if let ([group], false) = (&groups[..], options.all) {
            summary.hide_sleepers(&group.marks);
        }
        let rows = summary.rows();
        let listed = |row: usize| {
            let above = row.checked_sub(1).map(|above| summary.article(above).overview.subject());
            let id = summary.article(row).id;
            Some(Listed {
                low_score: judgement.low.contains(id) || judgement.killed.contains(id),
                expunged: judgement.expunged.contains(id),
                article: describer.in_thread(summary.article(row), rows, row, above)?,
                parent: rows[row]
                    .parent
                    .map(|parent| summary.article(parent).overview.message_id().into()),
                depth: rows[row].depth,
            })
        };
        describer.each(rows.len(), listed, take);
        Ok(())
    }

    fn articles_to_list(
        &self,
        source: &Path,
        groups: &[Group],
        meant: &ArticleSet,
        options: &ListOptions,
        task: &Task,
    ) -> Result<Vec<topi_core::Article>> {
        let selection = if options.all { Selection::All } else { Selection::Pending };
        let limit = options.limit.unwrap_or(usize::MAX);
        let wanted = ArticleSet::from_groups(groups.iter().map(|group| {
            let mut numbers = selection.of(&group.marks) & meant.numbers_in(group.id);
            numbers.remove_smallest(numbers.len().saturating_sub(limit as u64));
            (group.id, numbers)
        }));
        let mut articles = if self.client.virtual_groups.named(source)?.is_some() {
            let folded = self.client.search.hits(
                &Expr::everything().into(),
                &wanted,
                Order::Newest,
                task,
            )?;
            self.client.search.articles_of_hits(&folded, task)?
        } else {
            self.client.mirror.articles(&wanted, task)?
        };
        if articles.len() > limit {
            articles.sort_by_key(|article| std::cmp::Reverse(article.overview.date));
            articles.truncate(limit);
        }
        Ok(articles)
    }
}
