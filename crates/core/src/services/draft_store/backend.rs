//! The store of drafts as a server, with the groups `drafts`, `queue` and `delayed`.

use std::fs;
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use topi_backends::{Backend, Entry, Error as BackendError, Stored, Writer};
use topi_mirror::Error;
use topi_model::mail::{Head, split_head};
use topi_model::{Control, IdHash, Mark, MarkEdit, MarkSet};

use super::record::{Record, Stage, Upload};
use super::{DraftId, DraftStore, DraftStoreError, EDITED, HOLD, MESSAGE, write_durably};

/// Written anew to have the groups listed again.
const TOUCHED: &str = "touched";
const HEAD_BYTES: u64 = 16 << 10;

type BackendResult<T> = topi_backends::Result<T>;

pub(crate) fn id_at(place: &[u8]) -> DraftId {
    DraftId(String::from_utf8_lossy(place).into())
}

impl DraftStore {
    pub(super) fn shown_file(&self, id: &DraftId) -> Option<(PathBuf, fs::Metadata)> {
        let paths = [EDITED, MESSAGE].map(|name| self.folder(id).join(name));
        paths
            .into_iter()
            .find_map(|path| path.metadata().ok().filter(|it| it.len() > 0).map(|it| (path, it)))
    }

    /// Overviews are cached by number, so a message whose line would change is a new article.
    fn entry(&self, id: &DraftId) -> Option<Entry> {
        let mut start = Vec::new();
        fs::File::open(self.shown_file(id)?.0)
            .ok()?
            .take(HEAD_BYTES)
            .read_to_end(&mut start)
            .ok()?;
        let head = Head::new(split_head(&start).0, None);
        let line =
            ["from", "to", "newsgroups", "subject"].map(|name| head.text(name).unwrap_or_default());
        Some(Entry {
            key: format!("{id}/{:x}", IdHash::of(&line.join("\n")).0).into(),
            place: id.0.clone().into(),
            marks: self.is_held(id).then_some(Mark::Unsendable).into_iter().collect(),
            tags: Vec::new(),
        })
    }

    fn has_fixed_groups(&self) -> BackendError {
        self.failure(&DraftStoreError::FixedGroups.into())
    }

    fn failure(&self, error: &Error) -> BackendError {
        BackendError::Content { path: self.0.clone(), problem: format!("was not changed: {error}") }
    }
}

impl Backend for DraftStore {
    fn groups(&self) -> BackendResult<Vec<String>> {
        let used = Stage::ALL.into_iter().filter(|&stage| self.has_group(stage));
        Ok(used.map(|stage| stage.name().into()).collect())
    }

    fn stamp(&self, group: &str) -> BackendResult<Option<String>> {
        let touched =
            self.0.join(TOUCHED).metadata().map(|it| format!("{}.{}", it.mtime(), it.mtime_nsec()));
        let touched = touched.unwrap_or_default();
        let entries = self.list(group, &Control::default())?;
        let keys = entries.iter().map(|entry| String::from_utf8_lossy(&entry.key));
        Ok(Some(keys.fold(touched, |stamp, key| stamp + &key)))
    }

    fn list(&self, group: &str, _: &Control) -> BackendResult<Vec<Entry>> {
        let is_listed = |it: &Record| it.stage.name() == group && it.upload != Upload::Done;
        let records = self.records().into_iter().filter(|(_, record)| is_listed(record));
        Ok(records.filter_map(|(id, _)| self.entry(&id)).collect())
    }

    fn read(&self, _: &str, place: &[u8]) -> BackendResult<Stored> {
        let (path, metadata) = self.shown_file(&id_at(place)).ok_or(BackendError::Moved)?;
        Ok(Stored {
            bytes: fs::read(path).map_err(|_| BackendError::Moved)?,
            arrival: metadata.mtime(),
        })
    }

    fn writer(&self) -> Option<&dyn Writer> {
        Some(self)
    }
}

impl Writer for DraftStore {
    /// Only `Unsendable` is stored. The rest are accepted and dropped, so unsent mail stays unread.
    fn held_marks(&self) -> MarkSet {
        MarkSet::of(&[Mark::Unsendable, Mark::Read, Mark::Ticked, Mark::Dormant, Mark::Expirable])
    }

    fn set_marks(&self, _: &str, place: &[u8], edit: MarkEdit) -> BackendResult<Vec<u8>> {
        let folder = self.folder(&id_at(place));
        if edit.add.has(Mark::Unsendable) && folder.exists() {
            write_durably(&folder, HOLD, &[]).map_err(|error| self.failure(&error))?;
        } else if edit.remove.has(Mark::Unsendable) {
            fs::remove_file(folder.join(HOLD)).ok();
        }
        Ok(place.into())
    }

    fn add(&self, group: &str, message: &Stored, _: MarkSet, _: &[&str]) -> BackendResult<Vec<u8>> {
        let add = || {
            if group != Stage::Drafts.name() {
                return Err(Error::from(DraftStoreError::OnlyBySending { group: group.into() }));
            }
            let subject = topi_compose::Finished::new(&message.bytes)
                .head()
                .text("subject")
                .unwrap_or_default();
            let foreign = Record { is_finished: true, ..Record::default() };
            let record = self.record_of_discarded(&message.bytes).unwrap_or(foreign);
            let entry = self.create(Record { subject, ..record })?;
            entry.write(MESSAGE, &[&message.bytes])?;
            entry.save_record()?;
            Ok(self.entry(&entry.id).map(|entry| entry.key).unwrap_or_default())
        };
        add().map_err(|error| self.failure(&error))
    }

    fn remove(&self, _: &str, place: &[u8]) -> BackendResult<()> {
        match self.take(&id_at(place)).and_then(|entry| self.discard(&entry)) {
            Ok(()) => Ok(()),
            Err(error) if matches!(error.downcast_ref(), Some(DraftStoreError::Gone)) => Ok(()),
            Err(error) => Err(self.failure(&error)),
        }
    }

    fn flush(&self, _: &str) -> BackendResult<()> {
        write_durably(&self.0, TOUCHED, &[]).map_err(|error| self.failure(&error))
    }

    fn create_group(&self, name: &str) -> BackendResult<()> {
        if name != Stage::Drafts.name() {
            return Err(self.has_fixed_groups());
        }
        self.add_group(Stage::Drafts).map_err(|error| self.failure(&error))
    }

    fn rename_group(&self, _: &str, _: &str) -> BackendResult<Vec<(String, String)>> {
        Err(self.has_fixed_groups())
    }

    fn delete_group(&self, _: &str) -> BackendResult<()> {
        Err(self.has_fixed_groups())
    }
}
