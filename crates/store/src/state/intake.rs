//! What has been fetched, and where splitting has put it.

use rusqlite::{OptionalExtension, Row, params};
use topi_model::{GroupId, Number};

use super::State;
use crate::Result;
use crate::database::SqlResult;

#[derive(Clone, Debug, PartialEq)]
pub struct Placement {
    /// When the message was placed, in seconds since 1970.
    pub time: i64,
    /// The source or group that the message came from. Empty if the user filed it.
    pub origin: String,
    /// The message's file in the crash box, if it was fetched.
    pub file: Option<String>,
    pub message_id: String,
    pub subject: String,
    pub server: String,
    /// The groups that the message went to; none if it was dropped.
    pub groups: Vec<String>,
}

const PLACEMENTS: &str =
    "SELECT time, origin, file, message_id, subject, server, groups FROM placements";

fn placement(row: &Row) -> SqlResult<Placement> {
    Ok(Placement {
        time: row.get(0)?,
        origin: row.get(1)?,
        file: row.get(2)?,
        message_id: row.get(3)?,
        subject: row.get(4)?,
        server: row.get(5)?,
        groups: row.get::<_, String>(6)?.lines().map(String::from).collect(),
    })
}

impl State {
    /// The keys of what was fetched from a source, each with its time.
    pub fn fetched(&self, source: &str) -> Result<Vec<(String, i64)>> {
        self.0.read(|db| {
            db.prepare_cached("SELECT key, time FROM fetched WHERE source = ?")?
                .query_map([source], |row| Ok((row.get(0)?, row.get(1)?)))?
                .collect()
        })
    }

    /// Adds keys with their times, and then forgets the `spent` ones.
    pub fn update_fetched(&self, source: &str, new: &[(&str, i64)], spent: &[&str]) -> Result<()> {
        self.0.write(|db| {
            let mut insert = db.prepare_cached("INSERT OR IGNORE INTO fetched VALUES (?, ?, ?)")?;
            for (key, time) in new {
                insert.execute(params![source, key, time])?;
            }
            let mut delete =
                db.prepare_cached("DELETE FROM fetched WHERE source = ? AND key = ?")?;
            for key in spent {
                delete.execute([source, key])?;
            }
            Ok(())
        })
    }

    /// Records `placements`, and forgets all but the latest `length`.
    pub fn add_placements(&self, placements: &[Placement], length: u32) -> Result<()> {
        self.0.write(|db| {
            let mut insert =
                db.prepare_cached("INSERT INTO placements VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)")?;
            for Placement { time, origin, file, message_id, subject, server, groups } in placements
            {
                let groups = groups.join("\n");
                insert.execute(params![time, origin, file, message_id, subject, server, groups])?;
            }
            let trim = "DELETE FROM placements WHERE id <= (SELECT max(id) FROM placements) - ?";
            db.execute(trim, [length]).map(drop)
        })
    }

    /// Where a message has been put, latest first.
    pub fn placements_of(&self, message_id: &str) -> Result<Vec<Placement>> {
        let select = format!("{PLACEMENTS} WHERE message_id = ? ORDER BY id DESC");
        self.0.read(|db| db.prepare_cached(&select)?.query_map([message_id], placement)?.collect())
    }

    /// The last `count` placements that splitting made, latest first.
    pub fn split_history(&self, count: u32) -> Result<Vec<Placement>> {
        let select = format!("{PLACEMENTS} WHERE origin != '' ORDER BY id DESC LIMIT ?");
        self.0.read(|db| db.prepare(&select)?.query_map([count], placement)?.collect())
    }

    pub fn split_up_to(&self, inbox: GroupId) -> Result<Number> {
        let select = "SELECT number FROM split_inboxes WHERE group_id = ?";
        let number = self.0.read(|db| db.query_row(select, [inbox.0], |row| row.get(0)).optional());
        Ok(number?.unwrap_or(0))
    }

    pub fn set_split_up_to(&self, inbox: GroupId, number: Number) -> Result<()> {
        let replace = "REPLACE INTO split_inboxes VALUES (?, ?)";
        self.0.write(|db| db.execute(replace, [inbox.0, number]).map(drop))
    }
}
