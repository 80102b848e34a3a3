//! Taking in what a store holds now.

use std::cell::LazyCell;
use std::collections::HashMap;
use std::sync::Arc;

use rusqlite::Error::QueryReturnedNoRows;
use rusqlite::{Connection, params};
use topi_model::{GroupId, GroupMarks, Listing, Mark, MarkSet, Number, NumberSet};

use super::sets::Sets;
use super::{Action, JournalEntry, State, groups, journal, keys};
use crate::Result;
use crate::database::SqlResult;

/// Writing so many new keys takes longer than starting a thread does.
const MANY_KEYS: usize = 5000;

/// The number of each key. New keys get the next ones, or their `own_number` if that is higher.
fn assign_numbers(
    db: &Connection,
    group: GroupId,
    keys: &[&[u8]],
    own_number: impl Fn(usize) -> Option<Number>,
) -> SqlResult<Vec<Number>> {
    let (numbers, new) = choose_numbers(db, group, keys.len(), |index| keys[index], own_number)?;
    keys::add(db, group, new.iter().map(|&index| (numbers[index], keys[index])))?;
    Ok(numbers)
}

/// The numbers that [`assign_numbers`] would give, and the indexes of the new keys, which have yet
/// to be written.
fn choose_numbers<'a>(
    db: &Connection,
    group: GroupId,
    count: usize,
    key_at: impl Fn(usize) -> &'a [u8],
    own_number: impl Fn(usize) -> Option<Number>,
) -> SqlResult<(Vec<Number>, Vec<usize>)> {
    retire_removed(db, group)?;
    let positions = LazyCell::new(|| HashMap::<_, _>::from_iter((0..count).map(&key_at).zip(0..)));
    let mut numbers = vec![0; count];
    let (mut highest, mut next): (Number, usize) = (0, 0);
    keys::each(db, group, |(number, key)| {
        highest = number;
        // Most often the keys come in the order that they were numbered in.
        let is_next = next < count && key_at(next) == key;
        let position = if is_next { Some(next) } else { positions.get(key).copied() };
        if let Some(position) = position {
            (numbers[position], next) = (number, position + 1);
        }
    })?;
    // A stray file with a huge name must leave room for those after it.
    let usable_number = |index| own_number(index).filter(|&own| own < Number::MAX / 2);
    let mut new = Vec::with_capacity(count);
    new.extend((0..count).filter(|&index| numbers[index] == 0));
    new.sort_by_key(|&index| usable_number(index).unwrap_or(Number::MAX));
    for &index in &new {
        highest = (highest + 1).max(usable_number(index).unwrap_or(0));
        numbers[index] = highest;
    }
    Ok((numbers, new))
}

/// An article that topi has removed gives up its key. In an mbox the same message gets the same
/// key again, and if it is put back it must not find its old marks, expirable among them.
fn retire_removed(db: &Connection, group: GroupId) -> SqlResult<()> {
    Sets::load(db, group)?.removed.iter().try_for_each(|number| keys::retire(db, group, number))
}

fn marks_in(listing: &Listing, numbers: &[Number]) -> GroupMarks {
    let mut now = GroupMarks::default();
    let mut rest = numbers;
    // Neighbours mostly have the same marks, and sets take many numbers quicker than one.
    for (count, marks) in listing.runs_of_marks() {
        let own = rest.split_off(..count).expect("each has a number");
        for run in own.chunk_by(|a, b| a + 1 == *b) {
            let range = run[0]..=run[run.len() - 1];
            now.present.insert_range(range.clone());
            for mark in marks.iter() {
                now.get_mut(mark).insert_range(range.clone());
            }
        }
    }
    for (index, tag) in listing.tags() {
        now.tags.entry(tag.clone()).or_default().insert(numbers[*index]);
    }
    now
}

/// A three-way merge: what the store changed since it was last asked wins over what the user
/// saw, and what waits in the journal wins over both.
fn merge(db: &Connection, group: GroupId, sets: &mut Sets, now: GroupMarks) -> SqlResult<()> {
    let Sets { marks, reported, removed, .. } = sets;
    for mark in Mark::ALL {
        let set = now.get(mark) - reported.get(mark);
        let cleared = (reported.get(mark) & &now.present) - now.get(mark);
        for side in [marks.get_mut(mark), reported.get_mut(mark)] {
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
    *removed &= now.with(Mark::Deleted);
    (reported.present, reported.tags) = (now.present, now.tags);
    for change in journal::pending(db, group)?.iter().filter_map(|entry| entry.mark_change(group)) {
        marks.apply(&change);
    }
    sets.merge_tags(db, group)
}

/// Gives the numbers, and whether many are new. If so, `early` gets them before they are written.
fn write_listing(
    db: &Connection,
    group: GroupId,
    listing: &Listing,
    early: impl FnOnce(Arc<Vec<Number>>),
) -> SqlResult<(Arc<Vec<Number>>, bool)> {
    let (key, own_number) = (|index| listing.key(index), |index| listing.number(index));
    let (numbers, new) = choose_numbers(db, group, listing.len(), key, own_number)?;
    let (numbers, are_many) = (Arc::new(numbers), new.len() >= MANY_KEYS);
    if are_many {
        early(numbers.clone());
    }
    keys::add(db, group, new.iter().map(|&it| (numbers[it], key(it))))?;
    Sets::update(db, group, |sets| merge(db, group, sets, marks_in(listing, &numbers)))?;
    Ok((numbers, are_many))
}

fn set_token(db: &Connection, group: GroupId, token: &str) -> SqlResult<()> {
    db.prepare_cached("UPDATE groups SET token = ? WHERE id = ?")?
        .execute(params![token, group.0])
        .map(drop)
}

fn renumbered(numbers: &NumberSet, pairs: &[(Number, Number)]) -> NumberSet {
    let new =
        |old| pairs.binary_search_by_key(&old, |pair| pair.0).ok().map(|index| pairs[index].1);
    numbers.iter().filter_map(new).collect()
}

/// Gives `after` the tags that topi holds or hides in `before`.
fn carry_tags(before: &Sets, after: &mut Sets, pairs: &[(Number, Number)]) {
    let follow = |(tag, numbers): (&String, _)| (tag.clone(), renumbered(numbers, pairs));
    after.keywords = before.keywords.iter().map(follow).collect();
    after.untagged = before.untagged.iter().map(follow).collect();
}

impl State {
    /// Records a whole listing of files, and gives each article's number. If many are new,
    /// `meanwhile` gets the numbers on another thread while they are written, which may yet fail.
    pub fn take_listing(
        &self,
        group: GroupId,
        listing: &Listing,
        meanwhile: impl FnOnce(&[Number]) + Send,
    ) -> Result<Vec<Number>> {
        let numbers = std::thread::scope(|scope| -> Result<_> {
            let start = |numbers: Arc<Vec<Number>>| drop(scope.spawn(move || meanwhile(&numbers)));
            let (numbers, are_many) =
                self.0.write(|db| write_listing(db, group, listing, start))?;
            if are_many {
                self.0.checkpoint();
            }
            Ok(numbers)
        })?;
        Ok(Arc::unwrap_or_clone(numbers))
    }

    /// Records what a server has. Held articles that it has dropped stay if they have `lasting`.
    pub fn take_contents(
        &self,
        group: GroupId,
        token: &str,
        now: GroupMarks,
        lasting: Mark,
    ) -> Result<()> {
        self.0.write(|db| {
            set_token(db, group, token)?;
            Sets::update(db, group, |sets| {
                sets.outlived = sets.marks.get(lasting) - &now.present;
                merge(db, group, sets, now)?;
                // A server's numbers never come back, and its next changes are told against this.
                let gone = Mark::ALL
                    .iter()
                    .fold(NumberSet::new(), |all, &mark| all | sets.reported.get(mark))
                    - &sets.reported.present;
                sets.reported.clear(&gone);
                Ok(())
            })
        })
    }

    /// The numbers of articles that have been added to a group, before a listing shows them.
    pub fn number_keys(
        &self,
        group: GroupId,
        keys: &[&[u8]],
        own_number: impl Fn(&[u8]) -> Option<Number>,
    ) -> Result<Vec<Number>> {
        self.0.write(|db| assign_numbers(db, group, keys, |index| own_number(keys[index])))
    }

    /// Readies a group for its articles to change their keys: `keys` get the marks of `numbers`.
    /// Gives their own numbers. Should the change be cut off, old and new keys both have them.
    pub fn expect_keys(
        &self,
        group: GroupId,
        numbers: &[Number],
        keys: &[&[u8]],
    ) -> Result<Vec<Number>> {
        self.0.write(|db| {
            let new = assign_numbers(db, group, keys, |_| None)?;
            let mut pairs: Vec<_> = numbers.iter().copied().zip(new.iter().copied()).collect();
            pairs.sort_unstable();
            let targets: NumberSet = new.iter().copied().collect();
            let follow = |set: &mut NumberSet| *set = (&*set - &targets) | renumbered(set, &pairs);
            Sets::update(db, group, |sets| {
                for mark in Mark::ALL {
                    for set in [sets.marks.get_mut(mark), sets.reported.get_mut(mark)] {
                        follow(set);
                    }
                }
                sets.keywords.values_mut().chain(sets.untagged.values_mut()).for_each(follow);
                Ok(())
            })?;
            Ok(new)
        })
    }

    /// Replaces a group of files by one whose articles, given by their `old` numbers, count from 1.
    pub fn renumber(&self, group: GroupId, old: &[Number]) -> Result<()> {
        self.0.write(|db| {
            let before = Sets::load(db, group)?;
            let mut known = HashMap::new();
            keys::each(db, group, |(number, key)| drop(known.insert(number, key.to_vec())))?;
            let key = |number| known.get(number).map(Vec::as_slice).ok_or(QueryReturnedNoRows);
            let keys: Vec<&[u8]> = old.iter().map(key).collect::<SqlResult<_>>()?;
            let id = groups::replace(db, group)?;
            let new = assign_numbers(db, id, &keys, |_| None)?;
            let mut pairs: Vec<_> = old.iter().copied().zip(new).collect();
            pairs.sort_unstable();
            Sets::update(db, id, |after| {
                carry_tags(&before, after, &pairs);
                for mark in Mark::ALL {
                    *after.marks.get_mut(mark) = renumbered(before.marks.get(mark), &pairs);
                    *after.reported.get_mut(mark) = renumbered(before.reported.get(mark), &pairs);
                }
                Ok(())
            })
        })
    }

    /// Replaces a group that its server has renumbered. Marks and the journal follow `pairs` of
    /// old and new numbers, sorted; those marks that are `for_store` and that the server has
    /// lost are sent to it again.
    pub fn carry_over(
        &self,
        group: GroupId,
        token: &str,
        now: GroupMarks,
        pairs: &[(Number, Number)],
        for_store: MarkSet,
    ) -> Result<GroupId> {
        self.0.write(|db| {
            let (before, waiting) = (Sets::load(db, group)?, journal::pending(db, group)?);
            let id = groups::replace(db, group)?;
            set_token(db, id, token)?;
            let mut carried = GroupMarks::default();
            let mut entries = Vec::new();
            for mark in Mark::ALL.into_iter().filter(|&mark| mark != Mark::Recent) {
                *carried.get_mut(mark) =
                    renumbered(&(before.marks.get(mark) & &before.reported.present), pairs);
                // Deleting is not asked for twice on the strength of a Message-ID alone.
                if for_store.has(mark) && mark != Mark::Deleted {
                    entries.push(JournalEntry::new(
                        Action::Mark(mark, true),
                        carried.get(mark) - now.get(mark),
                    ));
                }
            }
            carried.get_mut(Mark::Deleted).clear();
            entries.extend(
                waiting.into_iter().map(|entry| JournalEntry {
                    numbers: renumbered(&entry.numbers, pairs),
                    ..entry
                }),
            );
            for entry in entries.iter().filter(|entry| !entry.numbers.is_empty()) {
                entry.insert(db, id)?;
            }
            Sets::update(db, id, |sets| {
                sets.marks = carried;
                carry_tags(&before, sets, pairs);
                merge(db, id, sets, now).map(|()| id)
            })
        })
    }
}
