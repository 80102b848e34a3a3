//! Keeping off the disk what is to be encrypted.
//!
//! Such a draft is stored encrypted to its author. Its clear text is only ever in its *workplace*,
//! a private folder in memory: while the editor has it, and for as long as it cannot be encrypted.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use topi_compose::Draft;
use topi_crypto::{Method, is_sealed_draft};
use topi_model::mail::HIDDEN_SUBJECT;
use topi_model::mail::charset::decode_saved;

use super::Writing;
use super::drafts::edited_text;
use super::record::Record;
use super::shelf::{EDITED, Entry, MESSAGE, names_in, write_durably};
use crate::{Client, Error, Result, Task};

/// The link to the workplace. It is not in the record, of which the screen holds older copies.
const WORKPLACE: &str = "workplace";
/// Starts what is listed in place of a draft that is in memory only.
const STAND_IN: &str = "X-Topi-Draft: in memory\n";

/// A line that is mistyped may mean so too.
pub(super) fn is_to_be_encrypted(draft: &Draft) -> bool {
    draft.protection(Method::default()).map_or(true, |how| how.is_some_and(|how| how.encrypt))
}

/// Where files never reach a disk, if the system has such a place.
fn memory_folder() -> PathBuf {
    let places = [std::env::var_os("XDG_RUNTIME_DIR").map(PathBuf::from), Some("/dev/shm".into())];
    let is_usable =
        |place: &PathBuf| rustix::fs::access(place, rustix::fs::Access::WRITE_OK).is_ok();
    places.into_iter().flatten().find(is_usable).unwrap_or_else(std::env::temp_dir)
}

fn placeholder(draft: &Draft) -> String {
    let listed = ["From", "To", "Newsgroups"].into_iter();
    let listed: String =
        listed.filter_map(|name| Some(format!("{name}: {}\n", draft.get(name)?))).collect();
    format!(
        "{STAND_IN}{listed}Subject: {HIDDEN_SUBJECT}\n\n\
         This draft could not be encrypted, so its text is in memory only. D e opens it.\n"
    )
}

/// The workplace of the entry in `folder`.
pub(super) fn workplace_of(folder: &Path) -> Option<PathBuf> {
    let (place, owner) =
        (fs::read_link(folder.join(WORKPLACE)).ok()?, folder.metadata().ok()?.uid());
    // After a restart, anyone may have put something else there.
    place.symlink_metadata().is_ok_and(|it| it.is_dir() && it.uid() == owner).then_some(place)
}

impl Entry {
    pub(super) fn workplace(&self) -> Option<PathBuf> {
        workplace_of(&self.folder)
    }

    /// Its workplace, if it has one, and then its own folder.
    pub(super) fn folders(&self) -> Vec<PathBuf> {
        self.workplace().into_iter().chain([self.folder.clone()]).collect()
    }

    fn link_workplace(&self, place: &Path) -> Result<()> {
        let link = self.folder.join(WORKPLACE);
        fs::remove_file(&link).ok();
        symlink(place, &link).map_err(|source| Error::Save { path: link, source })
    }

    pub(super) fn make_workplace(&self) -> Result<PathBuf> {
        if let Some(place) = self.workplace() {
            return Ok(place);
        }
        let (memory, mut builder) = (memory_folder(), tempfile::Builder::new());
        let made =
            builder.prefix("topi-").permissions(Permissions::from_mode(0o700)).tempdir_in(&memory);
        let made = made.map_err(|source| Error::Save { path: memory, source })?;
        self.link_workplace(made.path())?;
        Ok(made.keep())
    }

    pub(super) fn remove_workplace(&self) {
        let places = self.workplace().into_iter().chain(self.record.workplace.clone());
        places.for_each(|place| drop(fs::remove_dir_all(place)));
        fs::remove_file(self.folder.join(WORKPLACE)).ok();
    }

    pub(super) fn remove_empty_workplace(&self) {
        if self.workplace().is_none_or(|place| names_in(&place).is_empty()) {
            self.remove_workplace();
        }
    }

    pub(super) fn is_in_memory_only(&self) -> bool {
        self.workplace().is_some_and(|place| place.join(MESSAGE).exists())
    }

    /// The message as last saved, wherever that is.
    pub(super) fn read_message(&self) -> Result<Vec<u8>> {
        let in_memory = self.workplace().and_then(|place| fs::read(place.join(MESSAGE)).ok());
        let bytes = in_memory.map_or_else(|| self.read(MESSAGE), Ok)?;
        if bytes.starts_with(STAND_IN.as_bytes()) {
            let reason = "its text was in memory only, and went when you logged out or restarted";
            return Err(Error::NotFound(reason.into()));
        }
        Ok(bytes)
    }

    /// Writes the message to disk, where it takes the place of any in memory.
    pub(super) fn write_message(&self, bytes: &[u8]) -> Result<()> {
        self.write(MESSAGE, &[bytes])?;
        self.workplace().iter().for_each(|place| drop(fs::remove_file(place.join(MESSAGE))));
        Ok(())
    }
}

impl Client {
    /// A subject that may have come encrypted stays so, whatever the settings say.
    pub(super) fn hides_subject(&self, record: &Record) -> bool {
        self.config.crypto.hide_subject || record.is_secret
    }

    /// Encrypted to the sender, in the way that the message is to be if there is a key for that.
    /// `None` if there is no key, or GnuPG fails in another way.
    pub(super) fn sealed(
        &self,
        bytes: &[u8],
        draft: &Draft,
        record: &Record,
        task: &Task,
    ) -> Result<Option<Vec<u8>>> {
        let usual = self.config.crypto.method;
        let chosen = draft.protection(usual).ok().flatten().map_or(usual, |how| how.method);
        let other = if chosen == Method::Smime { Method::PgpMime } else { Method::Smime };
        let seal = |method| self.seal_draft(bytes, method, self.hides_subject(record), task).ok();
        let sealed = seal(chosen).or_else(|| seal(other));
        task.control.check()?;
        Ok(sealed)
    }

    /// Writes the message of a private draft. Gives whether its subject is kept off the disk.
    pub(super) fn write_private(&self, writing: &Writing, task: &Task) -> Result<bool> {
        let (Writing { draft, entry, .. }, bytes) = (writing, writing.draft.to_bytes());
        match self.sealed(&bytes, draft, &entry.record, task)? {
            Some(sealed) => {
                entry.write_message(&sealed).map(|()| self.hides_subject(&entry.record))
            }
            None if entry.record.may_be_in_clear => entry.write_message(&bytes).map(|()| false),
            None => {
                write_durably(&entry.make_workplace()?, MESSAGE, &[&bytes])?;
                // An older version that is encrypted is better than none.
                if !entry.read(MESSAGE).is_ok_and(|older| is_sealed_draft(&older)) {
                    entry.write(MESSAGE, &[placeholder(draft).as_bytes()])?;
                }
                Ok(true)
            }
        }
    }

    /// Encrypts what the editor had of a private text when topi last ended.
    pub(super) fn rescue(&self, entry: &mut Entry, task: &Task) -> Result<()> {
        if let Some(place) = entry.record.workplace.take() {
            entry.link_workplace(&place)?;
            entry.save_record()?;
        }
        let Some(folder) = entry.folders().into_iter().find(|it| edited_text(it).is_some()) else {
            entry.remove_empty_workplace();
            return Ok(());
        };
        let Some(bytes) = edited_text(&folder).filter(|it| !is_sealed_draft(it)) else {
            return Ok(());
        };
        let draft = Draft::parse(&decode_saved(&bytes));
        if folder != entry.folder {
            let Some(sealed) = self.sealed(&bytes, &draft, &entry.record, task)? else {
                return Ok(());
            };
            entry.write(EDITED, &[&sealed])?;
            fs::remove_file(folder.join(EDITED)).ok();
            self.stow_recovery_files(entry, &draft, true, task)?;
            super::recovery::remove_backups(&folder);
            entry.remove_empty_workplace();
        } else if is_to_be_encrypted(&draft) && !entry.record.is_finished {
            // It was begun in clear, and its Secure line was typed in the editor.
            let held = Draft::from_bytes(entry.read_message()?).held;
            entry.record.steps.clear();
            let draft = Draft { held, ..draft };
            self.store(&Writing { draft, remark: None, entry: entry.clone() }, task)?;
            entry.record = self.shelf().record(&entry.id).ok_or(Error::Bug)?;
        }
        Ok(())
    }
}
