//! The mirror of groups in files.

use std::collections::{BTreeMap, HashMap};

use rayon::prelude::*;
use topi_backends::{Backend, Entry, Error as BackendError, Writer};
use topi_model::{ArticleId, Control, Listing, MarkEdit, MarkSet, Number, NumberSet};
use topi_store::Action;

use crate::groups::GroupError;
use crate::{ASIDE_SERVER, Error, Group, Mirror, Result, Server, Task};

/// How often an article that another program keeps renaming is chased.
pub(crate) const ATTEMPTS: usize = 5;
/// So many groups are worth a thread's while to look at.
const STAMPS_AT_ONCE: usize = 64;

/// Lists the groups that are in files, and writes marks to them.
#[derive(Clone, Copy)]
pub struct LocalStores<'a> {
    pub(crate) mirror: &'a Mirror,
}

impl LocalStores<'_> {
    /// The groups that a store has now. Mail filed in a mount point would be hidden by the next
    /// mount, so a store that has lost all its groups is an error for as long as that lasts.
    pub fn groups_in(&self, server: &Server, files: &dyn Backend) -> Result<Vec<String>> {
        let found = files.groups()?;
        let is_on_a_disk = server.path().is_some();
        if found.is_empty()
            && is_on_a_disk
            && server.name != ASIDE_SERVER
            && files.writer().is_some()
        {
            let is_missed =
                |it: &Group| !it.marks.present.is_empty() || !files.may_lapse(&it.name.name);
            if self.mirror.groups()?.iter().any(|it| it.name.server == server.name && is_missed(it))
            {
                return Err(BackendError::Vanished.into());
            }
        }
        Ok(found)
    }

    fn is_current(&self, group: &Group, files: &dyn Backend) -> Result<bool> {
        let stamp = files.stamp(&group.name.name)?;
        Ok(stamp.is_some() && stamp == self.mirror.cache.stamp(group.id)?)
    }

    /// Leaves out the groups that are as they were when last listed.
    pub(crate) fn maybe_changed<'a>(
        &self,
        groups: &'a [Group],
        control: &Control,
    ) -> Result<Vec<&'a Group>> {
        let listed = self.mirror.cache.stamps(groups.iter().map(|group| group.id))?;
        let pairs = Vec::from_iter(groups.iter().zip(listed));
        let is_as_listed = |(group, listed): &(&Group, Option<String>)| {
            let now = || group.files()?.stamp(&group.name.name).ok()?;
            listed.is_some() && control.check().is_ok() && now() == *listed
        };
        let changed = |some: &[(&'a Group, _)]| {
            Vec::from_iter(some.iter().filter(|pair| !is_as_listed(pair)).map(|pair| pair.0))
        };
        if pairs.len() <= STAMPS_AT_ONCE {
            return Ok(changed(&pairs));
        }
        Ok(pairs.par_chunks(STAMPS_AT_ONCE).flat_map_iter(changed).collect())
    }

    pub(crate) fn take_changes(
        &self,
        group: &Group,
        files: &dyn Backend,
        control: &Control,
    ) -> Result<()> {
        if !self.is_current(group, files)? {
            let _lock = self.mirror.lock_store(group, control)?;
            // Whoever held the lock may have done the work.
            if !self.is_current(group, files)? && !self.is_gone(group)? {
                self.list(group, files, control)?;
            }
        }
        Ok(())
    }

    /// Whoever held the group's lock may have deleted it, or renumbered it under a new id.
    fn is_gone(&self, group: &Group) -> Result<bool> {
        Ok(self.mirror.state.group_name(group.id)?.is_none())
    }

    /// Gives the numbers in the store's order. The caller holds the group's lock.
    pub(crate) fn list(
        &self,
        group: &Group,
        files: &dyn Backend,
        control: &Control,
    ) -> Result<Vec<Number>> {
        let stamp = files.stamp(&group.name.name)?;
        self.take_listing(group, stamp, &files.listing(&group.name.name, control)?)
    }

    pub fn take_listing(
        &self,
        group: &Group,
        stamp: Option<String>,
        listing: &Listing,
    ) -> Result<Vec<Number>> {
        if self.is_gone(group)? {
            return Err(GroupError::DeletedOrRenumbered(group.name.clone()).into());
        }
        self.follow_renames(group, listing)?;
        let place = |numbers: &[Number], stamp| {
            self.mirror.cache.set_listing(group.id, stamp, listing, numbers)
        };
        // Without its stamp, a listing is made again should the state not take it.
        let mut is_placed = false;
        let early = |numbers: &[Number]| is_placed = place(numbers, None).is_ok();
        let numbers = self.mirror.state.take_listing(group.id, listing, early)?;
        if is_placed {
            self.mirror.cache.set_stamp(group.id, stamp.as_deref())?;
        } else {
            place(&numbers, stamp.as_deref())?;
        }
        Ok(numbers)
    }

    /// Lets the articles whose files another program has renamed keep their marks. They keep their
    /// numbers too, unless it is the store's own numbers that have changed.
    fn follow_renames(&self, group: &Group, listing: &Listing) -> Result<()> {
        let Some((files, stem)) = group.files().and_then(|it| Some((it, it.stem()?))) else {
            return Ok(());
        };
        let mut renamed = self.mirror.state.renamed(group.id, listing, stem)?;
        match renamed.first().map(|(_, key)| files.own_number(key)) {
            None => {}
            Some(None) => self.mirror.state.replace_keys(group.id, &renamed)?,
            Some(Some(_)) => {
                renamed.sort_by_key(|(_, key)| files.own_number(key));
                let (numbers, keys): (Vec<_>, Vec<_>) = renamed.into_iter().unzip();
                self.mirror.state.expect_keys(group.id, &numbers, &keys)?;
            }
        }
        Ok(())
    }

    /// Takes in a fresh listing, and gives it with its numbers.
    pub fn numbered_entries(
        &self,
        group: &Group,
        files: &dyn Backend,
        task: &Task,
    ) -> Result<(Vec<Entry>, Vec<Number>)> {
        let _lock = self.mirror.lock_store(group, &task.control)?;
        let stamp = files.stamp(&group.name.name)?;
        let entries = files.list(&group.name.name, &task.control)?;
        let numbers =
            self.take_listing(group, stamp, &files.listing_of(&group.name.name, &entries))?;
        Ok((entries, numbers))
    }

    /// From the numbers that the group's store gives its articles, such as Gnus' own, to topi's.
    /// A store without numbers of its own maps each of topi's to itself.
    pub fn store_numbers(&self, group: &Group, task: &Task) -> Result<HashMap<Number, Number>> {
        let Some(files) = group.files() else {
            return Ok(group.marks.present.iter().map(|number| (number, number)).collect());
        };
        let (entries, numbers) = self.numbered_entries(group, files, task)?;
        let own = files.own_numbers(&group.name.name, &entries);
        let has_none = own.iter().all(Option::is_none);
        let pair = |(own, number): (Option<Number>, Number)| {
            Some((own.or(has_none.then_some(number))?, number))
        };
        Ok(own.into_iter().zip(numbers).filter_map(pair).collect())
    }

    /// Makes article N the Nth message of a file, also after the file was rewritten.
    pub fn number_by_position(
        &self,
        group: &Group,
        files: &dyn Backend,
        task: &Task,
    ) -> Result<()> {
        let _lock = self.mirror.lock_store(group, &task.control)?;
        let present = &group.marks.present;
        let has_no_gaps = u64::from(present.max().unwrap_or(0)) == present.len();
        if (self.is_current(group, files)? && has_no_gaps) || self.is_gone(group)? {
            return Ok(());
        }
        let numbers = self.list(group, files, &task.control)?;
        if !numbers.iter().copied().eq(1..=numbers.len() as Number) {
            self.mirror.state.renumber(group.id, &numbers)?;
            self.mirror.cache.drop_listing(group.id)?;
        }
        Ok(())
    }

    /// Runs `action` with an article's place, looking again if the article has moved.
    pub fn at_place<T>(
        &self,
        group: &Group,
        files: &dyn Backend,
        number: Number,
        action: impl Fn(&[u8]) -> topi_backends::Result<T>,
    ) -> Result<T> {
        let id = ArticleId::new(group.id, number);
        for _ in 0..ATTEMPTS {
            let place = self.mirror.cache.place(id)?;
            match place.as_deref().map(&action) {
                None if !self.mirror.state.reported(group.id)?.present.contains(number) => {
                    return Err(Error::NoArticle(group.name.clone(), number));
                }
                None | Some(Err(BackendError::Moved)) => {}
                Some(outcome) => return Ok(outcome?),
            }
            let _lock = self.mirror.lock_store(group, &Control::default())?;
            if self.mirror.cache.place(id)? == place {
                self.list(group, files, &Control::default())?;
            }
        }
        Err(BackendError::Moved.into())
    }

    /// Carries the journal's marks to the files.
    pub(crate) fn write_flags(
        &self,
        group: &Group,
        files: &dyn Backend,
        task: &Task,
    ) -> Result<()> {
        // A server that has been made read-only keeps its journal for later.
        let Some(writer) = files.writer() else {
            return Ok(());
        };
        let _lock = self.mirror.lock_store(group, &task.control)?;
        task.tolerate(&group.name, self.mirror.write_tags(group, files, writer, task))?;
        let mut entries = self.mirror.state.journal(group.id)?;
        entries.retain(|entry| matches!(entry.action, Action::Mark(..)));
        let mut edits: BTreeMap<Number, MarkEdit> = BTreeMap::new();
        for change in entries.iter().filter_map(|entry| entry.mark_change(group.id)) {
            let (one, none) = (change.mark.into(), MarkEdit::default());
            let step = if change.on {
                MarkEdit { add: one, ..none }
            } else {
                MarkEdit { remove: one, ..none }
            };
            for number in &change.numbers {
                edits.entry(number).and_modify(|edit| *edit = edit.then(step)).or_insert(step);
            }
        }
        if edits.is_empty() {
            return Ok(());
        }
        let mut failed = NumberSet::new();
        if !writer.holds_marks_in(&group.name.name) {
            return Ok(self.mirror.state.settle_marks(
                group.id,
                &entries,
                &failed,
                writer.held_marks(),
            )?);
        }
        for _ in 0..ATTEMPTS {
            self.rename_files(group, writer, &mut edits, &mut failed, task)?;
            if edits.is_empty() || task.control.check().is_err() {
                break;
            }
            let present: NumberSet = self.list(group, files, &task.control)?.into_iter().collect();
            edits.retain(|&number, _| present.contains(number));
        }
        failed.extend(edits.keys());
        writer.flush(&group.name.name)?;
        Ok(self.mirror.state.settle_marks(group.id, &entries, &failed, MarkSet::NONE)?)
    }

    /// Leaves in `edits` the articles that were not where the cache said.
    fn rename_files(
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
            let Some(place) = self.mirror.cache.place(ArticleId::new(group.id, number))? else {
                continue;
            };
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
        Ok(self.mirror.cache.set_places(group.id, &places)?)
    }
}
