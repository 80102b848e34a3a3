//! Renaming and deleting groups, and who may use a shared folder. On a network server these need
//! the connection.

mod compacting;

use std::slice;
use std::sync::Arc;

use topi_backends::{Backend, FolderKind};
use topi_mirror::groups::GroupWriter;
use topi_mirror::{Error, Group, Mirror, Result, Task};
use topi_model::{GroupName, Mark};
use topi_store::{Filing, State};

use crate::services::feeds::Feeds;
use crate::services::virtual_groups::VirtualGroups;

#[derive(Debug, thiserror::Error)]
pub(crate) enum FolderError {
    #[error("{group} was not deleted: {source}")]
    Unreadable { group: GroupName, source: topi_backends::Error },
    #[error("{0} cannot be listed, so it was not deleted")]
    Unlisted(GroupName),
    #[error("{0} has changes that are still waiting, so it was not deleted")]
    WaitingBeforeDeletion(GroupName),
    #[error("{0}: not all its mail could be taken out, so it was not deleted")]
    NotEmptied(GroupName),
    #[error("{0} is the inbox, so it must stay")]
    Inbox(GroupName),
    #[error("mail has just come to {0}, so it was not deleted")]
    NewMail(GroupName),
    #[error("changes to {0} are still waiting, so it was not compacted")]
    WaitingBeforeCompaction(GroupName),
    #[error("the numbers of {0} are not topi's to change")]
    FixedGroupNumbers(GroupName),
    #[error("the numbers on {0} are not topi's to change")]
    FixedServerNumbers(String),
}

impl From<FolderError> for Error {
    fn from(error: FolderError) -> Self {
        match error {
            FolderError::Unreadable { .. }
            | FolderError::Unlisted(_)
            | FolderError::WaitingBeforeDeletion(_)
            | FolderError::NotEmptied(_)
            | FolderError::Inbox(_)
            | FolderError::NewMail(_)
            | FolderError::WaitingBeforeCompaction(_) => Self::failed(error),
            FolderError::FixedGroupNumbers(_) | FolderError::FixedServerNumbers(_) => {
                Self::usage(error)
            }
        }
    }
}

/// Renames, deletes and compacts groups.
pub struct Folders {
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) state: Arc<State>,
    pub(crate) feeds: Arc<Feeds>,
    pub(crate) virtual_groups: Arc<VirtualGroups>,
}

impl Folders {
    /// A group keeps its level, marks and held mail, as do the folders under it.
    pub fn rename_group(&self, group: &Group, new_name: &str, task: &Task) -> Result<()> {
        if group.view.is_some() {
            return self.virtual_groups.rename(group, new_name);
        }
        let keeper = GroupWriter::of(&group.server, new_name)?;
        let _lock = self.mirror.lock_store(group, &task.control)?;
        let pairs = match keeper {
            GroupWriter::Files(writer) => {
                self.feeds.relist_collected(group, Some(new_name))?;
                writer.rename_group(&group.name.name, new_name)?
            }
            GroupWriter::Network(link) => link.folders(task, |server, control| {
                server.rename_group(&group.name.name, new_name, control)
            })?,
        };
        self.mirror.accounts().rename_groups(&group.name.server, &pairs)
    }

    /// A group as it is now. Fails unless all of it could be listed: what is unknown is not empty.
    pub fn listed_whole(&self, group: &Group, task: &Task) -> Result<Group> {
        if let Some(link) = group.server.link() {
            link.check_reach(task)?;
        }
        // A folder that has not changed since its last listing may have become unreadable.
        let list = |files: &dyn Backend| files.list(&group.name.name, &task.control);
        if let Err(source) = group.files().map(list).transpose() {
            task.control.check()?;
            return Err(FolderError::Unreadable { group: group.name.clone(), source }.into());
        }
        let (now, is_whole) = task.watching(|task| {
            // Mail on its way out of the folder must get out first.
            self.mirror.journal().push(&self.mirror.reload(slice::from_ref(group))?, task)?;
            self.mirror.refresh(slice::from_ref(group), task)
        });
        let now = now?.remove(0);
        match now.waiting {
            0 if is_whole && now.has_been_listed() => Ok(now),
            0 => Err(FolderError::Unlisted(group.name.clone()).into()),
            _ => Err(FolderError::WaitingBeforeDeletion(group.name.clone()).into()),
        }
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
            return Err(FolderError::NotEmptied(group.name.clone()).into());
        }
        Ok(())
    }

    /// The mail goes to the trash first, unless `is_for_good`. If the folder has other articles
    /// than those that `group` shows, which the user has agreed to, nothing is done.
    pub fn delete_group(&self, group: &Group, is_for_good: bool, task: &Task) -> Result<()> {
        if group.view.is_some() {
            return self.virtual_groups.delete(group);
        }
        let keeper = GroupWriter::of(&group.server, &group.name.name)?;
        // Before the mail is taken out for nothing.
        match keeper {
            GroupWriter::Files(writer) => writer.check_deletable(&group.name.name)?,
            GroupWriter::Network(_) if group.name.name.eq_ignore_ascii_case("INBOX") => {
                return Err(FolderError::Inbox(group.name.clone()).into());
            }
            GroupWriter::Network(_) => {}
        }
        let now = self.listed_whole(group, task)?;
        if now.id != group.id || !now.marks.present.is_subset(&group.marks.present) {
            return Err(FolderError::NewMail(group.name.clone()).into());
        }
        if !now.marks.present.is_empty() {
            self.take_articles_out(&now, is_for_good, task)?;
        }
        match keeper {
            GroupWriter::Files(writer) => {
                let _lock = self.mirror.lock_store(group, &task.control)?;
                if now.can_lose_articles() {
                    writer.delete_group(&group.name.name)?;
                } else {
                    writer
                        .delete_whole_group(&group.name.name, now.marks.present.len() as usize)?;
                }
                self.feeds.relist_collected(group, None)?
            }
            GroupWriter::Network(link) => link
                .folders(task, |server, control| server.delete_group(&group.name.name, control))?,
        }
        let held = self.state.marks(group.id)?.get(Mark::Held).clone();
        if is_for_good {
            self.mirror.held().remove(group.id, &held)?;
        } else {
            self.mirror.held().drop_copies(&group.select(held), task)?;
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
        GroupWriter::of(&group.server, &group.name.name)?;
        self.mirror.servers.with_link(&group.name.server, |link| {
            link.access(task, |server, control| {
                server.set_rights(&group.name.name, who, rights, control)
            })
        })
    }
}
