//! Loading and saving a group's sets of article numbers.

use std::collections::BTreeMap;
use std::sync::Arc;

use rusqlite::{Connection, params};
use topi_model::{GroupId, GroupMarks, Mark, NumberSet};

use super::{State, journal};
use crate::Result;
use crate::database::{Numbers, SqlResult};

#[derive(Clone, Default)]
pub(super) struct Sets {
    /// What the user sees. Its articles and tags follow from the rest.
    pub marks: GroupMarks,
    /// What the store had when last asked. Only a difference from this is news.
    pub reported: GroupMarks,
    /// Gone from the store, but held here.
    pub outlived: NumberSet,
    /// Removed by topi, though the store may still list them as deleted.
    pub removed: NumberSet,
    /// The articles with each of the registry's marks, which users see as tags.
    pub registered: BTreeMap<String, NumberSet>,
}

impl Sets {
    pub fn load(db: &Connection, group: GroupId) -> SqlResult<Self> {
        Self::read(db, group, "SELECT kind, name, numbers FROM sets WHERE group_id = ?")
    }

    fn read(db: &Connection, group: GroupId, select: &str) -> SqlResult<Self> {
        let mut sets = Self::default();
        let mut select = db.prepare_cached(select)?;
        let mut rows = select.query([group.0])?;
        while let Some(row) = rows.next()? {
            let (name, Numbers(numbers)) = (row.get_ref(1)?.as_str()?, row.get(2)?);
            match (row.get_ref(0)?.as_str()?, name, Mark::from_name(name)) {
                ("articles", "present", _) => sets.marks.present = numbers,
                ("articles", "reported", _) => sets.reported.present = numbers,
                ("articles", "outlived", _) => sets.outlived = numbers,
                ("articles", "removed", _) => sets.removed = numbers,
                ("mark", _, Some(mark)) => *sets.marks.get_mut(mark) = numbers,
                ("reported", _, Some(mark)) => *sets.reported.get_mut(mark) = numbers,
                ("tag", ..) => drop(sets.reported.tags.insert(name.into(), numbers)),
                ("registry", ..) => drop(sets.registered.insert(name.into(), numbers)),
                _ => {}
            }
        }
        sets.marks.tags = sets.reported.tags.clone();
        for (mark, numbers) in &sets.registered {
            *sets.marks.tags.entry(mark.clone()).or_default() |= numbers;
        }
        Ok(sets)
    }

    fn rows(&self) -> BTreeMap<(&str, &str), &NumberSet> {
        let articles = [
            ("present", &self.marks.present),
            ("reported", &self.reported.present),
            ("outlived", &self.outlived),
            ("removed", &self.removed),
        ];
        let mut rows =
            BTreeMap::from(articles.map(|(name, numbers)| (("articles", name), numbers)));
        for mark in Mark::ALL {
            rows.insert(("mark", mark.name()), self.marks.get(mark));
            rows.insert(("reported", mark.name()), self.reported.get(mark));
        }
        for (kind, tags) in [("tag", &self.reported.tags), ("registry", &self.registered)] {
            rows.extend(tags.iter().map(|(tag, numbers)| ((kind, tag.as_str()), numbers)));
        }
        rows
    }

    /// Loads, lets `edit` work on the sets and the journal, and writes what has changed.
    pub fn update<T>(
        db: &Connection,
        group: GroupId,
        edit: impl FnOnce(&mut Self) -> SqlResult<T>,
    ) -> SqlResult<T> {
        let before = Self::load(db, group)?;
        let mut after = before.clone();
        let outcome = edit(&mut after)?;
        after.outlived &= after.marks.get(Mark::Held);
        after.marks.present = (&after.reported.present | &after.outlived)
            - &after.removed
            - journal::leaving(db, group)?;
        let (old, new) = (before.rows(), after.rows());
        for (kind, name) in old.keys().filter(|row| !new.contains_key(row)) {
            db.execute(
                "DELETE FROM sets WHERE group_id = ? AND kind = ? AND name = ?",
                params![group.0, kind, name],
            )?;
        }
        for ((kind, name), numbers) in
            new.iter().filter(|(row, numbers)| old.get(row) != Some(numbers))
        {
            db.prepare_cached("REPLACE INTO sets VALUES (?, ?, ?, ?)")?.execute(params![
                group.0,
                kind,
                name,
                Numbers(*numbers)
            ])?;
        }
        let revise =
            "UPDATE groups SET revision = revision + 1 WHERE id = ? AND (? OR revision = 0)";
        db.prepare_cached(revise)?.execute(params![group.0, old != new])?;
        Ok(outcome)
    }
}

impl State {
    pub fn marks(&self, group: GroupId) -> Result<GroupMarks> {
        self.0.read(|db| Ok(Sets::load(db, group)?.marks))
    }

    /// Of many groups at one moment, in their order.
    pub fn marks_of(&self, groups: &[GroupId]) -> Result<Vec<Arc<GroupMarks>>> {
        const SEEN: &str = "SELECT kind, name, numbers FROM sets
            WHERE group_id = ? AND kind != 'reported' AND (kind != 'articles' OR name = 'present')";
        if groups.is_empty() {
            return Ok(Vec::new());
        }
        self.0.read(|db| {
            groups.iter().map(|&id| Ok(Sets::read(db, id, SEEN)?.marks.into())).collect()
        })
    }

    /// What the store had when last asked.
    pub fn reported(&self, group: GroupId) -> Result<GroupMarks> {
        self.0.read(|db| Ok(Sets::load(db, group)?.reported))
    }

    /// For numbers that were only assumed to be there.
    pub fn take_gaps(&self, group: GroupId, gaps: &NumberSet) -> Result<()> {
        self.0.write(|db| {
            Sets::update(db, group, |sets| {
                sets.reported.present -= gaps;
                Ok(())
            })
        })
    }
}
