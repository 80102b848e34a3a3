//! Copies of remote articles. They may be the only ones left, so this is data, not cache.
//!
//! Damage is mended as soon as it is met, and the call that met it goes on.

mod salvage;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use rusqlite::{Connection, OptionalExtension, params};
use rusqlite_migration::M;
use topi_model::{ArticleId, ArticleSet, GroupId, NumberSet};

use crate::database::{self, Database, SqlResult, damage_marker};
use crate::{Error, Result};
pub use salvage::Salvaged;

const PAGE_BYTES: usize = 8192;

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

pub struct Offline {
    path: PathBuf,
    database: Mutex<Arc<Database>>,
    salvaged: Mutex<Option<Salvaged>>,
}

fn key(id: ArticleId) -> i64 {
    id.packed() as i64
}

fn open_file(path: &Path) -> Result<Database> {
    let settings = format!(
        "PRAGMA page_size = {PAGE_BYTES}; PRAGMA auto_vacuum = FULL; PRAGMA synchronous = FULL"
    );
    Database::open(path, &settings, MIGRATIONS)
}

/// The articles that were fetched at least so many seconds ago.
fn articles(db: &Connection, min_age: i64) -> SqlResult<ArticleSet> {
    db.prepare_cached("SELECT id FROM held WHERE ?1 = 0 OR fetched <= unixepoch() - ?1")?
        .query_map([min_age], |row| Ok(ArticleId::from_packed(row.get::<_, i64>(0)? as u64)))?
        .collect()
}

fn remove(db: &Connection, articles: &ArticleSet) -> SqlResult<()> {
    for table in ["held", "messages"] {
        let mut delete = db.prepare_cached(&format!("DELETE FROM {table} WHERE id = ?"))?;
        for id in articles.iter() {
            delete.execute([key(id)])?;
        }
    }
    Ok(())
}

impl Offline {
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join("offline.db");
        let (database, salvaged) = match open_file(&path) {
            Ok(database) if !damage_marker(&path).exists() => (database, None),
            Ok(_) | Err(Error::Damaged { .. }) => salvage::repair(&path)?,
            Err(error) => return Err(error),
        };
        Ok(Self { path, database: Mutex::new(Arc::new(database)), salvaged: Mutex::new(salvaged) })
    }

    /// Whether `folder` has no database of held mail, or one of no length.
    pub fn is_missing_or_empty(folder: &Path) -> bool {
        database::is_missing_or_empty(&folder.join("offline.db"))
    }

    /// What has been done about damage since the last call.
    pub fn take_salvaged(&self) -> Option<Salvaged> {
        self.salvaged.lock().take()
    }

    fn with<T>(&self, work: impl Fn(&Database) -> Result<T>) -> Result<T> {
        let database = self.database.lock().clone();
        if !database.is_replaced() {
            match work(&database) {
                Err(Error::Damaged { .. }) => {}
                outcome => return outcome,
            }
        }
        let mut current = self.database.lock();
        // Another thread may have mended it meanwhile.
        if Arc::ptr_eq(&current, &database) {
            let (mended, salvaged) = salvage::repair(&self.path)?;
            *current = Arc::new(mended);
            if salvaged.is_some() {
                *self.salvaged.lock() = salvaged;
            }
        }
        work(&current)
    }

    fn read<T>(&self, work: impl Fn(&Connection) -> SqlResult<T>) -> Result<T> {
        self.with(|database| database.read(&work))
    }

    fn write<T>(&self, work: impl Fn(&Connection) -> SqlResult<T>) -> Result<T> {
        self.with(|database| database.write(&work))
    }

    /// Looks for damage throughout, and mends it.
    pub fn check(&self) -> Result<()> {
        self.with(|database| match database.damage()? {
            Some(_) => Err(Error::Damaged { path: self.path.clone() }),
            None => Ok(()),
        })
    }

    pub fn add(&self, messages: &[(ArticleId, HeldMessage)]) -> Result<()> {
        self.write(|db| {
            for (id, message) in messages {
                let id = key(*id);
                db.prepare_cached("REPLACE INTO held VALUES (?, unixepoch(), ?)")?
                    .execute([id, message.arrival])?;
                db.prepare_cached("REPLACE INTO messages VALUES (?, ?)")?
                    .execute(params![id, message.bytes])?;
            }
            Ok(())
        })
    }

    /// How many bytes are held of each group.
    pub fn sizes(&self) -> Result<Vec<(GroupId, u64)>> {
        let select = "SELECT id >> 32, sum(length(bytes)) FROM messages GROUP BY 1";
        let size = |row: &rusqlite::Row| Ok((GroupId(row.get(0)?), row.get::<_, i64>(1)? as u64));
        self.read(|db| db.prepare(select)?.query_map([], size)?.collect())
    }

    pub fn get(&self, id: ArticleId) -> Result<Option<HeldMessage>> {
        self.read(|db| {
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
        self.read(|db| articles(db, min_age))
    }

    /// The groups that have anything here.
    pub fn groups(&self) -> Result<Vec<GroupId>> {
        self.read(|db| {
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
        self.write(|db| remove(db, &ArticleSet::of_group(group, numbers.clone())))
    }

    /// Files each copy under another article.
    pub fn reassign(&self, pairs: &[(ArticleId, ArticleId)]) -> Result<()> {
        self.write(|db| {
            for table in ["held", "messages"] {
                let mut update = db
                    .prepare_cached(&format!("UPDATE OR IGNORE {table} SET id = ? WHERE id = ?"))?;
                for &(from, to) in pairs {
                    update.execute([key(to), key(from)])?;
                }
            }
            Ok(())
        })
    }
}
