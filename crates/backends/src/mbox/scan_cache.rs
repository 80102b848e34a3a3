//! The scan of a large file, kept in the cache so that the next run need not read the file again.

use std::io::{self, Write};
use std::path::Path;

use topi_model::Mark;
use xxhash_rust::xxh3::xxh3_64;

use super::record::{Filed, Framing, Place, Record};
use super::scan::Scan;
use super::split::Format;

/// Values of the record before. A number that is stored as a difference from them takes few bytes.
#[derive(Default)]
struct Last {
    end: u64,
    arrival: i64,
}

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

    fn list<T>(&mut self, items: &[T], mut put: impl FnMut(&mut Self, &T)) {
        self.number(items.len() as u64);
        for item in items {
            put(self, item);
        }
    }

    fn record(&mut self, record: &Record, last: &mut Last) {
        let Place { start, length, head_digest, arrival, framing } = record.place;
        self.0.extend([head_digest, record.digest].map(u64::to_le_bytes).as_flattened());
        for number in [
            record.frame.wrapping_sub(last.end),
            start.wrapping_sub(record.frame),
            length,
            (arrival ^ last.arrival) as u64,
            framing as u64,
            record.occurrence.into(),
            record.marks.iter().map(|mark| 1 << mark as u64).sum(),
            record.is_folder_data.into(),
        ] {
            self.number(number);
        }
        *last = Last { end: record.place.end(), arrival };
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

    fn digest(&mut self) -> Option<u64> {
        self.0.split_off(..8)?.try_into().ok().map(u64::from_le_bytes)
    }

    fn list<T, L: FromIterator<T>>(
        &mut self,
        mut take: impl FnMut(&mut Self) -> Option<T>,
    ) -> Option<L> {
        (0..self.number()?).map(|_| take(self)).collect()
    }

    fn record(&mut self, last: &mut Last) -> Option<Record> {
        let marks = |bits: u64| Mark::ALL.into_iter().filter(move |&it| bits >> it as u64 & 1 == 1);
        let (head_digest, digest) = (self.digest()?, self.digest()?);
        let frame = self.number()?.wrapping_add(last.end);
        let place = Place {
            start: self.number()?.wrapping_add(frame),
            length: self.number()?,
            head_digest,
            arrival: self.number()? as i64 ^ last.arrival,
            framing: *Framing::ALL.get(self.number()? as usize)?,
        };
        *last = Last { end: place.end(), arrival: place.arrival };
        Some(Record {
            frame,
            place,
            digest,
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
    let mut output = Output(Vec::with_capacity(scan.records.len() * 40));
    output.text(&scan.fingerprint);
    for number in [scan.format as u64, scan.inode, scan.length, scan.ends_digest] {
        output.number(number);
    }
    let mut last = Last::default();
    output.list(&scan.records, |output, record| output.record(record, &mut last));
    let mut draft = tempfile::NamedTempFile::new_in(crate::files::folder_of(path))?;
    draft.write_all(&xxh3_64(&output.0).to_le_bytes())?;
    draft.write_all(&output.0)?;
    draft.persist(path).map(drop).map_err(Into::into)
}

/// Loads a cached scan. `None` if it is missing or damaged.
pub fn load(path: &Path) -> Option<Scan> {
    let bytes = std::fs::read(path).ok()?;
    let (checksum, content) = bytes.split_first_chunk()?;
    let mut input = (xxh3_64(content).to_le_bytes() == *checksum).then_some(Input(content))?;
    let mut scan = Scan::default();
    scan.fingerprint = input.text()?;
    scan.format = *Format::ALL.get(input.number()? as usize)?;
    (scan.inode, scan.length) = (input.number()?, input.number()?);
    scan.ends_digest = input.number()?;
    let mut last = Last::default();
    scan.records = input.list(|input| input.record(&mut last))?;
    Some(scan)
}

#[cfg(test)]
mod tests {
    use topi_model::Control;

    use super::*;
    use crate::mbox::scan::ScannedFile;

    #[test]
    fn a_scan_comes_back_as_it_was() {
        let text = "From a Tue Mar  5 09:07:00 2024\nStatus: RO\nX-Keywords: p q\n\nx\n\n\
            From b Mon Jan  1 09:00:08 1990\nTo: t\nContent-Length: 2\nX-Gnus-Newsgroup: g:7   Mon Jan  1 09:00:08 1990\n\ny\n\n\
            From c\nSubject: s\n\nz\n\n";
        let (mut file, folder) = (tempfile::tempfile().unwrap(), tempfile::tempdir().unwrap());
        file.write_all(text.repeat(2).as_bytes()).unwrap();
        let (mut scan, path) = (Scan::default(), folder.path().join("cached"));
        scan.update(&ScannedFile::new(&file, Path::new("box"), &Control::default()).unwrap())
            .unwrap();
        save(&scan, &path).unwrap();
        assert_eq!(Vec::from_iter(scan.records.iter().map(|it| it.occurrence)), [0, 0, 0, 1, 1, 1]);
        assert_eq!(load(&path).unwrap().records, scan.records);
    }
}
