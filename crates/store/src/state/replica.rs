//! What this machine knows of the state that the user's machines share.

use rusqlite::{Connection, params};
use topi_model::{GroupId, GroupName, Level, MarkChange, TagChange};

use super::registry::Note;
use super::sets::Sets;
use super::topics::LayoutRecord;
use super::triage::Snooze;
use super::{Definition, Members, State, registry, saved, topics, triage};
use crate::Result;
use crate::database::SqlResult;

/// A change that has come from another machine.
pub enum Taken<'a> {
    /// A group that is not known yet is added.
    Level(GroupName, Level),
    /// Without a definition, the saved search is deleted.
    Search(GroupName, Option<Definition>),
    Layout(&'a LayoutRecord),
    SnoozeBegun(Snooze),
    SnoozeEnded(Snooze),
    RegistryNotes(&'a [(String, Note<'a>)]),
    /// No store holds these marks and tags, so they do not enter the journal.
    Marks(GroupId, Vec<MarkChange>, Vec<TagChange>),
}

fn ensure_group(db: &Connection, group: &GroupName) -> SqlResult<GroupId> {
    let add = "INSERT INTO groups (server, name, level, position)
        VALUES (?, ?, ?, (SELECT coalesce(max(id), 0) + 1 FROM groups))
        ON CONFLICT DO UPDATE SET level = level RETURNING id";
    let values = params![group.server, group.name, Level::SUBSCRIBED.get()];
    db.prepare_cached(add)?.query_row(values, |row| row.get(0).map(GroupId))
}

fn take(db: &Connection, change: &Taken) -> SqlResult<()> {
    match change {
        Taken::Level(group, level) => {
            let values = params![level.get(), ensure_group(db, group)?.0];
            db.execute("UPDATE groups SET level = ? WHERE id = ?", values).map(drop)
        }
        Taken::Search(group, Some(definition)) => {
            saved::save(db, ensure_group(db, group)?, definition, &Members::default())
        }
        Taken::Search(GroupName { server, name }, None) => {
            topics::forget_group(db, server, name)?;
            db.execute("DELETE FROM groups WHERE server = ? AND name = ?", [server, name]).map(drop)
        }
        Taken::Layout(changes) => topics::change_layout(db, changes),
        Taken::SnoozeBegun(it) => triage::change_snoozes(db, &[], std::slice::from_ref(it)),
        Taken::SnoozeEnded(it) => triage::change_snoozes(db, std::slice::from_ref(it), &[]),
        Taken::RegistryNotes(notes) => registry::add_notes(db, notes),
        Taken::Marks(group, marks, tags) => Sets::update(db, *group, |sets| {
            for change in marks {
                sets.marks.apply(change);
            }
            for change in tags {
                sets.change_tag(change);
            }
            Ok(())
        }),
    }
}

impl State {
    /// Each row's name and content.
    pub fn replica(&self) -> Result<Vec<(String, String)>> {
        self.0.read(|db| {
            let mut select = db.prepare("SELECT name, content FROM replica")?;
            select.query_map([], |row| row.try_into())?.collect()
        })
    }

    pub fn forget_replica(&self) -> Result<()> {
        self.0.write(|db| db.execute("DELETE FROM replica", []).map(drop))
    }

    /// Saves rows of the replica, or removes those without content, and makes `changes`. That is
    /// one transaction, so that a change from elsewhere is never mistaken for one of the user's.
    pub fn change_replica(
        &self,
        rows: &[(String, Option<String>)],
        changes: &[Taken],
    ) -> Result<()> {
        if rows.is_empty() && changes.is_empty() {
            return Ok(());
        }
        self.0.write(|db| {
            for (name, content) in rows {
                match content {
                    Some(content) => db
                        .prepare_cached("REPLACE INTO replica VALUES (?, ?)")?
                        .execute([name, content])?,
                    None => {
                        db.prepare_cached("DELETE FROM replica WHERE name = ?")?.execute([name])?
                    }
                };
            }
            changes.iter().try_for_each(|change| take(db, change))
        })
    }

    /// Each Message-ID with each of its marks in the registry.
    pub fn all_registry_marks(&self) -> Result<Vec<(String, String)>> {
        self.0.read(|db| {
            let mut select = db.prepare("SELECT message_id, mark FROM registry_marks")?;
            select.query_map([], |row| row.try_into())?.collect()
        })
    }
}
