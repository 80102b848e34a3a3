//! The key of each article in a group of files. Neighbours share a row, since a large mbox has
//! hundreds of thousands and each listing goes through them all.

use std::cell::LazyCell;
use std::collections::HashMap;

use rusqlite::{Connection, OptionalExtension, params};
use topi_model::{GroupId, Listing, Number};

use super::State;
use crate::Result;
use crate::database::SqlResult;

/// A longer row would spill into a page of its own.
const ROW_BYTES: usize = 960;

pub type Keyed<'a> = (Number, &'a [u8]);

fn unpack(first: Number, count: Number, keys: &[u8]) -> impl Iterator<Item = Keyed<'_>> {
    let length = keys.len() / count.max(1) as usize;
    (0..count).map(move |at| (first + at, &keys[at as usize * length..][..length]))
}

/// Visits a group's keys in the order of their numbers.
pub fn each(db: &Connection, group: GroupId, mut visit: impl FnMut(Keyed)) -> SqlResult<()> {
    let mut select = db.prepare_cached(
        "SELECT number, count, key FROM articles WHERE group_id = ? ORDER BY number",
    )?;
    let mut rows = select.query([group.0])?;
    while let Some(row) = rows.next()? {
        unpack(row.get(0)?, row.get(1)?, row.get_ref(2)?.as_blob()?).for_each(&mut visit);
    }
    Ok(())
}

/// Stores the keys of numbers that have none yet. The numbers must rise.
pub fn add<'a>(
    db: &Connection,
    group: GroupId,
    articles: impl IntoIterator<Item = Keyed<'a>>,
) -> SqlResult<()> {
    let mut insert = db.prepare_cached("INSERT INTO articles VALUES (?, ?, ?, ?)")?;
    let (mut articles, mut keys) = (articles.into_iter().peekable(), Vec::new());
    while let Some((first, first_key)) = articles.next() {
        let (length, mut count) = (first_key.len(), 1);
        let most = (ROW_BYTES / length.max(1)) as Number;
        first_key.clone_into(&mut keys);
        while let Some((_, key)) = articles
            .next_if(|(number, key)| count < most && number - count == first && key.len() == length)
        {
            keys.extend_from_slice(key);
            count += 1;
        }
        insert.execute(params![group.0, first, keys, count])?;
    }
    Ok(())
}

/// Leaves a number in use, with a key that no article has.
pub fn retire(db: &Connection, group: GroupId, number: Number) -> SqlResult<()> {
    replace(db, group, number, &[])
}

/// Gives `number` the key `new`, unless the number is retired.
fn replace(db: &Connection, group: GroupId, number: Number, new: &[u8]) -> SqlResult<()> {
    let mut select = db.prepare_cached(
        "SELECT number, count, key FROM articles WHERE group_id = ? AND number <= ?
         ORDER BY number DESC LIMIT 1",
    )?;
    let row = select.query_row([group.0, number], |row| <(_, _, Vec<u8>)>::try_from(row));
    let Some((first, count, keys)) = row.optional()? else { return Ok(()) };
    let mut articles = Vec::from_iter(unpack(first, count, &keys));
    match articles.get_mut((number - first) as usize) {
        Some((_, key)) if !key.is_empty() => *key = new,
        _ => return Ok(()),
    }
    db.prepare_cached("DELETE FROM articles WHERE group_id = ? AND number = ?")?
        .execute([group.0, first])?;
    add(db, group, articles)
}

impl State {
    /// The new keys of a listing that have the `stem` of a key that has gone, each with the number
    /// of that one. A stem that fits several tells nothing.
    pub fn renamed<'a>(
        &self,
        group: GroupId,
        listing: &'a Listing,
        stem: fn(&[u8]) -> &[u8],
    ) -> Result<Vec<Keyed<'a>>> {
        let count = listing.len();
        let positions = LazyCell::new(|| {
            HashMap::<_, _>::from_iter((0..count).map(|it| (listing.key(it), it)))
        });
        let (mut is_known, mut next) = (vec![false; count], 0);
        let mut gone: HashMap<Vec<u8>, Vec<Number>> = HashMap::new();
        self.0.read(|db| {
            each(db, group, |(number, key)| {
                if key.is_empty() {
                    return;
                }
                let is_next = next < count && listing.key(next) == key;
                let position = if is_next { Some(next) } else { positions.get(key).copied() };
                match position {
                    Some(position) => (is_known[position], next) = (true, position + 1),
                    None => gone.entry(stem(key).into()).or_default().push(number),
                }
            })
        })?;
        let mut new: HashMap<&[u8], Vec<&[u8]>> = HashMap::new();
        let unknown = (0..count).filter(|&index| !is_known[index]).map(|index| listing.key(index));
        for key in unknown.filter(|key| gone.contains_key(stem(key))) {
            new.entry(stem(key)).or_default().push(key);
        }
        if new.is_empty() {
            return Ok(Vec::new());
        }
        let (present, mut renamed) = (self.reported(group)?.present, Vec::new());
        for (stem, keys) in new {
            let mut numbers = gone.remove(stem).unwrap_or_default();
            if numbers.len() > 1 {
                numbers.retain(|&number| present.contains(number));
            }
            if let ([number], [key]) = (&numbers[..], &keys[..]) {
                renamed.push((*number, *key));
            }
        }
        renamed.sort_unstable();
        Ok(renamed)
    }

    /// Gives articles other keys. All that hangs on their numbers stays.
    pub fn replace_keys(&self, group: GroupId, articles: &[Keyed]) -> Result<()> {
        self.0.write(|db| {
            articles.iter().try_for_each(|&(number, key)| replace(db, group, number, key))
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::state::tests::{GROUP, state};

    #[test]
    fn adding_and_retiring_leave_what_a_map_would() {
        let (_folder, state) = state();
        let (mut random, mut model) = (fastrand::Rng::with_seed(5), BTreeMap::new());
        let mut highest = 0;
        let rounds = |db: &Connection| {
            for _ in 0..60 {
                let length = [1, 12, 12, 50, 2000][random.usize(..5)];
                highest += random.u32(..2);
                let numbers = highest + 1..=highest + random.u32(..200);
                highest = *numbers.end();
                let new = Vec::from_iter(numbers.map(|it| (it, vec![it as u8; length])));
                add(db, GROUP, new.iter().map(|(it, key)| (*it, &key[..])))?;
                model.extend(new);
                for number in [0, random.u32(..=highest), random.u32(..=highest), highest + 1] {
                    retire(db, GROUP, number)?;
                    model.entry(number).and_modify(Vec::clear);
                }
            }
            let mut found = Vec::new();
            each(db, GROUP, |(number, key)| found.push((number, key.to_vec()))).map(|()| found)
        };
        let found = state.0.write(rounds).unwrap();
        assert_eq!(found, Vec::from_iter(model));
    }
}
