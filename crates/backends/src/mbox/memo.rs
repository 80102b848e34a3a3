//! The scan of a large file, kept in the cache so that the next run need not read the file again.

use std::io::{self, Write};
use std::path::Path;

use topi_model::Mark;
use xxhash_rust::xxh3::xxh3_64;

use super::record::{Filed, Place, Record};
use super::scan::Scan;
use super::split::Format;

struct Output(Vec<u8>);

impl Output {
    /// Seven bits to a byte, the lowest first.
    fn number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    fn text(&mut self, text: &str) {
        self.number(text.len() as u64);
        self.0.extend(text.as_bytes());
    }

    fn list<T>(&mut self, items: &[T], put: impl Fn(&mut Self, &T)) {
        self.number(items.len() as u64);
        items.iter().for_each(|item| put(self, item));
    }

    fn record(&mut self, record: &Record) {
        self.0.extend(record.place.to_bytes());
        let marks = record.marks.iter().map(|mark| 1 << mark as u64).sum();
        let (occurrence, is_folder_data) = (record.occurrence.into(), record.is_folder_data.into());
        for number in [record.frame, record.digest, occurrence, marks, is_folder_data] {
            self.number(number);
        }
        self.list(&record.tags, |output, tag| output.text(tag));
        self.list(&record.filed, |output, filed| {
            output.text(&filed.group);
            output.number(filed.number.into());
            output.number(filed.arrival as u64);
        });
    }
}

struct Input<'a>(&'a [u8]);

impl Input<'_> {
    fn number(&mut self) -> Option<u64> {
        let length = self.0.iter().position(|&byte| byte < 0x80)? + 1;
        let bytes = self.0.split_off(..length)?;
        Some(bytes.iter().rev().fold(0, |number, byte| number << 7 | u64::from(byte & 0x7f)))
    }

    fn text(&mut self) -> Option<String> {
        let length = self.number()? as usize;
        str::from_utf8(self.0.split_off(..length)?).ok().map(String::from)
    }

    fn list<T>(&mut self, take: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.number()?).map(|_| take(self)).collect()
    }

    fn record(&mut self) -> Option<Record> {
        let marks = |bits: u64| Mark::ALL.into_iter().filter(move |&it| bits >> it as u64 & 1 == 1);
        Some(Record {
            place: Place::from_bytes(self.0.split_off(..Place::BYTES)?)?,
            frame: self.number()?,
            digest: self.number()?,
            occurrence: self.number()? as u32,
            marks: marks(self.number()?).collect(),
            is_folder_data: self.number()? == 1,
            tags: self.list(Self::text)?,
            filed: self.list(|input| {
                let (group, number) = (input.text()?, input.number()? as u32);
                Some(Filed { group, number, arrival: input.number()? as i64 })
            })?,
        })
    }
}

pub fn save(scan: &Scan, path: &Path) -> io::Result<()> {
    let mut output = Output(Vec::with_capacity(scan.records.len() * 64));
    output.text(&scan.fingerprint);
    for number in [scan.format as u64, scan.inode, scan.length, scan.ends_digest] {
        output.number(number);
    }
    output.list(&scan.records, Output::record);
    let mut draft = tempfile::NamedTempFile::new_in(crate::files::folder_of(path))?;
    draft.write_all(&xxh3_64(&output.0).to_le_bytes())?;
    draft.write_all(&output.0)?;
    draft.persist(path).map(drop).map_err(Into::into)
}

/// `None` if it is missing or damaged.
pub fn load(path: &Path) -> Option<Scan> {
    let bytes = std::fs::read(path).ok()?;
    let (checksum, content) = bytes.split_first_chunk()?;
    let mut input = (xxh3_64(content).to_le_bytes() == *checksum).then_some(Input(content))?;
    let mut scan = Scan::default();
    scan.fingerprint = input.text()?;
    scan.format = *Format::ALL.get(input.number()? as usize)?;
    (scan.inode, scan.length) = (input.number()?, input.number()?);
    scan.ends_digest = input.number()?;
    scan.records = input.list(Input::record)?;
    Some(scan)
}
