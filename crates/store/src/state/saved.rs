//! Searches that are kept as groups.

use std::collections::HashMap;

use rusqlite::{Connection, params};
use topi_model::{ArticleSet, GroupId};

use super::State;
use crate::Result;
use crate::database::SqlResult;

/// What makes a selection.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Definition {
    /// As typed, since dates in it move.
    pub query: String,
    /// For a fixed list, which follows its articles wherever they are moved.
    pub message_ids: Option<Vec<String>>,
    /// Full names. With no groups and no servers, it looks everywhere.
    pub groups: Vec<String>,
    pub servers: Vec<String>,
    /// Every check for new mail searches again.
    pub rescan: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Members {
    pub hits: ArticleSet,
    /// The same messages in other groups.
    pub copies: ArticleSet,
}

/// Keeps the scopes right when a group is renamed.
pub(super) fn rename_in_scopes(db: &Connection, old: &str, new: &str) -> SqlResult<()> {
    let update = "UPDATE saved_searches SET scope_groups =
        trim(replace(char(10) || scope_groups || char(10), ?, ?), char(10))";
    db.execute(update, [format!("\n{old}\n"), format!("\n{new}\n")]).map(drop)
}

impl State {
    pub fn saved_searches(&self) -> Result<HashMap<GroupId, (Definition, Members)>> {
        let lines = |text: String| text.lines().map(String::from).collect();
        // They can be found again, so damage here loses nothing.
        let set = |bytes: Vec<u8>| ArticleSet::from_bytes(&bytes).unwrap_or_default();
        let saved = |row: &rusqlite::Row| {
            let definition = Definition {
                query: row.get(1)?,
                message_ids: row.get::<_, Option<String>>(2)?.map(lines),
                groups: lines(row.get(3)?),
                servers: lines(row.get(4)?),
                rescan: row.get(5)?,
            };
            Ok((
                GroupId(row.get(0)?),
                (definition, Members { hits: set(row.get(6)?), copies: set(row.get(7)?) }),
            ))
        };
        let select = "SELECT group_id, query, message_ids, scope_groups, scope_servers, rescan, hits, copies FROM saved_searches";
        self.0.read(|db| db.prepare_cached(select)?.query_map([], saved)?.collect())
    }

    pub fn save_search(
        &self,
        group: GroupId,
        definition: &Definition,
        members: &Members,
    ) -> Result<()> {
        let Definition { query, message_ids, groups, servers, rescan } = definition;
        let values = params![
            group.0,
            query,
            message_ids.as_ref().map(|ids| ids.join("\n")),
            groups.join("\n"),
            servers.join("\n"),
            rescan,
            members.hits.to_bytes(),
            members.copies.to_bytes()
        ];
        self.0.write(|db| {
            db.execute("REPLACE INTO saved_searches VALUES (?, ?, ?, ?, ?, ?, ?, ?)", values)
                .map(drop)
        })
    }

    /// Does nothing if its query has been changed meanwhile.
    pub fn set_members(&self, group: GroupId, query: &str, members: &Members) -> Result<()> {
        let update =
            "UPDATE saved_searches SET hits = ?, copies = ? WHERE group_id = ? AND query = ?";
        self.0.write(|db| {
            db.execute(
                update,
                params![members.hits.to_bytes(), members.copies.to_bytes(), group.0, query],
            )
            .map(drop)
        })
    }
}
