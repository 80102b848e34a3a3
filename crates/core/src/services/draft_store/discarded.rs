//! Unsent messages on their way to the trash, and back.
//!
//! The trash holds only a message's bytes. Its record stays in the store under their digest, since
//! the `Attach` lines of a message that comes back may be obeyed only if it is the user's own draft.

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use topi_compose::Draft;
use topi_crypto::is_sealed_draft;
use topi_mirror::{Error, Result};
use topi_model::encode::{hex, with_line_feeds};
use topi_store::create_private_folder;

use super::record::{Record, Stage, Upload};
use super::workplace::{is_to_be_encrypted, workplace_of};
use super::{DraftId, DraftStore, LockedDraft, MESSAGE, names_in, write_durably};

const DISCARDED: &str = "discarded";
/// Well past the time for which a trash keeps mail.
const RECORDS_KEPT: Duration = Duration::from_secs(366 * 86_400);

/// Stores differ in their line ends, and in the empty lines after a message.
fn digest(bytes: &[u8]) -> String {
    hex(ring::digest::digest(&ring::digest::SHA256, with_line_feeds(bytes).trim_ascii_end())
        .as_ref())
}

impl DraftStore {
    fn discarded(&self) -> PathBuf {
        self.0.join(DISCARDED)
    }

    /// Whether the draft's text is to be encrypted, and is not.
    pub(crate) fn is_unencrypted_secret(&self, id: &DraftId) -> bool {
        let (Some(record), Some((path, _))) = (self.record(id), self.shown_file(id)) else {
            return false;
        };
        let is_secret = |bytes: Vec<u8>| {
            !is_sealed_draft(&bytes)
                && (record.is_secret || is_to_be_encrypted(&Draft::from_bytes(bytes)))
        };
        let is_in_memory =
            workplace_of(&self.folder(id)).is_some_and(|it| it.join(MESSAGE).exists());
        is_in_memory || (!record.is_finished && fs::read(path).is_ok_and(is_secret))
    }

    /// Removes the entry, so that [`Self::record_of_discarded`] knows its message again.
    pub(crate) fn discard(&self, entry: &LockedDraft) -> Result<()> {
        let shown = self.shown_file(&entry.id).filter(|_| !self.is_unencrypted_secret(&entry.id));
        if let Some((path, _)) = shown
            && let Ok(bytes) = fs::read(&path)
        {
            let mut record = self.record(&entry.id).unwrap_or_default();
            record.is_finished &= path.ends_with(MESSAGE);
            // The other files go, but the envelope of a finished message is only in its steps.
            record.steps.retain(|step| record.is_finished && step.file == MESSAGE);
            (record.stage, record.due, record.subject) = (Stage::Drafts, None, String::new());
            (record.server_copy, record.upload) = (None, Upload::Unwanted);
            let json = serde_json::to_vec(&record).map_err(Error::failed)?;
            self.forget_old_records();
            // Deleting must work on a full disk. The message then comes back as any other would.
            create_private_folder(&self.discarded()).ok();
            write_durably(&self.discarded(), &digest(&bytes), &[&json]).ok();
        }
        entry.remove()
    }

    pub(super) fn record_of_discarded(&self, bytes: &[u8]) -> Option<Record> {
        serde_json::from_slice(&fs::read(self.discarded().join(digest(bytes))).ok()?).ok()
    }

    fn forget_old_records(&self) {
        for path in names_in(&self.discarded()).iter().map(|name| self.discarded().join(name)) {
            let age =
                path.metadata().and_then(|it| it.modified()).ok().and_then(|it| it.elapsed().ok());
            if age.is_some_and(|age| age > RECORDS_KEPT) {
                fs::remove_file(path).ok();
            }
        }
    }
}
