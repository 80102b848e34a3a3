//! Adding the text of attached documents to articles that are in the index without it.
//!
//! The documents are read into their cache while the index is free for other work. Then their
//! articles are indexed again.

use std::time::{Duration, Instant};

use rayon::prelude::*;
use topi_mime::Message;
use topi_mirror::{Error, Group, Reach, Result, Task};
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet, Mark, Overview};
use topi_query::{Expr, Purpose};
use topi_search::Lack;

use super::{COMMIT_INTERVAL, Indexer};
use crate::services::attachments;

const BATCH: usize = 32;
/// How long a search waits for documents to be read, and how long the reader reads them before it
/// looks for other work.
const A_WHILE: Duration = Duration::from_secs(5);

/// How long to go on reading documents. Those that have been started on are finished.
#[derive(Clone, Copy, PartialEq)]
pub enum Patience {
    Brief,
    Endless,
}

impl From<Purpose> for Patience {
    fn from(purpose: Purpose) -> Self {
        if purpose == Purpose::Changing { Self::Endless } else { Self::Brief }
    }
}

/// What is left after [`Indexer::add_documents`].
pub struct Unread {
    /// Those whose documents are still not searched.
    pub articles: ArticleSet,
    /// Patience ran out. Otherwise they have failed, which has been noted.
    pub needs_more_time: bool,
}

impl Indexer {
    /// The indexed articles of `groups` whose documents are at hand, but have not been read.
    fn waiting(&self, groups: &[Group]) -> Result<ArticleSet> {
        let indexable = self.indexable(groups);
        if indexable.is_empty() {
            return Ok(indexable);
        }
        let snapshot = self.index()?.snapshot()?;
        let mut waiting = snapshot.lacking(Lack::Documents)?;
        if groups.iter().any(Group::is_remote) {
            let whole = groups.iter().map(|group| (group.id, group.marks.with(Mark::Held)));
            waiting |= &(&snapshot.lacking(Lack::Parts)? & &ArticleSet::from_groups(whole));
        }
        Ok(&waiting & &indexable)
    }

    /// Reads the documents that wait in `groups`, and adds their text to the index.
    pub fn add_documents(
        &self,
        groups: &[Group],
        patience: Patience,
        task: &Task,
    ) -> Result<Unread> {
        let mut waiting = self.waiting(groups)?;
        let (started, total) = (Instant::now(), waiting.len());
        let has_time = || patience == Patience::Endless || started.elapsed() < A_WHILE;
        let (mut read, mut done, mut committed) = (ArticleSet::default(), 0, started);
        let task = &task.within(Reach::None);
        for batch in waiting.clone().batches(BATCH).take_while(|_| has_time()) {
            task.control.step("Reading attachments", done, total)?;
            let read_one = |&id: &ArticleId| -> Result<_> {
                Ok((has_time() && self.with_documents(id, task)?.is_some()).then_some(id))
            };
            let ids: Result<Vec<_>> = batch.par_iter().map(read_one).collect();
            read.extend(ids?.into_iter().flatten());
            done += batch.len() as u64;
            if committed.elapsed() > COMMIT_INTERVAL {
                waiting -= &self.index_again(&std::mem::take(&mut read), &has_time, task)?;
                committed = Instant::now();
            }
        }
        waiting -= &self.index_again(&read, &has_time, task)?;
        Ok(Unread { needs_more_time: !waiting.is_empty() && !has_time(), articles: waiting })
    }

    /// [`Self::update`], and then [`Self::read_for`].
    pub fn update_for(
        &self,
        expr: &Expr,
        patience: Patience,
        groups: &[Group],
        task: &Task,
    ) -> Result<ArticleSet> {
        self.update(groups, task)?;
        self.read_for(expr, patience, groups, task)
    }

    /// Reads the documents that wait, if a search needs them. A brief one soon does without the
    /// rest, and says so. Gives the articles that an endless one cannot judge, and must leave out.
    pub fn read_for(
        &self,
        expr: &Expr,
        patience: Patience,
        groups: &[Group],
        task: &Task,
    ) -> Result<ArticleSet> {
        if !attachments::matter_to(expr) {
            return Ok(ArticleSet::default());
        }
        let patience = if task.is_exact { Patience::Endless } else { patience };
        let unread = self.add_documents(groups, patience, task)?;
        if unread.needs_more_time {
            let count = counted(unread.articles.len(), "article");
            task.note(
                "attachments",
                format!("those of {count} have not been read yet; a sync reads them"),
            );
        }
        Ok(if patience == Patience::Endless { unread.articles } else { ArticleSet::default() })
    }

    /// `None` if the article has gone, or after a failure, which has been noted.
    fn with_documents(&self, id: ArticleId, task: &Task) -> Result<Option<(Message, Overview)>> {
        let group = self.mirror.known_group(id.group)?;
        let read =
            self.mirror.searchable(&group, id.number, task).and_then(|(mut it, overview)| {
                self.attachments.attach(id, &mut it, task).map(|()| (it, overview))
            });
        match read {
            Err(Error::NoArticle(..)) => Ok(None),
            outcome => task.tolerate(&group.name, outcome),
        }
    }

    /// Gives those of `articles` that wait no longer.
    fn index_again(
        &self,
        articles: &ArticleSet,
        has_time: &impl Fn() -> bool,
        task: &Task,
    ) -> Result<ArticleSet> {
        if articles.is_empty() {
            return Ok(ArticleSet::default());
        }
        let mut update = loop {
            match self.index()?.update(articles.len())? {
                Some(update) => break update,
                None if has_time() => Self::wait_for_other_writer(task)?,
                None => return Ok(ArticleSet::default()),
            }
        };
        let covered = articles & &update.coverage();
        update.remove(&covered);
        for batch in covered.batches(BATCH) {
            // One that is left out here is no longer covered, so the next update adds it.
            batch.par_iter().try_for_each(|&id| match self.with_documents(id, task)? {
                Some((message, overview)) => {
                    let lack = message.is_abridged.then_some(Lack::Parts);
                    Ok::<_, Error>(update.add_lacking(id, &overview, &message, lack)?)
                }
                None => Ok(()),
            })?;
        }
        update.finish()?;
        Ok(articles.clone())
    }

    /// For `topi doctor`.
    pub fn report_on_attachments(&self) -> Result<String> {
        let mut report = self.attachments.report()?;
        // A damaged index is a finding of its own.
        let is_sound = self.index().is_ok_and(|index| index.is_sound());
        let waiting = if is_sound { self.waiting(&self.mirror.groups()?)?.len() } else { 0 };
        if waiting > 0 {
            report += &format!("; those of {} wait for topi sync", counted(waiting, "article"));
        }
        Ok(report)
    }
}
