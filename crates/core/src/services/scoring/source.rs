//! Messages and searches, for the rules that overviews cannot answer.

use rayon::prelude::*;
use topi_mime::Message;
use topi_mirror::{Error, Reach, Result, Task};
use topi_model::{ArticleId, ArticleSet, Cancelled, NumberSet};
use topi_rules::score::MessageSource;

use super::Scorer;

/// Messages asked of a server at once. They must fit the backlog.
const BATCH: usize = 32;

pub(super) struct Articles<'a> {
    pub scorer: &'a Scorer,
    pub task: &'a Task,
    /// By the index that rules know them by.
    pub ids: &'a [ArticleId],
}

impl Articles<'_> {
    fn set(&self, indexes: impl IntoIterator<Item = u32>) -> ArticleSet {
        indexes.into_iter().map(|index| self.ids[index as usize]).collect()
    }

    fn tolerate<T>(&self, outcome: Result<T>) -> std::result::Result<Option<T>, Cancelled> {
        self.task.tolerate("scoring", outcome).map_err(|_| Cancelled)
    }
}

impl MessageSource for Articles<'_> {
    fn messages(
        &self,
        wanted: &NumberSet,
        take: &(dyn Fn(u32, &Message) + Sync),
    ) -> std::result::Result<(), Cancelled> {
        let (wanted, mut task) = (Vec::from_iter(wanted), self.task.clone());
        for (batch, done) in wanted.chunks(BATCH).zip((0..).step_by(BATCH)) {
            task.control.step("Scoring", done, wanted.len() as u64)?;
            // After one failure, a server is not waited for again.
            if self
                .tolerate(self.scorer.mirror.prefetch(&self.set(batch.to_vec()), &task))?
                .is_none()
            {
                task = task.within(Reach::None);
            }
            batch.par_iter().try_for_each(|&index| {
                match self.scorer.mirror.message(self.ids[index as usize], &task) {
                    Err(Error::NoArticle(..) | Error::NotHeld(..) | Error::PartlyHeld { .. }) => {}
                    outcome => {
                        if let Some(message) = self.tolerate(outcome)? {
                            take(index, &message);
                        }
                    }
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    fn search(
        &self,
        query: &str,
        within: &NumberSet,
    ) -> std::result::Result<Option<NumberSet>, Cancelled> {
        let (hits, is_whole) = self.task.watching(|task| {
            self.scorer.search.matches(
                &self.scorer.search.parse_query(query)?,
                &self.set(within),
                task,
            )
        });
        let indexes = |hits: ArticleSet| {
            within.iter().filter(|&it| hits.contains(self.ids[it as usize])).collect()
        };
        Ok(self.tolerate(hits)?.filter(|hits| is_whole || !hits.is_empty()).map(indexes))
    }

    fn check(&self) -> std::result::Result<(), Cancelled> {
        self.task.control.check()
    }
}
