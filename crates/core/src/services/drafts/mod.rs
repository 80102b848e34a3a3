//! Keeping a message while it is written.
//!
//! The editor works on a file in the draft's own folder, so whatever it saves is in the drafts
//! group at once. A text that must not be stored in clear is edited in a private folder in
//! memory instead: see [`private`].

mod private;
mod recovery;

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use topi_compose::{ATTACH, Draft, addresses, forward};
use topi_mime::Message;
use topi_mirror::{Error, Mirror, Reach, Result, Task};
use topi_model::mail::HIDDEN_SUBJECT;
use topi_model::mail::charset::decode_saved;
use topi_model::{ArticleId, Control};
use topi_store::Filing;
use topi_system::paths::expand_home;

use self::recovery::backdate_edited;
pub(crate) use self::recovery::own_name;
use crate::config::crypto::CryptoConfig;
use crate::services::contacts::Contacts;
use crate::services::crypto::Crypto;
use crate::services::draft_store::{
    DraftId, EDITED, LockedDraft, MESSAGE, Stage, Upload, is_to_be_encrypted, write_durably,
};
use crate::services::own_servers::OwnServers;

#[derive(Debug, thiserror::Error)]
pub(crate) enum DraftError {
    #[error("the draft could not be put in the trash, and is kept")]
    NotTrashed,
    #[error("that message has been sent")]
    AlreadySent,
}

impl From<DraftError> for Error {
    fn from(error: DraftError) -> Self {
        match error {
            DraftError::NotTrashed => Self::failed(error),
            DraftError::AlreadySent => Self::not_found(error),
        }
    }
}

/// A draft that is open. Until its last copy is dropped, nothing else can send or edit it.
#[derive(Clone)]
pub struct Writing {
    pub draft: Draft,
    /// What the user should know of how it was begun.
    pub remark: Option<String>,
    pub(crate) entry: LockedDraft,
}

impl Writing {
    pub fn id(&self) -> &DraftId {
        &self.entry.id
    }

    /// Whether the draft is for posting a uuencoded file.
    pub fn is_binary(&self) -> bool {
        self.entry.record.is_binary
    }

    pub fn group(&self) -> Option<&topi_model::GroupName> {
        self.entry.record.group()
    }

    /// The server of the account that the message is written as.
    pub fn account(&self) -> Option<&str> {
        self.entry.record.account.as_deref()
    }

    /// Gives the text of a draft that has never been saved, and leaves nothing of it.
    pub fn into_text(self) -> Result<String> {
        self.entry.remove().map(|()| self.draft.to_text())
    }

    pub fn set_post_method(&mut self, method: &str) {
        self.entry.record.post_method = Some(method.into());
    }

    /// Whether the text must not be stored in clear.
    pub fn is_private(&self) -> bool {
        self.entry.record.is_secret || is_to_be_encrypted(&self.draft)
    }

    /// Whether sending the draft may put decrypted text in clear.
    pub(crate) fn would_leak(&self) -> bool {
        self.entry.record.is_secret && !is_to_be_encrypted(&self.draft)
    }

    /// From now on the draft goes to disk even if it cannot be encrypted.
    pub fn allow_storing_in_clear(&mut self) {
        self.entry.record.may_be_in_clear = true;
    }
}

/// `None` if the editor has left nothing.
pub(crate) fn edited_text(folder: &Path) -> Option<Vec<u8>> {
    fs::read(folder.join(EDITED)).ok().filter(|bytes| !bytes.trim_ascii().is_empty())
}

/// Saves, reopens and discards drafts.
pub struct Drafts {
    pub(crate) crypto_settings: Arc<CryptoConfig>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) contacts: Arc<Contacts>,
    pub(crate) crypto: Arc<Crypto>,
    pub(crate) own_servers: Arc<OwnServers>,
    /// The subjects that are not on disk, of the drafts saved in this run.
    pub(crate) hidden_subjects: Mutex<HashMap<DraftId, String>>,
}

impl Drafts {
    /// Gives whether the draft is now in the trash. Clear text that is to be encrypted goes for good.
    pub(crate) fn discard(&self, mut writing: Writing, task: &Task) -> Result<bool> {
        // Without an account it is not sent to a server on its way.
        writing.entry.record.account = None;
        self.store(&writing, task)?;
        let id = writing.id().clone();
        if self.own_servers.draft_store().is_unencrypted_secret(&id) {
            writing.entry.remove()?;
            self.list(task)?;
            return Ok(false);
        }
        drop(writing);
        self.own_servers.draft_store().add_group(Stage::Drafts)?;
        self.list(task)?;
        let group = self
            .mirror
            .find_group(&self.own_servers.drafts_group(Stage::Drafts))?
            .ok_or(Error::Bug)?;
        let listed = group.marks.present.iter().map(|number| ArticleId::new(group.id, number));
        let own = listed.filter(|&article| self.id_of(article).is_ok_and(|it| it == id));
        if self.mirror.filer().file(&own.collect(), &Filing::Delete, task)?.is_empty() {
            return Err(DraftError::NotTrashed.into());
        }
        Ok(true)
    }

    /// Writes the message and its record, in whatever stage that has.
    pub(crate) fn store(&self, writing: &Writing, task: &Task) -> Result<()> {
        let (draft, mut entry) = (&writing.draft, writing.entry.clone());
        let is_subject_hidden = if writing.is_private() {
            self.write_private(writing, task)?
        } else {
            entry.write_message(&draft.to_bytes())?;
            false
        };
        entry.record.subject = draft.get("Subject").unwrap_or_default().into();
        if is_subject_hidden {
            let subject = std::mem::replace(&mut entry.record.subject, HIDDEN_SUBJECT.into());
            self.hidden_subjects.lock().insert(entry.id.clone(), subject);
        }
        let record = &mut entry.record;
        record.is_finished = false;
        let stays_here = writing.is_private()
            || draft.is_news()
            || record.account.is_none()
            || record.stage != Stage::Drafts
            || record.is_in_flight
            || record.is_partly_sent();
        record.upload = if stays_here { Upload::Unwanted } else { Upload::Due };
        if let Some(copy) = &mut record.server_copy {
            copy.is_sensitive = writing.is_private();
        }
        entry.save_record()?;
        entry.tidy();
        task.tolerate(
            "drafts",
            self.store_recovery_files(&entry, draft, writing.is_private(), task),
        )?;
        entry.remove_empty_workplace();
        Ok(())
    }

    pub fn save(&self, writing: &Writing, task: &Task) -> Result<()> {
        self.store(writing, task)?;
        self.own_servers.draft_store().add_group(Stage::Drafts)?;
        self.list(task)
    }

    /// Keeps a draft that another program has begun, and gives whether it has. One that is to be
    /// encrypted is refused if there is no key, since its text would last only until a restart.
    pub(crate) fn adopt(&self, draft: Draft, task: &Task) -> Result<bool> {
        let record = Default::default();
        if is_to_be_encrypted(&draft)
            && self.sealed(&draft.to_bytes(), &draft, &record, task)?.is_none()
        {
            return Ok(false);
        }
        let entry = self.own_servers.draft_store().create(record)?;
        self.save(&Writing { draft, remark: None, entry }, task).map(|()| true)
    }

    /// Saves the draft, and gives a file with its text for the editor.
    pub fn file_to_edit(&self, writing: &Writing, task: &Task) -> Result<PathBuf> {
        let entry = &writing.entry;
        task.tolerate("drafts", self.save(writing, task))?;
        let folder =
            if writing.is_private() { entry.make_workplace()? } else { entry.folder.clone() };
        task.tolerate("drafts", self.restore_recovery_files(entry, &folder, task))?;
        write_durably(&folder, EDITED, &[writing.draft.to_text().as_bytes()])?;
        backdate_edited(&folder);
        Ok(folder.join(EDITED))
    }

    /// Takes what the editor has saved, however it ended.
    pub fn take_edited(&self, writing: &mut Writing, task: &Task) {
        if let Some(bytes) = writing.entry.folders().iter().find_map(|it| edited_text(it)) {
            let held = std::mem::take(&mut writing.draft.held);
            writing.draft = Draft { held, ..Draft::parse(&decode_saved(&bytes)) };
        }
        self.complete_headers(&mut writing.draft, task);
        if let Err(error) = self.save(writing, task) {
            task.note("not saved", error);
        }
    }

    /// Only an alias or a bare name that one address answers to is replaced, and never one inside quotes.
    fn with_names_looked_up(&self, list: &str, task: &Task) -> String {
        let (mut pieces, mut is_quoted) = (Vec::new(), false);
        for piece in list.split(',').map(str::trim) {
            let is_name = !is_quoted && !piece.is_empty() && !piece.contains(['@', '"']);
            is_quoted ^= piece.matches('"').count() % 2 == 1;
            let mut completed = piece.to_owned();
            if is_name && let Some(people) = self.contacts.alias(piece) {
                completed = people;
            } else if is_name {
                match self.contacts.look_up(piece, task) {
                    Ok(mut found) if found.len() == 1 => completed = found.remove(0),
                    Ok(_) => {}
                    Err(error) => task.tell(piece, &error),
                }
            }
            pieces.push(completed);
        }
        pieces.join(", ")
    }

    /// Makes paths absolute, and gives each bare name its address if just one is known.
    pub fn complete_headers(&self, draft: &mut Draft, task: &Task) {
        for (name, value) in draft.headers.iter_mut().filter(|(_, value)| !value.is_empty()) {
            if [ATTACH, topi_compose::UUENCODE].iter().any(|own| own.eq_ignore_ascii_case(name)) {
                let path = std::path::absolute(expand_home(Path::new(value)));
                *value = path.map_or(value.clone(), |path| path.to_string_lossy().into());
            } else if addresses::RECIPIENTS.iter().any(|own| own.eq_ignore_ascii_case(name))
                && addresses::parse(name, value).is_err()
            {
                *value = self.with_names_looked_up(value, task);
            }
        }
    }

    /// Opens a draft, or takes a message out of the queue to make it one again.
    pub fn reopen(&self, id: &DraftId, task: &Task) -> Result<Writing> {
        let writing = self.open_entry(self.own_servers.draft_store().take(id)?, task)?;
        self.own_servers.draft_store().add_group(Stage::Drafts)?;
        self.list(task)?;
        Ok(writing)
    }

    pub(crate) fn open_entry(&self, mut entry: LockedDraft, task: &Task) -> Result<Writing> {
        if entry.record.stage != Stage::Drafts && entry.record.is_only_to_be_filed() {
            return Err(DraftError::AlreadySent.into());
        }
        // First of all, so that it does not go out even if it cannot be decrypted now.
        (entry.record.stage, entry.record.due) = (Stage::Drafts, None);
        if entry.record.upload == Upload::Done {
            entry.record.upload = Upload::Due;
        }
        entry.save_record()?;
        self.rescue(&mut entry, task)?;
        let bytes = entry.read_message()?;
        let mut draft = if entry.record.is_finished {
            let message = self.crypto.unseal(Message::parse(bytes, None), task)?;
            entry.record.is_secret = message.was_decrypted();
            let mut draft = forward::editable(&message);
            draft.protect(self.crypto.reply_protection(&message));
            draft
        } else {
            Draft::from_bytes(self.crypto.unseal_draft(bytes, task)?)
        };
        if let Some(bytes) = entry.folders().iter().find_map(|it| edited_text(it)) {
            draft = Draft {
                held: draft.held,
                ..Draft::parse(&decode_saved(&self.crypto.unseal_draft(bytes, task)?))
            };
        }
        entry.record.steps.clear();
        Ok(Writing { draft, remark: None, entry })
    }

    /// The unsent message that an article of the drafts server stands for.
    pub fn id_of(&self, article: ArticleId) -> Result<DraftId> {
        self.own_servers.draft_id(&self.mirror, article)
    }

    /// The draft that was saved last.
    pub fn latest(&self) -> Option<DraftId> {
        let store = self.own_servers.draft_store();
        let drafts =
            store.records().into_iter().filter(|(_, record)| record.stage == Stage::Drafts);
        let saved = |id: &DraftId| {
            store.folder(id).join(MESSAGE).metadata().and_then(|it| it.modified()).ok()
        };
        drafts.map(|(id, _)| id).max_by_key(saved)
    }

    /// Has the groups show what is in the store now.
    pub(crate) fn list(&self, task: &Task) -> Result<()> {
        self.own_servers.open(&self.mirror);
        let Some(server) =
            self.mirror.servers.get(&self.own_servers.drafts_group(Stage::Drafts).server)
        else {
            return Ok(());
        };
        let own = Task::new(Control::default(), Reach::None);
        self.mirror.discover_on(&server, &own)?;
        let mut groups = self.mirror.groups()?;
        groups.retain(|group| group.name.server == server.name);
        self.mirror.refresh(&groups, &own)?;
        task.take_over(&own);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::services::draft_store::Record;
    use crate::services::fixture::Fixture;

    fn drafts(fixture: &Fixture) -> Arc<Drafts> {
        let Fixture { config, mirror, .. } = fixture;
        let contacts = fixture.contacts();
        let crypto = service!(Crypto {
            settings: config.crypto.clone(),
            identity: config.identity.clone(),
            config_folder: config.folder.clone(),
            mirror,
            asked_for: Default::default(),
        });
        let own_servers = fixture.own_servers();
        service!(Drafts {
            crypto_settings: config.crypto.clone(),
            mirror,
            contacts,
            crypto,
            own_servers,
            hidden_subjects: Default::default(),
        })
    }

    #[test]
    fn what_the_editor_saves_is_kept_with_known_names_completed() {
        let fixture = Fixture::new("[[contact]]\nname = 'Ann'\naddresses = ['ann@example.org']");
        let (drafts, task) = (drafts(&fixture), Task::default());
        let entry = drafts.own_servers.draft_store().create(Record::default()).unwrap();
        let mut writing = Writing { draft: Draft::parse("To: \n\n"), remark: None, entry };
        let file = drafts.file_to_edit(&writing, &task).unwrap();
        fs::write(file, "To: Ann, Bob\nSubject: Lunch\n\nAt noon?\n").unwrap();
        drafts.take_edited(&mut writing, &task);
        drop(writing);

        let reopened = drafts.reopen(&drafts.latest().unwrap(), &task).unwrap();
        assert_eq!(reopened.draft.get("To"), Some("ann@example.org, Bob"));
        assert_eq!(reopened.entry.record.subject, "Lunch");
    }
}
