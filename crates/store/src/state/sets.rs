//! Loading and saving a group's sets of article numbers.

use std::collections::BTreeMap;

use rusqlite::{Connection, params};
use topi_model::{GroupId, GroupMarks, Mark, NumberSet};

use super::State;
use crate::Result;
use crate::database::{Numbers, SqlResult};

#[derive(Clone, Default)]
pub(super) struct Sets {
    /// What the user sees.
    pub marks: GroupMarks,
    /// The marks that the store had when last asked. Only a difference from these is news.
    pub held: GroupMarks,
}

impl Sets {
    pub fn load(db: &Connection, group: GroupId) -> SqlResult<Self> {
        let mut sets = Self::default();
        let mut select =
            db.prepare_cached("SELECT kind, name, numbers FROM sets WHERE group_id = ?")?;
        let mut rows = select.query([group.0])?;
        while let Some(row) = rows.next()? {
            let (name, Numbers(numbers)): (String, _) = (row.get(1)?, row.get(2)?);
            match (row.get_ref(0)?.as_str()?, Mark::from_name(&name)) {
                ("present", _) => sets.marks.present = numbers,
                ("mark", Some(mark)) => *sets.marks.get_mut(mark) = numbers,
                ("held", Some(mark)) => *sets.held.get_mut(mark) = numbers,
                ("tag", _) => drop(sets.marks.tags.insert(name, numbers)),
                _ => {}
            }
        }
        Ok(sets)
    }

    fn rows(&self) -> BTreeMap<(&str, &str), &NumberSet> {
        let mut rows = BTreeMap::from([(("present", ""), &self.marks.present)]);
        for mark in Mark::ALL {
            rows.insert(("mark", mark.name()), self.marks.get(mark));
            rows.insert(("held", mark.name()), self.held.get(mark));
        }
        rows.extend(self.marks.tags.iter().map(|(tag, numbers)| (("tag", tag.as_str()), numbers)));
        rows
    }

    /// Loads, lets `edit` work, and writes what it changed.
    pub fn update<T>(
        db: &Connection,
        group: GroupId,
        edit: impl FnOnce(&mut Self) -> SqlResult<T>,
    ) -> SqlResult<T> {
        let before = Self::load(db, group)?;
        let mut after = before.clone();
        let outcome = edit(&mut after)?;
        let (old, new) = (before.rows(), after.rows());
        for (kind, name) in old.keys().filter(|row| !new.contains_key(row)) {
            let delete = "DELETE FROM sets WHERE group_id = ? AND kind = ? AND name = ?";
            db.execute(delete, params![group.0, kind, name])?;
        }
        for ((kind, name), numbers) in
            new.iter().filter(|(row, numbers)| old.get(row) != Some(numbers))
        {
            let mut replace = db.prepare_cached("REPLACE INTO sets VALUES (?, ?, ?, ?)")?;
            replace.execute(params![group.0, kind, name, Numbers(*numbers)])?;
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
}
