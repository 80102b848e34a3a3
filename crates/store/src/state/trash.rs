//! Where the articles in a trash came from.

use rusqlite::{Connection, params};
use topi_model::{GroupName, MarkSet, Number};

use super::State;
use super::awaited::{Arrival, group_name, list_in, marks_in, marks_text};
use crate::Result;
use crate::database::SqlResult;

#[derive(Clone, Debug, PartialEq)]
pub struct TrashRecord {
    /// How to find the article in its trash.
    pub arrival: Arrival,
    pub origin: GroupName,
    /// The article's number in `origin`, unless it was junk on arrival.
    pub number: Option<Number>,
    /// The marks that did not go along, and that it gets again when it returns.
    pub marks: MarkSet,
    /// The other groups of its server that showed the same message.
    pub labels: Vec<String>,
}

/// Updates the records when a group's full name changes.
pub(super) fn follow_rename(db: &Connection, old: &str, new: &str) -> SqlResult<()> {
    db.execute("UPDATE trash SET origin = ? WHERE origin = ?", [new, old])?;
    db.execute("UPDATE trash SET place = ? WHERE place = ?", [new, old])?;
    db.execute("UPDATE awaited_marks SET place = ? WHERE place = ?", [new, old]).map(drop)
}

impl State {
    /// Records articles before they are put in `trash`. A second try at one deletion adds nothing.
    pub fn note_trashed(&self, trash: &GroupName, records: &[TrashRecord]) -> Result<()> {
        self.0.write(|db| {
            let mut insert = db.prepare_cached(
                "REPLACE INTO trash (place, first, likeness, made, origin, number, marks, labels)
                VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            )?;
            for TrashRecord { arrival, origin, number, marks, labels } in records {
                insert.execute(params![
                    trash.to_string(),
                    arrival.first,
                    arrival.likeness,
                    arrival.made,
                    origin.to_string(),
                    number,
                    marks_text(*marks),
                    labels.join("\n")
                ])?;
            }
            Ok(())
        })
    }

    /// A trash's records with their row ids, oldest first. Some may be of articles that have left
    /// it.
    pub fn trash_records(&self, trash: &GroupName) -> Result<Vec<(i64, TrashRecord)>> {
        let select = "SELECT first, likeness, made, id, origin, number, marks, labels FROM trash
            WHERE place = ? ORDER BY id";
        let record = |row: &rusqlite::Row| {
            let record = TrashRecord {
                arrival: Arrival::in_row(row)?,
                origin: group_name(row.get_ref(4)?.as_str()?)?,
                number: row.get(5)?,
                marks: marks_in(row.get_ref(6)?.as_str()?),
                labels: list_in(row, 7)?,
            };
            Ok((row.get(3)?, record))
        };
        self.0
            .read(|db| db.prepare_cached(select)?.query_map([trash.to_string()], record)?.collect())
    }

    pub fn forget_trashed(&self, ids: &[i64]) -> Result<()> {
        self.0.write(|db| {
            let mut delete = db.prepare_cached("DELETE FROM trash WHERE id = ?")?;
            for id in ids {
                delete.execute([id])?;
            }
            Ok(())
        })
    }
}
