//! Where each article lies in its store, in blocks of neighbouring numbers.

use std::collections::BTreeMap;

use rusqlite::{Connection, OptionalExtension, params};
use topi_model::{ArticleId, GroupId, Listing, Number, NumberSet};

use super::{Cache, key, overviews, set_stamp};
use crate::Result;
use crate::database::SqlResult;

const SLOTS: Number = 64;

type Placed<'a> = (Number, &'a [u8]);

fn block_start(number: Number) -> Number {
    number - number % SLOTS
}

/// A block with each place as its slot, its length and its bytes.
fn pack<'a>(places: impl IntoIterator<Item = Placed<'a>>) -> Vec<u8> {
    let mut block = Vec::with_capacity(64 * SLOTS as usize);
    for (number, place) in places {
        block.push((number % SLOTS) as u8);
        block.extend((place.len() as u32).to_le_bytes());
        block.extend_from_slice(place);
    }
    block
}

/// What is damaged counts as missing, and so is looked for again.
fn unpack(start: Number, mut block: &[u8]) -> impl Iterator<Item = Placed<'_>> {
    std::iter::from_fn(move || {
        let ([slot, length @ ..], rest) = block.split_first_chunk::<5>()?;
        let place;
        (place, block) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        Some((start + Number::from(*slot) % SLOTS, place))
    })
}

fn with_block<T>(
    db: &Connection,
    group: GroupId,
    start: Number,
    look: impl FnOnce(&[u8]) -> T,
) -> SqlResult<Option<T>> {
    let mut select = db.prepare_cached("SELECT data FROM places WHERE id = ?")?;
    select.query_row([key(group, start)], |row| Ok(look(row.get_ref(0)?.as_blob()?))).optional()
}

fn each_block(
    db: &Connection,
    group: GroupId,
    mut visit: impl FnMut(Number, &[u8]),
) -> SqlResult<()> {
    let mut select = db.prepare_cached("SELECT id, data FROM places WHERE id BETWEEN ? AND ?")?;
    let mut rows = select.query([key(group, 0), key(group, Number::MAX)])?;
    while let Some(row) = rows.next()? {
        visit(block_start(row.get::<_, i64>(0)? as Number), row.get_ref(1)?.as_blob()?);
    }
    Ok(())
}

fn save(db: &Connection, group: GroupId, start: Number, block: &[u8]) -> SqlResult<()> {
    let id = key(group, start);
    match block {
        [] => db.prepare_cached("DELETE FROM places WHERE id = ?")?.execute([id]),
        _ => db.prepare_cached("REPLACE INTO places VALUES (?, ?)")?.execute(params![id, block]),
    }
    .map(drop)
}

/// Gives each number its place, or with `None` takes that away.
fn change(db: &Connection, group: GroupId, changes: &[(Number, Option<&[u8]>)]) -> SqlResult<()> {
    for near in changes.chunk_by(|a, b| block_start(a.0) == block_start(b.0)) {
        let start = block_start(near[0].0);
        let old = with_block(db, group, start, <[u8]>::to_vec)?.unwrap_or_default();
        let kept = unpack(start, &old).map(|(number, place)| (number, Some(place)));
        let all: BTreeMap<_, _> = kept.chain(near.iter().copied()).collect();
        save(
            db,
            group,
            start,
            &pack(all.into_iter().filter_map(|(number, it)| Some((number, it?)))),
        )?;
    }
    Ok(())
}

pub(super) fn forget(db: &Connection, group: GroupId, numbers: &NumberSet) -> SqlResult<()> {
    change(db, group, &Vec::from_iter(numbers.iter().map(|number| (number, None))))
}

impl Cache {
    /// Records a whole listing, and drops what is no longer in it.
    pub fn set_listing(
        &self,
        group: GroupId,
        stamp: Option<&str>,
        listing: &Listing,
        numbers: &[Number],
    ) -> Result<()> {
        let mut listed = Vec::from_iter(numbers.iter().copied().zip(0_u32..));
        listed.sort_unstable();
        let placed = |&(number, index): &(Number, u32)| (number, listing.place(index as usize));
        let runs = listed.chunk_by(|a, b| block_start(a.0) == block_start(b.0));
        let mut due = BTreeMap::from_iter(runs.map(|run| (block_start(run[0].0), run)));
        self.0.write(|db| {
            let mut gone = NumberSet::new();
            each_block(db, group, |start, old| {
                let new = *due.entry(start).or_default();
                let places = Vec::from_iter(new.iter().map(placed));
                if !new.is_empty() && unpack(start, old).eq(places) {
                    due.remove(&start);
                } else {
                    let is_gone =
                        |number: &Number| new.binary_search_by_key(number, |it| it.0).is_err();
                    gone.extend(unpack(start, old).map(|(number, _)| number).filter(is_gone));
                }
            })?;
            for (start, near) in due {
                save(db, group, start, &pack(near.iter().map(placed)))?;
            }
            overviews::forget(db, &self.1, group, &gone)?;
            set_stamp(db, group, stamp)
        })
    }

    pub fn drop_listing(&self, group: GroupId) -> Result<()> {
        self.set_listing(group, None, &Listing::default(), &[])
    }

    pub fn set_places(&self, group: GroupId, places: &[(Number, Vec<u8>)]) -> Result<()> {
        let changes = Vec::from_iter(places.iter().map(|(number, it)| (*number, Some(&it[..]))));
        self.0.write(|db| change(db, group, &changes))
    }

    /// The places of `ids`, which must be of one group and in order.
    pub fn places(&self, ids: &[ArticleId]) -> Result<Vec<(ArticleId, Vec<u8>)>> {
        self.0.read(|db| {
            let mut found = Vec::with_capacity(ids.len());
            for near in ids.chunk_by(|a, b| block_start(a.number) == block_start(b.number)) {
                let (group, start) = (near[0].group, block_start(near[0].number));
                with_block(db, group, start, |block| {
                    let all =
                        unpack(start, block).map(|(it, place)| (ArticleId::new(group, it), place));
                    let wanted = all.filter(|(id, _)| near.binary_search(id).is_ok());
                    found.extend(wanted.map(|(id, place)| (id, place.to_vec())));
                })?;
            }
            Ok(found)
        })
    }

    pub fn each_place(&self, group: GroupId, mut visit: impl FnMut(Number, &[u8])) -> Result<()> {
        let in_block =
            |start, block: &[u8]| unpack(start, block).for_each(|(it, place)| visit(it, place));
        self.0.read(|db| each_block(db, group, in_block))
    }

    pub fn place(&self, id: ArticleId) -> Result<Option<Vec<u8>>> {
        Ok(self.places(&[id])?.pop().map(|(_, place)| place))
    }
}

#[cfg(test)]
mod tests {
    use topi_model::Listed;

    use super::*;

    #[test]
    fn listings_and_changes_leave_what_a_map_would() {
        let folder = tempfile::tempdir().unwrap();
        let (cache, group) = (Cache::open(folder.path()).unwrap(), GroupId(1));
        let all = Vec::from_iter((1..200).chain(Number::MAX - 2..=Number::MAX));
        let ids = Vec::from_iter(all.iter().map(|&number| ArticleId::new(group, number)));
        let (mut random, mut model) = (fastrand::Rng::with_seed(3), BTreeMap::new());
        for round in 0..60 {
            let count = random.usize(..all.len()) >> random.u8(..6);
            let chosen = random.choose_multiple(all.iter().copied(), count);
            let new = Vec::from_iter(chosen.iter().map(|&it| (it, vec![it as u8; round % 4])));
            match random.u8(..3) {
                0 => {
                    cache.forget(group, &chosen.iter().collect()).unwrap();
                    model.retain(|number, _| !chosen.contains(number));
                }
                1 => {
                    cache.set_places(group, &new).unwrap();
                    model.extend(new);
                }
                _ => {
                    let listed = new.iter().map(|(_, place)| Listed { place, ..Listed::default() });
                    cache.set_listing(group, None, &listed.collect(), &chosen).unwrap();
                    model = new.into_iter().collect();
                }
            }
            let found = cache.places(&ids).unwrap().into_iter();
            assert_eq!(BTreeMap::from_iter(found.map(|(id, it)| (id.number, it))), model);
        }
    }
}
