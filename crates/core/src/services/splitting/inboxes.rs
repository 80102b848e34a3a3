//! Splitting new mail on an IMAP server.

use topi_mirror::{Result, Task};
use topi_model::{GroupName, Mark};

use super::Splitting;
use super::error::SplitError;
use super::splitter::Splitter;

impl Splitting {
    pub(crate) fn check_inboxes(&self, server: &str) -> Result<()> {
        self.mirror.servers.with_link(server, |_| self.check_takes_mail(server))?;
        match self.settings.rules(server).map_err(|it| SplitError::ConflictingRules(it.into()))? {
            Some(_) => Ok(()),
            None => Err(SplitError::NoRules { server: server.into() }.into()),
        }
    }

    /// Splits the unread mail that has come to the inboxes of an IMAP server, if it has any.
    pub fn split_inboxes(&self, server: &str, task: &Task) -> Result<()> {
        let Some(config) = self.settings.imap.get(server) else { return Ok(()) };
        self.check_inboxes(server)?;
        self.mirror.servers.with_link(server, |link| link.check_reach(task))?;
        let _lock = self.locks.wait_for(&format!("splitting on {server}"), &task.control)?;
        for name in config.inboxes().into_iter().map(|name| GroupName::new(server, name)) {
            task.tolerate(&name, self.split_inbox(&name, task))?;
        }
        Ok(())
    }

    fn split_inbox(&self, name: &GroupName, task: &Task) -> Result<()> {
        if self.mirror.find_group(name)?.is_none() {
            self.mirror.discover_on(&*self.mirror.servers.named(&name.server)?, task)?;
        }
        let inbox = self.mirror.find_group(name)?.ok_or(SplitError::NoInbox)?;
        let inbox = self.mirror.refresh(&[inbox], task)?.remove(0);
        let marks = &inbox.marks;
        let mut new = &marks.present - marks.get(Mark::Read) - marks.get(Mark::Deleted);
        new.remove_range(..=self.state.split_up_to(inbox.id)?);
        if new.is_empty() {
            return Ok(());
        }
        // With rules that cannot be read, the mail waits in the inbox until they are fixed.
        let mut splitter = Splitter::strict(self, &name.server, None, task)?;
        self.for_each_batch(
            &mut splitter,
            &inbox.select(new),
            &name.server,
            task,
            |splitter, inbox, proposals| {
                let last = proposals.last().map(|proposal| proposal.id.number);
                self.file_proposals(splitter, inbox, &name.server, proposals, task)?;
                if let Some(last) = last {
                    self.state.set_split_up_to(inbox.id, last)?;
                }
                Ok(())
            },
        )
    }
}
