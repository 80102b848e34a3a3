//! The form in which the overviews of neighbouring articles are kept together.
//!
//! A block has two parts, so that the first can be read alone. Each starts with a checksum.
//! The *outlines* are a bit for each slot that is filled, a record for each of those, and their
//! links. The *texts* are where each article's fields are among the strings, the listed fields'
//! strings, and the other strings, compressed.

use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::links::LinkTable;
use super::outline::{Borrower, Elsewhere, TextSource};
use super::texts::{Fields, StoredStrings, Strings, Texts};
use super::{FIELDS, Field, Overview};
use crate::ArticleId;

const RECORD_BYTES: usize = 2 * 8 + 3 * 4 + 1;

/// Overviews, each with its slot.
type Slotted = Vec<(u32, Overview)>;

pub(super) fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}

fn take_several<const N: usize, const COUNT: usize>(bytes: &mut &[u8]) -> Option<[[u8; N]; COUNT]> {
    bytes.split_off(..N * COUNT)?.as_chunks().0.try_into().ok()
}

pub(super) fn slots_in(slots: u64) -> impl Iterator<Item = u32> {
    (0..Overview::SLOTS).filter(move |slot| slots >> slot & 1 == 1)
}

/// How many of `slots` come before `slot`.
fn rank(slots: u64, slot: u32) -> u8 {
    (slots & ((1 << slot) - 1)).count_ones() as u8
}

/// What the overviews of a block share in memory.
pub(super) struct Block {
    pub links: LinkTable,
    pub content: Content,
}

pub(super) enum Content {
    Here(Texts),
    Elsewhere(Elsewhere),
}

/// A block as it is stored.
pub struct PackedOverviews {
    pub outlines: Vec<u8>,
    pub texts: Vec<u8>,
}

/// Writes the checksum of a part over its first bytes, and gives it.
fn seal(bytes: &mut [u8], seed: u64) -> u64 {
    let checksum = xxh3_64_with_seed(&bytes[8..], seed);
    bytes[..8].copy_from_slice(&checksum.to_le_bytes());
    checksum
}

/// Takes the checksum off a part. `None` if it does not hold.
fn unseal(bytes: &mut &[u8], seed: u64) -> Option<u64> {
    let checksum = u64::from_le_bytes(take(bytes)?);
    (checksum == xxh3_64_with_seed(bytes, seed)).then_some(checksum)
}

/// The first part of a block, read for some of its slots.
struct Outlines<'a> {
    checksum: u64,
    filled: u64,
    wanted: u64,
    /// The slots whose links and texts go into memory.
    taken: u64,
    records: &'a [[u8; RECORD_BYTES]],
    links: LinkTable,
}

impl<'a> Outlines<'a> {
    fn read(mut bytes: &'a [u8], wanted: u64) -> Option<Self> {
        let checksum = unseal(&mut bytes, 0)?;
        let filled = u64::from_le_bytes(take(&mut bytes)?);
        let records = bytes.split_off(..filled.count_ones() as usize * RECORD_BYTES)?.as_chunks().0;
        let (wanted, mut taken, mut links) = (wanted & filled, filled, LinkTable::read(bytes)?);
        // Scattered hits must not keep all their neighbours in memory.
        if wanted.count_ones() * 2 < filled.count_ones() {
            taken = wanted;
            links = LinkTable::joining(slots_in(wanted).map(|slot| links.get(rank(filled, slot))));
        }
        Some(Self { checksum, filled, wanted, taken, records, links })
    }

    /// Reads the second part.
    fn texts(&self, mut bytes: &[u8]) -> Option<Texts> {
        unseal(&mut bytes, self.checksum)?;
        let mut fields = Vec::with_capacity(self.taken.count_ones() as usize);
        for slot in slots_in(self.filled) {
            let own: [[u8; 2]; FIELDS] = take_several(&mut bytes)?;
            if self.taken >> slot & 1 == 1 {
                fields.push(own.map(u16::from_le_bytes));
            }
        }
        let (stored, is_all) = (StoredStrings::take(&mut bytes)?, self.taken == self.filled);
        let listed = if is_all { stored.load() } else { own_strings(&mut fields, stored) }?;
        Some(Texts::with_compressed(fields, listed, bytes))
    }

    fn overviews(self, content: Content) -> Option<(Slotted, Arc<Block>)> {
        let block = Arc::new(Block { links: self.links, content });
        let mut overviews = Vec::with_capacity(self.wanted.count_ones() as usize);
        for slot in slots_in(self.wanted) {
            let mut record = &self.records[usize::from(rank(self.filled, slot))][..];
            let [date, arrival] = take_several(&mut record)?.map(i64::from_le_bytes);
            let [bytes, body_bytes, lines] = take_several(&mut record)?.map(u32::from_le_bytes);
            let overview = Overview {
                block: block.clone(),
                index: rank(self.taken, slot),
                date,
                arrival,
                bytes,
                body_bytes,
                lines,
                is_brief: record != [0],
                is_placeholder: false,
            };
            overviews.push((slot, overview));
        }
        Some((overviews, block))
    }
}

impl Overview {
    /// The slots in a block: as many as let a `u64` stand for a set of them.
    pub const SLOTS: u32 = u64::BITS;

    /// Makes a block. The slots must be in rising order.
    pub fn pack(overviews: &[(u32, &Overview)]) -> PackedOverviews {
        let filled = overviews.iter().fold(0_u64, |filled, (slot, _)| filled | 1 << slot);
        let (mut outlines, mut texts) = ([[0; 8], filled.to_le_bytes()].concat(), vec![0; 8]);
        let mut tables: [(Strings, HashMap<&str, u16>); 2] = Default::default();
        for (_, overview) in overviews {
            outlines.extend([overview.date, overview.arrival].map(i64::to_le_bytes).as_flattened());
            let sizes = [overview.bytes, overview.body_bytes, overview.lines];
            outlines.extend(sizes.map(u32::to_le_bytes).as_flattened());
            outlines.push(overview.is_brief.into());
            for field in Field::ALL {
                let (strings, known) = &mut tables[usize::from(field.is_listed())];
                let text = overview.get(field);
                texts.extend(known.entry(text).or_insert_with(|| strings.add(text)).to_le_bytes());
            }
        }
        LinkTable::joining(overviews.iter().map(|(_, it)| it.links())).write(&mut outlines);
        let ([(others, _), (listed, _)], mut plain) = (tables, Vec::new());
        listed.write(&mut texts);
        others.write(&mut plain);
        texts.extend(zstd::bulk::compress(&plain, 1).expect("compressing in memory cannot fail"));
        seal(&mut texts, seal(&mut outlines, 0));
        PackedOverviews { outlines, texts }
    }

    /// The overviews in the `wanted` slots of a block. `None` if the block is damaged.
    pub fn unpack(outlines: &[u8], texts: &[u8], wanted: u64) -> Option<Slotted> {
        let outlines = Outlines::read(outlines, wanted)?;
        let content = Content::Here(outlines.texts(texts)?);
        Some(outlines.overviews(content)?.0)
    }

    /// Like [`Self::unpack`], for overviews that ask `source` for their texts when they need them.
    /// `first` is the article of the block's first slot.
    pub fn unpack_outlines(
        outlines: &[u8],
        wanted: u64,
        first: ArticleId,
        source: Arc<dyn TextSource>,
    ) -> Option<(Slotted, Borrower)> {
        let outlines = Outlines::read(outlines, wanted)?;
        let elsewhere = Elsewhere { source, first, slots: outlines.taken, kept: OnceLock::new() };
        let (overviews, block) = outlines.overviews(Content::Elsewhere(elsewhere))?;
        Some((overviews, Borrower(Arc::downgrade(&block))))
    }
}

/// Copies out the listed strings of some articles, and points them to the copies.
fn own_strings(articles: &mut [Fields], stored: StoredStrings) -> Option<Strings> {
    let mut kept = Vec::with_capacity(4 * articles.len());
    for fields in articles {
        for field in Field::ALL.into_iter().filter(|field| field.is_listed()) {
            let index = &mut fields[field as usize];
            let known = kept.iter().position(|old| old == index);
            *index = known.unwrap_or_else(|| {
                kept.push(*index);
                kept.len() - 1
            }) as u16;
        }
    }
    stored.load_only(&kept)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::IdHash;
    use crate::mail::subject::SubjectKey;

    fn overview(slot: u32) -> Overview {
        let text = format!(
            "Subject: Küche {}\nFrom: Ann <ann@example.org>\nCc: u{}@example.org\n\
             Message-ID: <{slot}@example.org>\nReferences: <0@example.org> <1@example.org>\n\
             In-Reply-To: <{}@example.org>\n\n{}",
            slot / 3,
            slot % 5,
            slot % 3,
            "line\n".repeat(slot as usize)
        );
        Overview { is_brief: slot % 2 == 1, ..Overview::of_plain_text(&text, -7) }
    }

    fn packed(filled: u64) -> PackedOverviews {
        let all = Vec::from_iter(
            (0..Overview::SLOTS)
                .filter(|slot| filled >> slot & 1 == 1)
                .map(|slot| (slot, overview(slot))),
        );
        Overview::pack(&Vec::from_iter(all.iter().map(|(slot, overview)| (*slot, overview))))
    }

    #[test]
    fn any_slots_come_back_as_they_went_in() {
        let mut random = fastrand::Rng::with_seed(1);
        for filled in [0, 1, 1 << 63, u64::MAX, random.u64(..)] {
            for wanted in [0, u64::MAX, 1 << 63, random.u64(..), random.u64(..) & random.u64(..)] {
                let PackedOverviews { outlines, texts } = packed(filled);
                let found = Overview::unpack(&outlines, &texts, wanted).unwrap();
                let slots = slots_in(filled & wanted);
                assert_eq!(found, Vec::from_iter(slots.map(|slot| (slot, overview(slot)))));
                for (_, overview) in found {
                    let links = overview.links();
                    assert_eq!(links.id(), IdHash::of(overview.message_id()));
                    assert_eq!(links.subject(), SubjectKey::of(overview.subject(), None));
                    assert!(links.references().eq(overview.references().map(IdHash::of)));
                }
            }
        }
    }

    #[test]
    fn damage_anywhere_is_noticed() {
        let PackedOverviews { outlines, texts } = packed(0b1011);
        let spoilt = |sound: &[u8], at: usize| {
            let mut damaged = sound.to_vec();
            damaged[at] ^= 4;
            [damaged, sound[..at].to_vec()]
        };
        for damaged in (0..outlines.len()).flat_map(|at| spoilt(&outlines, at)) {
            assert!(Overview::unpack(&damaged, &texts, u64::MAX).is_none());
        }
        for damaged in (0..texts.len()).flat_map(|at| spoilt(&texts, at)) {
            assert!(Overview::unpack(&outlines, &damaged, u64::MAX).is_none());
        }
        assert!(Overview::unpack(&outlines, &packed(0b111).texts, u64::MAX).is_none());
    }
}
