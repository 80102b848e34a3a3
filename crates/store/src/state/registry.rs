//! Where each Message-ID lives, and what is noted of it.

mod spam;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use rusqlite::{Connection, OptionalExtension, params};
use topi_model::{ArticleId, GroupId, Number, NumberSet};

use super::State;
use super::sets::Sets;
use crate::Result;
use crate::database::{Numbers, SqlResult};
pub use spam::*;

/// An article, as the registry records it.
pub struct RegistryRecord {
    pub number: Number,
    pub message_id: String,
    pub date: i64,
    pub traits: Vec<i64>,
}

/// Changes to what is noted of a message.
pub enum Note<'a> {
    Mark { name: &'a str, on: bool },
    Data { key: &'a str, json: Option<String> },
}

fn places_of(db: &Connection, message_id: &str) -> SqlResult<Vec<ArticleId>> {
    db.prepare_cached("SELECT group_id, number FROM registry_places WHERE message_id = ?")?
        .query_map([message_id], |row| Ok(ArticleId::new(GroupId(row.get(0)?), row.get(1)?)))?
        .collect()
}

fn marks_of(db: &Connection, message_id: &str) -> SqlResult<Vec<String>> {
    db.prepare_cached("SELECT mark FROM registry_marks WHERE message_id = ? ORDER BY mark")?
        .query_map([message_id], |row| row.get(0))?
        .collect()
}

/// Makes the group's sets agree with the marks of its messages.
fn tag(db: &Connection, group: GroupId) -> SqlResult<()> {
    let select = "SELECT mark, number FROM registry_marks
        CROSS JOIN registry_places INDEXED BY registry_places_by_id USING (message_id)
        WHERE group_id = ?";
    let mut marks: BTreeMap<String, NumberSet> = BTreeMap::new();
    let mut select = db.prepare_cached(select)?;
    let mut rows = select.query([group.0])?;
    while let Some(row) = rows.next()? {
        marks.entry(row.get(0)?).or_default().insert(row.get(1)?);
    }
    Sets::update(db, group, |sets| {
        sets.registered = marks;
        Ok(())
    })
}

pub(super) fn add_notes(db: &Connection, notes: &[(String, Note)]) -> SqlResult<()> {
    let mut groups = BTreeSet::new();
    for (id, note) in notes {
        let run = |sql, values: &[&dyn rusqlite::ToSql]| db.prepare_cached(sql)?.execute(values);
        match note {
            Note::Mark { name, on: true } => {
                run("REPLACE INTO registry_marks VALUES (?, ?)", params![id, name])
            }
            Note::Mark { name, on: false } => run(
                "DELETE FROM registry_marks WHERE message_id = ? AND mark = ?",
                params![id, name],
            ),
            Note::Data { key, json: Some(json) } => {
                run("REPLACE INTO registry_data VALUES (?, ?, ?)", params![id, key, json])
            }
            Note::Data { key, json: None } => {
                run("DELETE FROM registry_data WHERE message_id = ? AND key = ?", params![id, key])
            }
        }?;
        if matches!(note, Note::Mark { .. }) {
            groups.extend(places_of(db, id)?.iter().map(|place| place.group));
        }
    }
    groups.into_iter().try_for_each(|group| tag(db, group))
}

impl State {
    /// The articles of each group that have been recorded.
    pub fn registered_numbers(&self) -> Result<HashMap<GroupId, NumberSet>> {
        self.0.read(|db| {
            db.prepare_cached("SELECT group_id, numbers FROM registry_groups")?
                .query_map([], |row| Ok((GroupId(row.get(0)?), row.get::<_, Numbers<_>>(1)?.0)))?
                .collect()
        })
    }

    pub fn register(
        &self,
        group: GroupId,
        places: &[RegistryRecord],
        gone: &NumberSet,
    ) -> Result<()> {
        self.0.write(|db| {
            let select = "SELECT numbers FROM registry_groups WHERE group_id = ?";
            let before = db.query_row(select, [group.0], |row| row.get(0)).optional()?;
            let mut numbers = before.map_or_else(NumberSet::new, |Numbers(set)| set) - gone;
            for number in gone {
                db.prepare_cached("DELETE FROM registry_places WHERE group_id = ? AND number = ?")?
                    .execute([group.0, number])?;
            }
            let mut has_marks = false;
            for RegistryRecord { number, message_id, date, traits } in places {
                db.prepare_cached("INSERT OR IGNORE INTO registry_places VALUES (?, ?, ?, ?)")?
                    .execute(params![group.0, number, message_id, date])?;
                for hash in traits {
                    db.prepare_cached("INSERT OR IGNORE INTO registry_traits VALUES (?, ?, ?)")?
                        .execute(params![group.0, number, hash])?;
                }
                has_marks = has_marks || !marks_of(db, message_id)?.is_empty();
                numbers.insert(*number);
            }
            let save = "REPLACE INTO registry_groups VALUES (?, ?)";
            db.execute(save, params![group.0, Numbers(&numbers)])?;
            if has_marks || !gone.is_empty() { tag(db, group) } else { Ok(()) }
        })
    }

    /// Keeps the newest `most` articles, and besides them all that have marks or data.
    pub fn prune_registry(&self, most: u32) -> Result<()> {
        let delete = "DELETE FROM registry_places WHERE (group_id, number) IN (
            SELECT group_id, number FROM registry_places
            WHERE message_id NOT IN (SELECT message_id FROM registry_marks)
                AND message_id NOT IN (SELECT message_id FROM registry_data)
            ORDER BY date DESC LIMIT -1 OFFSET ?)";
        self.0.write(|db| db.execute(delete, [most]).map(drop))
    }

    pub fn registered_places(&self, message_id: &str) -> Result<Vec<ArticleId>> {
        self.0.read(|db| places_of(db, message_id))
    }

    /// The groups that have articles with this trait, with how many; the fullest first.
    pub fn groups_with_trait(&self, hash: i64) -> Result<Vec<(GroupId, u32)>> {
        let select = "SELECT group_id, count(*) FROM registry_traits WHERE hash = ?
            GROUP BY group_id ORDER BY 2 DESC, 1";
        self.0.read(|db| {
            db.prepare_cached(select)?
                .query_map([hash], |row| Ok((GroupId(row.get(0)?), row.get(1)?)))?
                .collect()
        })
    }

    pub fn registry_marks(&self, message_id: &str) -> Result<Vec<String>> {
        self.0.read(|db| marks_of(db, message_id))
    }

    /// Keys, with their values as JSON.
    pub fn registry_data(&self, message_id: &str) -> Result<Vec<(String, String)>> {
        self.0.read(|db| {
            db.prepare_cached("SELECT key, value FROM registry_data WHERE message_id = ?")?
                .query_map([message_id], |row| Ok((row.get(0)?, row.get(1)?)))?
                .collect()
        })
    }

    /// Applies each note to the message with that Message-ID.
    pub fn add_registry_notes(&self, notes: &[(String, Note)]) -> Result<()> {
        self.0.write(|db| add_notes(db, notes))
    }
}
