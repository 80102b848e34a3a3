//! The key of each article in a group of files. Neighbours share a row, since a large mbox has
//! hundreds of thousands and each listing goes through them all.

use rusqlite::{Connection, OptionalExtension, params};
use topi_model::{GroupId, Number};

use crate::database::SqlResult;

/// A longer row would spill into a page of its own.
const ROW_BYTES: usize = 960;

pub type Keyed<'a> = (Number, &'a [u8]);

fn unpack(first: Number, count: Number, keys: &[u8]) -> impl Iterator<Item = Keyed<'_>> {
    let length = keys.len() / count.max(1) as usize;
    (0..count).map(move |at| (first + at, &keys[at as usize * length..][..length]))
}

/// In the order of their numbers.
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

/// For numbers that have no key yet, in order.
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
    let mut select = db.prepare_cached(
        "SELECT number, count, key FROM articles WHERE group_id = ? AND number <= ?
         ORDER BY number DESC LIMIT 1",
    )?;
    let row = select.query_row([group.0, number], |row| <(_, _, Vec<u8>)>::try_from(row));
    let Some((first, count, keys)) = row.optional()? else { return Ok(()) };
    let mut articles = Vec::from_iter(unpack(first, count, &keys));
    match articles.get_mut((number - first) as usize) {
        Some((_, key)) if !key.is_empty() => *key = &[],
        _ => return Ok(()),
    }
    db.prepare_cached("DELETE FROM articles WHERE group_id = ? AND number = ?")?
        .execute([group.0, first])?;
    add(db, group, articles)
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
