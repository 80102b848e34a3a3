//! Reading and changing mail files by path, for the stores that are made of them.

use std::collections::HashMap;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustix::fs::{Access, access};
use topi_model::mail::MAX_MESSAGE_BYTES;
use topi_model::{Control, Listed, Listing};
use topi_system::threads::alongside;

use super::append::{self, Addition};
use super::lock::{Locked, ReadHandle};
use super::record::{Place, Record};
use super::scan::{LARGE_BYTES, Scan, ScannedFile};
use super::unpack::Unpacker;
use super::{Format, Quoting, editor, emlx, headers, journal, rewrite, scan_cache};
use crate::error::{Error, IoContext, Result};
use crate::files::{folder_of, make_folders, not_empty};
use crate::{Entry, Stored, stamp};

/// After its rewrite, a large file rests for a second per MiB, but no longer than this.
const LONGEST_REST: Duration = Duration::from_secs(300);
/// How often a file that changes while it is scanned is scanned again.
const RESCANS: usize = 2;

pub struct MailFiles {
    unpacker: Unpacker,
    quoting: Quoting,
    /// The format of the messages that are added.
    format: Format,
    /// The articles go by Gnus' numbers, whose headers are then the store's own.
    is_filed: bool,
    scans: Mutex<HashMap<PathBuf, Arc<Mutex<Scan>>>>,
    resting_until: Mutex<HashMap<PathBuf, Instant>>,
}

impl MailFiles {
    /// Unpacked copies and the scans of large files go in `scratch`.
    pub fn new(scratch: PathBuf, quoting: Quoting) -> Self {
        Self {
            unpacker: Unpacker::new(scratch),
            quoting,
            format: Format::Mbox,
            is_filed: false,
            scans: Mutex::default(),
            resting_until: Mutex::default(),
        }
    }

    pub fn writing(self, format: Format) -> Self {
        Self { format, ..self }
    }

    pub fn filed(self) -> Self {
        Self { is_filed: true, ..self }
    }

    pub fn format(&self) -> Format {
        self.format
    }

    pub fn stamp(&self, path: &Path) -> Result<Option<String>> {
        let meta = path.metadata().during("open", path)?;
        if meta.is_dir() { emlx::stamp(path) } else { Ok(stamp::of(&[meta])) }
    }

    fn scan_of(&self, path: &Path) -> Arc<Mutex<Scan>> {
        let load = || scan_cache::load(&self.unpacker.scan_cache_for(path)).unwrap_or_default();
        self.scans.lock().entry(path.into()).or_insert_with(|| Arc::new(load().into())).clone()
    }

    /// Failing to keep a scan only costs time.
    fn keep(&self, scan: &Scan, path: &Path) {
        let cached = self.unpacker.scan_cache_for(path);
        if scan.is_large() && make_folders(folder_of(&cached)).is_ok() {
            scan_cache::save(scan, &cached).ok();
        }
    }

    /// Gives `look` the messages as they are now.
    pub fn with_records<T>(
        &self,
        path: &Path,
        control: &Control,
        look: impl FnOnce(&[Record]) -> T,
    ) -> Result<T> {
        let (scan, mut rescans) = (self.scan_of(path), 0);
        loop {
            if journal::is_unfinished(path) {
                drop(Locked::open(path, control)?);
            }
            let mut scan = scan.lock();
            let file = self.unpacker.open(path, control)?;
            let source = ScannedFile::new(&file, path, control)?;
            if scan.matches(&source.meta) && (scan.is_settled || scan.is_large()) {
                return Ok(look(scan.messages()));
            }
            let updated = scan.update(&source);
            // Files are rewritten in place, so this may have read a mixture of old and new.
            let is_being_changed = journal::is_unfinished(path);
            let now = file.metadata().during("read", path)?;
            let has_changed = stamp::fingerprint(&now) != stamp::fingerprint(&source.meta);
            if is_being_changed || (has_changed && rescans < RESCANS) {
                scan.fingerprint.clear();
                rescans += 1;
                control.check()?;
                continue;
            }
            updated?;
            let scan = &*scan;
            if scan.is_large() {
                return Ok(alongside(|| self.keep(scan, path), || look(scan.messages())).1);
            }
            return Ok(look(scan.messages()));
        }
    }

    pub fn list(&self, path: &Path, control: &Control) -> Result<Vec<Entry>> {
        if path.is_dir() {
            return emlx::list(path, control);
        }
        self.with_records(path, control, |records| records.iter().map(Record::entry).collect())
    }

    pub fn listing(&self, path: &Path, control: &Control) -> Result<Listing> {
        if path.is_dir() {
            let entries = emlx::list(path, control)?;
            return Ok(Listing::from_iter(entries.iter().map(
                |Entry { key, place, marks, tags }| Listed {
                    key,
                    place,
                    number: None,
                    marks: *marks,
                    tags,
                },
            )));
        }
        self.with_records(path, control, Record::listing)
    }

    /// Fails with [`Error::Moved`] if `place` is out of date.
    pub fn record_at(&self, path: &Path, place: &[u8]) -> Result<Record> {
        let place = Place::from_bytes(place).ok_or(Error::Moved)?;
        if !self.scan_of(path).lock().matches(&path.metadata().during("open", path)?) {
            self.with_records(path, &Control::default(), |_| ())?;
        }
        self.scan_of(path).lock().at(&place).cloned().ok_or(Error::Moved)
    }

    pub fn read(&self, path: &Path, place: &[u8]) -> Result<Stored> {
        if emlx::is_name(place) {
            return emlx::read(path, place);
        }
        let place = Place::from_bytes(place).ok_or(Error::Moved)?;
        if place.length > MAX_MESSAGE_BYTES {
            return Err(Error::too_large(path));
        }
        let file = self.unpacker.open(path, &Control::default())?;
        let Some(framed) = place.read(&file, place.length).during("read", path)? else {
            // If the scan has it there, a change was missed when the file grew.
            let scan = self.scan_of(path);
            let mut scan = scan.lock();
            if scan.at(&place).is_some() {
                scan.fingerprint.clear();
            }
            return Err(Error::Moved);
        };
        let arrival = match self.stamped_arrival(&framed).unwrap_or(place.arrival) {
            0 => path.metadata().during("open", path)?.mtime(),
            known => known,
        };
        let bytes = emlx::with_attachments(place.unframe(framed, self.quoting), path)?;
        let own_headers: &[&str] = if self.is_filed { &headers::FILED } else { &[] };
        Ok(Stored { bytes: editor::without(bytes, own_headers), arrival })
    }

    /// The time beside Gnus' number, which is what its expiry goes by.
    fn stamped_arrival(&self, framed: &[u8]) -> Option<i64> {
        let head = self.is_filed.then(|| super::record::head_of(framed))?;
        headers::Headers::read(head).filed.first().map(|it| it.arrival).filter(|&time| time > 0)
    }

    /// Whether [`Self::rewrite`] can work: the file is plain, and it and its folder are writable.
    pub fn can_rewrite(&self, path: &Path) -> bool {
        let is_fit = |file: ReadHandle| append::is_fit(&file, path, self.format).unwrap_or(false);
        let Ok(real) = path.canonicalize() else { return false };
        [&real, folder_of(&real)].into_iter().all(|path| access(path, Access::WRITE_OK).is_ok())
            && ReadHandle::at(path).is_ok_and(is_fit)
    }

    /// Whether the file is large and has just been rewritten.
    pub fn is_resting(&self, path: &Path) -> bool {
        self.resting_until.lock().get(path).is_some_and(|until| Instant::now() < *until)
    }

    /// Makes an empty file unless there is one.
    pub fn create(&self, path: &Path) -> Result<()> {
        make_folders(folder_of(path))?;
        append::create(path, self.format)
    }

    /// Runs `change` with the file locked and its scan up to date.
    fn locked<T>(
        &self,
        path: &Path,
        change: impl FnOnce(&Locked, &mut Scan) -> Result<T>,
    ) -> Result<T> {
        let control = Control::default();
        let locked = Locked::open(path, &control)?;
        if !append::is_fit(locked.file(), path, self.format)? {
            return Err(append::unfit(locked.file(), path, self.format));
        }
        let scan = self.scan_of(path);
        let mut scan = scan.lock();
        let source = ScannedFile::new(locked.file(), path, &control)?;
        if !scan.matches(&source.meta) {
            scan.update(&source)?;
        }
        change(&locked, &mut scan)
    }

    /// Adds what `addition` makes, given the messages that are there. It is on disk after
    /// [`Self::sync`].
    pub fn append<'a>(
        &self,
        path: &Path,
        addition: impl FnOnce(&[Record]) -> Addition<'a>,
    ) -> Result<Record> {
        self.locked(path, |locked, scan| {
            let (count, length) = (scan.records.len(), scan.length);
            append::write(locked, path, self.format, self.quoting, &[addition(scan.messages())])?;
            scan.redo_from(count, &ScannedFile::new(locked.file(), path, &Control::default())?)?;
            match scan.messages().last().filter(|_| scan.records.len() == count + 1) {
                Some(added) => Ok(added.clone()),
                None => {
                    locked.file().set_len(length).during("write", path)?;
                    Err(Error::content(path, "cannot hold the message so that it reads back whole"))
                }
            }
        })
    }

    pub fn sync(&self, path: &Path) -> Result<()> {
        ReadHandle::at(path).and_then(|file| file.sync_all()).during("write", path)?;
        self.keep(&self.scan_of(path).lock(), path);
        Ok(())
    }

    /// `revise` may change each record's marks and Gnus' numbers, and says whether it stays.
    pub fn rewrite(&self, path: &Path, revise: impl Fn(&mut Record) -> bool) -> Result<()> {
        let has_own_key = |record: &Record| !self.is_filed || record.filed.is_empty();
        let control = Control::default();
        let rewritten = self.locked(path, |locked, scan| {
            let attempt = |scan: &Scan| {
                let changes = rewrite::plan(scan, &revise, &has_own_key);
                let Some(first) = changes.first() else { return Ok(None) };
                rewrite::carry_out(locked.file(), path, scan, &changes).map(|()| Some(first.index))
            };
            let unchanged = match attempt(scan) {
                Err(Error::Moved) => {
                    scan.redo_from(0, &ScannedFile::new(locked.file(), path, &control)?)?;
                    attempt(scan)?
                }
                outcome => outcome?,
            };
            let Some(unchanged) = unchanged else { return Ok(None) };
            let length = scan.length;
            scan.redo_from(unchanged, &ScannedFile::new(locked.file(), path, &control)?)?;
            Ok(Some(length))
        })?;
        let Some(length) = rewritten else { return Ok(()) };
        if length >= LARGE_BYTES {
            let rest = Duration::from_secs(length >> 20).min(LONGEST_REST);
            self.resting_until.lock().insert(path.into(), Instant::now() + rest);
        }
        self.keep(&self.scan_of(path).lock(), path);
        Ok(())
    }

    /// Moves or, with no `to`, removes a whole file.
    pub fn displace(&self, path: &Path, to: Option<&Path>) -> Result<()> {
        let _locked = Locked::open(path, &Control::default())?;
        self.displace_locked(path, to)
    }

    /// Refuses a file that holds over `most` messages, or cannot be read to its end.
    pub fn remove(&self, path: &Path, group: &str, most: usize) -> Result<()> {
        let control = Control::default();
        let _locked = Locked::open(path, &control)?;
        match self.with_records(path, &control, <[Record]>::len)? {
            count if count <= most => self.displace_locked(path, None),
            count => Err(not_empty(group, count)),
        }
    }

    fn displace_locked(&self, path: &Path, to: Option<&Path>) -> Result<()> {
        self.scans.lock().remove(path);
        fs::remove_file(self.unpacker.scan_cache_for(path)).ok();
        match to {
            Some(to) => crate::files::relocate(path, to),
            None => fs::remove_file(path).during("remove", path),
        }
    }
}
