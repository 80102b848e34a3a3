//! Zip archives, which also hold the newer office formats.

use flate2::bufread::DeflateDecoder;
use memchr::memmem;
use topi_mime::windows::Cursor;
use topi_model::mail::charset;

use crate::budget::{Budget, OrDamaged};
use crate::{Failure, Result};

const STORED: u16 = 0;
const DEFLATED: u16 = 8;
/// In place of a number that is in a Zip64 record.
const ELSEWHERE: usize = u32::MAX as usize;

pub struct Archive<'a> {
    bytes: &'a [u8],
    budget: &'a Budget,
    entries: Vec<Entry>,
}

pub struct Entry {
    pub name: String,
    is_encrypted: bool,
    method: u16,
    checksum: u32,
    packed_size: usize,
    offset: usize,
}

fn wide(cursor: &mut Cursor) -> Option<usize> {
    u64::from_le_bytes(cursor.array()?).try_into().ok()
}

fn directory(bytes: &[u8]) -> Option<Cursor<'_>> {
    let end = memmem::rfind(bytes, b"PK\x05\x06")?;
    let mut start = Cursor::at(bytes, end + 16).size()?;
    if start == ELSEWHERE {
        start = wide(&mut Cursor::at(bytes, memmem::rfind(&bytes[..end], b"PK\x06\x06")? + 48))?;
    }
    Some(Cursor::at(bytes, start))
}

fn entry(directory: &mut Cursor) -> Option<Entry> {
    let head = directory.take(46)?;
    let at = |offset| Cursor::at(head, offset);
    let name = directory.take(at(28).u16()?.into())?;
    let mut extras = Cursor(directory.take(at(30).u16()?.into())?);
    directory.take(at(32).u16()?.into())?;
    let mut numbers = [at(24).size()?, at(20).size()?, at(42).size()?];
    while let (Some(id), Some(length)) = (extras.u16(), extras.u16()) {
        let mut extra = Cursor(extras.take(length.into()).unwrap_or_default());
        for number in numbers.iter_mut().filter(|number| id == 1 && **number == ELSEWHERE) {
            *number = wide(&mut extra)?;
        }
    }
    let [_size, packed_size, offset] = numbers;
    Some(Entry {
        name: charset::decode(name, None, None).replace('\\', "/"),
        is_encrypted: at(8).u16()? & 1 != 0,
        method: at(10).u16()?,
        checksum: at(16).u32()?,
        packed_size,
        offset,
    })
}

impl<'a> Archive<'a> {
    pub fn open(bytes: &'a [u8], budget: &'a Budget) -> Result<Self> {
        let (mut directory, mut entries) = (directory(bytes).or_damaged()?, Vec::new());
        while directory.0.starts_with(b"PK\x01\x02") {
            entries.push(entry(&mut directory).or_damaged()?);
        }
        if entries.is_empty() { Err(Failure::Damaged) } else { Ok(Self { bytes, budget, entries }) }
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter()
    }

    pub fn find(&self, name: &str) -> Option<&Entry> {
        self.budget.spend(self.entries.len()).ok();
        self.entries().find(|entry| entry.name.eq_ignore_ascii_case(name))
    }

    /// The content of the file of this name. Empty if there is none.
    pub fn named(&self, name: &str) -> Result<Vec<u8>> {
        self.budget.spend(1)?;
        self.find(name).map_or(Ok(Vec::new()), |entry| self.content(entry))
    }

    pub fn content(&self, entry: &Entry) -> Result<Vec<u8>> {
        let (packed, mut content) = (self.packed(entry).or_damaged()?, Vec::new());
        match entry.method {
            _ if entry.is_encrypted => return Err(Failure::Encrypted),
            STORED => self.budget.unpack(packed, &mut content)?,
            DEFLATED => {
                // Many entries may share one long stream that unpacks to nothing.
                self.budget.spend(packed.len())?;
                self.budget.unpack(DeflateDecoder::new(packed), &mut content)?;
            }
            _ => return Err(Failure::UnknownPacking),
        }
        let mut checksum = flate2::Crc::new();
        checksum.update(&content);
        (checksum.sum() == entry.checksum).then_some(content).or_damaged()
    }

    fn packed(&self, entry: &Entry) -> Option<&'a [u8]> {
        let mut local = Cursor::at(self.bytes, entry.offset);
        local.take(26).filter(|head| head.starts_with(b"PK\x03\x04"))?;
        let name_and_extras = usize::from(local.u16()?) + usize::from(local.u16()?);
        local.take(name_and_extras)?;
        local.take(entry.packed_size)
    }
}
