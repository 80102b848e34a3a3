//! Drafts in an account's Drafts folder, where other programs can go on with them.
//!
//! A draft that nobody has open is put there as an ordinary message, and is then listed only
//! there. Its entry stays on this machine with what a message cannot hold, such as the paths of its
//! files and the article that it answers, and is what is opened unless another program has changed
//! the draft. One that is to be encrypted never leaves this machine.

use std::sync::Arc;

use topi_backends::Stored;
use topi_compose::Draft;
use topi_crypto::is_sealed_draft;
use topi_mirror::{Error, Group, Mirror, Result, Task};
use topi_model::{ArticleId, GroupName, IdHash, Mark, MarkSet};
use topi_query::FolderRole;
use topi_store::Filing;
use topi_system::Temporary;

use crate::services::composer::{Composer, Purpose, Start};
use crate::services::draft_store::{
    DraftId, LockedDraft, Original, Record, ServerCopy, Stage, StoredGroupName, Upload,
    is_to_be_encrypted,
};
use crate::services::drafts::{Drafts, Writing};
use crate::services::finisher::as_message;
use crate::services::identities::Identities;
use crate::services::own_servers::OwnServers;
use crate::services::sent_copies::find_recent;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ServerDraftError {
    #[error("{0} holds no drafts")]
    NoDrafts(GroupName),
    #[error("{0} took it, but does not list it")]
    NotListed(GroupName),
}

impl From<ServerDraftError> for Error {
    fn from(error: ServerDraftError) -> Self {
        match error {
            ServerDraftError::NoDrafts(_) => Self::usage(error),
            ServerDraftError::NotListed(_) => Self::failed(error),
        }
    }
}

/// Whether the record's copy on the server stands for a text that is to go, or to stay here.
/// Another program's version stays until topi's has taken its place or is sent.
fn has_stale_copy(record: &Record) -> bool {
    let is_stale = |copy: &ServerCopy| !copy.is_foreign || record.stage != Stage::Drafts;
    record.upload == Upload::Unwanted && record.server_copy.as_ref().is_some_and(is_stale)
}

/// Keeps the drafts of an account in its Drafts folder, and opens those that are there.
pub struct ServerDrafts {
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) composer: Arc<Composer>,
    pub(crate) drafts: Arc<Drafts>,
    pub(crate) identities: Arc<Identities>,
    pub(crate) own_servers: Arc<OwnServers>,
}

impl ServerDrafts {
    /// Whether the group's articles are drafts: topi's own, or an account's. This never waits.
    pub fn holds_drafts(&self, group: &Group) -> bool {
        group.name.server == self.own_servers.drafts_group(Stage::Drafts).server
            || (group.role == FolderRole::Drafts.name()
                && group.is_writable()
                && self.identities.account_of(&group.name.server).is_some())
    }

    /// The unsent message that an article stands for. It is made if the draft was begun elsewhere.
    pub fn draft_of(&self, article: ArticleId, task: &Task) -> Result<DraftId> {
        let group = self.mirror.known_group(article.group)?;
        if group.name.server == self.own_servers.drafts_group(Stage::Drafts).server {
            return self.drafts.id_of(article);
        }
        if !self.holds_drafts(&group) {
            return Err(ServerDraftError::NoDrafts(group.name).into());
        }
        for (id, record) in self.own_servers.draft_store().records() {
            if let Some(copy) = record.server_copy.filter(|it| it.article.number == article.number)
                && copy.article.find(&self.mirror, task)? == Some(article)
            {
                return Ok(id);
            }
        }
        let (group, originals) = (Some(group.name), vec![article]);
        let start = Start { purpose: Purpose::EditAgain, group, originals, ..Start::default() };
        let mut writing = self.composer.start(&start, task)?;
        for name in ["To", "Subject"] {
            if writing.draft.get(name).is_none() && !writing.draft.is_news() {
                writing.draft.set(name, "");
            }
        }
        let message = self.mirror.message_for_reading(article, task)?;
        let article = self.composer.original(article, &message)?;
        writing.entry.record.server_copy =
            Some(ServerCopy { article, is_foreign: true, is_sensitive: false });
        self.drafts.save(&writing, task)?;
        Ok(writing.id().clone())
    }

    /// Throws a draft away, also on its server. Gives whether it is now in the trash.
    pub fn discard(&self, mut writing: Writing, task: &Task) -> Result<bool> {
        let copy = writing.entry.record.server_copy.take();
        let is_sensitive = writing.is_private();
        let is_trashed = self.drafts.discard(writing, task)?;
        if let Some(copy) = copy {
            self.remove(&ServerCopy { is_sensitive: is_sensitive && !is_trashed, ..copy }, task)?;
        }
        Ok(is_trashed)
    }

    /// Offline, the journal does this later.
    fn remove(&self, copy: &ServerCopy, task: &Task) -> Result<()> {
        let is_kept = copy.is_foreign && !copy.is_sensitive;
        let filing = if is_kept { Filing::Delete } else { Filing::Purge };
        if let Some(article) = copy.article.find(&self.mirror, task)? {
            self.mirror.filer().file(&[article].into_iter().collect(), &filing, task)?;
        }
        Ok(())
    }

    /// Takes the entry's version off its server.
    pub(crate) fn withdraw(&self, entry: &mut LockedDraft, task: &Task) -> Result<()> {
        let Some(copy) = &entry.record.server_copy else { return Ok(()) };
        self.remove(copy, task)?;
        entry.record.server_copy = None;
        entry.save_record()
    }

    /// The Drafts folder for a record, up to date. `None` if it has none, or none within reach.
    fn folder(&self, record: &Record, task: &Task) -> Result<Option<Group>> {
        let account = record.account.as_ref().and_then(|it| self.identities.account_of(it));
        let Some(account) = account else { return Ok(None) };
        let Some(name) = account.folder(FolderRole::Drafts, record.group(), &self.mirror, task)?
        else {
            return Ok(None);
        };
        let group = self.mirror.ensure_role_folder(FolderRole::Drafts, &name, task)?;
        // A check for mail tells of a server that is down.
        let quiet = Task::new(task.control.clone(), task.reach.clone());
        let refreshed = self.mirror.refresh(&[group], &quiet)?.pop();
        Ok(refreshed.filter(|_| quiet.take_problems().is_empty()))
    }

    /// The draft as a message, with an ID that is the same for the same text. `None` if it must
    /// not leave this machine, or has a line that no message can hold.
    fn message(&self, entry: &LockedDraft) -> Result<Option<(String, Vec<u8>)>> {
        let bytes = entry.read_message()?;
        if entry.record.is_secret || entry.is_in_memory_only() || is_sealed_draft(&bytes) {
            return Ok(None);
        }
        let mut draft = Draft::from_bytes(bytes);
        if is_to_be_encrypted(&draft) || draft.headers.iter().any(|(name, _)| name.is_empty()) {
            return Ok(None);
        }
        let id = format!("<{}.{:x}@draft.invalid>", entry.id, IdHash::of(&draft.to_text()).0);
        draft.set("Message-ID", &id);
        draft.set("Date", &topi_compose::date(&jiff::ZonedDateTime::now()));
        draft.set_markdown(false);
        Ok(as_message(&draft).ok().map(|bytes| (id, bytes)))
    }

    fn upload(&self, entry: &mut LockedDraft, folder: &Group, task: &Task) -> Result<()> {
        let Some((id, bytes)) = self.message(entry)? else {
            entry.record.upload = Upload::Unwanted;
            return entry.save_record();
        };
        // An earlier try may have got this far.
        let mut found = find_recent(&self.mirror, folder, &id, task)?;
        if found.is_none() {
            let stored = Stored { bytes, arrival: jiff::Timestamp::now().as_second() };
            let marks = MarkSet::of(&[Mark::Draft, Mark::Read]);
            let folder = self.mirror.filer().deliver(&folder.name, &[(stored, marks)], task)?;
            let (listed, is_whole) = task.watching(|task| self.mirror.refresh(&[folder], task));
            found = find_recent(&self.mirror, &listed?.pop().ok_or(Error::Bug)?, &id, task)?;
            if found.is_none() && !is_whole {
                return Ok(());
            }
        }
        let number = found.ok_or_else(|| ServerDraftError::NotListed(folder.name.clone()))?.number;
        if entry
            .record
            .server_copy
            .as_ref()
            .is_some_and(|it| it.article.message_id.as_ref() != Some(&id))
        {
            self.withdraw(entry, task)?;
        }
        let article =
            Original { group: StoredGroupName(folder.name.clone()), number, message_id: Some(id) };
        entry.record.server_copy =
            Some(ServerCopy { article, is_foreign: false, is_sensitive: false });
        entry.record.upload = Upload::Done;
        entry.save_record()
    }

    /// Whether another program has sent, changed or deleted the copy. `None` if its folder is
    /// not known, so that nothing can be said.
    fn is_gone(&self, record: &Record) -> Result<Option<bool>> {
        let Some(ServerCopy { article, .. }) = &record.server_copy else { return Ok(None) };
        let group = self.mirror.find_group(&article.group.0)?;
        Ok(group.map(|it| !it.marks.present.contains(article.number)))
    }

    /// Does what one entry waits for. Gives whether there was anything.
    fn settle(
        &self,
        id: &DraftId,
        record: &Record,
        changed: &mut Vec<GroupName>,
        task: &Task,
    ) -> Result<bool> {
        let store = self.own_servers.draft_store();
        let folder = match record.upload {
            // The draft is not held meanwhile, since a server may take long not to answer.
            Upload::Due if !store.is_edited(id) && store.try_take_to_upload(id).is_some() => {
                let Some(folder) = self.folder(record, task).transpose() else { return Ok(false) };
                Some(folder)
            }
            Upload::Done if self.is_gone(record)? != Some(false) => None,
            _ if has_stale_copy(record) => None,
            _ => return Ok(false),
        };
        let Some((_patience, mut entry)) = store.try_take_to_upload(id) else { return Ok(false) };
        changed.extend(entry.record.server_copy.iter().map(|it| it.article.group.0.clone()));
        match (entry.record.upload, folder) {
            (Upload::Due, Some(folder))
                if entry.record.account == record.account && !store.is_edited(id) =>
            {
                changed.extend(folder.iter().map(|it| it.name.clone()));
                match folder.and_then(|it| self.upload(&mut entry, &it, task)) {
                    Err(error) if error.is_temporary() => return Ok(false),
                    Err(error) => {
                        let subject = format!("\"{}\"", entry.record.subject);
                        task.tell(subject, format!("the draft stays on this machine: {error}"));
                        entry.record.upload = Upload::Unwanted;
                        entry.save_record()?;
                    }
                    Ok(()) => {}
                }
            }
            (Upload::Done, _) => match self.is_gone(&entry.record)? {
                Some(true) => entry.remove()?,
                Some(false) => {}
                None => {
                    (entry.record.server_copy, entry.record.upload) = (None, Upload::Unwanted);
                    entry.save_record()?;
                }
            },
            _ => {}
        }
        if has_stale_copy(&entry.record) {
            self.withdraw(&mut entry, task)?;
        }
        Ok(true)
    }

    /// Puts on their servers the drafts that have been saved, and takes off those that are spent.
    /// What is out of reach waits for the next call. Gives the folders that may have changed.
    pub fn push(&self, task: &Task) -> Result<Vec<GroupName>> {
        let (mut changed, mut has_settled) = (Vec::new(), false);
        for (id, record) in self.own_servers.draft_store().records() {
            let settled = self.settle(&id, &record, &mut changed, task);
            has_settled |= task.tolerate("drafts", settled)? == Some(true);
        }
        if has_settled {
            self.drafts.list(task)?;
        }
        changed.sort();
        changed.dedup();
        Ok(changed)
    }
}
