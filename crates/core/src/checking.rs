//! All that belongs to a check for new mail, besides looking at the groups.

use crate::{Client, Group, Result, Task};

impl Client {
    /// Whether a check of everything looks at this group.
    pub fn is_checked(&self, group: &Group) -> bool {
        group.level.is_alive() && group.level.get() <= self.config.groups.activate_level
    }

    /// Before the groups are looked at: sends what is due, and fetches and splits new mail.
    pub fn exchange_mail(&self, task: &Task) -> Result<()> {
        task.tolerate("sending", self.send_due(task))?;
        task.tolerate("getting mail", self.take_in_mail(task))?;
        task.tolerate("feeds", self.fetch_feeds_and_reminders(task)).map(drop)
    }

    /// After the new articles' overviews are in the cache.
    pub fn note_arrivals(&self, task: &Task) -> Result<()> {
        task.tolerate("backing up", self.state.back_up().map_err(Into::into))?;
        task.tolerate("expiry", self.groups().and_then(|groups| self.time_waits(&groups)))?;
        task.tolerate("trash", self.trash().empty_old(task))?;
        task.tolerate("registry", self.update_registry(task))?;
        task.tolerate("NoCeM", self.read_notices(task))?;
        task.tolerate("notifying", self.notify(task)).map(drop)
    }
}
