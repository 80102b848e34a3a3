//! Topics and group parameters.

use rusqlite::{Connection, OptionalExtension, params};
use topi_model::GroupName;

use super::State;
use crate::Result;
use crate::database::SqlResult;

pub struct TopicRecord {
    pub name: String,
    pub depth: u32,
    pub is_folded: bool,
    pub parameters: String,
    pub groups: Vec<GroupName>,
}

pub struct NotesRecord {
    pub group: GroupName,
    pub parameters: String,
    pub score: i64,
    pub entered: Option<i64>,
}

/// All of it when loaded; only what has changed when saved.
pub struct LayoutRecord {
    pub topics: Option<Vec<TopicRecord>>,
    pub notes: Vec<NotesRecord>,
    pub shows_topics: Option<bool>,
}

fn revise(db: &Connection) -> SqlResult<()> {
    db.execute("UPDATE meta SET value = value + 1 WHERE name = 'layout revision'", []).map(drop)
}

fn load_topics(db: &Connection) -> SqlResult<Vec<TopicRecord>> {
    let mut members =
        db.prepare_cached("SELECT server, name FROM topic_groups WHERE topic = ? ORDER BY id")?;
    let name = |row: &rusqlite::Row| Ok(GroupName { server: row.get(0)?, name: row.get(1)? });
    let topic = |row: &rusqlite::Row| {
        Ok(TopicRecord {
            name: row.get(1)?,
            depth: row.get(2)?,
            is_folded: row.get(3)?,
            parameters: row.get(4)?,
            groups: members.query_map([row.get::<_, i64>(0)?], name)?.collect::<SqlResult<_>>()?,
        })
    };
    let select = "SELECT position, name, depth, folded, parameters FROM topics ORDER BY position";
    db.prepare_cached(select)?.query_map([], topic)?.collect()
}

fn save_topics(db: &Connection, topics: &[TopicRecord]) -> SqlResult<()> {
    db.execute("DELETE FROM topics", [])?;
    let mut add_member =
        db.prepare("INSERT OR IGNORE INTO topic_groups (topic, server, name) VALUES (?, ?, ?)")?;
    for (topic, position) in topics.iter().zip(0..) {
        db.prepare_cached("INSERT INTO topics VALUES (?, ?, ?, ?, ?)")?.execute(params![
            position,
            topic.name,
            topic.depth,
            topic.is_folded,
            topic.parameters
        ])?;
        for group in &topic.groups {
            add_member.execute(params![position, group.server, group.name])?;
        }
    }
    Ok(())
}

fn load_notes(db: &Connection) -> SqlResult<Vec<NotesRecord>> {
    let notes = |row: &rusqlite::Row| {
        Ok(NotesRecord {
            group: GroupName { server: row.get(0)?, name: row.get(1)? },
            parameters: row.get(2)?,
            score: row.get(3)?,
            entered: row.get(4)?,
        })
    };
    let select = "SELECT server, name, parameters, score, entered FROM group_notes";
    db.prepare_cached(select)?.query_map([], notes)?.collect()
}

/// A renamed group keeps its topics and parameters.
pub(super) fn rename_group(db: &Connection, server: &str, old: &str, new: &str) -> SqlResult<()> {
    for table in ["topic_groups", "group_notes"] {
        let update =
            format!("UPDATE OR REPLACE {table} SET name = ? WHERE server = ? AND name = ?");
        db.execute(&update, [new, server, old])?;
    }
    revise(db)
}

pub(super) fn rename_server(db: &Connection, old: &str, new: &str) -> SqlResult<()> {
    for table in ["topic_groups", "group_notes"] {
        let update = format!("UPDATE OR REPLACE {table} SET server = ? WHERE server = ?");
        db.execute(&update, [new, old])?;
    }
    revise(db)
}

/// A later group of the same name must not inherit, say, total expiry.
pub(super) fn forget_group(db: &Connection, server: &str, name: &str) -> SqlResult<()> {
    for table in ["topic_groups", "group_notes"] {
        db.execute(&format!("DELETE FROM {table} WHERE server = ? AND name = ?"), [server, name])?;
    }
    revise(db)
}

pub(super) fn change_layout(db: &Connection, changes: &LayoutRecord) -> SqlResult<()> {
    if let Some(topics) = &changes.topics {
        save_topics(db, topics)?;
    }
    for NotesRecord { group, parameters, score, entered } in &changes.notes {
        db.prepare_cached("REPLACE INTO group_notes VALUES (?, ?, ?, ?, ?)")?.execute(params![
            group.server,
            group.name,
            parameters,
            score,
            entered
        ])?;
    }
    if let Some(shows_topics) = changes.shows_topics {
        db.execute("REPLACE INTO meta VALUES ('shows topics', ?)", [shows_topics])?;
    }
    revise(db)
}

impl State {
    /// Differs whenever [`Self::layout`] does.
    pub fn layout_revision(&self) -> Result<String> {
        Ok(self.note("layout revision")?.unwrap_or_default())
    }

    pub fn layout(&self) -> Result<LayoutRecord> {
        self.0.read(|db| {
            let select = "SELECT value = '1' FROM meta WHERE name = 'shows topics'";
            Ok(LayoutRecord {
                topics: Some(load_topics(db)?),
                notes: load_notes(db)?,
                shows_topics: db.query_row(select, [], |row| row.get(0)).optional()?,
            })
        })
    }

    pub fn change_layout(&self, changes: &LayoutRecord) -> Result<()> {
        self.0.write(|db| change_layout(db, changes))
    }
}
