//! Unsent messages on their way to the trash, and back.
//!
//! The trash holds only a message's bytes. Its record stays on the shelf under their digest, since
//! the `Attach` lines of a message that comes back may be obeyed only if it is the user's own draft.

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use topi_compose::Draft;
use topi_crypto::is_sealed_draft;
use topi_model::encode::{hex, with_line_feeds};
use topi_model::{ArticleId, ArticleSet};
use topi_store::{Filing, create_private_folder};

use super::Writing;
use super::private::{is_to_be_encrypted, workplace_of};
use super::record::{Record, Stage};
use super::shelf::{DraftId, Entry, MESSAGE, Shelf, names_in, write_durably};
use crate::{Client, Error, Result, Task};

const DISCARDED: &str = "discarded";
/// Well past the time for which a trash keeps mail.
const RECORDS_KEPT: Duration = Duration::from_secs(366 * 86_400);

/// Stores differ in their line ends, and in the empty lines after a message.
fn digest(bytes: &[u8]) -> String {
    hex(ring::digest::digest(&ring::digest::SHA256, with_line_feeds(bytes).trim_ascii_end())
        .as_ref())
}

impl Shelf {
    fn discarded(&self) -> PathBuf {
        self.0.join(DISCARDED)
    }

    /// Whether its text is to be encrypted, and is not.
    pub(super) fn is_clear_secret(&self, id: &DraftId) -> bool {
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
    pub(super) fn discard(&self, entry: &Entry) -> Result<()> {
        let shown = self.shown_file(&entry.id).filter(|_| !self.is_clear_secret(&entry.id));
        if let Some((path, _)) = shown
            && let Ok(bytes) = fs::read(&path)
        {
            let mut record = self.record(&entry.id).unwrap_or_default();
            record.is_finished &= path.ends_with(MESSAGE);
            // The other files go, but the envelope of a finished message is only in its steps.
            record.steps.retain(|step| record.is_finished && step.file == MESSAGE);
            (record.stage, record.due, record.subject) = (Stage::Drafts, None, String::new());
            let json = serde_json::to_vec(&record).map_err(|it| Error::Failed(it.to_string()))?;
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

impl Client {
    /// Gives whether it is in the trash. Clear text that is to be encrypted goes for good.
    pub fn discard_draft(&self, writing: Writing, task: &Task) -> Result<bool> {
        self.store(&writing, task)?;
        let id = writing.id().clone();
        if self.shelf().is_clear_secret(&id) {
            writing.entry.remove()?;
            return self.list_shelf(task).map(|()| false);
        }
        drop(writing);
        self.shelf().add_group(Stage::Drafts)?;
        self.list_shelf(task)?;
        let group = self.find_group(&self.drafts_group(Stage::Drafts))?.ok_or(Error::Bug)?;
        let listed = group.marks.present.iter().map(|number| ArticleId::new(group.id, number));
        let own = listed.filter(|&article| self.draft_id(article).is_ok_and(|it| it == id));
        if self.file(&own.collect(), &Filing::Delete, task)?.is_empty() {
            return Err(Error::Failed(
                "the draft could not be put in the trash, and is kept".into(),
            ));
        }
        Ok(true)
    }

    /// Fails if `filing` would take clear text that is to be encrypted to a trash or another group.
    pub(crate) fn check_unsent(&self, articles: &ArticleSet, filing: &Filing) -> Result<()> {
        let server = self.drafts_group(Stage::Drafts).server;
        let leaves = matches!(filing, Filing::Delete | Filing::Move(_));
        for (group, numbers) in articles.groups().filter(|_| leaves) {
            if self.known_group(group)?.name.server != server {
                continue;
            }
            for number in numbers {
                let id = self.draft_id(ArticleId::new(group, number));
                if id.is_ok_and(|id| self.shelf().is_clear_secret(&id)) {
                    return Err(Error::Usage(format!(
                        "draft {number} is yet to be encrypted, so it can only be deleted for good"
                    )));
                }
            }
        }
        Ok(())
    }
}
