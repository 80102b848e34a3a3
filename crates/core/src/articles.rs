//! Reading articles and their overviews.

use rayon::prelude::*;
use topi_backends::Stored;
use topi_model::mail::Message;
use topi_model::{ArticleId, ArticleSet, Number, Overview};

use crate::{Client, Error, Group, Result, Task};

const BATCH: usize = 2048;

pub(crate) type Overviews = Vec<(ArticleId, Overview)>;

impl Client {
    pub(crate) fn stored(&self, group: &Group, number: Number) -> Result<Stored> {
        self.at_place(group, number, |place| group.server.backend.read(&group.name.name, place))
    }

    /// The message, and when it arrived.
    pub(crate) fn parsed(&self, group: &Group, number: Number) -> Result<(Message, i64)> {
        let Stored { bytes, arrival } = self.stored(group, number)?;
        Ok((Message::parse(bytes, group.server.charset), arrival))
    }

    pub fn message(&self, id: ArticleId) -> Result<Message> {
        Ok(self.parsed(&self.known_group(id.group)?, id.number)?.0)
    }

    /// In order of group and number. Articles that have gone are left out; one that cannot be
    /// read gets a stand-in that says why.
    pub fn overviews(&self, articles: &ArticleSet, task: &Task) -> Result<Overviews> {
        let mut all = Vec::with_capacity(articles.len() as usize);
        for batch in articles.batches(BATCH) {
            task.control.step("Reading", all.len() as u64, articles.len())?;
            all.append(&mut self.overview_batch(&batch, task)?);
        }
        Ok(all)
    }

    /// Fills the cache, so that the groups open at once.
    pub fn cache_overviews(&self, groups: &[Group], task: &Task) -> Result<()> {
        let mut missing = ArticleSet::default();
        for group in groups {
            missing |= &group.select(&group.marks.present - self.cache.summarised(group.id)?);
        }
        let mut done = 0;
        for batch in missing.batches(BATCH) {
            task.control.step("Reading", done, missing.len())?;
            done += self.overview_batch(&batch, task)?.len() as u64;
        }
        Ok(())
    }

    /// For articles of one group, in order.
    pub(crate) fn overview_batch(&self, ids: &[ArticleId], task: &Task) -> Result<Overviews> {
        let mut found = self.cache.overviews(ids)?;
        if found.len() == ids.len() {
            return Ok(found);
        }
        let group = self.known_group(ids[0].group)?;
        let missing =
            ids.par_iter().filter(|&id| found.binary_search_by_key(id, |(id, _)| *id).is_err());
        let summarise = |(message, arrival)| Overview::new(&message, arrival);
        let read: Vec<_> =
            missing.map(|&id| (id, self.parsed(&group, id.number).map(summarise))).collect();
        let mut fresh = Vec::new();
        for (id, outcome) in read {
            match outcome {
                Ok(overview) => fresh.push((id, overview)),
                Err(Error::NoArticle(..)) => {}
                Err(error) => {
                    found.push((id, stand_in(&error)));
                    task.note(&group.name, error);
                }
            }
        }
        self.cache.add_overviews(group.id, &fresh)?;
        found.append(&mut fresh);
        found.sort_by_key(|(id, _)| *id);
        Ok(found)
    }
}

fn stand_in(error: &Error) -> Overview {
    let reason = topi_model::text::safe_line(&error.to_string()).into_owned();
    Overview::new(&Message::parse(format!("Subject: ({reason})\n\n").into(), None), 0)
}
