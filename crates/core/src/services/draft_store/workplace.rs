//! A draft's *workplace*: a private folder in memory, for text that must not reach the disk in clear.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use topi_compose::Draft;
use topi_crypto::Method;
use topi_mirror::{Error, Result};
use topi_model::mail::HIDDEN_SUBJECT;

use super::{DraftStoreError, LockedDraft, MESSAGE, names_in};

/// The link to the workplace. It is not in the record, of which the screen holds older copies.
const WORKPLACE: &str = "workplace";
/// Starts what is listed in place of a draft that is in memory only.
const PLACEHOLDER_HEADER: &str = "X-Topi-Draft: in memory\n";

/// A mistyped `Secure` line counts too, since it may have been meant to ask for encryption.
pub(crate) fn is_to_be_encrypted(draft: &Draft) -> bool {
    draft.protection(Method::default()).map_or(true, |how| how.is_some_and(|how| how.encrypt))
}

/// Where files never reach a disk, if the system has such a place.
fn memory_folder() -> PathBuf {
    let places = [std::env::var_os("XDG_RUNTIME_DIR").map(PathBuf::from), Some("/dev/shm".into())];
    let is_usable =
        |place: &PathBuf| rustix::fs::access(place, rustix::fs::Access::WRITE_OK).is_ok();
    places.into_iter().flatten().find(is_usable).unwrap_or_else(std::env::temp_dir)
}

pub(crate) fn placeholder(draft: &Draft) -> String {
    let listed = ["From", "To", "Newsgroups"].into_iter();
    let listed: String =
        listed.filter_map(|name| Some(format!("{name}: {}\n", draft.get(name)?))).collect();
    format!(
        "{PLACEHOLDER_HEADER}{listed}Subject: {HIDDEN_SUBJECT}\n\n\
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

impl LockedDraft {
    pub(crate) fn workplace(&self) -> Option<PathBuf> {
        workplace_of(&self.folder)
    }

    /// The draft's workplace, if it has one, and then its own folder.
    pub(crate) fn folders(&self) -> Vec<PathBuf> {
        self.workplace().into_iter().chain([self.folder.clone()]).collect()
    }

    pub(crate) fn link_workplace(&self, place: &Path) -> Result<()> {
        let link = self.folder.join(WORKPLACE);
        fs::remove_file(&link).ok();
        symlink(place, &link).map_err(|source| Error::Save { path: link, source })
    }

    pub(crate) fn make_workplace(&self) -> Result<PathBuf> {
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
        for place in self.workplace().into_iter().chain(self.record.workplace.clone()) {
            fs::remove_dir_all(place).ok();
        }
        fs::remove_file(self.folder.join(WORKPLACE)).ok();
    }

    pub(crate) fn remove_empty_workplace(&self) {
        if self.workplace().is_none_or(|place| names_in(&place).is_empty()) {
            self.remove_workplace();
        }
    }

    pub(crate) fn is_in_memory_only(&self) -> bool {
        self.workplace().is_some_and(|place| place.join(MESSAGE).exists())
    }

    /// The message as last saved, wherever that is.
    pub(crate) fn read_message(&self) -> Result<Vec<u8>> {
        let in_memory = self.workplace().and_then(|place| fs::read(place.join(MESSAGE)).ok());
        let bytes = in_memory.map_or_else(|| self.read(MESSAGE), Ok)?;
        if bytes.starts_with(PLACEHOLDER_HEADER.as_bytes()) {
            return Err(DraftStoreError::TextLost.into());
        }
        Ok(bytes)
    }

    /// Writes the message to disk, where it takes the place of any in memory.
    pub(crate) fn write_message(&self, bytes: &[u8]) -> Result<()> {
        self.write(MESSAGE, &[bytes])?;
        if let Some(place) = self.workplace() {
            fs::remove_file(place.join(MESSAGE)).ok();
        }
        Ok(())
    }
}
