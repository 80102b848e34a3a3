//! Keeping the index current.

mod documents;

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use rayon::prelude::*;
use topi_mirror::{Error, Group, Mirror, Result, Task};
use topi_model::{ArticleId, ArticleSet};
use topi_search::{EngineCapability, Engines, Index, IndexUpdate, Lack, ServerEngine};
use topi_store::Lock;

pub use self::documents::Patience;
use crate::services::attachments::{self, Attachments};

const BATCH: usize = 512;
/// At most this much work is lost when topi is stopped.
const COMMIT_INTERVAL: Duration = Duration::from_secs(15);

/// Owns the full-text index.
pub struct Indexer {
    pub(crate) settings: Arc<Engines>,
    pub(crate) mirror: Arc<Mirror>,
    pub attachments: Arc<Attachments>,
    pub(crate) index: OnceLock<Index>,
}

impl Indexer {
    pub(crate) fn index(&self) -> Result<&Index> {
        if let Some(index) = self.index.get() {
            return Ok(index);
        }
        let _lock = Lock::wait_for(&self.mirror.cache_folder.join("index.lock"))?;
        let index = Index::open(&self.mirror.cache_folder.join("index"))?;
        Ok(self.index.get_or_init(|| index))
    }

    /// The articles that belong in the index. A message with several labels is there once.
    pub fn indexable<'a>(&self, groups: impl IntoIterator<Item = &'a Group>) -> ArticleSet {
        self.mirror.labels().distinct(self.answered_for(groups))
    }

    /// The articles that the index is to answer for: of a server, those held offline.
    pub fn answered_for<'a>(&self, groups: impl IntoIterator<Item = &'a Group>) -> ArticleSet {
        let indexed = groups.into_iter().filter(|group| {
            self.engine_of(group).has(EngineCapability::LocalIndex) && group.level.is_alive()
        });
        ArticleSet::from_groups(indexed.map(|group| {
            let marks = &group.marks;
            (
                group.id,
                if group.is_remote() {
                    self.mirror.held().with_text(group)
                } else {
                    marks.present.clone()
                },
            )
        }))
    }

    /// Indexes what is new in `groups`, and gives how many articles that was. `None` if another
    /// process is indexing; searches are complete either way.
    pub fn update(&self, groups: &[Group], task: &Task) -> Result<Option<u64>> {
        if self.indexable(groups).is_empty() {
            return Ok(Some(0));
        }
        let index = self.index()?;
        let outdated = |coverage: ArticleSet| {
            // Read after the coverage, so that what another process has just added is known here.
            let wanted = self.indexable(&self.mirror.groups()?);
            let missing = &(&Group::articles_of(groups) & &wanted) - &coverage;
            Ok::<_, Error>((missing, &coverage - &wanted))
        };
        let (missing, gone) = outdated(index.coverage()?)?;
        if missing.is_empty() && gone.is_empty() {
            return Ok(Some(0));
        }
        let Some(mut update) = index.update(missing.len())? else { return Ok(None) };
        let (missing, gone) = outdated(update.coverage())?;
        update.remove(&gone);
        let (mut done, mut added) = (0, 0);
        let mut committed = Instant::now();
        for batch in missing.batches(BATCH) {
            if let Err(cancelled) = task.control.step("Indexing", done, missing.len()) {
                update.commit()?;
                return Err(cancelled.into());
            }
            added += self.index_batch(&batch, &update, task)?;
            done += batch.len() as u64;
            if committed.elapsed() > COMMIT_INTERVAL {
                update.commit()?;
                committed = Instant::now();
            }
        }
        update.finish()?;
        Ok(Some(added))
    }

    /// Each message is read once, for both the index and its overview.
    fn index_batch(&self, ids: &[ArticleId], update: &IndexUpdate, task: &Task) -> Result<u64> {
        let group = self.mirror.known_group(ids[0].group)?;
        let index_one = |&id: &ArticleId| {
            let read = match self.mirror.searchable(&group, id.number, task) {
                Err(Error::NoArticle(..)) => None,
                outcome => task.tolerate(&group.name, outcome)?,
            };
            let Some((message, overview)) = read else { return Ok(None) };
            let lack = match attachments::documents(&message).next() {
                Some(_) => Some(Lack::Documents),
                None => message.is_abridged.then_some(Lack::Parts),
            };
            update.add_lacking(id, &overview, &message, lack)?;
            Ok(Some((id, overview)))
        };
        let mut overviews: Vec<_> =
            ids.par_iter().map(index_one).filter_map(Result::transpose).collect::<Result<_>>()?;
        let added = overviews.len() as u64;
        let cached = self.mirror.cache.summarised(group.id)?;
        overviews.retain(|(id, _)| !cached.contains(id.number));
        self.mirror.cache.add_overviews(group.id, &overviews)?;
        Ok(added)
    }

    /// Indexes `groups` and caches their overviews. Gives how many articles were indexed. Their
    /// documents are left to [`Self::finish`].
    pub fn prepare(&self, groups: &[Group], task: &Task) -> Result<u64> {
        loop {
            if let Some(added) = self.update(groups, task)? {
                self.mirror.cache_overviews(groups, task)?;
                return Ok(added);
            }
            Self::wait_for_other_writer(task)?;
        }
    }

    /// The slow end of indexing, which reads attached documents. Tells whether there is more to do.
    pub fn finish(&self, groups: &[Group], patience: Patience, task: &Task) -> Result<bool> {
        let unread = self.add_documents(groups, patience, task)?;
        task.tolerate("attachments", self.attachments.forget_gone())?;
        Ok(unread.needs_more_time)
    }

    fn wait_for_other_writer(task: &Task) -> Result<()> {
        task.control.step("Waiting for another topi", 0, 0)?;
        std::thread::sleep(Duration::from_millis(200));
        Ok(())
    }

    /// Built-in servers, which have no address, are scanned.
    pub(crate) fn engine_of(&self, group: &Group) -> &ServerEngine {
        if group.server.address.is_none() {
            ServerEngine::unindexed()
        } else {
            self.settings.of(&group.name.server)
        }
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::services::fixture::Fixture;

    fn indexer(fixture: &Fixture) -> Indexer {
        Indexer {
            settings: fixture.config.engines.clone(),
            mirror: fixture.mirror.clone(),
            attachments: Attachments::new(fixture.mirror.clone()),
            index: OnceLock::new(),
        }
    }

    #[test]
    fn documents_are_read_after_their_articles_are_indexed() {
        let (fixture, task) = (Fixture::new(""), Task::default());
        let indexer = indexer(&fixture);
        fixture.deliver("INBOX", "Content-Type: image/png\n\n{\\rtf1 words}");
        fixture.deliver("INBOX", "Content-Type: application/pdf\n\n%PDF-1.4");
        fixture.deliver("INBOX", "Subject: {\\rtf1\n\n{\\rtf1 is how such a file starts}");
        let groups = [fixture.group("INBOX")];
        assert_eq!(indexer.prepare(&groups, &task).unwrap(), 3);
        let report = || indexer.report_on_attachments().unwrap();
        assert_eq!(report(), "0 documents read; those of 2 articles wait for topi sync");
        assert!(!indexer.finish(&groups, Patience::Endless, &task).unwrap());
        assert_eq!(report(), "1 document read, 1 damaged (mail:INBOX 2)");
        assert_eq!(indexer.update(&groups, &task).unwrap(), Some(0));
    }

    #[test]
    fn an_update_indexes_only_what_is_new() {
        let fixture = Fixture::new("");
        let indexer = indexer(&fixture);
        let update = || indexer.update(&[fixture.group("INBOX")], &Task::default()).unwrap();
        fixture.deliver("INBOX", "Subject: a\n\nb");
        fixture.deliver("INBOX", "Subject: c\n\nd");
        assert_eq!(update(), Some(2));
        assert_eq!(update(), Some(0));
        fixture.deliver("INBOX", "Subject: e\n\nf");
        assert_eq!(update(), Some(1));
    }
}
