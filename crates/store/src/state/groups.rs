//! The list of groups.

use std::collections::HashMap;

use rusqlite::{Connection, OptionalExtension, params};
use topi_model::{GroupId, GroupName, Level};

use super::State;
use crate::Result;
use crate::database::SqlResult;

#[derive(Clone, Debug, PartialEq)]
pub struct GroupRecord {
    pub id: GroupId,
    pub name: GroupName,
    pub level: Level,
    /// Rises with each change to the articles or their marks. 0: never looked at.
    pub revision: i64,
    pub role: String,
    pub token: String,
    /// Entries in the journal.
    pub waiting: u32,
}

/// How much of a server a list of its groups covers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GroupList {
    /// The server has no other groups.
    Complete,
    Partial,
}

fn records(db: &Connection, are_listed: bool) -> SqlResult<Vec<GroupRecord>> {
    let select = "SELECT id, server, name, level, revision, role, token,
            (SELECT count(*) FROM journal WHERE group_id = groups.id)
        FROM groups WHERE on_server = ? ORDER BY position, id";
    let record = |row: &rusqlite::Row| {
        Ok(GroupRecord {
            id: GroupId(row.get(0)?),
            name: GroupName { server: row.get(1)?, name: row.get(2)? },
            level: Level::new(row.get(3)?).unwrap_or(Level::SUBSCRIBED),
            revision: row.get(4)?,
            role: row.get(5)?,
            token: row.get(6)?,
            waiting: row.get(7)?,
        })
    };
    db.prepare_cached(select)?.query_map([are_listed], record)?.collect()
}

/// Changes a group's full name wherever that is stored as text.
pub(super) fn follow_name(db: &Connection, old: &GroupName, new: &GroupName) -> SqlResult<()> {
    let [old, new] = [old, new].map(GroupName::to_string);
    super::saved::rename_in_scopes(db, &old, &new)?;
    super::trash::follow_rename(db, &old, &new)?;
    super::triage::follow_rename(db, &old, &new)?;
    let update =
        "UPDATE journal SET argument = ? WHERE argument = ? AND action NOT IN ('tag', 'untag')";
    db.execute(update, [new, old]).map(drop)
}

/// Gives a group a new id and nothing in it, so that whatever remembers its old numbers cannot
/// mistake them for the new.
pub(super) fn replace(db: &Connection, group: GroupId) -> SqlResult<GroupId> {
    let delete = "DELETE FROM groups WHERE id = ? RETURNING server, name, level, position, role";
    let kept = db.query_row(delete, [group.0], |row| {
        (0..5).map(|at| row.get(at)).collect::<SqlResult<Vec<rusqlite::types::Value>>>()
    })?;
    let insert = "INSERT INTO groups (server, name, level, position, role) VALUES (?, ?, ?, ?, ?) RETURNING id";
    db.query_row(insert, rusqlite::params_from_iter(kept), |row| row.get(0).map(GroupId))
}

impl State {
    /// The groups that their servers list, in the user's order.
    pub fn groups(&self) -> Result<Vec<GroupRecord>> {
        self.0.read(|db| records(db, true))
    }

    /// The groups that their servers no longer list.
    pub fn unlisted_groups(&self) -> Result<Vec<GroupRecord>> {
        self.0.read(|db| records(db, false))
    }

    pub fn has_no_groups(&self) -> Result<bool> {
        let select = "SELECT NOT EXISTS (SELECT * FROM groups)";
        self.0.read(|db| db.query_row(select, [], |row| row.get(0)))
    }

    /// Has new groups get ids above `highest`.
    pub fn reserve_group_ids(&self, highest: GroupId) -> Result<()> {
        self.0.write(|db| {
            let add = "INSERT INTO sqlite_sequence SELECT 'groups', 0
                WHERE NOT EXISTS (SELECT * FROM sqlite_sequence WHERE name = 'groups')";
            db.execute(add, [])?;
            let raise = "UPDATE sqlite_sequence SET seq = max(seq, ?) WHERE name = 'groups'";
            db.execute(raise, [highest.0]).map(drop)
        })
    }

    /// The name of a group, even if its server no longer lists it.
    pub fn group_name(&self, group: GroupId) -> Result<Option<GroupName>> {
        let name = |row: &rusqlite::Row| Ok(GroupName { server: row.get(0)?, name: row.get(1)? });
        self.0.read(|db| {
            db.query_row("SELECT server, name FROM groups WHERE id = ?", [group.0], name).optional()
        })
    }

    /// Records that a server has these groups with these roles, new ones at `level`. Returns the
    /// names that were not listed before.
    pub fn found_groups(
        &self,
        server: &str,
        found: &[(String, &str)],
        level: Level,
        list: GroupList,
    ) -> Result<Vec<String>> {
        let records = self.groups()?.into_iter().filter(|group| group.name.server == server);
        let mut known: HashMap<String, GroupRecord> =
            records.map(|group| (group.name.name.clone(), group)).collect();
        let new = found
            .iter()
            .filter(|(name, _)| !known.contains_key(name))
            .map(|(name, _)| name.clone())
            .collect();
        let changed: Vec<_> = found
            .iter()
            .filter(|(name, role)| known.remove(name).is_none_or(|group| group.role != *role))
            .collect();
        if list == GroupList::Partial {
            known.clear();
        }
        if !changed.is_empty() || !known.is_empty() {
            self.0.write(|db| {
                let add = "INSERT INTO groups (server, name, level, role, position)
                    VALUES (?, ?, ?, ?, (SELECT coalesce(max(id), 0) + 1 FROM groups))
                    ON CONFLICT DO UPDATE SET on_server = 1, role = excluded.role";
                for (name, role) in changed {
                    db.prepare_cached(add)?.execute(params![server, name, level.get(), role])?;
                }
                let mut hide = db.prepare("UPDATE groups SET on_server = 0 WHERE id = ?")?;
                for group in known.values() {
                    hide.execute([group.id.0])?;
                }
                Ok(())
            })?;
        }
        Ok(new)
    }

    /// Deletes a group with its marks, journal and parameters.
    pub fn delete_group(&self, group: GroupId) -> Result<()> {
        let name = self.group_name(group)?;
        self.0.write(|db| {
            if let Some(GroupName { server, name }) = &name {
                super::topics::forget_group(db, server, name)?;
            }
            db.execute("DELETE FROM groups WHERE id = ?", [group.0]).map(drop)
        })
    }

    /// Renames groups of one server, given pairs of old and new names.
    pub fn rename_groups(&self, server: &str, pairs: &[(String, String)]) -> Result<()> {
        self.0.write(|db| {
            for (old, new) in pairs {
                db.execute("DELETE FROM groups WHERE server = ? AND name = ?", [server, new])?;
                db.execute(
                    "UPDATE groups SET name = ?, on_server = 1 WHERE server = ? AND name = ?",
                    [new, server, old],
                )?;
                super::topics::rename_group(db, server, old, new)?;
                let placed = "UPDATE placements
                    SET groups = trim(replace(char(10) || groups || char(10), ?, ?), char(10))
                    WHERE server = ?";
                db.execute(placed, [&format!("\n{old}\n"), &format!("\n{new}\n"), server])?;
                follow_name(db, &GroupName::new(server, old), &GroupName::new(server, new))?;
            }
            Ok(())
        })
    }

    pub fn set_levels(&self, levels: &[(GroupId, Level)]) -> Result<()> {
        self.0.write(|db| {
            let mut update = db.prepare("UPDATE groups SET level = ? WHERE id = ?")?;
            for (group, level) in levels {
                update.execute(params![level.get(), group.0])?;
            }
            Ok(())
        })
    }

    pub fn set_on_server(&self, groups: &[GroupId], is_there: bool) -> Result<()> {
        self.0.write(|db| {
            let mut update = db.prepare("UPDATE groups SET on_server = ? WHERE id = ?")?;
            for group in groups {
                update.execute(params![is_there, group.0])?;
            }
            Ok(())
        })
    }

    /// Puts these groups first, in this order.
    pub fn set_order(&self, order: &[GroupId]) -> Result<()> {
        self.0.write(|db| {
            let mut update = db.prepare("UPDATE groups SET position = ? WHERE id = ?")?;
            let positions = -(order.len() as i64)..;
            for (group, at) in order.iter().zip(positions) {
                update.execute(params![at, group.0])?;
            }
            Ok(())
        })
    }
}
