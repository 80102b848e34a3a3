//! What is known of each message in a mail file without reading it again.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;

use thin_vec::ThinVec;
use topi_model::mail::split_head;
use topi_model::{Listed, Listing, MarkSet, Number};
use xxhash_rust::xxh3::xxh3_64;

use super::quoting::{Quoting, unquote};
use super::{editor, framed, headers};
use crate::Entry;

pub const MAX_HEAD_BYTES: usize = 256 << 10;
const KEY_BYTES: usize = 12;
const PLACE_BYTES: usize = 26;

#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    /// Where the message's separator starts.
    pub frame: u64,
    pub place: Place,
    /// A digest of the message's lasting headers and the length of its body.
    pub digest: u64,
    /// Tells the message from earlier messages with the same digest.
    pub occurrence: u32,
    pub marks: MarkSet,
    pub tags: ThinVec<String>,
    pub filed: ThinVec<Filed>,
    /// The pseudo-message in which IMAP servers keep a folder's counters.
    pub is_folder_data: bool,
}

/// The number that Gnus has given a message.
#[derive(Clone, Debug, PartialEq)]
pub struct Filed {
    /// Empty where a file holds one group.
    pub group: String,
    pub number: Number,
    pub arrival: i64,
}

impl Record {
    /// Stored numbers and marks hang on this.
    pub fn key(&self) -> Vec<u8> {
        self.key_bytes().into()
    }

    fn key_bytes(&self) -> [u8; KEY_BYTES] {
        let mut key = [0; KEY_BYTES];
        key[..8].copy_from_slice(&self.digest.to_le_bytes());
        key[8..].copy_from_slice(&self.occurrence.to_le_bytes());
        key
    }

    pub fn entry(&self) -> Entry {
        let (place, tags) = (self.place.to_bytes().into(), self.tags.to_vec());
        Entry { key: self.key(), place, marks: self.marks, tags }
    }

    pub fn listing(records: &[Self]) -> Listing {
        let mut listing = Listing::with_capacity(records.len(), KEY_BYTES + PLACE_BYTES);
        for record in records {
            let (key, place) = (&record.key_bytes(), &record.place.to_bytes());
            let (marks, tags) = (record.marks, &record.tags);
            listing.push(Listed { key, place, number: None, marks, tags });
        }
        listing
    }
}

/// Where a message lies in the unpacked file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    pub start: u64,
    pub length: u64,
    /// Tells whether the same message still lies there.
    pub head_digest: u64,
    /// When the message arrived, or 0 if the file does not say.
    pub arrival: i64,
    pub framing: Framing,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Framing {
    Separators,
    ContentLength,
    Unescaped,
    Babyl,
}

impl Framing {
    pub const ALL: [Self; 4] =
        [Self::Separators, Self::ContentLength, Self::Unescaped, Self::Babyl];
}

impl Place {
    /// The bytes that each field is given, which is enough for 256 TiB and for the year 9999.
    const WIDTHS: [usize; 5] = [6, 6, 8, 5, 1];

    pub fn end(&self) -> u64 {
        self.start + self.length
    }

    pub fn to_bytes(self) -> [u8; PLACE_BYTES] {
        let numbers =
            [self.start, self.length, self.head_digest, self.arrival as u64, self.framing as u64];
        let (mut bytes, mut at) = ([0; PLACE_BYTES], 0);
        for (number, width) in numbers.into_iter().zip(Self::WIDTHS) {
            bytes[at..at + width].copy_from_slice(&number.to_le_bytes()[..width]);
            at += width;
        }
        bytes
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let mut rest = (bytes.len() == PLACE_BYTES).then_some(bytes)?.iter();
        let [start, length, head_digest, arrival, framing] = Self::WIDTHS.map(|width| {
            let mut number = [0; 8];
            for (to, from) in number[..width].iter_mut().zip(&mut rest) {
                *to = *from;
            }
            u64::from_le_bytes(number)
        });
        let framing = *Framing::ALL.get(framing as usize)?;
        Some(Self { start, length, head_digest, arrival: arrival as i64, framing })
    }

    /// The message's first `most` bytes as they are in the file, which must cover the headers.
    /// `None` if something else lies there now.
    pub fn read(&self, file: &File, most: u64) -> io::Result<Option<Vec<u8>>> {
        let mut bytes = vec![0; self.length.min(most) as usize];
        // A rewrite goes from front to back, so if it has reached the body meanwhile, it has
        // passed the head.
        let read = file.read_exact_at(&mut bytes, self.start).and_then(|()| {
            let mut head = vec![0; head_of(&bytes).len()];
            file.read_exact_at(&mut head, self.start).map(|()| head)
        });
        match read {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => Ok(None),
            read => read.map(|head| {
                (bytes.starts_with(&head) && xxh3_64(&head) == self.head_digest).then_some(bytes)
            }),
        }
    }

    /// The message itself, from the bytes that lie here.
    pub fn unframe(&self, bytes: Vec<u8>, quoting: Quoting) -> Vec<u8> {
        let message = match self.framing {
            // With Content-Length, some programs escape and some do not. A bare line tells.
            Framing::ContentLength if memchr::memmem::find(&bytes, b"\nFrom ").is_some() => bytes,
            Framing::Separators | Framing::ContentLength => unquote(bytes, quoting),
            Framing::Unescaped => bytes,
            Framing::Babyl => framed::Babyl::of(&bytes).message(),
        };
        editor::without(message, &[headers::OCCURRENCE])
    }
}

/// The header block of a message, or as much of it as is looked at when listing.
pub fn head_of(message: &[u8]) -> &[u8] {
    split_head(&message[..message.len().min(MAX_HEAD_BYTES)]).0.trim_ascii_end()
}
