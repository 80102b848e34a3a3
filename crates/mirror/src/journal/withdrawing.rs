//! Taking filing out of the journal before it is carried out.

use std::slice;

use topi_model::{ArticleSet, Mark, MarkEdit, NumberSet};
use topi_store::{Filing, FilingOutcome, JournalEntry, Lock};

use super::{Journal, JournalError};
use crate::filing::filing_lock;
use crate::{Error, Group, Result, Task};

impl Journal<'_> {
    /// While this is held, nobody carries out the group's filing.
    pub(super) fn lock(&self, group: &Group, task: &Task) -> Result<Lock> {
        if group.is_remote() {
            self.mirror.lock_store(group, &task.control)
        } else {
            self.mirror.locks.wait_for(&filing_lock(group), &task.control)
        }
    }

    /// Withdraws the entries that are meant, and gives their articles. What may be half done is
    /// finished instead, and this fails if it cannot be.
    pub fn withdraw(
        &self,
        group: &Group,
        is_meant: impl Fn(&JournalEntry) -> bool,
        task: &Task,
    ) -> Result<ArticleSet> {
        let mut numbers =
            self.withdraw_now(group, |it| is_meant(it) && it.attempt.is_none(), task)?;
        let is_waiting =
            || Ok::<_, Error>(self.mirror.state.journal(group.id)?.iter().any(&is_meant));
        if is_waiting()? {
            self.mirror.refresh(slice::from_ref(group), task)?;
        }
        if is_waiting()? && !group.is_remote() {
            // On a full disk a deletion never ends. At worst it has left a spare copy in the trash.
            let present = self.mirror.state.reported(group.id)?.present;
            let is_stuck = |it: &JournalEntry| {
                is_meant(it)
                    && it.filing() == Some(&Filing::Delete)
                    && it.numbers.is_subset(&present)
            };
            numbers |= self.withdraw_now(group, is_stuck, task)?;
        }
        if is_waiting()? {
            return Err(JournalError::HalfDone.into());
        }
        Ok(group.select(numbers))
    }

    fn withdraw_now(
        &self,
        group: &Group,
        is_meant: impl Fn(&JournalEntry) -> bool,
        task: &Task,
    ) -> Result<NumberSet> {
        let _lock = self.lock(group, task)?;
        let mut entries = self.mirror.state.journal(group.id)?;
        entries.retain(is_meant);
        let expired: NumberSet =
            entries.iter().filter(|it| it.is_expiry).flat_map(|it| &it.numbers).collect();
        if !expired.is_empty() {
            // Without this the articles would expire again at once. They are still hidden, so
            // their wait ends here.
            self.start_waits(&self.mirror.reload(slice::from_ref(group))?)?;
            self.mirror
                .edit_marks(&group.select(expired), MarkEdit::new(Mark::Expirable, false))?;
        }
        self.mirror.state.settle_filing(group.id, &entries, FilingOutcome::Abandoned)?;
        Ok(entries.iter().flat_map(|entry| &entry.numbers).collect())
    }
}
