//! The text that has been read out of attachments. Delete it and it comes back.

use std::path::Path;

use rusqlite::{OptionalExtension, params};
use rusqlite_migration::M;
use topi_model::{ArticleId, ArticleSet};

use crate::database::{self, Database};
use crate::{Error, Result, create_private_folder};

/// A change to the schema, or to how text is read, needs a new cache folder.
const SCHEMA: &str = "
    CREATE TABLE texts (hash BLOB PRIMARY KEY, failure TEXT, text BLOB NOT NULL);
    CREATE TABLE holders (
        article INTEGER NOT NULL, hash BLOB NOT NULL, PRIMARY KEY (article, hash)
    ) WITHOUT ROWID;";
const FILE_NAME: &str = "attachments.db";

/// Texts by the hash of their attachment, so that a file which is moved or sent again is read once.
pub struct AttachmentCache(Database);

impl AttachmentCache {
    pub fn exists_in(folder: &Path) -> bool {
        folder.join(FILE_NAME).exists()
    }

    /// Starts afresh if the file is damaged.
    pub fn open(folder: &Path) -> Result<Self> {
        create_private_folder(folder)?;
        let path = folder.join(FILE_NAME);
        if database::damage_marker(&path).exists() {
            database::remove(&path);
        }
        let settings =
            "PRAGMA auto_vacuum = FULL; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = ON";
        let open = || Database::open(&path, settings, &[M::up(SCHEMA)]).map(Self);
        match open() {
            Err(Error::Damaged { .. }) => {
                database::remove(&path);
                open()
            }
            opened => opened,
        }
    }

    pub fn text(&self, hash: &[u8]) -> Result<Option<Vec<u8>>> {
        self.0.read(|db| {
            let mut select = db.prepare_cached("SELECT text FROM texts WHERE hash = ?")?;
            select.query_row([hash], |row| row.get(0)).optional()
        })
    }

    pub fn add(
        &self,
        id: ArticleId,
        hash: &[u8],
        failure: Option<&str>,
        text: &[u8],
    ) -> Result<()> {
        self.0.write(|db| {
            db.execute("REPLACE INTO texts VALUES (?, ?, ?)", params![hash, failure, text])?;
            hold(db, id, hash)
        })
    }

    /// Records that this article too has the attachment.
    pub fn add_holder(&self, id: ArticleId, hash: &[u8]) -> Result<()> {
        self.0.write(|db| hold(db, id, hash))
    }

    /// For each attachment that has been read, its article and what went wrong with it.
    pub fn outcomes(&self) -> Result<Vec<(ArticleId, Option<String>)>> {
        self.0.read(|db| {
            db.prepare("SELECT article, failure FROM holders JOIN texts USING (hash)")?
                .query_map([], |row| Ok((article(row)?, row.get(1)?)))?
                .collect()
        })
    }

    pub fn holders(&self) -> Result<ArticleSet> {
        self.0
            .read(|db| db.prepare("SELECT article FROM holders")?.query_map([], article)?.collect())
    }

    /// Also removes the texts that no other article has.
    pub fn forget(&self, articles: &ArticleSet) -> Result<()> {
        if articles.is_empty() {
            return Ok(());
        }
        self.0.write(|db| {
            let mut delete = db.prepare("DELETE FROM holders WHERE article = ?")?;
            for id in articles.iter() {
                delete.execute([id.packed() as i64])?;
            }
            db.execute_batch("DELETE FROM texts WHERE hash NOT IN (SELECT hash FROM holders)")
        })
    }
}

fn article(row: &rusqlite::Row) -> rusqlite::Result<ArticleId> {
    Ok(ArticleId::from_packed(row.get::<_, i64>(0)? as u64))
}

fn hold(db: &rusqlite::Connection, id: ArticleId, hash: &[u8]) -> rusqlite::Result<()> {
    let mut insert = db.prepare_cached("INSERT OR IGNORE INTO holders VALUES (?, ?)")?;
    insert.execute(params![id.packed() as i64, hash]).map(drop)
}
