//! What holds expiry back: what other clients have done while it waited in the journal.

use std::slice;

use topi_model::NumberSet;
use topi_model::text::counted;
use topi_store::{FilingOutcome, JournalEntry};

use super::{Journal, JournalError};
use crate::{Group, Result, Task};

impl Journal<'_> {
    /// Starts the wait of the articles that have become expirable. The state does that itself for
    /// the mark, but cannot know where being read is enough.
    pub fn start_waits(&self, groups: &[Group]) -> Result<()> {
        let policy = &self.mirror.policy;
        for group in groups.iter().filter(|group| policy.has_expiry_waits(group)) {
            self.mirror.state.set_waiting(group.id, &policy.expirable(group))?;
        }
        Ok(())
    }

    fn untried_expiry(&self, group: &Group) -> Result<Vec<JournalEntry>> {
        let mut entries = self.mirror.state.journal(group.id)?;
        entries.retain(|entry| entry.is_expiry && entry.attempt.is_none());
        Ok(entries)
    }

    /// Expiry may have waited in the journal for days. This asks the store afresh, withdraws the
    /// expiry of the articles that are expirable no more, and gives those.
    pub(super) fn withdraw_unwanted_expiry(&self, group: &Group, task: &Task) -> Result<NumberSet> {
        if self.untried_expiry(group)?.is_empty() {
            return Ok(NumberSet::new());
        }
        if let Some(link) = group.server.link() {
            let (checked, is_whole) = task
                .exactly()
                .watching(|task| self.mirror.remote().check(link, slice::from_ref(group), task));
            checked?;
            if !is_whole {
                return Err(JournalError::Unchecked.into());
            }
        } else if let Some(files) = group.files() {
            self.mirror.local().take_changes(group, files, &task.control)?;
        }
        let mut entries = self.untried_expiry(group)?;
        let mut spared: NumberSet = entries.iter().flat_map(|entry| &entry.numbers).collect();
        let mut marks = self.mirror.state.marks(group.id)?;
        marks.present |= &spared;
        let mut with_hidden = group.clone();
        with_hidden.marks = marks.into();
        spared -= self.mirror.policy.expirable(&with_hidden);
        entries.retain(|entry| entry.numbers.is_subset(&spared));
        self.mirror.state.settle_filing(group.id, &entries, FilingOutcome::Abandoned)?;
        if !spared.is_empty() {
            let articles = counted(spared.len(), "article");
            task.tell(&group.name, format!("{articles} did not expire, being wanted again"));
        }
        Ok(spared)
    }
}
