//! Numbering a local group's articles from 1, without gaps.

use topi_mirror::{Error, Group, Result, Task};
use topi_model::{MarkChange, MarkSet, Number, NumberSet};

use super::{FolderError, Folders};

impl Folders {
    /// Marks follow their articles, and a store with numbers of its own gets the new ones. Gives
    /// whether there were gaps.
    pub fn compact_group(&self, group: &Group, task: &Task) -> Result<bool> {
        let name = &group.name.name;
        let Some(files) = group.files().filter(|_| group.view.is_none()) else {
            return Err(FolderError::FixedGroupNumbers(group.name.clone()).into());
        };
        let writer = files.writer().filter(|_| group.is_writable());
        let writer = writer.ok_or_else(|| Error::ReadOnly(group.name.clone()))?;
        let group = &self.mirror.reload(std::slice::from_ref(group))?.remove(0);
        self.mirror.journal().push(std::slice::from_ref(group), task)?;
        let _lock = self.mirror.lock_store(group, &task.control)?;
        if !self.state.journal(group.id)?.is_empty() {
            return Err(FolderError::WaitingBeforeCompaction(group.name.clone()).into());
        }
        let entries = files.list(name, &task.control)?;
        let numbers =
            self.mirror.local().take_listing(group, None, &files.listing_of(name, &entries))?;
        let keys: Vec<Vec<u8>> =
            entries.iter().zip(1..).map(|(it, number)| writer.key_as(&it.key, number)).collect();
        let has_new_keys = entries.iter().zip(&keys).any(|(entry, key)| entry.key != *key);
        let mut in_order = numbers.clone();
        in_order.sort_unstable();
        if !has_new_keys && in_order.iter().copied().eq(1..=numbers.len() as Number) {
            return Ok(false);
        }
        if has_new_keys {
            in_order = self.state.expect_keys(
                group.id,
                &numbers,
                &Vec::from_iter(keys.iter().map(Vec::as_slice)),
            )?;
            self.journal_marks(group, &in_order, writer.held_marks())?;
            writer.pack(name, &entries)?;
        }
        self.state.renumber(group.id, &in_order)?;
        self.mirror.cache.drop_listing(group.id)?;
        self.mirror.refresh(&self.mirror.reload(std::slice::from_ref(group))?, task)?;
        Ok(true)
    }

    /// A store that keeps marks by number has them wrong if its packing is cut off. The journal
    /// then puts them right. If all goes well, renumbering drops these entries.
    fn journal_marks(&self, group: &Group, numbers: &[Number], held: MarkSet) -> Result<()> {
        let (marks, all) = (self.state.marks(group.id)?, NumberSet::from_iter(numbers));
        let mut changes = Vec::new();
        for mark in held.iter() {
            for (on, numbers) in [(true, &all & marks.get(mark)), (false, &all - marks.get(mark))] {
                changes.push(MarkChange { group: group.id, numbers, mark, on });
            }
        }
        Ok(self.state.change_marks(&changes, |change| !change.numbers.is_empty())?)
    }

    /// Compacts each group of a server, and gives how many had gaps.
    pub fn compact_server(&self, name: &str, task: &Task) -> Result<u64> {
        let server = self.mirror.servers.named(name)?;
        if server.link().is_some() || server.held_marks().is_none() {
            return Err(FolderError::FixedServerNumbers(name.into()).into());
        }
        self.mirror.discover_on(&server, task)?;
        let mut compacted = 0;
        for group in self.mirror.groups()?.iter().filter(|group| group.name.server == name) {
            compacted += u64::from(
                task.tolerate(&group.name, self.compact_group(group, task))? == Some(true),
            );
        }
        Ok(compacted)
    }
}
