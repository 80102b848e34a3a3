//! Recording changes, and remembering those that have yet to reach their store.

use rusqlite::{Connection, params};
use topi_model::{GroupId, Mark, MarkChange, NumberSet};

use super::State;
use super::sets::Sets;
use crate::Result;
use crate::database::{Numbers, SqlResult};

#[derive(Clone, Debug, PartialEq)]
pub struct JournalEntry {
    id: i64,
    pub change: MarkChange,
}

pub(super) fn pending(db: &Connection, group: GroupId) -> SqlResult<Vec<JournalEntry>> {
    let select = "SELECT id, action, argument, numbers FROM journal WHERE group_id = ? ORDER BY id";
    let entry = |row: &rusqlite::Row| {
        let name: String = row.get(2)?;
        let mark = Mark::from_name(&name).ok_or(rusqlite::Error::InvalidColumnName(name))?;
        let on = row.get_ref(1)?.as_str()? == "mark";
        let Numbers(numbers) = row.get(3)?;
        Ok(JournalEntry { id: row.get(0)?, change: MarkChange { group, numbers, mark, on } })
    };
    db.prepare_cached(select)?.query_map([group.0], entry)?.collect()
}

impl State {
    /// Makes the changes, durably and as one. Those that `is_for_store` also enter the journal.
    pub fn change_marks(
        &self,
        changes: &[MarkChange],
        is_for_store: impl Fn(&MarkChange) -> bool,
    ) -> Result<()> {
        self.0.write(|db| {
            for of_group in changes.chunk_by(|a, b| a.group == b.group) {
                Sets::update(db, of_group[0].group, |sets| {
                    of_group.iter().for_each(|change| sets.marks.apply(change));
                    Ok(())
                })?;
            }
            let insert =
                "INSERT INTO journal (group_id, action, argument, numbers) VALUES (?, ?, ?, ?)";
            for change in changes.iter().filter(|change| is_for_store(change)) {
                let action = if change.on { "mark" } else { "unmark" };
                let row =
                    params![change.group.0, action, change.mark.name(), Numbers(&change.numbers)];
                db.prepare_cached(insert)?.execute(row)?;
            }
            Ok(())
        })
    }

    pub fn groups_with_journal(&self) -> Result<Vec<GroupId>> {
        self.0.read(|db| {
            db.prepare_cached("SELECT DISTINCT group_id FROM journal")?
                .query_map([], |row| row.get(0).map(GroupId))?
                .collect()
        })
    }

    /// Oldest first.
    pub fn journal(&self, group: GroupId) -> Result<Vec<JournalEntry>> {
        self.0.read(|db| pending(db, group))
    }

    /// Records that the store has taken `entries`, except for the `failed` articles.
    pub fn settle(
        &self,
        group: GroupId,
        entries: &[JournalEntry],
        failed: &NumberSet,
    ) -> Result<()> {
        self.0.write(|db| {
            Sets::update(db, group, |sets| {
                for JournalEntry { id, change } in entries {
                    sets.held
                        .apply(&MarkChange { numbers: &change.numbers - failed, ..change.clone() });
                    let left = &change.numbers & failed;
                    if left.is_empty() {
                        db.prepare_cached("DELETE FROM journal WHERE id = ?")?.execute([id])?;
                    } else if left != change.numbers {
                        db.execute(
                            "UPDATE journal SET numbers = ? WHERE id = ?",
                            params![Numbers(&left), id],
                        )?;
                    }
                }
                Ok(())
            })
        })
    }
}
