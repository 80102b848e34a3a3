//! The changes that wait for their stores, as the user sees and drops them.

mod expiry;
mod replay;
mod withdrawing;

use std::collections::BTreeMap;

use topi_model::{ArticleId, GroupId, GroupName, NumberSet};
use topi_store::{Action, Filing, JournalEntry};

use crate::{Error, Mirror, Result, Task};

/// The changes that wait for their stores.
#[derive(Clone, Copy)]
pub struct Journal<'a> {
    pub(crate) mirror: &'a Mirror,
}

/// One change that waits.
pub struct Change {
    pub group: GroupName,
    pub numbers: NumberSet,
    /// `mark`, `unmark`, `tag`, `untag`, `copy`, `move`, `delete`, `delete for good` or `expire`.
    pub action: &'static str,
    /// The mark, or the group that the article goes to.
    pub argument: Option<String>,
    /// Known if the change is to one article, whose overview is at hand.
    pub subject: Option<String>,
    /// In microseconds since 1970.
    pub made: i64,
}

/// Why waiting changes cannot be carried out, withdrawn or dropped.
#[derive(Debug, thiserror::Error)]
pub(crate) enum JournalError {
    #[error("no change to \"{place}\" is waiting")]
    NothingWaiting { place: String },
    #[error("its changes wait until it can be checked")]
    Unchecked,
    #[error("that is half done, and must wait for its server")]
    HalfDone,
}

impl From<JournalError> for Error {
    fn from(error: JournalError) -> Self {
        match error {
            JournalError::NothingWaiting { .. } => Self::not_found(error),
            JournalError::Unchecked | JournalError::HalfDone => Self::failed(error),
        }
    }
}

impl Journal<'_> {
    /// Every waiting change, the oldest first. No store is asked.
    pub fn changes(&self) -> Result<Vec<Change>> {
        let mut all = Vec::new();
        for (id, name) in self.waiting_groups()? {
            for entry in self.mirror.state.journal(id)? {
                all.push(self.describe(id, &name, entry)?);
            }
        }
        all.sort_by_key(|change| change.made);
        Ok(all)
    }

    /// Gives up the changes to one group, or to all groups of one server, and gives them.
    pub fn drop_changes(&self, place: &str, task: &Task) -> Result<Vec<Change>> {
        let mut meant = self.waiting_groups()?;
        meant.retain(|_, name| name.server == place || name.to_string() == place);
        if meant.is_empty() {
            return Err(JournalError::NothingWaiting { place: place.into() }.into());
        }
        let (listed, mut dropped) = (self.mirror.groups()?, Vec::new());
        for (id, name) in meant {
            let group = listed.iter().find(|group| group.id == id);
            let _lock = group.map(|group| self.lock(group, task)).transpose()?;
            for entry in self.mirror.state.drop_journal(id)? {
                dropped.push(self.describe(id, &name, entry)?);
            }
        }
        Ok(dropped)
    }

    /// The groups that have changes waiting, also on servers that are no longer configured.
    fn waiting_groups(&self) -> Result<BTreeMap<GroupId, GroupName>> {
        Ok(self
            .mirror
            .state
            .waiting_changes()?
            .into_iter()
            .map(|(id, it)| (id, it.group))
            .collect())
    }

    fn describe(&self, id: GroupId, group: &GroupName, entry: JournalEntry) -> Result<Change> {
        let target = entry.filing().and_then(Filing::target).map(GroupName::to_string);
        let (action, argument) = match entry.action {
            Action::Mark(mark, on) => {
                (if on { "mark" } else { "unmark" }, Some(mark.name().into()))
            }
            Action::Tag(tag, on) => (if on { "tag" } else { "untag" }, Some(tag)),
            _ if entry.is_expiry => ("expire", target),
            Action::File(Filing::Copy(_)) => ("copy", target),
            Action::File(Filing::Move(_) | Filing::FileAway(_)) => ("move", target),
            Action::File(Filing::Delete) => ("delete", None),
            Action::File(Filing::Purge) => ("delete for good", None),
        };
        let only = entry.numbers.min().filter(|_| entry.numbers.len() == 1);
        let ids = Vec::from_iter(only.map(|number| ArticleId::new(id, number)));
        let subject = self.mirror.cache.overviews(&ids)?.pop().map(|(_, it)| it.subject().into());
        let JournalEntry { numbers, made, .. } = entry;
        Ok(Change { group: group.clone(), numbers, action, argument, subject, made })
    }
}
