//! Listing a mail file: in parallel when it is large, and only what is new when it has grown.

use std::fs::{File, Metadata};
use std::io;
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use foldhash::HashMap;
use topi_model::{Control, Repeats};
use topi_system::threads::concurrently;
use xxhash_rust::xxh3::xxh3_64;

use super::record::{MAX_HEAD_BYTES, Place, Record};
use super::split::{Format, Splitter};
use super::window::Window;
use crate::error::{Error, FormatError, IoContext, Result};
use crate::stamp;

/// A smaller file is read whole after any change, which misses nothing. Of a larger one that has
/// grown, the old part is taken to be the same if both its ends are.
pub const LARGE_BYTES: u64 = 4 << 20;
/// More would only wait for the memory or the disk.
const MAX_THREADS: usize = 8;
const END_BYTES: u64 = 16 << 10;
/// Few files have smaller messages on average.
const USUAL_BYTES: u64 = 4 << 10;
/// The most that a thread takes on at once. With small shares, none waits long for a slow one.
const SHARE_BYTES: u64 = 32 << 20;

/// The messages of a file as it was at one moment.
#[derive(Default)]
pub struct Scan {
    pub format: Format,
    /// Empty if there has been no scan, or it has proved wrong.
    pub fingerprint: String,
    /// No change can have come after the scan and left the same fingerprint.
    pub is_settled: bool,
    pub inode: u64,
    pub length: u64,
    pub ends_digest: u64,
    pub records: Vec<Record>,
    /// The last occurrence of each digest among the first `counted` records.
    occurrences: HashMap<u64, u32>,
    counted: usize,
}

/// A file that is being scanned.
pub struct ScannedFile<'a> {
    pub file: &'a File,
    pub meta: Metadata,
    pub path: &'a Path,
    pub control: &'a Control,
}

impl<'a> ScannedFile<'a> {
    pub fn new(file: &'a File, path: &'a Path, control: &'a Control) -> Result<Self> {
        Ok(Self { file, meta: file.metadata().during("read", path)?, path, control })
    }

    pub fn format(&self) -> Result<(Format, u64)> {
        let mut start = vec![0; self.meta.len().min(MAX_HEAD_BYTES as u64) as usize];
        self.file.read_exact_at(&mut start, 0).during("read", self.path)?;
        Format::of(&start).ok_or_else(|| Error::format(self.path, FormatError::NotMail))
    }

    /// A digest of the two ends of the first `length` bytes.
    fn ends_digest(&self, length: u64) -> io::Result<u64> {
        let size = length.min(END_BYTES);
        let mut ends = vec![0; 2 * size as usize];
        let (first, last) = ends.split_at_mut(size as usize);
        self.file.read_exact_at(first, 0)?;
        self.file.read_exact_at(last, length - size)?;
        Ok(xxh3_64(&ends))
    }

    /// The messages whose separators are in `range`, which starts at one; and where the next is.
    fn split(&self, format: Format, range: Range<u64>, done: &AtomicU64) -> Result<Stretch> {
        let window = Window::on(self.file, self.meta.len());
        let mut splitter = Splitter::new(window, format, range.start);
        let (mut stretch, mut told) = (Stretch::with_room_for(&range), range.start);
        while splitter.next < range.end
            && let Some(record) = splitter.next().during("read", self.path)?
        {
            stretch.records.push(record);
            if splitter.next - told > 2 << 20 {
                let before = done.fetch_add(splitter.next - told, Ordering::Relaxed);
                told = splitter.next;
                self.control.step("Reading", before >> 10, self.meta.len() >> 10)?;
            }
        }
        Ok(Stretch { next: splitter.next, ..stretch })
    }

    /// Like [`Self::split`], from the first thing in `range` that looks like a separator.
    fn split_within(&self, format: Format, range: Range<u64>, done: &AtomicU64) -> Result<Stretch> {
        let reach = self.meta.len().min(range.end + MAX_HEAD_BYTES as u64);
        let mut seeker = Splitter::new(Window::on(self.file, reach), format, 0);
        let found = seeker.separator_after(range.start).during("read", self.path)?;
        self.split(format, found..range.end, done)
    }

    /// A share may start inside a counted message, so its findings hold only from where the share
    /// before ended.
    fn split_from(&self, format: Format, first: u64, shares: u64) -> Result<Vec<Record>> {
        let (length, done) = (self.meta.len(), AtomicU64::new(first));
        if shares == 1 {
            return Ok(self.split(format, first..length, &done)?.records);
        }
        let border = |share: u64| {
            if share == shares { length } else { first + (length - first) / shares * share }
        };
        let ranges = Vec::from_iter((0..shares).map(|share| border(share)..border(share + 1)));
        let mut whole = Stretch::with_room_for(&(first..length));
        let split = |range: &Range<u64>| {
            let split = if range.start == first { Self::split } else { Self::split_within };
            (range.end, split(self, format, range.clone(), &done))
        };
        // Not in rayon's pool, whose jobs may be waiting for the lock that this scan holds.
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        for round in ranges.chunks(cores.min(MAX_THREADS)) {
            for outcome in concurrently(round.iter().collect(), split) {
                let (end, part) = outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                let mut part = part?;
                match part.records.binary_search_by_key(&whole.next, |record| record.frame) {
                    Ok(joint) => drop(part.records.drain(..joint)),
                    Err(_) => part = self.split(format, whole.next..end, &done)?,
                }
                whole.records.append(&mut part.records);
                whole.next = part.next;
            }
        }
        Ok(whole.records)
    }

    fn shares(&self, format: Format, first: u64) -> u64 {
        match self.meta.len() - first {
            bytes if format.is_mbox() => {
                (bytes / LARGE_BYTES).clamp(1, 8).max(bytes.div_ceil(SHARE_BYTES))
            }
            _ => 1,
        }
    }
}

struct Stretch {
    records: Vec<Record>,
    next: u64,
}

impl Stretch {
    /// Room that is never used costs no memory, and growing would copy the records.
    fn with_room_for(range: &Range<u64>) -> Self {
        let likely = (range.end.saturating_sub(range.start) / USUAL_BYTES).min(1 << 20);
        Self { records: Vec::with_capacity(likely as usize), next: range.start }
    }
}

impl Scan {
    /// The records, without the pseudo-message of an IMAP server.
    pub fn messages(&self) -> &[Record] {
        let skipped = self.records.first().is_some_and(|first| first.is_folder_data);
        &self.records[usize::from(skipped)..]
    }

    pub fn at(&self, place: &Place) -> Option<&Record> {
        let index = self.records.binary_search_by_key(&place.start, |it| it.place.start).ok()?;
        Some(&self.records[index]).filter(|record| record.place == *place)
    }

    pub fn matches(&self, meta: &Metadata) -> bool {
        self.fingerprint == stamp::fingerprint(meta)
    }

    pub fn is_large(&self) -> bool {
        self.length >= LARGE_BYTES
    }

    /// Takes in whatever has changed.
    pub fn update(&mut self, source: &ScannedFile) -> Result<()> {
        let has_only_grown = self.is_large()
            && !self.fingerprint.is_empty()
            && source.meta.ino() == self.inode
            && source.meta.len() > self.length
            && source.ends_digest(self.length).during("read", source.path)? == self.ends_digest;
        self.redo_from(if has_only_grown { self.records.len() } else { 0 }, source)
    }

    /// For a file that is the same up to the end of the first `kept` records. The last of those
    /// is read again too, since it may have been lengthened.
    pub fn redo_from(&mut self, kept: usize, source: &ScannedFile) -> Result<()> {
        let is_settled = stamp::of(std::slice::from_ref(&source.meta)).is_some();
        let again = kept.saturating_sub(1);
        let (format, first) = match again {
            0 => source.format()?,
            _ => (self.format, self.records[again].frame),
        };
        let mut found = source.split_from(format, first, source.shares(format, first))?;
        self.ends_digest = source.ends_digest(source.meta.len()).during("read", source.path)?;

        match (self.records.get(again), found.first_mut()) {
            (Some(old), Some(new))
                if self.counted == kept && kept > 0 && old.digest == new.digest =>
            {
                new.occurrence = old.occurrence;
            }
            _ => (self.occurrences, self.counted) = (HashMap::default(), 0),
        }
        if again == 0 {
            self.records = found;
            self.count_copies();
        } else {
            self.records.truncate(again);
            self.records.append(&mut found);
            self.count_occurrences();
        }
        (self.format, self.is_settled) = (format, is_settled);
        (self.inode, self.length) = (source.meta.ino(), source.meta.len());
        self.fingerprint = stamp::fingerprint(&source.meta);
        Ok(())
    }

    /// Gives each new record its occurrence, and keeps the table for records that come later.
    fn count_occurrences(&mut self) {
        let first = self.counted.max(self.records.len() - self.messages().len());
        self.occurrences.reserve(self.records.len() - first);
        for record in &mut self.records[first..] {
            count(record, &mut self.occurrences);
        }
        self.counted = self.records.len();
    }

    /// Counts all occurrences afresh. Finding the few copies first is quicker than a table of every digest.
    fn count_copies(&mut self) {
        let (first, mut last) = (self.records.len() - self.messages().len(), HashMap::default());
        let mut repeats = Repeats::with_room_for(self.records.len());
        for record in self.messages() {
            repeats.add(record.digest);
        }
        let copies = self.records[first..].iter_mut().filter(|it| repeats.may_have(it.digest));
        for copy in copies {
            count(copy, &mut last);
        }
        (self.occurrences, self.counted) = (HashMap::default(), 0);
    }
}

/// Each copy gets the occurrence after that of the one before, or a higher one that it has.
fn count(record: &mut Record, last: &mut HashMap<u64, u32>) {
    let raise = |last: &mut u32| *last = record.occurrence.max(*last + 1);
    record.occurrence = *last.entry(record.digest).and_modify(raise).or_insert(record.occurrence);
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn any_number_of_threads_finds_the_same_messages() {
        const FROM: &str = "From ann@example.org Tue Mar  5 09:07:00 2024\n";
        let mut file = tempfile::tempfile().unwrap();
        for number in 0..40 {
            let inner = format!("{FROM}Subject: inner\n\nx\n\n").repeat(number % 9);
            let length = inner.len();
            write!(file, "{FROM}Subject: {number}\nContent-Length: {length}\n\n{inner}\n").unwrap();
        }
        let control = Control::default();
        let source = ScannedFile::new(&file, Path::new("box"), &control).unwrap();
        let alone = source.split_from(Format::Mbox, 0, 1).unwrap();
        assert_eq!(alone.len(), 40);
        for shares in [2, 3, 7, 100] {
            assert_eq!(source.split_from(Format::Mbox, 0, shares).unwrap(), alone, "{shares}");
        }
    }
}
