//! Snoozed articles, muted threads, reminders, and requests to leave lists.
//!
//! Times are in seconds since 1970.

use rusqlite::{Connection, OptionalExtension, Row, params};
use topi_model::{GroupId, GroupName, NumberSet};

use super::State;
use super::awaited::group_name;
use crate::Result;
use crate::database::{Numbers, SqlResult};

/// An article that waits in the folder `place`, or is on its way there.
#[derive(Clone, Debug, PartialEq)]
pub struct Snooze {
    pub place: GroupName,
    pub likeness: i64,
    /// Where it returns to.
    pub origin: GroupName,
    pub due: i64,
}

/// A message of a muted thread.
#[derive(Clone, Debug, PartialEq)]
pub struct Muted {
    pub message_id: String,
    /// Where the message has been dealt with. Empty if it was only referred to.
    pub server: String,
    pub thread: String,
}

/// A sent message that awaits an answer.
#[derive(Clone, Debug, PartialEq)]
pub struct Reminder {
    pub message_id: String,
    /// `None` once the user has been reminded.
    pub due: Option<i64>,
}

pub(super) fn follow_rename(db: &Connection, old: &str, new: &str) -> SqlResult<()> {
    db.execute("UPDATE snoozed SET origin = ? WHERE origin = ?", [new, old])?;
    db.execute("UPDATE OR REPLACE snoozed SET place = ? WHERE place = ?", [new, old]).map(drop)
}

pub(super) fn change_snoozes(db: &Connection, ended: &[Snooze], begun: &[Snooze]) -> SqlResult<()> {
    let delete = "DELETE FROM snoozed WHERE place = ? AND likeness = ? AND due = ?";
    for it in ended {
        let values = params![it.place.to_string(), it.likeness, it.due];
        db.prepare_cached(delete)?.execute(values)?;
    }
    let insert = "REPLACE INTO snoozed (place, likeness, origin, due) VALUES (?, ?, ?, ?)";
    for it in begun {
        let (place, origin) = (it.place.to_string(), it.origin.to_string());
        db.prepare_cached(insert)?.execute(params![place, it.likeness, origin, it.due])?;
    }
    Ok(())
}

impl State {
    fn all<T>(&self, select: &str, read: impl Fn(&Row) -> SqlResult<T>) -> Result<Vec<T>> {
        self.0.read(|db| db.prepare_cached(select)?.query_map([], &read)?.collect())
    }

    /// When a snooze ends, a reminder is due or a request is to be sent next.
    pub fn next_triage_due(&self) -> Result<Option<i64>> {
        let select = "SELECT min(due) FROM (SELECT due FROM snoozed
            UNION ALL SELECT due FROM reminders UNION ALL SELECT due FROM unsubscriptions)";
        self.0.read(|db| db.prepare_cached(select)?.query_row([], |row| row.get(0)))
    }

    pub fn snoozes(&self) -> Result<Vec<Snooze>> {
        self.all("SELECT place, likeness, origin, due FROM snoozed ORDER BY place, id", |row| {
            Ok(Snooze {
                place: group_name(row.get_ref(0)?.as_str()?)?,
                likeness: row.get(1)?,
                origin: group_name(row.get_ref(2)?.as_str()?)?,
                due: row.get(3)?,
            })
        })
    }

    /// Forgets `ended`, unless their times have changed since, and then records `begun`.
    pub fn change_snoozes(&self, ended: &[Snooze], begun: &[Snooze]) -> Result<()> {
        self.0.write(|db| change_snoozes(db, ended, begun))
    }

    pub fn muted(&self) -> Result<Vec<Muted>> {
        self.all("SELECT message_id, server, thread FROM muted", |row| {
            let (message_id, server, thread) = row.try_into()?;
            Ok(Muted { message_id, server, thread })
        })
    }

    /// Forgets the `unmuted` threads, and then records `messages`.
    pub fn change_muted(&self, unmuted: &[String], messages: &[Muted]) -> Result<()> {
        self.0.write(|db| {
            if !unmuted.is_empty() {
                // `thread` has no index, so one pass over the table serves them all.
                let delete = "DELETE FROM muted WHERE thread IN (SELECT value FROM json_each(?))";
                db.execute(delete, [serde_json::Value::from(unmuted).to_string()])?;
            }
            let mut insert = db.prepare_cached("INSERT OR IGNORE INTO muted VALUES (?, ?, ?)")?;
            for Muted { message_id, server, thread } in messages {
                insert.execute([message_id, server, thread])?;
            }
            Ok(())
        })
    }

    pub fn has_muted_threads(&self) -> Result<bool> {
        let select = "SELECT EXISTS (SELECT * FROM muted)";
        self.0.read(|db| db.prepare_cached(select)?.query_row([], |row| row.get(0)))
    }

    /// The articles of a group that have been compared with the muted threads.
    pub fn mute_checked(&self, group: GroupId) -> Result<NumberSet> {
        let select = "SELECT numbers FROM mute_checks WHERE group_id = ?";
        let found: Option<Numbers<NumberSet>> = self.0.read(|db| {
            db.prepare_cached(select)?.query_row([group.0], |row| row.get(0)).optional()
        })?;
        Ok(found.map(|Numbers(numbers)| numbers).unwrap_or_default())
    }

    pub fn set_mute_checked(&self, group: GroupId, numbers: &NumberSet) -> Result<()> {
        let replace = "REPLACE INTO mute_checks SELECT id, ? FROM groups WHERE id = ?";
        self.0.write(|db| db.execute(replace, params![Numbers(numbers), group.0]).map(drop))
    }

    /// Has the user reminded at `due` if the sent message with this id has no answer by then.
    pub fn add_reminder(&self, message_id: &str, due: i64) -> Result<()> {
        let replace = "REPLACE INTO reminders VALUES (?, ?)";
        self.0.write(|db| db.execute(replace, params![message_id, due]).map(drop))
    }

    pub fn reminders(&self) -> Result<Vec<Reminder>> {
        self.all("SELECT message_id, due FROM reminders", |row| {
            Ok(Reminder { message_id: row.get(0)?, due: row.get(1)? })
        })
    }

    /// The message still awaits its answer.
    pub fn note_reminded(&self, message_id: &str) -> Result<()> {
        let update = "UPDATE reminders SET due = NULL WHERE message_id = ?";
        self.0.write(|db| db.execute(update, [message_id]).map(drop))
    }

    pub fn forget_reminder(&self, message_id: &str) -> Result<()> {
        let delete = "DELETE FROM reminders WHERE message_id = ?";
        self.0.write(|db| db.execute(delete, [message_id]).map(drop))
    }

    /// The URL of each waiting request to leave a list, and when it is due.
    pub fn unsubscriptions(&self) -> Result<Vec<(String, i64)>> {
        self.all("SELECT url, due FROM unsubscriptions", |row| row.try_into())
    }

    /// With no `due`, the request waits no longer.
    pub fn set_unsubscription(&self, url: &str, due: Option<i64>) -> Result<()> {
        let changed = self.0.write(|db| match due {
            Some(due) => {
                db.execute("REPLACE INTO unsubscriptions VALUES (?, ?)", params![url, due])
            }
            None => db.execute("DELETE FROM unsubscriptions WHERE url = ?", [url]),
        });
        changed.map(drop)
    }
}
