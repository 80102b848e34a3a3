//! What has been read out of patches and their replies. Delete it and it comes back.

use std::path::Path;

use rusqlite::params;
use rusqlite_migration::M;
use topi_model::{ArticleId, ArticleSet, Number};

use crate::database::{self, Database};
use crate::{Error, Result, create_private_folder};

/// A change to the schema, or to how digests are made, needs a new cache folder.
const SCHEMA: &str = "
    CREATE TABLE digests (
        kind INTEGER NOT NULL, article INTEGER NOT NULL, text TEXT NOT NULL,
        PRIMARY KEY (kind, article)
    ) WITHOUT ROWID;";
/// Fewer articles of a group than this are looked up one by one.
const WORTH_A_SCAN: u64 = 1000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DigestKind {
    Trailers,
    PatchId,
}

/// A short text of each kind for each article that has been read.
pub struct DigestCache(Database);

fn key(id: ArticleId) -> i64 {
    id.packed() as i64
}

fn article(row: &rusqlite::Row) -> rusqlite::Result<ArticleId> {
    Ok(ArticleId::from_packed(row.get::<_, i64>(0)? as u64))
}

impl DigestCache {
    /// Starts afresh if the file is damaged.
    pub fn open(folder: &Path) -> Result<Self> {
        create_private_folder(folder)?;
        let path = folder.join("digests.db");
        if database::damage_marker(&path).exists() {
            database::remove(&path);
        }
        let settings = "PRAGMA synchronous = NORMAL; PRAGMA secure_delete = ON";
        let open = || Database::open(&path, settings, &[M::up(SCHEMA)]).map(Self);
        match open() {
            Err(Error::Damaged { .. }) => {
                database::remove(&path);
                open()
            }
            opened => opened,
        }
    }

    pub fn get(&self, kind: DigestKind, articles: &ArticleSet) -> Result<Vec<(ArticleId, String)>> {
        self.0.read(|db| {
            let mut select = db.prepare_cached(
                "SELECT article, text FROM digests WHERE kind = ? AND article BETWEEN ? AND ?",
            )?;
            let mut found = Vec::new();
            for (group, numbers) in articles.groups() {
                let ranges = if numbers.len() < WORTH_A_SCAN {
                    numbers.iter().map(|number| [number; 2]).collect()
                } else {
                    vec![[0, Number::MAX]]
                };
                for range in ranges {
                    let [first, last] = range.map(|number| key(ArticleId::new(group, number)));
                    let mut rows = select.query([kind as i64, first, last])?;
                    while let Some(row) = rows.next()? {
                        let id = article(row)?;
                        if numbers.contains(id.number) {
                            found.push((id, row.get(1)?));
                        }
                    }
                }
            }
            Ok(found)
        })
    }

    pub fn add(&self, kind: DigestKind, digests: &[(ArticleId, String)]) -> Result<()> {
        if digests.is_empty() {
            return Ok(());
        }
        self.0.write(|db| {
            let mut insert = db.prepare_cached("REPLACE INTO digests VALUES (?, ?, ?)")?;
            for (id, text) in digests {
                insert.execute(params![kind as i64, key(*id), text])?;
            }
            Ok(())
        })
    }

    /// Forgets the articles that are not among these.
    pub fn keep_only(&self, present: &ArticleSet) -> Result<()> {
        let mut gone: Vec<ArticleId> = self.0.read(|db| {
            db.prepare("SELECT article FROM digests")?.query_map([], article)?.collect()
        })?;
        gone.retain(|&id| !present.contains(id));
        if gone.is_empty() {
            return Ok(());
        }
        self.0.write(|db| {
            let mut delete =
                db.prepare("DELETE FROM digests WHERE kind IN (0, 1) AND article = ?")?;
            gone.iter().try_for_each(|&id| delete.execute([key(id)]).map(drop))
        })
    }
}
