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
    /// The query as typed, since the dates in it move.
    pub query: String,
    /// The members of a fixed list, which follows its articles wherever they are moved.
    pub message_ids: Option<Vec<String>>,
    /// A Lua function that names the articles, then its arguments.
    pub function: Option<Vec<String>>,
    /// A score file that must raise an article for it to be kept, as in a kibozed group.
    pub score_file: Option<String>,
    /// The full names of the groups to search.
    pub groups: Vec<String>,
    pub servers: Vec<String>,
    pub topics: Vec<String>,
    /// Globs or regexps over the names of groups.
    pub patterns: Vec<String>,
    /// Every check for new mail searches again.
    pub rescan: bool,
}

impl Definition {
    pub fn looks_everywhere(&self) -> bool {
        [&self.groups, &self.servers, &self.topics, &self.patterns]
            .iter()
            .all(|scope| scope.is_empty())
    }

    /// Whether the query alone decides what the group holds.
    pub fn is_search(&self) -> bool {
        self.message_ids.is_none() && self.function.is_none() && self.score_file.is_none()
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Members {
    pub hits: ArticleSet,
    /// The hits' copies in other groups.
    pub copies: ArticleSet,
}

fn rename_in(db: &Connection, column: &str, old: &str, new: &str) -> SqlResult<()> {
    let update = format!(
        "UPDATE saved_searches SET {column} = trim(replace(char(10) || {column} || char(10), ?, ?), char(10))"
    );
    db.execute(&update, [format!("\n{old}\n"), format!("\n{new}\n")]).map(drop)
}

/// Keeps the scopes right when a group is renamed.
pub(super) fn rename_in_scopes(db: &Connection, old: &str, new: &str) -> SqlResult<()> {
    rename_in(db, "scope_groups", old, new)
}

pub(super) fn rename_server_in_scopes(db: &Connection, old: &str, new: &str) -> SqlResult<()> {
    rename_in(db, "scope_servers", old, new)?;
    // Patterns such as `work:*`.
    let update = "UPDATE saved_searches
        SET scope_patterns = substr(replace(char(10) || scope_patterns, ?, ?), 2)";
    db.execute(update, [format!("\n{old}:"), format!("\n{new}:")]).map(drop)
}

pub(super) fn save(
    db: &Connection,
    group: GroupId,
    definition: &Definition,
    members: &Members,
) -> SqlResult<()> {
    let Definition {
        query,
        message_ids,
        function,
        score_file,
        groups,
        servers,
        topics,
        patterns,
        rescan,
    } = definition;
    let values = params![
        group.0,
        query,
        message_ids.as_ref().map(|ids| ids.join("\n")),
        groups.join("\n"),
        servers.join("\n"),
        rescan,
        members.hits.to_bytes(),
        members.copies.to_bytes(),
        topics.join("\n"),
        patterns.join("\n"),
        score_file,
        function.as_ref().map(|list| serde_json::json!(list).to_string())
    ];

    db.execute("REPLACE INTO saved_searches VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", values)
        .map(drop)
}

impl State {
    pub fn rename_topic_in_scopes(&self, old: &str, new: &str) -> Result<()> {
        self.0.write(|db| rename_in(db, "scope_topics", old, new))
    }

    pub fn saved_searches(&self) -> Result<HashMap<GroupId, (Definition, Members)>> {
        let lines = |text: String| text.lines().map(String::from).collect();
        // Hits can be found again, so damage here loses nothing.
        let set = |bytes: Vec<u8>| ArticleSet::from_bytes(&bytes).unwrap_or_default();
        let saved = |row: &rusqlite::Row| {
            let definition = Definition {
                query: row.get(1)?,
                message_ids: row.get::<_, Option<String>>(2)?.map(lines),
                groups: lines(row.get(3)?),
                servers: lines(row.get(4)?),
                rescan: row.get(5)?,
                topics: lines(row.get(8)?),
                patterns: lines(row.get(9)?),
                score_file: row.get(10)?,
                function: row
                    .get::<_, Option<String>>(11)?
                    .and_then(|list| serde_json::from_str(&list).ok()),
            };
            Ok((
                GroupId(row.get(0)?),
                (definition, Members { hits: set(row.get(6)?), copies: set(row.get(7)?) }),
            ))
        };
        let select = "SELECT group_id, query, message_ids, scope_groups, scope_servers, rescan, hits, copies,
                      scope_topics, scope_patterns, score_file, function FROM saved_searches";
        self.0.read(|db| db.prepare_cached(select)?.query_map([], saved)?.collect())
    }

    pub fn save_search(
        &self,
        group: GroupId,
        definition: &Definition,
        members: &Members,
    ) -> Result<()> {
        self.0.write(|db| save(db, group, definition, members))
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
