//! The names by which every machine knows an article: the *scope* of its group, and its *key* in it.
//!
//! Where a server numbers articles for all its clients, the number is the key. Elsewhere each machine
//! has numbers of its own, so the key is made from the message, and a file in the cache spares
//! making it again. Both kinds rise with time, which keeps new mail together.
//!
//! A group's file also tells a feed what this machine has seen go, whichever machine had fed it.

use std::ops::Range;
use std::path::PathBuf;

use rayon::prelude::*;
use topi_model::mail::split_head;
use topi_model::{ArticleId, ArticleSet, Field, GroupId, Number, NumberSet, Overview};
use topi_system::files;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::document::FORMAT;
use crate::{Connection, Context, Result};

pub type Key = u64;

/// Aggregations take their bounds as doubles, which are exact only below this.
pub const END_OF_KEYS: Key = 1 << 53;
const HASH_BITS: u32 = 31;
/// The rest of a key counts periods of 17 minutes.
const PERIOD_BITS: u32 = 10;
const BATCH: usize = 2048;
const ENTRY_BYTES: usize = 12;

/// A key, and an article that has it.
type Entry = (Key, Number);

pub enum Keys {
    Numbers(NumberSet),
    /// In order. Articles with the same bytes share a key.
    Table(Vec<Entry>),
}

/// A group as the cluster knows it.
pub struct KeyedGroup {
    pub id: GroupId,
    pub scope: i64,
    pub keys: Keys,
    /// The articles that could not be read to make a key.
    pub unkeyed: NumberSet,
    /// The articles that this machine has seen go since it last fed the group, in order.
    gone: Vec<Entry>,
    /// Where numbers are the keys, those that the group had when this machine last fed it.
    fed_numbers: NumberSet,
    file: PathBuf,
    /// Stands for the articles that the table was made for.
    stamp: u64,
}

/// The hash of a name, as the index holds it.
pub fn code(name: &str) -> i64 {
    xxh3_64_with_seed(name.as_bytes(), FORMAT).cast_signed()
}

fn with_hash(key: Key, hash: u64) -> Key {
    (key >> HASH_BITS << HASH_BITS) | (hash >> (u64::BITS - HASH_BITS))
}

/// `body` is a hash of the body, or 0. Other headers stay out, since programs that copy mail add some.
fn key_of(overview: &Overview, body: u64) -> Key {
    let mut hash = body ^ overview.date.cast_unsigned() ^ (u64::from(overview.bytes) << 32);
    for field in [Field::MessageId, Field::From, Field::To, Field::Cc, Field::Subject] {
        hash = xxh3_64_with_seed(overview.get(field).as_bytes(), hash);
    }
    let period = overview.date.clamp(0, u32::MAX.into()).cast_unsigned() >> PERIOD_BITS;
    with_hash(period << HASH_BITS, hash)
}

/// The entries for those of `ids` that can be read. Nothing but overviews is fetched from a server.
fn entries_for(context: Context, ids: &[ArticleId]) -> Result<Vec<Entry>> {
    let (host, is_local) = (context.host, matches!(context.connection, Connection::Local));
    let overviews = host.overviews(ids)?;
    host.prefetch(ids);
    let entry = |(id, overview): &(ArticleId, Overview)| {
        let body = if is_local { xxh3_64(split_head(host.message(*id)?.raw()).1) } else { 0 };
        (!overview.is_placeholder).then(|| (key_of(overview, body), id.number))
    };
    Ok(overviews.par_iter().filter_map(entry).collect())
}

impl Keys {
    /// The keys in a range, in order and each once.
    pub fn within(&self, range: &Range<Key>) -> Box<dyn Iterator<Item = Key> + '_> {
        match self {
            Self::Numbers(numbers) => match (Number::try_from(range.start), range.end) {
                (Ok(start), end) if range.start < end => {
                    let last = Number::try_from(end - 1).unwrap_or(Number::MAX);
                    Box::new(numbers.range(start..=last).map(Key::from))
                }
                _ => Box::new(std::iter::empty()),
            },
            Self::Table(table) => {
                Box::new(slice(table, range).chunk_by(|a, b| a.0 == b.0).map(|same| same[0].0))
            }
        }
    }

    /// The articles that have a key in a range.
    pub fn numbers(&self, range: &Range<Key>) -> Box<dyn Iterator<Item = Number> + '_> {
        match self {
            Self::Numbers(_) => Box::new(self.within(range).map(|key| key as Number)),
            Self::Table(table) => Box::new(slice(table, range).iter().map(|entry| entry.1)),
        }
    }

    /// The keys of some articles, in order.
    pub fn of<'a>(&'a self, numbers: &'a NumberSet) -> Box<dyn Iterator<Item = Entry> + 'a> {
        match self {
            Self::Numbers(_) => Box::new(numbers.iter().map(|number| (number.into(), number))),
            Self::Table(table) => {
                Box::new(table.iter().copied().filter(|it| numbers.contains(it.1)))
            }
        }
    }

    pub fn article_count(&self) -> u64 {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::Table(table) => table.len() as u64,
        }
    }
}

fn slice<'a>(table: &'a [Entry], range: &Range<Key>) -> &'a [Entry] {
    let rest = &table[table.partition_point(|entry| entry.0 < range.start)..];
    &rest[..rest.partition_point(|entry| entry.0 < range.end)]
}

/// The stamp, the table and the articles that have gone. `None` if the file is damaged.
fn decode(bytes: &[u8]) -> Option<(u64, Vec<Entry>, Vec<Entry>)> {
    let (bytes, checksum) = bytes.split_last_chunk()?;
    let (stamp, rest) =
        bytes.split_first_chunk().filter(|_| xxh3_64(bytes).to_le_bytes() == *checksum)?;
    let (count, rest) = rest.split_first_chunk()?;
    let entries = |packed: &[[u8; ENTRY_BYTES]]| {
        let entry = |&[key @ .., a, b, c, d]: &[u8; ENTRY_BYTES]| {
            (Key::from_le_bytes(key), Number::from_le_bytes([a, b, c, d]))
        };
        Vec::from_iter(packed.iter().map(entry))
    };
    let count = usize::try_from(u64::from_le_bytes(*count)).ok()?;
    let (table, gone) = rest.as_chunks().0.split_at_checked(count)?;
    Some((u64::from_le_bytes(*stamp), entries(table), entries(gone)))
}

fn encode(stamp: u64, table: &[Entry], gone: &[Entry]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity((table.len() + gone.len() + 2) * ENTRY_BYTES);
    bytes.extend(stamp.to_le_bytes());
    bytes.extend((table.len() as u64).to_le_bytes());
    for (key, number) in table.iter().chain(gone) {
        bytes.extend(key.to_le_bytes());
        bytes.extend(number.to_le_bytes());
    }
    bytes.extend(xxh3_64(&bytes).to_le_bytes());
    bytes
}

fn folder_of_keys(context: Context) -> PathBuf {
    context.cache_folder.join(format!("keys/{:x}", code(context.server)))
}

/// Each file that this machine has for a group of the server, with that group and its scope.
pub fn files_of_keys(context: Context) -> Vec<(PathBuf, GroupId, i64)> {
    let described = |entry: std::fs::DirEntry| {
        let name = entry.file_name();
        let (id, scope) = name.to_str()?.split_once('-')?;
        let scope = u64::from_str_radix(scope, 16).ok()?.cast_signed();
        Some((entry.path(), GroupId(id.parse().ok()?), scope))
    };
    let entries = std::fs::read_dir(folder_of_keys(context)).into_iter().flatten();
    entries.flatten().filter_map(described).collect()
}

impl KeyedGroup {
    pub fn new(context: Context, id: GroupId) -> Result<Self> {
        let folder = context.host.group(id);
        let (present, numbering) = (&folder.marks.present, context.host.numbering(id));
        let scope = code(&format!("{}\n{}", folder.name.name, numbering.as_deref().unwrap_or("")));
        let file = folder_of_keys(context).join(format!("{}-{scope:x}", id.0));
        let bytes = std::fs::read(&file).unwrap_or_default();
        let (keys, (unkeyed, gone, fed_numbers)) =
            (Keys::Numbers(present.clone()), Default::default());
        let mut group = Self { id, scope, keys, unkeyed, gone, fed_numbers, file, stamp: 0 };
        if numbering.is_none() {
            group.load_table(context, bytes, present)?;
        } else {
            group.fed_numbers = ArticleSet::from_bytes(&bytes).unwrap_or_default().numbers_in(id);
        }
        Ok(group)
    }

    fn load_table(&mut self, context: Context, bytes: Vec<u8>, present: &NumberSet) -> Result<()> {
        let (stamp, mut table, gone) = decode(&bytes).unwrap_or_default();
        drop(bytes);
        self.gone = gone;
        self.stamp = xxh3_64(&ArticleSet::of_group(self.id, present.clone()).to_bytes());
        if stamp == self.stamp {
            self.keys = Keys::Table(table);
            return Ok(());
        }
        table.append(&mut self.gone);
        self.gone.extend(table.extract_if(.., |entry| !present.contains(entry.1)));
        self.gone.sort_unstable();
        let new = present - NumberSet::from_iter(table.iter().map(|entry| entry.1));
        self.unkeyed = new.clone();
        let mut done = 0;
        for batch in ArticleSet::of_group(self.id, new.clone()).batches(BATCH) {
            context.control.step("Reading", done, new.len())?;
            done += batch.len() as u64;
            for entry in entries_for(context, &batch)? {
                self.unkeyed.remove(entry.1);
                table.push(entry);
            }
        }
        self.tell_lookalikes_apart(context, &mut table, &new)?;
        if !self.unkeyed.is_empty() {
            self.stamp = 0;
        }
        self.keys = Keys::Table(table);
        self.save();
        Ok(())
    }

    /// An article may differ from another that has or had its key, so it gets one by all its bytes.
    fn tell_lookalikes_apart(
        &self,
        context: Context,
        table: &mut [Entry],
        new: &NumberSet,
    ) -> Result<()> {
        table.sort_unstable();
        let is_due = |same: &&mut [Entry]| {
            let was_taken = || !slice(&self.gone, &(same[0].0..same[0].0 + 1)).is_empty();
            same.iter().any(|it| new.contains(it.1)) && (same.len() > 1 || was_taken())
        };
        for entry in table.chunk_by_mut(|a, b| a.0 == b.0).filter(is_due).flatten() {
            context.control.check()?;
            let hash = match context.host.message(ArticleId::new(self.id, entry.1)) {
                Some(message) => xxh3_64(message.raw()),
                None => xxh3_64_with_seed(context.host.installation()?.as_bytes(), entry.1.into()),
            };
            entry.0 = with_hash(entry.0, hash);
        }
        table.sort_unstable();
        Ok(())
    }

    /// Whether this machine knows that the article with this key, which it lacks, has been deleted.
    /// Otherwise it may be new, or in another machine's copy of the group alone.
    pub fn has_seen_go(&self, key: Key) -> bool {
        match &self.keys {
            // Some servers show only their newest articles, so older ones need not have gone.
            Keys::Numbers(numbers) => Number::try_from(key).is_ok_and(|number| {
                let span = numbers.min().unwrap_or(0)..numbers.max().unwrap_or(0);
                span.contains(&number) || self.fed_numbers.contains(number)
            }),
            Keys::Table(_) => !slice(&self.gone, &(key..key + 1)).is_empty(),
        }
    }

    /// Call this once the cluster has deleted what has gone.
    pub fn forget_gone(&mut self) {
        let has_changed = match &self.keys {
            Keys::Numbers(numbers) => *numbers != self.fed_numbers,
            Keys::Table(_) => !std::mem::take(&mut self.gone).is_empty(),
        };
        if has_changed {
            self.save();
        }
    }

    /// A table that cannot be saved is made again by the next search.
    fn save(&self) {
        let bytes = match &self.keys {
            Keys::Numbers(numbers) => ArticleSet::of_group(self.id, numbers.clone()).to_bytes(),
            Keys::Table(table) => encode(self.stamp, table, &self.gone),
        };
        let folder = files::make_private_folder(files::folder_of(&self.file));
        folder.and_then(|()| files::replace(&self.file, &[&bytes])).ok();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_read_back_whole_or_not_at_all() {
        let (table, gone) = (vec![(3, 9), (END_OF_KEYS - 1, Number::MAX)], vec![(5, 1)]);
        let bytes = encode(7, &table, &gone);
        assert_eq!(decode(&bytes), Some((7, table, gone)));
        for at in 0..bytes.len() {
            let mut damaged = bytes.clone();
            damaged[at] ^= 1;
            assert_eq!((decode(&damaged), decode(&bytes[..at])), (None, None));
        }
    }

    #[test]
    fn keys_rise_with_the_date_and_stay_in_range() {
        let key = |date| {
            let mut overview = Overview::placeholder("");
            overview.date = date;
            key_of(&overview, 0)
        };
        assert!(key(i64::MIN) < key(2000) && key(2000) < key(1 << 31));
        assert!(key(1 << 31) < key(i64::MAX) && key(i64::MAX) < END_OF_KEYS);
    }
}
