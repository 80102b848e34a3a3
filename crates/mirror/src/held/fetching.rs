//! Fetching articles into the held mail.

use std::sync::mpsc;

use topi_backends::{Extent, Fetched, Stored};
use topi_model::{ArticleId, ArticleSet, Cancelled, Mark, MarkChange};
use topi_store::{AbridgedMessage, HeldMessage};

use super::Held;
use crate::download::Failures;
use crate::{Error, Result, Task};

/// What has arrived is made safe this often, so that a dropped link loses little.
const CHUNK_BYTES: usize = 10 << 20;

impl Held<'_> {
    /// Fetches these articles now. Gives how many were not held before.
    pub fn hold(&self, articles: &ArticleSet, task: &Task) -> Result<u64> {
        let (count, failures) = self.fetch(articles, Extent::Whole, task)?;
        failures.into_iter().next().map_or(Ok(count), |(_, error)| Err(error))
    }

    /// Like [`Self::hold`], but a group that fails is only noted. [`Extent::Text`] leaves large
    /// attachments on the server.
    pub fn hold_what_can_be_had(
        &self,
        articles: &ArticleSet,
        extent: Extent,
        task: &Task,
    ) -> Result<u64> {
        let (count, failures) = self.fetch(articles, extent, task)?;
        for (group, error) in failures {
            task.tolerate::<()>(group, Err(error))?;
        }
        Ok(count)
    }

    fn fetch(&self, articles: &ArticleSet, extent: Extent, task: &Task) -> Result<(u64, Failures)> {
        if articles.is_empty() {
            return Ok(Default::default());
        }
        let (mut wanted, mut needless) = (ArticleSet::default(), ArticleSet::default());
        for group in self.mirror.groups()?.iter().filter(|group| group.is_remote()) {
            let (numbers, held) = (articles.numbers_in(group.id), group.marks.get(Mark::Held));
            needless |= &group.select(&numbers & held & group.marks.get(Mark::Download));
            wanted |= &group.select(numbers - held);
        }
        self.record_as_held(&needless)?;
        if wanted.is_empty() {
            return Ok(Default::default());
        }
        let (chunks, for_writing) = mpsc::sync_channel(1);
        let (mut chunk, mut bytes, mut count) = (Vec::new(), 0, 0);
        std::thread::scope(|scope| {
            // The disk works on one chunk while the next arrives.
            let writer = scope.spawn(move || for_writing.iter().try_for_each(|it| self.store(it)));
            let failures = self.mirror.download(&wanted, extent, task, &mut |id, fetched| {
                (bytes, count) = (bytes + fetched.stored.bytes.len(), count + 1);
                chunk.push((id, fetched));
                if bytes >= CHUNK_BYTES {
                    bytes = 0;
                    // If the writer has failed, its error is the one that is told.
                    chunks.send(std::mem::take(&mut chunk)).map_err(|_| Cancelled)?;
                }
                Ok(())
            });
            chunks.send(chunk).ok();
            drop(chunks);
            writer.join().map_err(|_| Error::Bug)??;
            Ok((count, failures?))
        })
    }

    fn store(&self, chunk: Vec<(ArticleId, Fetched)>) -> Result<()> {
        let (mut whole, mut abridged) = (Vec::new(), Vec::new());
        for (id, Fetched { stored: Stored { bytes, arrival }, is_abridged }) in chunk {
            if !is_abridged {
                whole.push((id, HeldMessage { bytes, arrival }));
            } else if let Some((_, overview)) = self.mirror.cache.overviews(&[id])?.pop() {
                let (arrival, whole_bytes) = (overview.arrival, overview.bytes);
                abridged.push((id, AbridgedMessage { bytes, arrival, whole_bytes }));
            }
        }
        if !whole.is_empty() {
            self.offline()?.add(&whole)?;
            self.record_as_held(&whole.iter().map(|(id, _)| *id).collect())?;
        }
        Ok(self.texts()?.add(&abridged)?)
    }

    fn record_as_held(&self, articles: &ArticleSet) -> Result<()> {
        let mut changes = Vec::new();
        for (group, numbers) in articles.groups().filter(|(_, numbers)| !numbers.is_empty()) {
            let change = |(mark, on)| MarkChange { group, numbers: numbers.clone(), mark, on };
            changes.extend([(Mark::Held, true), (Mark::Download, false)].map(change));
        }
        if changes.is_empty() {
            return Ok(());
        }
        Ok(self.mirror.state.change_marks(&changes, |_| false)?)
    }
}
