//! What threading needs of an overview, as hashes. They take a tenth of the room of the texts.

use foldhash::HashMap;

use super::block::take;
use super::{Field, IdHash};
use crate::mail::subject::SubjectKey;
use crate::mail::thread_index;

/// Only a user's hook can give an article more. With this limit, a block's hashes can be numbered
/// in 16 bits.
const MAX_REFERENCES: usize = 512;

const HAS_SUBJECT: u8 = 1;
const IS_REPLY: u8 = 2;
const HAS_ANSWERED: u8 = 4;
const IS_ANSWERED_LISTED: u8 = 8;

/// Where one article's hashes are: its id, its subject, its references, what it answers, and its
/// Thread-Indexes, in that order.
#[derive(Clone, Copy, Debug)]
struct Entry {
    start: u16,
    listed: u16,
    indexes: u8,
    flags: u8,
}

impl Entry {
    const BYTES: usize = 6;

    fn to_bytes(self) -> [u8; Self::BYTES] {
        let ([a, b], [c, d]) = (self.start.to_le_bytes(), self.listed.to_le_bytes());
        [a, b, c, d, self.indexes, self.flags]
    }

    fn from_bytes([a, b, c, d, indexes, flags]: [u8; Self::BYTES]) -> Self {
        let (start, listed) = (u16::from_le_bytes([a, b]), u16::from_le_bytes([c, d]));
        Self { start, listed, indexes, flags }
    }

    fn has(self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    fn listed_end(self) -> usize {
        2 + usize::from(self.listed)
    }

    fn answered_end(self) -> usize {
        self.listed_end() + usize::from(self.has(HAS_ANSWERED))
    }
}

/// The links of the articles of one block. Neighbours share most of their hashes.
#[derive(Debug, Default)]
pub struct LinkTable {
    entries: Vec<Entry>,
    /// Indexes into `hashes`.
    picks: Vec<u16>,
    hashes: Vec<u64>,
}

impl LinkTable {
    /// The table of the one article with these fields.
    pub fn of<'a>(text_of: impl Fn(Field) -> &'a str) -> Self {
        let (listed, answered) = (text_of(Field::References), text_of(Field::InReplyTo));
        let subject = SubjectKey::of(text_of(Field::Subject), None);
        let hash = |text: &str| IdHash::of(text).0;
        let mut hashes = vec![hash(text_of(Field::MessageId)), subject.map_or(0, |key| key.hash)];
        hashes.extend(listed.split_ascii_whitespace().rev().take(MAX_REFERENCES).map(hash));
        hashes[2..].reverse();
        let flags = [
            (HAS_SUBJECT, subject.is_some()),
            (IS_REPLY, subject.is_some_and(|key| key.is_reply)),
            (HAS_ANSWERED, !answered.is_empty()),
            (IS_ANSWERED_LISTED, listed.contains(answered)),
        ];
        let flags = flags.iter().filter(|(_, holds)| *holds).map(|(flag, _)| flag).sum();
        let mut entry = Entry { start: 0, listed: hashes.len() as u16 - 2, indexes: 0, flags };
        hashes.extend((!answered.is_empty()).then(|| hash(answered)));
        let lineage = thread_index::lineage(text_of(Field::ThreadIndex));
        hashes.extend(lineage.take(u8::MAX.into()).map(hash));
        entry.indexes = (hashes.len() - entry.answered_end()) as u8;
        Self { entries: vec![entry], picks: (0..hashes.len() as u16).collect(), hashes }
    }

    /// The table of several articles, in which each hash is once.
    pub fn joining<'a>(articles: impl Iterator<Item = Links<'a>>) -> Self {
        let (mut table, mut known) = (Self::default(), HashMap::default());
        for links in articles {
            table.entries.push(Entry { start: table.picks.len() as u16, ..links.entry });
            for IdHash(hash) in links.hashes_of(links.picks) {
                table.picks.push(*known.entry(hash).or_insert_with(|| {
                    table.hashes.push(hash);
                    table.hashes.len() as u16 - 1
                }));
            }
        }
        table
    }

    #[inline]
    pub fn get(&self, index: u8) -> Links<'_> {
        let entry = self.entries[usize::from(index)];
        let count = entry.answered_end() + usize::from(entry.indexes);
        Links { entry, picks: &self.picks[entry.start.into()..][..count], hashes: &self.hashes }
    }

    pub fn write(&self, bytes: &mut Vec<u8>) {
        for count in [self.entries.len(), self.picks.len(), self.hashes.len()] {
            bytes.extend((count as u16).to_le_bytes());
        }
        bytes.extend(self.entries.iter().flat_map(|entry| entry.to_bytes()));
        bytes.extend(self.picks.iter().flat_map(|pick| pick.to_le_bytes()));
        bytes.extend(self.hashes.iter().flat_map(|hash| hash.to_le_bytes()));
    }

    pub fn read(mut bytes: &[u8]) -> Option<Self> {
        let mut count = || take(&mut bytes).map(u16::from_le_bytes).map(usize::from);
        let (entries, picks, hashes) = (count()?, count()?, count()?);
        let entries = bytes.split_off(..entries * Entry::BYTES)?.as_chunks().0;
        let picks = bytes.split_off(..picks * 2)?.as_chunks().0;
        let hashes = bytes.split_off(..hashes * 8)?.as_chunks().0;
        Some(Self {
            entries: entries.iter().copied().map(Entry::from_bytes).collect(),
            picks: picks.iter().copied().map(u16::from_le_bytes).collect(),
            hashes: hashes.iter().copied().map(u64::from_le_bytes).collect(),
        })
    }
}

/// What ties an article to others. Unlike its texts, this is always in memory.
#[derive(Clone, Copy)]
pub struct Links<'a> {
    entry: Entry,
    picks: &'a [u16],
    hashes: &'a [u64],
}

impl<'a> Links<'a> {
    #[inline]
    fn hash_at(self, place: usize) -> IdHash {
        IdHash(self.hashes[usize::from(self.picks[place])])
    }

    #[inline]
    fn hashes_of(self, picks: &'a [u16]) -> impl DoubleEndedIterator<Item = IdHash> + use<'a> {
        picks.iter().map(move |&pick| IdHash(self.hashes[usize::from(pick)]))
    }

    #[inline]
    pub fn id(self) -> IdHash {
        self.hash_at(0)
    }

    /// `None` if the subject says nothing.
    pub fn subject(self) -> Option<SubjectKey> {
        let key = SubjectKey { hash: self.hash_at(1).0, is_reply: self.entry.has(IS_REPLY) };
        self.entry.has(HAS_SUBJECT).then_some(key)
    }

    /// As [`super::Overview::references`].
    #[inline]
    pub fn references(self) -> impl DoubleEndedIterator<Item = IdHash> + use<'a> {
        let is_listed = self.is_answered_listed();
        let end = if is_listed { self.entry.listed_end() } else { self.entry.answered_end() };
        self.hashes_of(&self.picks[2..end])
    }

    /// [`Field::References`] alone.
    pub fn listed(self) -> impl DoubleEndedIterator<Item = IdHash> + use<'a> {
        self.hashes_of(&self.picks[2..self.entry.listed_end()])
    }

    /// [`Field::InReplyTo`].
    #[inline]
    pub fn answered(self) -> Option<IdHash> {
        self.entry.has(HAS_ANSWERED).then(|| self.hash_at(self.entry.listed_end()))
    }

    /// Whether what [`Self::answered`] gives is among the [`Self::listed`].
    #[inline]
    pub fn is_answered_listed(self) -> bool {
        self.entry.has(IS_ANSWERED_LISTED)
    }

    /// As [`super::Overview::thread_indexes`].
    pub fn thread_indexes(self) -> impl DoubleEndedIterator<Item = IdHash> + use<'a> {
        self.hashes_of(&self.picks[self.entry.answered_end()..])
    }
}
