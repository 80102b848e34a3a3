//! Marks and keywords for articles that are on their way to a group.

use rusqlite::{Row, params};
use topi_model::{GroupId, GroupName, Mark, MarkSet, Number};

use super::State;
use super::sets::Sets;
use crate::Result;
use crate::database::SqlResult;

/// How to find an article that was put in a group, whose number there was not told.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Arrival {
    /// The article has this number or a higher one, unless the group was renumbered since.
    pub first: Number,
    /// A digest of headers that no store changes.
    pub likeness: i64,
    /// When the user asked for the filing, in microseconds since 1970.
    pub made: i64,
}

impl Arrival {
    /// Reads the row's first three columns.
    pub(super) fn in_row(row: &Row) -> SqlResult<Self> {
        Ok(Self { first: row.get(0)?, likeness: row.get(1)?, made: row.get(2)? })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct AwaitedMarks {
    pub arrival: Arrival,
    pub marks: MarkSet,
    pub keywords: Vec<String>,
    /// Other groups of its server that are to show it too.
    pub labels: Vec<String>,
}

pub(super) fn marks_text(marks: MarkSet) -> String {
    Vec::from_iter(marks.iter().map(Mark::name)).join("\n")
}

pub(super) fn marks_in(text: &str) -> MarkSet {
    text.lines().filter_map(Mark::from_name).collect()
}

pub(super) fn list_in(row: &Row, column: usize) -> SqlResult<Vec<String>> {
    Ok(row.get_ref(column)?.as_str()?.lines().map(String::from).collect())
}

pub(super) fn group_name(text: &str) -> SqlResult<GroupName> {
    GroupName::parse(text).ok_or_else(|| rusqlite::Error::InvalidColumnName(text.into()))
}

impl State {
    pub fn await_marks(&self, place: &GroupName, awaited: &[AwaitedMarks]) -> Result<()> {
        if awaited.is_empty() {
            return Ok(());
        }
        self.0.write(|db| {
            let mut insert = db.prepare_cached(
                "INSERT INTO awaited_marks (place, first, likeness, made, marks, keywords, labels)
                VALUES (?, ?, ?, ?, ?, ?, ?)",
            )?;
            for AwaitedMarks { arrival, marks, keywords, labels } in awaited {
                insert.execute(params![
                    place.to_string(),
                    arrival.first,
                    arrival.likeness,
                    arrival.made,
                    marks_text(*marks),
                    keywords.join("\n"),
                    labels.join("\n")
                ])?;
            }
            Ok(())
        })
    }

    /// The groups that have marks awaiting their articles.
    pub fn places_awaited(&self) -> Result<Vec<GroupName>> {
        self.0.read(|db| {
            db.prepare_cached("SELECT DISTINCT place FROM awaited_marks")?
                .query_map([], |row| group_name(row.get_ref(0)?.as_str()?))?
                .collect()
        })
    }

    /// The marks that await articles of `place`, with their row ids, oldest first.
    pub fn awaited_marks(&self, place: &GroupName) -> Result<Vec<(i64, AwaitedMarks)>> {
        let select = "SELECT first, likeness, made, id, marks, keywords, labels FROM awaited_marks
            WHERE place = ? ORDER BY id";
        let awaited = |row: &Row| {
            let awaited = AwaitedMarks {
                arrival: Arrival::in_row(row)?,
                marks: marks_in(row.get_ref(4)?.as_str()?),
                keywords: list_in(row, 5)?,
                labels: list_in(row, 6)?,
            };
            Ok((row.get(3)?, awaited))
        };
        self.0.read(|db| {
            db.prepare_cached(select)?.query_map([place.to_string()], awaited)?.collect()
        })
    }

    /// Forgets the rows `ids`, and holds those of `keywords` that the store has not reported.
    pub fn settle_awaited(
        &self,
        group: GroupId,
        ids: &[i64],
        keywords: &[(Number, &str)],
    ) -> Result<()> {
        self.0.write(|db| {
            let mut delete = db.prepare_cached("DELETE FROM awaited_marks WHERE id = ?")?;
            for id in ids {
                delete.execute([id])?;
            }
            Sets::update(db, group, |sets| {
                for &(number, keyword) in keywords {
                    let reported = sets.reported.tags_of(number);
                    if !reported.iter().any(|own| own.eq_ignore_ascii_case(keyword)) {
                        sets.keywords.entry(keyword.into()).or_default().insert(number);
                    }
                }
                Ok(())
            })
        })
    }

    /// Gives up on articles that were awaited before `made` and never came.
    pub fn forget_awaited_before(&self, made: i64) -> Result<()> {
        self.0.write(|db| db.execute("DELETE FROM awaited_marks WHERE made < ?", [made]).map(drop))
    }
}
