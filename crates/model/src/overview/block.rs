//! The form in which the overviews of neighbouring articles are kept together.
//!
//! A checksum; a bit for each slot that is filled; a record for each of those; the listed fields'
//! strings; the other strings, compressed.

use std::sync::Arc;

use foldhash::HashMap;
use xxhash_rust::xxh3::xxh3_64;

use super::texts::{StoredStrings, Strings, Texts};
use super::{FIELDS, Field, Overview};

const RECORD_BYTES: usize = 2 * 8 + 3 * 4 + 1 + 2 * FIELDS;

pub(super) fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}

fn take_several<const N: usize, const COUNT: usize>(bytes: &mut &[u8]) -> Option<[[u8; N]; COUNT]> {
    bytes.split_off(..N * COUNT)?.as_chunks().0.try_into().ok()
}

/// An overview before it has its texts.
struct Record {
    slot: u32,
    times: [i64; 2],
    sizes: [u32; 3],
    is_brief: bool,
    fields: [u16; FIELDS],
}

impl Record {
    fn read(slot: u32, mut bytes: &[u8]) -> Option<Self> {
        Some(Self {
            slot,
            times: take_several(&mut bytes)?.map(i64::from_le_bytes),
            sizes: take_several(&mut bytes)?.map(u32::from_le_bytes),
            is_brief: take(&mut bytes)? != [0],
            fields: take_several(&mut bytes)?.map(u16::from_le_bytes),
        })
    }

    fn overview(&self, texts: Arc<Texts>) -> Overview {
        let Self {
            times: [date, arrival],
            sizes: [bytes, body_bytes, lines],
            is_brief,
            fields,
            ..
        } = *self;
        Overview {
            texts,
            fields,
            date,
            arrival,
            bytes,
            body_bytes,
            lines,
            is_brief,
            is_placeholder: false,
        }
    }
}

impl Overview {
    /// The slots in a block: as many as let a `u64` stand for a set of them.
    pub const SLOTS: u32 = u64::BITS;

    /// Makes a block. The slots must be in rising order.
    pub fn pack(overviews: &[(u32, &Overview)]) -> Vec<u8> {
        let filled = overviews.iter().fold(0_u64, |filled, (slot, _)| filled | 1 << slot);
        let mut bytes = [[0; 8], filled.to_le_bytes()].concat();
        let mut tables: [(Strings, HashMap<&str, u16>); 2] = Default::default();
        for (_, overview) in overviews {
            bytes.extend([overview.date, overview.arrival].map(i64::to_le_bytes).as_flattened());
            let sizes = [overview.bytes, overview.body_bytes, overview.lines];
            bytes.extend(sizes.map(u32::to_le_bytes).as_flattened());
            bytes.push(overview.is_brief.into());
            for field in Field::ALL {
                let (strings, known) = &mut tables[usize::from(field.is_listed())];
                let text = overview.get(field);
                bytes.extend(known.entry(text).or_insert_with(|| strings.add(text)).to_le_bytes());
            }
        }
        let ([(others, _), (listed, _)], mut plain) = (tables, Vec::new());
        listed.write(&mut bytes);
        others.write(&mut plain);
        bytes.extend(zstd::bulk::compress(&plain, 1).expect("compressing in memory cannot fail"));
        let checksum = xxh3_64(&bytes[8..]);
        bytes[..8].copy_from_slice(&checksum.to_le_bytes());
        bytes
    }

    /// The overviews in the `wanted` slots of a block. `None` if the block is damaged.
    pub fn unpack(
        mut bytes: &[u8],
        wanted: u64,
    ) -> Option<impl Iterator<Item = (u32, Overview)> + use<>> {
        let checksum = u64::from_le_bytes(take(&mut bytes)?);
        if checksum != xxh3_64(bytes) {
            return None;
        }
        let filled = u64::from_le_bytes(take(&mut bytes)?);
        let mut records = Vec::with_capacity((filled & wanted).count_ones() as usize);
        for slot in (0..Overview::SLOTS).filter(|slot| filled >> slot & 1 == 1) {
            let record = bytes.split_off(..RECORD_BYTES)?;
            if wanted >> slot & 1 == 1 {
                records.push(Record::read(slot, record)?);
            }
        }
        let stored = StoredStrings::take(&mut bytes)?;
        // Scattered hits must not keep all their neighbours in memory.
        let is_sparse = records.len() * 2 < filled.count_ones() as usize;
        let listed = if is_sparse { own_strings(&mut records, stored) } else { stored.load() }?;
        let texts = Arc::new(Texts::with_compressed(listed, bytes));
        Some(records.into_iter().map(move |record| (record.slot, record.overview(texts.clone()))))
    }
}

/// Copies out the listed strings of `records`, and points them to the copies.
fn own_strings(records: &mut [Record], stored: StoredStrings) -> Option<Strings> {
    let mut kept = Vec::with_capacity(4 * records.len());
    for record in records {
        for field in Field::ALL.into_iter().filter(|field| field.is_listed()) {
            let index = &mut record.fields[field as usize];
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

    fn overview(slot: u32) -> Overview {
        let text = format!(
            "Subject: Küche {}\nFrom: Ann <ann@example.org>\nCc: u{}@example.org\n\
             Message-ID: <{slot}@example.org>\nReferences: <0@example.org>\n\n{}",
            slot / 3,
            slot % 5,
            "line\n".repeat(slot as usize)
        );
        Overview { is_brief: slot % 2 == 1, ..Overview::of_plain_text(&text, -7) }
    }

    fn packed(filled: u64) -> Vec<u8> {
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
                let slots = (0..Overview::SLOTS).filter(|slot| (filled & wanted) >> slot & 1 == 1);
                assert_eq!(
                    Vec::from_iter(Overview::unpack(&packed(filled), wanted).unwrap()),
                    Vec::from_iter(slots.map(|slot| (slot, overview(slot))))
                );
            }
        }
    }

    #[test]
    fn damage_anywhere_is_noticed() {
        let sound = packed(0b1011);
        for at in 0..sound.len() {
            let mut damaged = sound.clone();
            damaged[at] ^= 4;
            assert!(
                Overview::unpack(&damaged, u64::MAX).is_none()
                    && Overview::unpack(&sound[..at], u64::MAX).is_none()
            );
        }
    }
}
