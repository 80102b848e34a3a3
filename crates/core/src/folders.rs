//! Making, renaming and deleting groups, and who may use an IMAP folder. On a network server
//! these need the connection.

use std::sync::mpsc::Sender;

use topi_backends::Writer;
use topi_model::{GroupName, Mark};

use crate::server::{Link, Server, Store};
use crate::{Client, Error, Group, Result, Task};

/// What changes the groups of a server.
enum Keeper<'a> {
    Files(&'a dyn Writer),
    Network(&'a Link),
}

impl<'a> Keeper<'a> {
    /// Fails unless a group called `name` may be changed on `server`.
    fn of(server: &'a Server, name: &str) -> Result<Self> {
        if name.trim().is_empty() || topi_model::text::safe_line(name) != name {
            return Err(Error::Usage(
                "a folder's name cannot be empty or hold a control character".into(),
            ));
        }
        let keeper = match &server.store {
            _ if server.read_only => None,
            Store::Files(files) => files.writer().map(Self::Files),
            Store::Network(link) => Some(Self::Network(link)),
        };
        keeper.ok_or_else(|| Error::ReadOnly(GroupName::new(&server.name, name)))
    }
}

impl Client {
    /// A local store that is not there yet is made with its first group.
    pub fn create_group(&self, name: &GroupName, task: &Task) -> Result<()> {
        let server = self.named_server(&name.server)?;
        match Keeper::of(&server, &name.name)? {
            Keeper::Files(writer) => {
                self.discover_unless_unmade(&server, task)?;
                if self.find_group(name)?.is_some() {
                    return Err(Error::Usage(format!("there is a group {name} already")));
                }
                writer.create_group(&name.name)?;
            }
            Keeper::Network(link) => {
                link.mail(task, |server, control| server.create_group(&name.name, control))?
            }
        }
        self.discover_on(&server, task).map(drop)
    }

    /// A missing store that has had groups is more likely on a disk that is not mounted, so
    /// that is an error.
    pub(crate) fn discover_unless_unmade(&self, server: &Server, task: &Task) -> Result<()> {
        let is_new = self.groups()?.iter().all(|group| group.name.server != server.name);
        match self.discover_on(server, task) {
            Err(Error::Backend(error)) if is_new && error.is_missing() => Ok(()),
            outcome => outcome.map(drop),
        }
    }

    /// Its level, marks and held mail stay with it, as do those of the folders under it.
    pub fn rename_group(&self, group: &Group, new_name: &str, task: &Task) -> Result<()> {
        if group.view.is_some() {
            return self.rename_virtual(group, new_name);
        }
        let keeper = Keeper::of(&group.server, new_name)?;
        let _lock = self.lock_store(group, &task.control)?;
        let pairs = match keeper {
            Keeper::Files(writer) => {
                self.relist_collected(group, Some(new_name))?;
                writer.rename_group(&group.name.name, new_name)?
            }
            Keeper::Network(link) => link.mail(task, |server, control| {
                server.rename_group(&group.name.name, new_name, control)
            })?,
        };
        Ok(self.state.rename_groups(&group.name.server, &pairs)?)
    }

    /// With all the mail in it, on the server and here.
    pub fn delete_group(&self, group: &Group, task: &Task) -> Result<()> {
        if group.view.is_some() {
            return self.delete_virtual(group);
        }
        let keeper = Keeper::of(&group.server, &group.name.name)?;
        // Mail on its way out of the folder must get out first.
        self.push_groups(&self.reload(std::slice::from_ref(group))?, task)?;
        if self.refresh(std::slice::from_ref(group), task)?[0].waiting > 0 {
            return Err(Error::NotFound(format!(
                "changes to {} are still waiting, so it was not deleted",
                group.name
            )));
        }
        match keeper {
            Keeper::Files(writer) => {
                let _lock = self.lock_store(group, &task.control)?;
                self.relist_collected(group, None)?;
                writer.delete_group(&group.name.name)?
            }
            Keeper::Network(link) => {
                link.mail(task, |server, control| server.delete_group(&group.name.name, control))?
            }
        }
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
        Keeper::of(&group.server, &group.name.name)?;
        self.with_link(&group.name.server, |link| {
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
