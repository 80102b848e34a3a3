//! The list of groups.

use std::collections::HashSet;

use rusqlite::{Connection, params};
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
}

fn listed(db: &Connection) -> SqlResult<Vec<GroupRecord>> {
    let select = "SELECT id, server, name, level, revision FROM groups WHERE on_server ORDER BY position, id";
    let record = |row: &rusqlite::Row| {
        Ok(GroupRecord {
            id: GroupId(row.get(0)?),
            name: GroupName { server: row.get(1)?, name: row.get(2)? },
            level: Level::new(row.get(3)?).unwrap_or(Level::SUBSCRIBED),
            revision: row.get(4)?,
        })
    };
    db.prepare_cached(select)?.query_map([], record)?.collect()
}

pub(super) fn add(db: &Connection, server: &str, name: &str, level: Level) -> SqlResult<GroupId> {
    let insert = "INSERT INTO groups (server, name, level, position)
        VALUES (?, ?, ?, (SELECT coalesce(max(id), 0) + 1 FROM groups))
        ON CONFLICT DO UPDATE SET on_server = 1 RETURNING id";
    db.prepare_cached(insert)?
        .query_row(params![server, name, level.get()], |row| row.get(0).map(GroupId))
}

impl State {
    /// The groups that their servers list, in the user's order.
    pub fn groups(&self) -> Result<Vec<GroupRecord>> {
        self.0.read(listed)
    }

    /// Records that a server has these groups, new ones at `level`; and if `only` these, that
    /// it has no others. Gives how many were not listed before.
    pub fn found_groups(
        &self,
        server: &str,
        names: &[String],
        level: Level,
        only: bool,
    ) -> Result<usize> {
        let mut known = self.groups()?;
        known.retain(|group| group.name.server == server);
        let known_names: HashSet<&String> = known.iter().map(|group| &group.name.name).collect();
        let new: Vec<&String> = names.iter().filter(|name| !known_names.contains(name)).collect();
        let names: HashSet<&String> = names.iter().collect();
        let gone: Vec<_> =
            known.iter().filter(|group| only && !names.contains(&group.name.name)).collect();
        if !new.is_empty() || !gone.is_empty() {
            self.0.write(|db| {
                for name in &new {
                    add(db, server, name, level)?;
                }
                let mut hide = db.prepare("UPDATE groups SET on_server = 0 WHERE id = ?")?;
                gone.iter().try_for_each(|group| hide.execute([group.id.0]).map(drop))
            })?;
        }
        Ok(new.len())
    }

    pub fn set_levels(&self, levels: &[(GroupId, Level)]) -> Result<()> {
        self.0.write(|db| {
            let mut update = db.prepare("UPDATE groups SET level = ? WHERE id = ?")?;
            levels.iter().try_for_each(|(group, level)| {
                update.execute(params![level.get(), group.0]).map(drop)
            })
        })
    }

    /// Puts these groups first, in this order.
    pub fn set_order(&self, order: &[GroupId]) -> Result<()> {
        self.0.write(|db| {
            let mut update = db.prepare("UPDATE groups SET position = ? WHERE id = ?")?;
            let positions = -(order.len() as i64)..;
            order
                .iter()
                .zip(positions)
                .try_for_each(|(group, at)| update.execute(params![at, group.0]).map(drop))
        })
    }
}
