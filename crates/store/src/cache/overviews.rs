//! Overviews, in blocks of neighbouring numbers.

use std::collections::BTreeMap;

use rusqlite::{Connection, OptionalExtension, params};
use topi_model::{ArticleId, ArticleSet, GroupId, Number, NumberSet, Overview, PackedOverviews};

use super::outlines::Loans;
use super::{Cache, authors, key};
use crate::Result;
use crate::database::{Numbers, SqlResult};

const SLOTS: u32 = Overview::SLOTS;

pub(super) fn block_start(number: Number) -> Number {
    number - number % SLOTS
}

pub(super) fn slots(numbers: impl Iterator<Item = Number>) -> u64 {
    numbers.fold(0, |slots, number| slots | 1 << (number % SLOTS))
}

impl Cache {
    /// The articles that have an overview here.
    pub fn summarised(&self, group: GroupId) -> Result<NumberSet> {
        self.0.read(|db| summarised(db, group))
    }

    /// Those of `articles` that have no overview here.
    pub fn unsummarised(&self, articles: &ArticleSet) -> Result<ArticleSet> {
        self.0.read(|db| {
            let lacking = |(group, numbers)| Ok((group, numbers - summarised(db, group)?));
            articles
                .groups()
                .map(lacking)
                .collect::<SqlResult<Vec<_>>>()
                .map(ArticleSet::from_groups)
        })
    }

    /// The overviews of `ids` that are here and sound. The ids must be of one group, and in order.
    pub fn overviews(&self, ids: &[ArticleId]) -> Result<Vec<(ArticleId, Overview)>> {
        self.0.read(|db| {
            let mut found = Vec::with_capacity(ids.len());
            for near in ids.chunk_by(|a, b| block_start(a.number) == block_start(b.number)) {
                let (group, start) = (near[0].group, block_start(near[0].number));
                let stored = load(db, group, start, slots(near.iter().map(|id| id.number)))?;
                found.extend(stored.map(|(slot, it)| (ArticleId::new(group, start + slot), it)));
            }
            Ok(found)
        })
    }

    pub fn add_overviews(&self, group: GroupId, overviews: &[(ArticleId, Overview)]) -> Result<()> {
        if overviews.is_empty() {
            return Ok(());
        }
        let mut blocks: BTreeMap<Number, BTreeMap<u32, &Overview>> = BTreeMap::new();
        for (ArticleId { number, .. }, overview) in overviews {
            blocks.entry(block_start(*number)).or_default().insert(number % SLOTS, overview);
        }
        self.0.write(|db| {
            let mut numbers = summarised(db, group)?;
            for (start, new) in blocks {
                if new.keys().any(|slot| numbers.contains(start + slot)) {
                    self.1.settle(group, start);
                }
                let kept = Vec::from_iter(load(db, group, start, !slots(new.keys().copied()))?);
                let mut all = Vec::from_iter(kept.iter().map(|(slot, it)| (*slot, it)).chain(new));
                all.sort_by_key(|(slot, _)| *slot);
                save(db, group, start, &all)?;
            }
            let fresh = overviews.iter().filter(|(id, _)| numbers.insert(id.number));
            authors::count(db, group, fresh.map(|(_, overview)| overview), 1)?;
            set_summarised(db, group, &numbers)
        })
    }
}

pub(super) fn forget(
    db: &Connection,
    loans: &Loans,
    group: GroupId,
    numbers: &NumberSet,
) -> SqlResult<()> {
    let before = summarised(db, group)?;
    let (gone, left) = (&before & numbers, before - numbers);
    for start in &NumberSet::from_iter(gone.iter().map(block_start)) {
        loans.settle(group, start);
        let leaving = slots(gone.range(start..=start + (SLOTS - 1)));
        let leaving = Vec::from_iter(load(db, group, start, leaving)?);
        authors::count(db, group, leaving.iter().map(|(_, overview)| overview), -1)?;
        let wanted = slots(left.range(start..=start + (SLOTS - 1)));
        let kept = Vec::from_iter(load(db, group, start, wanted)?);
        save(db, group, start, &Vec::from_iter(kept.iter().map(|(slot, it)| (*slot, it))))?;
    }
    if gone.is_empty() { Ok(()) } else { set_summarised(db, group, &left) }
}

/// A damaged block counts as empty, so its overviews are made again.
pub(super) fn load(
    db: &Connection,
    group: GroupId,
    start: Number,
    wanted: u64,
) -> SqlResult<impl Iterator<Item = (u32, Overview)> + use<>> {
    let mut found = None;
    if wanted != 0 {
        let unpack = |row: &rusqlite::Row| {
            Ok(Overview::unpack(row.get_ref(0)?.as_blob()?, row.get_ref(1)?.as_blob()?, wanted))
        };
        let mut select = db.prepare_cached("SELECT outlines, texts FROM blocks WHERE id = ?")?;
        found = select.query_row([key(group, start)], unpack).optional()?.flatten();
    }
    Ok(found.into_iter().flatten())
}

fn save(
    db: &Connection,
    group: GroupId,
    start: Number,
    overviews: &[(u32, &Overview)],
) -> SqlResult<()> {
    let id = key(group, start);
    match overviews {
        [] => db.prepare_cached("DELETE FROM blocks WHERE id = ?")?.execute([id]),
        _ => {
            let PackedOverviews { outlines, texts } = Overview::pack(overviews);
            db.prepare_cached("REPLACE INTO blocks VALUES (?, ?, ?)")?
                .execute(params![id, outlines, texts])
        }
    }
    .map(drop)
}

fn summarised(db: &Connection, group: GroupId) -> SqlResult<NumberSet> {
    let mut select = db.prepare_cached("SELECT numbers FROM summarised WHERE group_id = ?")?;
    let found: Option<Numbers<NumberSet>> =
        select.query_row([group.0], |row| row.get(0)).optional()?;
    Ok(found.map(|numbers| numbers.0).unwrap_or_default())
}

fn set_summarised(db: &Connection, group: GroupId, numbers: &NumberSet) -> SqlResult<()> {
    db.prepare_cached("REPLACE INTO summarised VALUES (?, ?)")?
        .execute(params![group.0, Numbers(numbers)])
        .map(drop)
}

#[cfg(test)]
mod tests {
    use topi_mime::Message;

    use super::*;

    #[test]
    fn adding_and_forgetting_leave_the_neighbours_alone() {
        let folder = tempfile::tempdir().unwrap();
        let (cache, group) = (Cache::open(folder.path()).unwrap(), GroupId(1));
        let all = Vec::from_iter(
            (1..200).chain(Number::MAX - 2..=Number::MAX).map(|it| ArticleId::new(group, it)),
        );
        let (mut random, mut model) = (fastrand::Rng::with_seed(3), BTreeMap::new());
        for round in 0..40 {
            let count = random.usize(..all.len());
            let chosen = random.choose_multiple(all.iter().copied(), count);
            if round % 3 == 2 {
                cache.forget(group, &chosen.iter().map(|id| id.number).collect()).unwrap();
                model.retain(|id, _| !chosen.contains(id));
            } else {
                let overview = |id: ArticleId| {
                    let text = format!("Subject: {}\nTo: r{round}@example.org\n\n", id.number);
                    (id, Message::parse(text.into(), None).overview(round))
                };
                let new = Vec::from_iter(chosen.into_iter().map(overview));
                cache.add_overviews(group, &new).unwrap();
                model.extend(new);
            }
            assert_eq!(cache.overviews(&all).unwrap(), Vec::from_iter(model.clone()));
            assert_eq!(
                cache.summarised(group).unwrap(),
                model.keys().map(|id| id.number).collect()
            );
        }
    }
}
