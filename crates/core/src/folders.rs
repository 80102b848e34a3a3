//! Making, renaming and deleting IMAP folders, and who may use them. These need the server.

use std::sync::mpsc::Sender;

use topi_model::{GroupName, Mark};

use crate::server::Link;
use crate::{Client, Error, Group, Result, Task};

impl Client {
    fn changing<T>(&self, name: &GroupName, work: impl FnOnce(&Link) -> Result<T>) -> Result<T> {
        if name.name.trim().is_empty() || name.name.contains(char::is_control) {
            return Err(Error::Usage(
                "a folder's name cannot be empty or hold a control character".into(),
            ));
        }
        if self.named_server(&name.server)?.read_only {
            return Err(Error::ReadOnly(name.clone()));
        }
        self.with_link(&name.server, work)
    }

    pub fn create_group(&self, name: &GroupName, task: &Task) -> Result<()> {
        self.changing(name, |link| {
            link.mail(task, |server, control| server.create_group(&name.name, control))
        })?;
        self.discover_on(&*self.named_server(&name.server)?, task).map(drop)
    }

    /// Its level, marks and held mail stay with it, as do those of the folders under it.
    pub fn rename_group(&self, group: &Group, new_name: &str, task: &Task) -> Result<()> {
        if group.view.is_some() {
            return self.rename_virtual(group, new_name);
        }
        self.changing(&GroupName::new(&group.name.server, new_name), |link| {
            let _lock = self.lock_store(group, &task.control)?;
            let pairs = link.mail(task, |server, control| {
                server.rename_group(&group.name.name, new_name, control)
            })?;
            Ok(self.state.rename_groups(&group.name.server, &pairs)?)
        })
    }

    /// With all the mail in it, on the server and here.
    pub fn delete_group(&self, group: &Group, task: &Task) -> Result<()> {
        if group.view.is_some() {
            return self.delete_virtual(group);
        }
        // Mail on its way out of the folder must get out first.
        if self.refresh(std::slice::from_ref(group), task)?[0].waiting > 0 {
            return Err(Error::NotFound(format!(
                "changes to {} are still waiting, so it was not deleted",
                group.name
            )));
        }
        self.changing(&group.name, |link| {
            link.mail(task, |server, control| server.delete_group(&group.name.name, control))
        })?;
        self.drop_held(group.id, group.marks.get(Mark::Held))?;
        self.cache.forget(group.id, &group.marks.present)?;
        Ok(self.state.delete_group(group.id)?)
    }

    /// Who has which rights, in the letters of RFC 4314.
    pub fn access(&self, group: &Group, task: &Task) -> Result<Vec<(String, String)>> {
        self.with_link(&group.name.server, |link| {
            link.mail(task, |server, control| server.access(&group.name.name, control))
        })
    }

    /// Empty `rights` take them all away; a leading `+` or `-` adds or takes some.
    pub fn set_access(&self, group: &Group, who: &str, rights: &str, task: &Task) -> Result<()> {
        self.changing(&group.name, |link| {
            link.mail(task, |server, control| {
                server.set_access(&group.name.name, who, rights, control)
            })
        })
    }

    /// Sends `wake` at each change to a folder, until stopped. Returns at once if its server
    /// cannot tell of changes.
    pub fn watch<T: Clone>(
        &self,
        group: &GroupName,
        wakes: &Sender<T>,
        wake: &T,
        task: &Task,
    ) -> Result<()> {
        self.with_link(&group.server, |link| {
            let Some(server) = link.remote.mail() else { return Ok(()) };
            link.check_reach(task)?;
            // Not through `call`: an idle connection that drops says little about the server.
            Ok(server.watch(&group.name, &task.control, &|| drop(wakes.send(wake.clone())))?)
        })
    }
}
