//! Unsent messages on disk: a folder for each, which one thread of one process may hold.

mod backend;
mod discarded;
mod record;
mod retries;
mod workplace;

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use topi_mirror::{Error, Result};
use topi_store::{Lock, create_private_folder};
use topi_system::files;

pub(crate) use self::backend::id_at;
pub use self::record::Stage;
pub(crate) use self::record::{
    Action, Original, Record, ServerCopy, Step, StoredGroupName, Upload,
};
use self::workplace::workplace_of;
pub(crate) use self::workplace::{is_to_be_encrypted, placeholder};

/// The message as last saved.
pub(crate) const MESSAGE: &str = "message.eml";
/// The text as the editor has it. If it exists, it is newer than [`MESSAGE`].
pub(crate) const EDITED: &str = "edited.eml";
/// An empty file that exists while the message is marked unsendable.
pub(crate) const HOLD: &str = "hold";
/// Locked while the draft is held only to be put on its server.
const UPLOADING: &str = "uploading";
const RECORD: &str = "record.json";
/// Starts the names of the files that are made for sending.
pub(crate) const OUTGOING: &str = "out-";

#[derive(Debug, thiserror::Error)]
pub(crate) enum DraftStoreError {
    #[error("that message has been sent or deleted")]
    Gone,
    #[error("that message is being edited or sent just now")]
    Locked,
    #[error("its text was in memory only, and went when you logged out or restarted")]
    TextLost,
    #[error("its groups are drafts, queue and delayed")]
    FixedGroups,
    #[error("only sending puts a message in {group}")]
    OnlyBySending { group: String },
}

impl From<DraftStoreError> for Error {
    fn from(error: DraftStoreError) -> Self {
        use DraftStoreError::*;
        match error {
            Gone | TextLost => Self::not_found(error),
            Locked => Self::failed(error),
            FixedGroups | OnlyBySending { .. } => Self::usage(error),
        }
    }
}

/// The name of a draft's folder. IDs sort by age.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct DraftId(pub(super) String);

impl std::fmt::Display for DraftId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

#[derive(Clone)]
pub(crate) struct DraftStore(pub PathBuf);

/// An unsent message that nobody else can send, edit or remove until the last clone is dropped.
#[derive(Clone)]
pub(crate) struct LockedDraft {
    pub id: DraftId,
    pub folder: PathBuf,
    pub record: Record,
    _lock: Arc<Lock>,
}

/// Writes the whole file or nothing, even if the power fails.
pub(crate) fn write_durably(folder: &Path, name: &str, pieces: &[&[u8]]) -> Result<()> {
    let path = folder.join(name);
    let written = files::replace(&path, pieces).and_then(|()| File::open(folder)?.sync_all());
    written.map_err(|source| Error::Save { path, source })
}

pub(crate) fn names_in(folder: &Path) -> Vec<String> {
    let files = fs::read_dir(folder).into_iter().flatten().flatten();
    files.filter_map(|file| file.file_name().into_string().ok()).collect()
}

/// Editors end the names of older versions with a tilde.
pub(crate) fn is_edited_or_backup(name: &str) -> bool {
    name == EDITED || name.ends_with('~')
}

impl DraftStore {
    pub fn folder(&self, id: &DraftId) -> PathBuf {
        self.0.join(&id.0)
    }

    /// A damaged record leaves a plain draft. With none, the entry is not or no longer there.
    pub fn record(&self, id: &DraftId) -> Option<Record> {
        let bytes = fs::read(self.folder(id).join(RECORD)).ok()?;
        Some(
            serde_json::from_slice(&bytes)
                .unwrap_or(Record { is_finished: true, ..Record::default() }),
        )
    }

    /// Oldest first.
    pub fn records(&self) -> Vec<(DraftId, Record)> {
        let mut ids: Vec<_> = names_in(&self.0).into_iter().map(DraftId).collect();
        ids.sort();
        ids.into_iter().filter_map(|id| self.record(&id).map(|record| (id, record))).collect()
    }

    pub fn is_held(&self, id: &DraftId) -> bool {
        self.folder(id).join(HOLD).exists()
    }

    /// Whether the editor has, or has left, a text that is newer than the message.
    pub fn is_edited(&self, id: &DraftId) -> bool {
        let folder = self.folder(id);
        workplace_of(&folder).iter().chain([&folder]).any(|it| it.join(EDITED).exists())
    }

    /// A new draft is not listed until its record is saved.
    pub fn create(&self, record: Record) -> Result<LockedDraft> {
        let id = DraftId(format!(
            "{:014x}{:04x}",
            jiff::Timestamp::now().as_microsecond(),
            fastrand::u16(..)
        ));
        let folder = self.folder(&id);
        create_private_folder(&folder)?;
        let synced = File::open(&self.0).and_then(|store| store.sync_all());
        synced.map_err(|source| Error::Save { path: self.0.clone(), source })?;
        Ok(LockedDraft {
            _lock: Arc::new(Lock::wait_for(&folder.join("lock"))?),
            id,
            folder,
            record,
        })
    }

    /// `None` if the draft is locked by someone else, or gone.
    pub fn try_take(&self, id: &DraftId) -> Option<LockedDraft> {
        let folder = self.folder(id);
        let lock = Lock::try_for(&folder.join("lock")).ok()??;
        Some(LockedDraft {
            id: id.clone(),
            folder,
            record: self.record(id)?,
            _lock: Arc::new(lock),
        })
    }

    /// Like [`Self::try_take`], but [`Self::take`] waits for as long as the lock that comes with
    /// the draft is held.
    pub fn try_take_to_upload(&self, id: &DraftId) -> Option<(Lock, LockedDraft)> {
        let patience = Lock::try_for(&self.folder(id).join(UPLOADING)).ok()??;
        Some((patience, self.try_take(id)?))
    }

    fn is_uploading(&self, id: &DraftId) -> bool {
        let path = self.folder(id).join(UPLOADING);
        path.exists() && matches!(Lock::try_for(&path), Ok(None))
    }

    /// Waits a moment for a lock that is about to be released.
    pub fn take(&self, id: &DraftId) -> Result<LockedDraft> {
        let mut tries = 25;
        while tries > 0 {
            if let Some(entry) = self.try_take(id) {
                return Ok(entry);
            }
            if self.record(id).is_none() {
                return Err(DraftStoreError::Gone.into());
            }
            if !self.is_uploading(id) {
                tries -= 1;
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        Err(DraftStoreError::Locked.into())
    }

    /// A group appears once something has had to wait in it.
    pub fn has_group(&self, stage: Stage) -> bool {
        self.0.join(stage.name()).exists()
    }

    pub fn add_group(&self, stage: Stage) -> Result<()> {
        if self.has_group(stage) { Ok(()) } else { write_durably(&self.0, stage.name(), &[]) }
    }
}

impl LockedDraft {
    pub fn write(&self, name: &str, pieces: &[&[u8]]) -> Result<()> {
        write_durably(&self.folder, name, pieces)
    }

    pub fn read(&self, name: &str) -> Result<Vec<u8>> {
        let path = self.folder.join(name);
        fs::read(&path).map_err(|source| Error::Read { path, source })
    }

    pub fn save_record(&self) -> Result<()> {
        let bytes = serde_json::to_vec(&self.record).map_err(Error::failed)?;
        self.write(RECORD, &[&bytes])
    }

    /// Removes the text as edited, its backups, and what was made for an earlier try at sending.
    pub fn tidy(&self) {
        let is_spent = |name: &str| {
            is_edited_or_backup(name)
                || (name.starts_with(OUTGOING)
                    && self.record.steps.iter().all(|it| it.file != name))
                || name.starts_with(".tmp")
        };
        for folder in self.folders() {
            for name in names_in(&folder).into_iter().filter(|name| is_spent(name)) {
                fs::remove_file(folder.join(name)).ok();
            }
        }
    }

    pub fn remove(&self) -> Result<()> {
        self.remove_workplace();
        // The record goes first, so that half a draft is never listed. An unsaved one has none.
        let unlisted = match fs::remove_file(self.folder.join(RECORD)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            outcome => outcome,
        };
        match unlisted.and_then(|()| fs::remove_dir_all(&self.folder)) {
            Err(source) if source.kind() != ErrorKind::NotFound => {
                Err(Error::Save { path: self.folder.clone(), source })
            }
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_draft_cannot_be_taken_while_it_is_locked_or_once_it_is_removed() {
        let folder = tempfile::tempdir().unwrap();
        let store = DraftStore(folder.path().into());
        let draft = store.create(Record { subject: "Lunch".into(), ..Record::default() }).unwrap();
        draft.save_record().unwrap();
        let id = draft.id.clone();
        let error = store.take(&id).err().unwrap();
        assert!(matches!(error.downcast_ref(), Some(DraftStoreError::Locked)));
        drop(draft);

        let draft = store.take(&id).unwrap();
        assert_eq!(draft.record.subject, "Lunch");
        draft.remove().unwrap();
        let error = store.take(&id).err().unwrap();
        assert!(matches!(error.downcast_ref(), Some(DraftStoreError::Gone)));
    }
}
