//! A try that was cut off is looked for in the target before it is made again.

use std::collections::HashMap;

use topi_model::{ArticleId, MarkEdit, MarkSet, Number, Overview};
use topi_store::JournalEntry;

use super::Filer;
use super::carrying::number_of;
use super::delivery::has_same_body;
use super::likeness::likeness;
use crate::{Group, Result, Store, Task};

impl Filer<'_> {
    /// No article that comes to `to` from now on has a lower number.
    pub(crate) fn next_number(&self, to: &Group, task: &Task) -> Result<Number> {
        match &to.server.store {
            Store::Network(link) => {
                link.filing(task, |server, control| server.next_number(&to.name.name, control))
            }
            Store::Files(files) => {
                self.mirror.local().take_changes(to, &**files, &task.control)?;
                Ok(self.mirror.state.reported(to.id)?.present.max().unwrap_or(0) + 1)
            }
        }
    }

    /// The articles of `to` from `first` on, each with its id if it is in files.
    fn arrivals_from(
        &self,
        to: &Group,
        first: Number,
        task: &Task,
    ) -> Result<Vec<(Option<ArticleId>, Overview)>> {
        match &to.server.store {
            Store::Network(link) => {
                let arrivals = link.filing(task, |server, control| {
                    server.arrivals(&to.name.name, first, control)
                })?;
                Ok(arrivals.into_iter().map(|overview| (None, overview)).collect())
            }
            Store::Files(files) => {
                self.mirror.local().take_changes(to, &**files, &task.control)?;
                let numbers = self.mirror.state.reported(to.id)?.present.range(first..).collect();
                self.mirror
                    .map_overviews(&to.select(numbers), task, |id, overview| (Some(id), overview))
            }
        }
    }

    /// Takes out of `due` what an earlier try has copied. `originals` are their overviews.
    pub(super) fn take_already_copied(
        &self,
        from: &Group,
        to: &Group,
        due: &mut Vec<JournalEntry>,
        originals: &HashMap<Number, Overview>,
        task: &Task,
    ) -> Result<Vec<JournalEntry>> {
        let Some(first) = due[0].attempt else { return Ok(Vec::new()) };
        let arrivals = self.arrivals_from(to, first, task)?.into_iter();
        let mut arrivals = Vec::from_iter(arrivals.map(|(id, overview)| (id, likeness(&overview))));
        // A try that was cut off while it appended to a file has left only a message's start.
        let is_whole = |copy, original| match self.mirror.stored(to, copy, task) {
            Ok(copy) => self
                .mirror
                .stored(from, original, task)
                .is_ok_and(|original| has_same_body(&copy.bytes, &original.bytes)),
            Err(_) => false,
        };
        let (marks, of_copies) =
            (self.mirror.state.marks(from.id)?, self.mirror.state.marks(to.id)?);
        let mut changes = Vec::new();
        let has_arrived = |entry: &mut JournalEntry| {
            // Without a Message-ID nothing is certain, and a second copy is better than none.
            let original = originals.get(&number_of(entry)).filter(|it| it.copy_key().is_some());
            let wanted = original.map(likeness);
            let found = arrivals.iter().position(|(copy, own)| {
                wanted == Some(*own)
                    && copy.is_none_or(|copy| is_whole(copy.number, number_of(entry)))
            });
            let Some((copy, _)) = found.map(|index| arrivals.swap_remove(index)) else {
                return false;
            };
            // The try may have ended before the copy got all its marks.
            if let Some(copy) = copy {
                let add = self.carried_marks(marks.of(number_of(entry)), to);
                let edit = MarkEdit { add, remove: MarkSet::NONE };
                changes.extend(of_copies.changes(to.id, &[copy.number].into(), edit));
            }
            true
        };
        let copied: Vec<JournalEntry> = due.extract_if(.., has_arrived).collect();
        if !copied.is_empty() {
            self.finish_adding(to, Vec::new())?;
            self.mirror.change_marks(&changes)?;
        }
        Ok(copied)
    }
}
