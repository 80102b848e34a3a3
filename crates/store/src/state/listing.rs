//! Taking in what a store holds now.

use std::collections::HashMap;

use rusqlite::{Connection, params};
use topi_model::{GroupId, GroupMarks, Mark, MarkSet, Number};

use super::sets::Sets;
use super::{GroupRecord, State, groups, journal};
use crate::Result;
use crate::database::SqlResult;

/// An article as its store lists it.
pub struct Listed<'a> {
    pub key: &'a [u8],
    pub marks: MarkSet,
    pub tags: &'a [String],
}

/// The number of each key. New keys get the next ones, in order.
fn assign_numbers(db: &Connection, group: GroupId, keys: &[&[u8]]) -> SqlResult<Vec<Number>> {
    let positions: HashMap<&[u8], usize> = keys.iter().copied().zip(0..).collect();
    let mut numbers = vec![0; keys.len()];
    let mut highest: Number = 0;
    let mut select =
        db.prepare_cached("SELECT number, key FROM articles WHERE group_id = ? ORDER BY number")?;
    let mut rows = select.query([group.0])?;
    while let Some(row) = rows.next()? {
        highest = row.get(0)?;
        if let Some(&position) = positions.get(row.get_ref(1)?.as_blob()?) {
            numbers[position] = highest;
        }
    }
    let mut insert = db.prepare_cached("INSERT INTO articles VALUES (?, ?, ?)")?;
    for (number, key) in numbers.iter_mut().zip(keys).filter(|(number, _)| **number == 0) {
        highest += 1;
        *number = highest;
        insert.execute(params![group.0, highest, key])?;
    }
    Ok(numbers)
}

/// A three-way merge: what the store changed since it was last asked wins over what the user
/// saw, and what waits in the journal wins over both.
fn merge(db: &Connection, group: GroupId, now: GroupMarks) -> SqlResult<()> {
    Sets::update(db, group, |Sets { marks, held }| {
        for mark in Mark::ALL {
            let set = now.get(mark) - held.get(mark);
            let cleared = (held.get(mark) & &now.present) - now.get(mark);
            for side in [marks.get_mut(mark), held.get_mut(mark)] {
                *side |= &set;
                *side -= &cleared;
            }
            // Ticking elsewhere, or making unread, saves an article from expiry as it does here.
            match mark {
                Mark::Ticked => {
                    *marks.get_mut(Mark::Expirable) -= &set;
                    *marks.get_mut(Mark::Dormant) -= &set;
                }
                Mark::Read => *marks.get_mut(Mark::Expirable) -= &cleared,
                _ => {}
            }
        }
        (marks.present, marks.tags) = (now.present, now.tags);
        journal::pending(db, group)?.iter().for_each(|entry| marks.apply(&entry.change));
        Ok(())
    })
}

impl State {
    /// Records a whole listing, and gives each article's number.
    pub fn take_listing(&self, group: GroupId, listing: &[Listed]) -> Result<Vec<Number>> {
        let keys: Vec<&[u8]> = listing.iter().map(|article| article.key).collect();
        self.0.write(|db| {
            let numbers = assign_numbers(db, group, &keys)?;
            let mut now = GroupMarks::default();
            for (article, &number) in listing.iter().zip(&numbers) {
                now.present.insert(number);
                for mark in article.marks.iter() {
                    now.get_mut(mark).insert(number);
                }
                for tag in article.tags {
                    now.tags.entry(tag.clone()).or_default().insert(number);
                }
            }
            merge(db, group, now)?;
            Ok(numbers)
        })
    }

    /// The numbers of articles that have been added to a group, before a listing shows them.
    pub fn number_keys(&self, group: GroupId, keys: &[&[u8]]) -> Result<Vec<Number>> {
        self.0.write(|db| assign_numbers(db, group, keys))
    }

    /// Replaces a group by one whose articles, given by their `old` numbers, count from 1. It has
    /// a new id, so nothing that remembers the old numbers can mistake them for the new.
    pub fn renumber(&self, group: &GroupRecord, old: &[Number]) -> Result<GroupId> {
        self.0.write(|db| {
            let before = Sets::load(db, group.id)?;
            let mut select =
                db.prepare("SELECT key FROM articles WHERE group_id = ? AND number = ?")?;
            let key = |&number| select.query_row([group.id.0, number], |row| row.get(0));
            let keys: Vec<Vec<u8>> = old.iter().map(key).collect::<SqlResult<_>>()?;
            db.execute("DELETE FROM groups WHERE id = ?", [group.id.0])?;
            let id = groups::add(db, &group.name.server, &group.name.name, group.level)?;
            let new = assign_numbers(db, id, &keys.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
            Sets::update(db, id, |after| {
                for (&old, new) in old.iter().zip(new) {
                    for (from, to) in
                        [(&before.marks, &mut after.marks), (&before.held, &mut after.held)]
                    {
                        from.of(old).iter().for_each(|mark| to.get_mut(mark).extend([new]));
                    }
                }
                Ok(id)
            })
        })
    }
}
