//! Copies of remote articles. They may be the only ones left, so this is data, not cache.

use std::path::Path;

use rusqlite::{OptionalExtension, params};
use rusqlite_migration::M;
use topi_model::{ArticleId, ArticleSet, GroupId, Number, NumberSet};

use crate::Result;
use crate::database::Database;

/// The small columns are apart, so that listing them does not walk through the mail.
const MIGRATIONS: &[M] = &[M::up(
    "CREATE TABLE held (id INTEGER PRIMARY KEY, fetched INTEGER NOT NULL, arrival INTEGER NOT NULL);
     CREATE TABLE messages (id INTEGER PRIMARY KEY, bytes BLOB NOT NULL);",
)];

pub struct HeldMessage {
    pub bytes: Vec<u8>,
    /// When it reached its server, in seconds since 1970.
    pub arrival: i64,
}

pub struct Offline(Database);

fn key(id: ArticleId) -> i64 {
    id.packed() as i64
}

impl Offline {
    pub fn open(folder: &Path) -> Result<Self> {
        let settings =
            "PRAGMA page_size = 8192; PRAGMA auto_vacuum = FULL; PRAGMA synchronous = FULL";
        Database::open(&folder.join("offline.db"), settings, MIGRATIONS).map(Self)
    }

    pub fn damage(&self) -> Result<Option<String>> {
        self.0.damage()
    }

    pub fn add(&self, group: GroupId, messages: &[(Number, HeldMessage)]) -> Result<()> {
        self.0.write(|db| {
            messages.iter().try_for_each(|(number, message)| {
                let id = key(ArticleId::new(group, *number));
                db.prepare_cached("REPLACE INTO held VALUES (?, unixepoch(), ?)")?
                    .execute([id, message.arrival])?;
                db.prepare_cached("REPLACE INTO messages VALUES (?, ?)")?
                    .execute(params![id, message.bytes])
                    .map(drop)
            })
        })
    }

    /// How many bytes are held of each group.
    pub fn sizes(&self) -> Result<Vec<(GroupId, u64)>> {
        let select = "SELECT id >> 32, sum(length(bytes)) FROM messages GROUP BY 1";
        let size = |row: &rusqlite::Row| Ok((GroupId(row.get(0)?), row.get::<_, i64>(1)? as u64));
        self.0.read(|db| db.prepare(select)?.query_map([], size)?.collect())
    }

    pub fn get(&self, id: ArticleId) -> Result<Option<HeldMessage>> {
        self.0.read(|db| {
            let mut select = db.prepare_cached(
                "SELECT bytes, arrival FROM held JOIN messages USING (id) WHERE id = ?",
            )?;
            select
                .query_row([key(id)], |row| {
                    Ok(HeldMessage { bytes: row.get(0)?, arrival: row.get(1)? })
                })
                .optional()
        })
    }

    /// The articles that were fetched at least so many seconds ago.
    pub fn articles(&self, min_age: i64) -> Result<ArticleSet> {
        self.0.read(|db| {
            db.prepare_cached("SELECT id FROM held WHERE ?1 = 0 OR fetched <= unixepoch() - ?1")?
                .query_map([min_age], |row| {
                    Ok(ArticleId::from_packed(row.get::<_, i64>(0)? as u64))
                })?
                .collect()
        })
    }

    /// The groups that have anything here.
    pub fn groups(&self) -> Result<Vec<GroupId>> {
        self.0.read(|db| {
            let mut next =
                db.prepare_cached("SELECT min(id) >> 32 FROM held WHERE id >= (? << 32)")?;
            let mut groups: Vec<GroupId> = Vec::new();
            while let Some(group) =
                next.query_row([groups.last().map_or(0, |last| last.0 + 1)], |row| row.get(0))?
            {
                groups.push(GroupId(group));
            }
            Ok(groups)
        })
    }

    pub fn remove(&self, group: GroupId, numbers: &NumberSet) -> Result<()> {
        let ids = || numbers.iter().map(|number| key(ArticleId::new(group, number)));
        self.0.write(|db| {
            ["held", "messages"].iter().try_for_each(|table| {
                let mut delete = db.prepare_cached(&format!("DELETE FROM {table} WHERE id = ?"))?;
                ids().try_for_each(|id| delete.execute([id]).map(drop))
            })
        })
    }

    /// Files each copy under another article.
    pub fn reassign(&self, pairs: &[(ArticleId, ArticleId)]) -> Result<()> {
        self.0.write(|db| {
            ["held", "messages"].iter().try_for_each(|table| {
                let mut update = db
                    .prepare_cached(&format!("UPDATE OR IGNORE {table} SET id = ? WHERE id = ?"))?;
                pairs
                    .iter()
                    .try_for_each(|&(from, to)| update.execute([key(to), key(from)]).map(drop))
            })
        })
    }
}
