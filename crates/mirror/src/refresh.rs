//! Keeping the local mirror in step with the stores, in both directions.

use crate::groups::{by_server, try_concurrently};
use crate::{Group, Mirror, Result, Task};

/// Leaves out the groups whose waiting changes would rewrite a file that has just been rewritten.
fn not_resting(mut groups: Vec<Group>) -> Vec<Group> {
    groups.retain(|group| {
        let writer = group.files().and_then(|files| files.writer());
        group.waiting == 0 || writer.is_none_or(|writer| !writer.is_resting(&group.name.name))
    });
    groups
}

impl Mirror {
    /// Carries the journal to the stores, takes in their changes, and gives the groups as they
    /// then are. One that fails is noted and stays as it was.
    pub fn refresh(&self, groups: &[Group], task: &Task) -> Result<Vec<Group>> {
        self.journal().push(&not_resting(self.reload(groups)?), task)?;
        self.take_in(groups, task)?;
        // A group that was renumbered has a new id, and its journal waited for that.
        let now = self.reload(groups)?;
        let renumbered: Vec<Group> = now
            .iter()
            .zip(groups)
            .filter(|(now, before)| now.id != before.id && now.waiting > 0)
            .map(|(now, _)| now.clone())
            .collect();
        if renumbered.is_empty() {
            Ok(now)
        } else {
            self.refresh(&renumbered, task).and_then(|_| self.reload(groups))
        }
    }

    pub(crate) fn take_in(&self, groups: &[Group], task: &Task) -> Result<()> {
        try_concurrently(by_server(groups), |groups| {
            if let Some(link) = groups[0].server.link() {
                task.tolerate(&groups[0].name.server, self.remote().check(link, &groups, task))?;
                return Ok(());
            }
            for group in self.local().maybe_changed(&groups, &task.control)? {
                task.control.check()?;
                if let Some(files) = group.files() {
                    let taken = self.local().take_changes(group, files, &task.control);
                    task.tolerate(&group.name, taken)?;
                }
            }
            Ok(())
        })?;
        self.filer().give_awaited_marks(groups, task)
    }

    /// [`Self::discover`], then [`Self::refresh`] for every group that is checked.
    pub fn refresh_all(&self, task: &Task) -> Result<Vec<Group>> {
        self.discover(task)?;
        let (alive, dead): (Vec<_>, Vec<_>) =
            self.groups()?.into_iter().partition(|group| self.is_checked(group));
        self.journal().push(&not_resting(dead), task)?;
        self.refresh(&alive, task)
    }

    /// Carries every waiting change to its store.
    pub fn push(&self, task: &Task) -> Result<()> {
        self.journal().push(&self.groups()?, task)?;
        Ok(())
    }

    /// Like [`Self::push`], for callers that push all the time. Changes to a large file that has
    /// just been rewritten wait for more to gather.
    pub fn push_batched(&self, task: &Task) -> Result<()> {
        self.journal().push(&not_resting(self.groups()?), task)?;
        Ok(())
    }

    /// Looks for a server's new groups and new articles.
    pub fn scan_server(&self, server: &str, task: &Task) -> Result<Vec<Group>> {
        self.discover_on(&*self.servers.named(server)?, task)?;
        let mut groups = self.groups()?;
        groups.retain(|group| group.name.server == server && group.level.is_alive());
        self.refresh(&groups, task)
    }

    /// Makes a server's overviews again from its articles. Gives how many there are.
    pub fn regenerate_server(&self, server: &str, task: &Task) -> Result<u64> {
        // What is forgotten can be had again only while the server answers.
        if let Some(link) = self.servers.named(server)?.link() {
            link.call(task, |remote, control| remote.groups(control))?;
        }
        let mut count = 0;
        for group in self.scan_server(server, task)? {
            {
                let _lock = self.lock_store(&group, &task.control)?;
                self.cache.drop_listing(group.id)?;
                self.cache.forget(group.id, &group.marks.present)?;
            }
            for group in self.refresh(&[group], task)? {
                count += self.overviews(&group.select(group.window()), task)?.len() as u64;
            }
        }
        Ok(count)
    }
}
