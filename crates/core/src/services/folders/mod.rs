//! Renaming and deleting groups, and who may use a shared folder. On a network server these need
//! the connection.

mod compacting;

use std::slice;
use std::sync::Arc;

use topi_backends::{Backend, FolderKind};
use topi_mirror::groups::Keeper;
use topi_mirror::{Error, Group, Mirror, Result, Task};
use topi_model::Mark;
use topi_store::{Filing, State};

use crate::services::feeds::Feeds;
use crate::services::virtual_groups::VirtualGroups;

/// Renames, deletes and compacts groups.
pub struct Folders {
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) state: Arc<State>,
    pub(crate) feeds: Arc<Feeds>,
    pub(crate) virtual_groups: Arc<VirtualGroups>,
}

impl Folders {
    /// Its level, marks and held mail stay with it, as do those of the folders under it.
    pub fn rename_group(&self, group: &Group, new_name: &str, task: &Task) -> Result<()> {
        if group.view.is_some() {
            return self.virtual_groups.rename(group, new_name);
        }
        let keeper = Keeper::of(&group.server, new_name)?;
        let _lock = self.mirror.lock_store(group, &task.control)?;
        let pairs = match keeper {
            Keeper::Files(writer) => {
                self.feeds.relist_collected(group, Some(new_name))?;
                writer.rename_group(&group.name.name, new_name)?
            }
            Keeper::Network(link) => link.folders(task, |server, control| {
                server.rename_group(&group.name.name, new_name, control)
            })?,
        };
        self.mirror.accounts().rename_groups(&group.name.server, &pairs)
    }

    /// A group as it is now. Fails unless all of it could be listed: what is unknown is not empty.
    pub fn listed_whole(&self, group: &Group, task: &Task) -> Result<Group> {
        group.server.link().map_or(Ok(()), |link| link.check_reach(task))?;
        // A folder that has not changed since its last listing may have become unreadable.
        let list = |files: &dyn Backend| files.list(&group.name.name, &task.control);
        if let Err(error) = group.files().map(list).transpose() {
            task.control.check()?;
            return Err(Error::Failed(format!("{} was not deleted: {error}", group.name)));
        }
        let (now, is_whole) = task.watching(|task| {
            // Mail on its way out of the folder must get out first.
            self.mirror.journal().push(&self.mirror.reload(slice::from_ref(group))?, task)?;
            self.mirror.refresh(slice::from_ref(group), task)
        });
        let now = now?.remove(0);
        let problem = match now.waiting {
            0 if is_whole && now.has_been_listed() => return Ok(now),
            0 => "cannot be listed",
            _ => "has changes that are still waiting",
        };
        Err(Error::Failed(format!("{} {problem}, so it was not deleted", group.name)))
    }

    fn take_articles_out(&self, group: &Group, is_for_good: bool, task: &Task) -> Result<()> {
        let articles = group.select(group.marks.present.clone());
        let trash = || Ok::<_, Error>(self.mirror.trash().for_group(group, true, task)?.name);
        let is_label = self.mirror.filer().folder_kind(group, task)? == FolderKind::Label;
        let filing = match (is_for_good && !is_label, group.can_lose_articles()) {
            (true, true) => Filing::Purge,
            (true, false) => return Ok(()),
            (false, true) => Filing::Move(trash()?),
            // A compressed file can only go as a whole.
            (false, false) => Filing::Copy(trash()?),
        };
        let done = self.mirror.filer().file(&articles, &filing, task)?;
        if done != articles || self.listed_whole(group, task).is_err() {
            let problem = "not all its mail could be taken out, so it was not deleted";
            return Err(Error::Failed(format!("{}: {problem}", group.name)));
        }
        Ok(())
    }

    /// Its mail goes to the trash first, unless it `is_for_good`. If it has other articles than
    /// those that `group` shows, which the user has agreed to, nothing is done.
    pub fn delete_group(&self, group: &Group, is_for_good: bool, task: &Task) -> Result<()> {
        if group.view.is_some() {
            return self.virtual_groups.delete(group);
        }
        let keeper = Keeper::of(&group.server, &group.name.name)?;
        // Before the mail is taken out for nothing.
        match keeper {
            Keeper::Files(writer) => writer.check_deletable(&group.name.name)?,
            Keeper::Network(_) if group.name.name.eq_ignore_ascii_case("INBOX") => {
                return Err(Error::Failed(format!("{} is the inbox, so it must stay", group.name)));
            }
            Keeper::Network(_) => {}
        }
        let now = self.listed_whole(group, task)?;
        if now.id != group.id || !now.marks.present.is_subset(&group.marks.present) {
            let name = &group.name;
            return Err(Error::Failed(format!(
                "mail has just come to {name}, so it was not deleted"
            )));
        }
        if !now.marks.present.is_empty() {
            self.take_articles_out(&now, is_for_good, task)?;
        }
        match keeper {
            Keeper::Files(writer) => {
                let _lock = self.mirror.lock_store(group, &task.control)?;
                match now.can_lose_articles() {
                    true => writer.delete_group(&group.name.name)?,
                    false => writer
                        .delete_whole_group(&group.name.name, now.marks.present.len() as usize)?,
                }
                self.feeds.relist_collected(group, None)?
            }
            Keeper::Network(link) => link
                .folders(task, |server, control| server.delete_group(&group.name.name, control))?,
        }
        let held = self.state.marks(group.id)?.get(Mark::Held).clone();
        match is_for_good {
            true => self.mirror.held().remove(group.id, &held)?,
            false => self.mirror.held().drop_copies(&group.select(held), task)?,
        }
        self.mirror.cache.forget(group.id, &group.marks.present)?;
        Ok(self.state.delete_group(group.id)?)
    }

    /// Who has which rights, in the letters of RFC 4314.
    pub fn access(&self, group: &Group, task: &Task) -> Result<Vec<(String, String)>> {
        self.mirror.servers.with_link(&group.name.server, |link| {
            link.access(task, |server, control| server.rights(&group.name.name, control))
        })
    }

    /// Empty `rights` take them all away; a leading `+` or `-` adds or takes some.
    pub fn set_access(&self, group: &Group, who: &str, rights: &str, task: &Task) -> Result<()> {
        Keeper::of(&group.server, &group.name.name)?;
        self.mirror.servers.with_link(&group.name.server, |link| {
            link.access(task, |server, control| {
                server.set_rights(&group.name.name, who, rights, control)
            })
        })
    }
}
