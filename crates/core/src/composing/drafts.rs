//! Keeping a message while it is written.
//!
//! The editor works on a file in the draft's own folder, so whatever it saves is in the drafts
//! group at once. A text that must not be stored in clear is edited in a private folder in
//! memory instead, and is encrypted as soon as topi has it back.

use std::fs;
use std::path::{Path, PathBuf};

use topi_compose::{ATTACH, Draft, addresses, forward};
use topi_crypto::Method;
use topi_model::mail::Message;
use topi_model::mail::charset::decode_file;

use super::record::Stage;
use super::shelf::{DraftId, EDITED, Entry, MESSAGE, write_durably};
use crate::{Client, Error, Result, Task, expand_home};

/// A draft that is open. Until its last copy is dropped, nothing else can send or edit it.
#[derive(Clone)]
pub struct Writing {
    pub draft: Draft,
    /// What the user should know of how it was begun.
    pub remark: Option<String>,
    pub(super) entry: Entry,
}

impl Writing {
    pub fn id(&self) -> &DraftId {
        &self.entry.id
    }

    /// It is for posting a uuencoded file.
    pub fn is_binary(&self) -> bool {
        self.entry.record.is_binary
    }

    pub fn group(&self) -> Option<&topi_model::GroupName> {
        self.entry.record.group()
    }

    pub fn set_post_method(&mut self, method: &str) {
        self.entry.record.post_method = Some(method.into());
    }

    /// A line that is mistyped may mean so too.
    fn is_to_be_encrypted(&self) -> bool {
        self.draft
            .protection(Method::default())
            .map_or(true, |how| how.is_some_and(|how| how.encrypt))
    }

    /// Whether it is to be kept from others.
    fn is_private(&self) -> bool {
        self.entry.record.is_secret || self.is_to_be_encrypted()
    }

    /// Whether sending it may put decrypted text in clear.
    pub(super) fn would_leak(&self) -> bool {
        self.entry.record.is_secret && !self.is_to_be_encrypted()
    }
}

/// Where files never reach a disk, if the system has such a place.
fn memory_folder() -> PathBuf {
    let places = [std::env::var_os("XDG_RUNTIME_DIR").map(PathBuf::from), Some("/dev/shm".into())];
    let is_usable =
        |place: &PathBuf| rustix::fs::access(place, rustix::fs::Access::WRITE_OK).is_ok();
    places.into_iter().flatten().find(is_usable).unwrap_or_else(std::env::temp_dir)
}

/// `None` if the editor has left nothing.
fn edited_text(folder: &Path) -> Option<Vec<u8>> {
    fs::read(folder.join(EDITED)).ok().filter(|bytes| !bytes.trim_ascii().is_empty())
}

impl Client {
    /// Encrypted to the sender, in the way that the message is to be if there is a key for that.
    fn sealed(&self, bytes: &[u8], draft: &Draft, task: &Task) -> Result<Vec<u8>> {
        let usual = self.config.crypto.method;
        let chosen = draft.protection(usual).ok().flatten().map_or(usual, |how| how.method);
        let other = if chosen == Method::Smime { Method::PgpMime } else { Method::Smime };
        self.seal_draft(bytes, chosen, task)
            .or_else(|error| self.seal_draft(bytes, other, task).or(Err(error)))
    }

    /// Writes the message and its record, in whatever stage that has.
    pub(super) fn store(&self, writing: &Writing, task: &Task) -> Result<()> {
        let Writing { draft, entry, .. } = writing;
        let mut bytes = draft.to_bytes();
        if writing.is_private() {
            match self.sealed(&bytes, draft, task) {
                Ok(sealed) => bytes = sealed,
                Err(error) if entry.record.is_secret => {
                    return Err(Error::Failed(format!(
                        "the draft may hold decrypted text, so it is not stored in clear: {error}"
                    )));
                }
                // The user's own words are better kept in clear than lost.
                Err(_) => {}
            }
        }
        entry.write(MESSAGE, &[&bytes])?;
        let mut entry = entry.clone();
        entry.record.subject = draft.get("Subject").unwrap_or_default().into();
        entry.record.is_finished = false;
        entry.save_record()?;
        entry.tidy();
        Ok(())
    }

    pub fn save_draft(&self, writing: &Writing, task: &Task) -> Result<()> {
        self.store(writing, task)?;
        self.shelf().add_group(Stage::Drafts)?;
        self.list_shelf(task)
    }

    pub fn discard_draft(&self, writing: &Writing, task: &Task) -> Result<()> {
        writing.entry.remove()?;
        self.list_shelf(task)
    }

    /// Saves the draft, and gives a file with its text for the editor.
    pub fn file_to_edit(&self, writing: &mut Writing, task: &Task) -> Result<PathBuf> {
        let mut folder = writing.entry.folder.clone();
        if writing.is_private() {
            let place = memory_folder();
            let made = tempfile::Builder::new()
                .prefix("topi-")
                .permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700))
                .tempdir_in(&place);
            folder = made.map_err(|source| Error::Save { path: place, source })?.keep();
            writing.entry.record.workplace = Some(folder.clone());
        }
        task.tolerate("drafts", self.save_draft(writing, task))?;
        write_durably(&folder, EDITED, &[writing.draft.to_text().as_bytes()])?;
        Ok(folder.join(EDITED))
    }

    /// Takes what the editor has saved, however it ended.
    pub fn take_edited(&self, writing: &mut Writing, task: &Task) {
        let workplace = writing.entry.record.workplace.take();
        if let Some(bytes) = edited_text(workplace.as_ref().unwrap_or(&writing.entry.folder)) {
            let held = std::mem::take(&mut writing.draft.held);
            writing.draft = Draft { held, ..Draft::parse(&decode_file(&bytes)) };
        }
        self.complete_headers(&mut writing.draft);
        if let Err(error) = self.save_draft(writing, task) {
            task.note("not saved", error);
        }
        workplace.iter().for_each(|folder| drop(fs::remove_dir_all(folder)));
    }

    /// Only a bare name that one address answers to is replaced, and never one inside quotes.
    fn with_names_looked_up(&self, list: &str) -> String {
        let (mut pieces, mut is_quoted) = (Vec::new(), false);
        for piece in list.split(',').map(str::trim) {
            let is_name = !is_quoted && !piece.is_empty() && !piece.contains(['@', '"']);
            is_quoted ^= piece.matches('"').count() % 2 == 1;
            let known = is_name.then(|| self.addresses_of(piece).ok()).flatten();
            pieces
                .push(known.filter(|all| all.len() == 1).map_or(piece.into(), |all| all.concat()));
        }
        pieces.join(", ")
    }

    /// Makes paths absolute, and gives each bare name its address if just one is known.
    pub fn complete_headers(&self, draft: &mut Draft) {
        for (name, value) in draft.headers.iter_mut().filter(|(_, value)| !value.is_empty()) {
            if [ATTACH, topi_compose::UUENCODE].iter().any(|own| own.eq_ignore_ascii_case(name)) {
                let path = std::path::absolute(expand_home(Path::new(value)));
                *value = path.map_or(value.clone(), |path| path.to_string_lossy().into());
            } else if addresses::RECIPIENTS.iter().any(|own| own.eq_ignore_ascii_case(name))
                && addresses::parse(name, value).is_err()
            {
                *value = self.with_names_looked_up(value);
            }
        }
    }

    /// Encrypts what the editor had of a secret text when topi last ended.
    pub(super) fn rescue(&self, entry: &mut Entry, task: &Task) -> Result<()> {
        let Some(workplace) = entry.record.workplace.take() else { return Ok(()) };
        if let Some(bytes) = edited_text(&workplace) {
            let sealed = match self.sealed(&bytes, &Draft::parse(&decode_file(&bytes)), task) {
                Err(_) if !entry.record.is_secret => bytes,
                sealed => sealed?,
            };
            entry.write(EDITED, &[&sealed])?;
        }
        fs::remove_dir_all(workplace).ok();
        entry.save_record()
    }

    /// Opens a draft, or takes a message out of the queue to make it one again.
    pub fn reopen_draft(&self, id: &DraftId, task: &Task) -> Result<Writing> {
        let writing = self.open_entry(self.shelf().take(id)?, task)?;
        self.shelf().add_group(Stage::Drafts)?;
        self.list_shelf(task)?;
        Ok(writing)
    }

    pub(super) fn open_entry(&self, mut entry: Entry, task: &Task) -> Result<Writing> {
        if entry.record.stage != Stage::Drafts && entry.record.is_only_to_be_filed() {
            return Err(Error::NotFound("that message has been sent".into()));
        }
        // First of all, so that it does not go out even if it cannot be decrypted now.
        (entry.record.stage, entry.record.due) = (Stage::Drafts, None);
        entry.save_record()?;
        self.rescue(&mut entry, task)?;
        let bytes = entry.read(MESSAGE)?;
        let mut draft = if entry.record.is_finished {
            let message = self.unseal(Message::parse(bytes, None), task)?;
            entry.record.is_secret = message.was_decrypted();
            let mut draft = forward::editable(&message);
            draft.protect(self.reply_protection(&message));
            draft
        } else {
            Draft::from_bytes(self.unseal_draft(bytes, task)?)
        };
        if let Some(bytes) = edited_text(&entry.folder) {
            draft = Draft {
                held: draft.held,
                ..Draft::parse(&decode_file(&self.unseal_draft(bytes, task)?))
            };
        }
        entry.record.steps.clear();
        Ok(Writing { draft, remark: None, entry })
    }

    /// The draft that was saved last.
    pub fn latest_draft(&self) -> Option<DraftId> {
        let shelf = self.shelf();
        let drafts =
            shelf.records().into_iter().filter(|(_, record)| record.stage == Stage::Drafts);
        let saved = |id: &DraftId| {
            shelf.folder(id).join(MESSAGE).metadata().and_then(|it| it.modified()).ok()
        };
        drafts.map(|(id, _)| id).max_by_key(saved)
    }
}
