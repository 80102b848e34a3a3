//! The text of large remote articles, without their large attachments.
//!
//! It is kept apart from the [`crate::Offline`] mail, so that nothing takes it for a whole message.
//! The server has all of it, so a damaged file is started afresh.

use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use rusqlite::{Connection, OptionalExtension, params};
use rusqlite_migration::M;
use topi_model::{ArticleId, ArticleSet, GroupId, Number, NumberSet};

use crate::database::{self, Database, SqlResult, damage_marker};
use crate::{Error, Result};

/// The ids have an index of their own, so that listing them does not walk through the mail.
const MIGRATIONS: &[M] = &[M::up(
    "CREATE TABLE texts (id INTEGER NOT NULL UNIQUE, arrival INTEGER NOT NULL,
                         whole_bytes INTEGER NOT NULL, bytes BLOB NOT NULL);
     CREATE TABLE state (identity TEXT NOT NULL);",
)];

pub struct AbridgedMessage {
    pub bytes: Vec<u8>,
    /// When it reached its server, in seconds since 1970.
    pub arrival: i64,
    /// Its size with all attachments.
    pub whole_bytes: u32,
}

/// Has no file until something is added.
pub struct Abridged {
    path: PathBuf,
    /// Of the state whose ids the articles go by.
    identity: String,
    database: Mutex<Option<Database>>,
}

fn key(id: ArticleId) -> i64 {
    id.packed() as i64
}

impl Abridged {
    pub fn new(folder: &Path, identity: String) -> Self {
        Self { path: folder.join("abridged.db"), identity, database: Mutex::default() }
    }

    fn open(&self) -> Result<Database> {
        if damage_marker(&self.path).exists() {
            database::remove(&self.path);
        }
        let settings = "PRAGMA auto_vacuum = FULL; PRAGMA synchronous = NORMAL";
        let database = Database::open(&self.path, settings, MIGRATIONS)?;
        let is_ours = |db: &Connection| {
            db.prepare("SELECT 1 FROM state WHERE identity = ?")?.exists([&self.identity])
        };
        if !database.read(is_ours)? {
            database.write(|db| {
                db.execute_batch("DELETE FROM texts; DELETE FROM state")?;
                db.execute("INSERT INTO state VALUES (?)", [&self.identity])
            })?;
        }
        Ok(database)
    }

    fn with<T>(&self, work: impl Fn(&Database) -> Result<T>) -> Result<T> {
        let mut opened = self.database.lock();
        let mut attempt = || {
            let database = match opened.take() {
                Some(database)
                    if !database.is_replaced() && !damage_marker(&self.path).exists() =>
                {
                    database
                }
                _ => self.open()?,
            };
            work(opened.insert(database))
        };
        match attempt() {
            Err(Error::Damaged { .. }) => attempt(),
            outcome => outcome,
        }
    }

    fn read<T: Default>(&self, work: impl Fn(&Connection) -> SqlResult<T>) -> Result<T> {
        if self.path.exists() { self.with(|it| it.read(&work)) } else { Ok(T::default()) }
    }

    pub fn add(&self, messages: &[(ArticleId, AbridgedMessage)]) -> Result<()> {
        if messages.is_empty() {
            return Ok(());
        }
        self.with(|database| {
            database.write(|db| {
                let mut insert = db.prepare_cached("REPLACE INTO texts VALUES (?, ?, ?, ?)")?;
                for (id, it) in messages {
                    insert.execute(params![key(*id), it.arrival, it.whole_bytes, it.bytes])?;
                }
                Ok(())
            })
        })
    }

    pub fn get(&self, id: ArticleId) -> Result<Option<AbridgedMessage>> {
        let message = |row: &rusqlite::Row| {
            Ok(AbridgedMessage {
                bytes: row.get(0)?,
                arrival: row.get(1)?,
                whole_bytes: row.get(2)?,
            })
        };
        self.read(|db| {
            db.prepare_cached("SELECT bytes, arrival, whole_bytes FROM texts WHERE id = ?")?
                .query_row([key(id)], message)
                .optional()
        })
    }

    fn between(&self, first: i64, last: i64) -> Result<ArticleSet> {
        let id = |row: &rusqlite::Row| Ok(ArticleId::from_packed(row.get::<_, i64>(0)? as u64));
        self.read(|db| {
            db.prepare_cached("SELECT id FROM texts WHERE id BETWEEN ? AND ?")?
                .query_map([first, last], id)?
                .collect()
        })
    }

    pub fn articles(&self) -> Result<ArticleSet> {
        self.between(0, i64::MAX)
    }

    pub fn numbers(&self, group: GroupId) -> Result<NumberSet> {
        let [first, last] = [0, Number::MAX].map(|number| key(ArticleId::new(group, number)));
        Ok(self.between(first, last)?.numbers_in(group))
    }

    pub fn remove(&self, articles: &ArticleSet) -> Result<()> {
        if articles.is_empty() {
            return Ok(());
        }
        self.with(|database| {
            database.write(|db| {
                let mut delete = db.prepare_cached("DELETE FROM texts WHERE id = ?")?;
                articles.iter().try_for_each(|id| delete.execute([key(id)]).map(drop))
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_outlast_neither_their_state_nor_damage() {
        let folder = tempfile::tempdir().unwrap();
        let (id, file) = (ArticleId::new(GroupId(3), 7), folder.path().join("abridged.db"));
        let open = |identity: &str| Abridged::new(folder.path(), identity.into());
        let add = || {
            let text = AbridgedMessage { bytes: b"text".into(), arrival: 1, whole_bytes: 900 };
            open("a").add(&[(id, text)]).unwrap();
        };
        assert!(open("a").get(id).unwrap().is_none() && !file.exists());
        add();
        assert_eq!(open("a").get(id).unwrap().unwrap().whole_bytes, 900);
        assert_eq!(open("a").numbers(id.group).unwrap(), NumberSet::from([7]));
        assert!(open("a").numbers(GroupId(2)).unwrap().is_empty());
        assert!(open("b").articles().unwrap().is_empty());
        std::fs::write(&file, [b'x'; 9000]).unwrap();
        assert!(open("a").articles().unwrap().is_empty());
        add();
        assert_eq!(open("a").articles().unwrap().len(), 1);
    }
}
