//! Keeping the local mirror in step with the stores, in both directions.

use std::collections::BTreeMap;

use topi_backends::{Error as BackendError, Writer};
use topi_model::{ArticleId, Control, MarkEdit, Number, NumberSet};
use topi_store::Listed;

use crate::{Client, Error, Group, Result, Task};

/// How often an article that another program keeps renaming is chased.
const ATTEMPTS: usize = 5;

impl Client {
    /// Carries the journal to the stores, takes in their changes, and gives the groups as they
    /// then are. One that fails is noted and stays as it was.
    pub fn refresh(&self, groups: &[Group], task: &Task) -> Result<Vec<Group>> {
        let waiting = self.state.groups_with_journal()?;
        for group in groups {
            task.control.check()?;
            if waiting.contains(&group.id) {
                task.tolerate(&group.name, self.push_group(group, task))?;
            }
            task.tolerate(&group.name, self.take_changes(group, &task.control))?;
        }
        self.reload(groups)
    }

    /// [`Self::discover`], then [`Self::refresh`] for every group that is alive.
    pub fn refresh_all(&self, task: &Task) -> Result<Vec<Group>> {
        self.discover(task)?;
        let (alive, dead): (Vec<_>, Vec<_>) =
            self.groups()?.into_iter().partition(|group| group.level.is_alive());
        self.push_groups(&dead, task)?;
        self.refresh(&alive, task)
    }

    /// Carries every waiting change to its store.
    pub fn push(&self, task: &Task) -> Result<()> {
        self.push_groups(&self.groups()?, task)
    }

    fn push_groups(&self, groups: &[Group], task: &Task) -> Result<()> {
        let waiting = self.state.groups_with_journal()?;
        for group in groups.iter().filter(|group| waiting.contains(&group.id)) {
            task.tolerate(&group.name, self.push_group(group, task))?;
        }
        Ok(())
    }

    fn is_current(&self, group: &Group) -> Result<bool> {
        let stamp = group.server.backend.stamp(&group.name.name)?;
        Ok(stamp.is_some() && stamp == self.cache.stamp(group.id)?)
    }

    fn take_changes(&self, group: &Group, control: &Control) -> Result<()> {
        if !self.is_current(group)? {
            let _lock = self.lock(group.id)?;
            // Whoever held the lock may have done the work.
            if !self.is_current(group)? {
                self.list(group, control)?;
            }
        }
        Ok(())
    }

    /// Gives the numbers in the store's order. The caller holds the group's lock.
    fn list(&self, group: &Group, control: &Control) -> Result<Vec<Number>> {
        let (backend, name) = (&group.server.backend, &group.name.name);
        let stamp = backend.stamp(name)?;
        let entries = backend.list(name, control)?;
        let listed: Vec<Listed> = entries
            .iter()
            .map(|entry| Listed { key: &entry.key, marks: entry.marks, tags: &entry.tags })
            .collect();
        let numbers = self.state.take_listing(group.id, &listed)?;
        let places: Vec<_> = numbers
            .iter()
            .zip(&entries)
            .map(|(&number, entry)| (number, &entry.place[..]))
            .collect();
        self.cache.set_listing(group.id, stamp.as_deref(), &places)?;
        Ok(numbers)
    }

    /// Makes article N the Nth message of a file, also after the file was rewritten.
    pub(crate) fn number_by_position(&self, group: &Group, task: &Task) -> Result<()> {
        let _lock = self.lock(group.id)?;
        let present = &group.marks.present;
        if self.is_current(group)? && u64::from(present.max().unwrap_or(0)) == present.len() {
            return Ok(());
        }
        let numbers = self.list(group, &task.control)?;
        if !numbers.iter().copied().eq(1..=numbers.len() as Number) {
            self.state.renumber(&group.record(), &numbers)?;
            self.cache.set_listing(group.id, None, &[])?;
        }
        Ok(())
    }

    /// Runs `action` with an article's place, looking again if the article has moved.
    pub(crate) fn at_place<T>(
        &self,
        group: &Group,
        number: Number,
        action: impl Fn(&[u8]) -> topi_backends::Result<T>,
    ) -> Result<T> {
        let id = ArticleId::new(group.id, number);
        for _ in 0..ATTEMPTS {
            let place = self.cache.place(id)?;
            match place.as_deref().map(&action) {
                None if !self.state.marks(group.id)?.present.contains(number) => {
                    return Err(Error::NoArticle(group.name.clone(), number));
                }
                None | Some(Err(BackendError::Moved)) => {}
                Some(outcome) => return Ok(outcome?),
            }
            let _lock = self.lock(group.id)?;
            if self.cache.place(id)? == place {
                self.list(group, &Control::default())?;
            }
        }
        Err(BackendError::Moved.into())
    }

    fn push_group(&self, group: &Group, task: &Task) -> Result<()> {
        // A server that has been made read-only keeps its journal for later.
        let Some(writer) = group.server.backend.writer() else { return Ok(()) };
        let _lock = self.lock(group.id)?;
        let mut entries = self.state.journal(group.id)?;
        let mut edits: BTreeMap<Number, MarkEdit> = BTreeMap::new();
        for change in entries.iter().map(|entry| &entry.change) {
            let one = change.mark.into();
            let none = MarkEdit::default();
            let step = if change.on {
                MarkEdit { add: one, ..none }
            } else {
                MarkEdit { remove: one, ..none }
            };
            for number in &change.numbers {
                edits.entry(number).and_modify(|edit| *edit = edit.then(step)).or_insert(step);
            }
        }
        let mut failed = NumberSet::new();
        for _ in 0..ATTEMPTS {
            self.write_marks(group, writer, &mut edits, &mut failed, task)?;
            if edits.is_empty() || task.control.check().is_err() {
                break;
            }
            let present: NumberSet = self.list(group, &task.control)?.into_iter().collect();
            edits.retain(|&number, _| present.contains(number));
            entries.iter_mut().for_each(|entry| entry.change.numbers &= &present);
        }
        failed.extend(edits.keys());
        writer.flush(&group.name.name)?;
        Ok(self.state.settle(group.id, &entries, &failed)?)
    }

    /// Leaves in `edits` the articles that were not where the cache said.
    fn write_marks(
        &self,
        group: &Group,
        writer: &dyn Writer,
        edits: &mut BTreeMap<Number, MarkEdit>,
        failed: &mut NumberSet,
        task: &Task,
    ) -> Result<()> {
        let total = edits.len() as u64;
        let mut places = Vec::new();
        for (done, (&number, &edit)) in edits.iter().enumerate() {
            if done % 256 == 255 && task.control.step("Writing marks", done as u64, total).is_err()
            {
                break;
            }
            let Some(place) = self.cache.place(ArticleId::new(group.id, number))? else { continue };
            match writer.set_marks(&group.name.name, &place, edit) {
                Ok(place) => places.push((number, place)),
                Err(BackendError::Moved) => {}
                Err(error) => {
                    task.note(
                        &group.name,
                        format!("{error}; the mark is kept, and will be tried again"),
                    );
                    failed.insert(number);
                }
            }
        }
        for number in places.iter().map(|(number, _)| *number).chain(&*failed) {
            edits.remove(&number);
        }
        Ok(self.cache.set_places(group.id, &places)?)
    }
}
