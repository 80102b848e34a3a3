//! Overviews, and where each article lies. Delete it and it comes back.

mod authors;
mod identities;
mod outlines;
mod overviews;
mod places;

use std::fs;
use std::path::Path;

use rusqlite::{Connection, OptionalExtension, params};
use rusqlite_migration::M;
use topi_model::{ArticleId, GroupId, Number, NumberSet};

use crate::database::{Database, SqlResult};
use crate::{Error, Result, create_private_folder};
pub use authors::SeenAuthor;
pub use identities::Identified;
use outlines::Loans;

/// A change to the schema, or to what is stored in it, needs a new cache folder rather than a
/// migration.
const SCHEMA: &str = "
    CREATE TABLE stamps (group_id INTEGER PRIMARY KEY, stamp TEXT);
    CREATE TABLE summarised (group_id INTEGER PRIMARY KEY, numbers BLOB NOT NULL);
    CREATE TABLE places (id INTEGER PRIMARY KEY, data BLOB NOT NULL);
    CREATE TABLE blocks (id INTEGER PRIMARY KEY, outlines BLOB NOT NULL, texts BLOB NOT NULL);
    CREATE TABLE identities (id INTEGER PRIMARY KEY, account TEXT NOT NULL, data BLOB NOT NULL);
    CREATE TABLE directory (
        server TEXT NOT NULL, name TEXT NOT NULL, description TEXT NOT NULL, articles INTEGER,
        PRIMARY KEY (server, name)
    ) WITHOUT ROWID;
    CREATE TABLE authors (
        group_id INTEGER NOT NULL, address TEXT NOT NULL, name TEXT NOT NULL, articles INTEGER NOT NULL,
        name_key INTEGER, first_arrival INTEGER NOT NULL, first_date INTEGER NOT NULL,
        PRIMARY KEY (group_id, address, name)
    ) WITHOUT ROWID;";

/// Blocks are read once, and reusing a few pages for them is quicker than touching new memory.
/// A long log is emptied by the thread that wrote it, and not while the program ends.
const SETTINGS: &str = "PRAGMA page_size = 16384; PRAGMA synchronous = NORMAL; \
                        PRAGMA wal_autocheckpoint = 500; \
                        PRAGMA cache_size = 10; PRAGMA cache_spill = 128";

pub struct Cache(Database, Loans);

fn connect(path: &Path) -> Result<Database> {
    Database::open(path, SETTINGS, &[M::up(SCHEMA)])
}

/// A group in a server's list of all its groups.
#[derive(Clone, Debug, PartialEq)]
pub struct DirectoryEntry {
    pub name: String,
    pub description: String,
    /// The server's estimate of how many articles the group has.
    pub articles: Option<u64>,
}

fn key(group: GroupId, number: Number) -> i64 {
    ArticleId::new(group, number).packed() as i64
}

impl Cache {
    /// Starts afresh if the file is damaged.
    pub fn open(folder: &Path) -> Result<Self> {
        use rusqlite::ErrorCode::{DatabaseCorrupt, NotADatabase};
        create_private_folder(folder)?;
        let path = folder.join("overviews.db");
        let open = || connect(&path).map(|database| Self(database, Default::default()));
        match open() {
            Err(Error::Database { source, .. })
                if matches!(source.sqlite_error_code(), Some(DatabaseCorrupt | NotADatabase)) =>
            {
                for extension in ["db", "db-wal", "db-shm"] {
                    fs::remove_file(path.with_extension(extension)).ok();
                }
                open()
            }
            opened => opened,
        }
    }

    /// The back end's stamp when the group was last listed.
    pub fn stamp(&self, group: GroupId) -> Result<Option<String>> {
        self.0.read(|db| stamp(db, group))
    }

    /// The stamps of several groups, in their order.
    pub fn stamps(&self, groups: impl Iterator<Item = GroupId>) -> Result<Vec<Option<String>>> {
        self.0.read(|db| groups.map(|group| stamp(db, group)).collect())
    }

    pub fn set_stamp(&self, group: GroupId, stamp: Option<&str>) -> Result<()> {
        self.0.write(|db| set_stamp(db, group, stamp))
    }

    pub fn forget(&self, group: GroupId, numbers: &NumberSet) -> Result<()> {
        if numbers.is_empty() {
            Ok(())
        } else {
            self.0.write(|db| forget(db, &self.1, group, numbers))
        }
    }

    /// All of a server's groups, sorted by name. Empty if the list has not been fetched.
    pub fn directory(&self, server: &str) -> Result<Vec<DirectoryEntry>> {
        let entry = |row: &rusqlite::Row| {
            Ok(DirectoryEntry {
                name: row.get(0)?,
                description: row.get(1)?,
                articles: row.get::<_, Option<i64>>(2)?.map(|count| count as u64),
            })
        };
        self.0.read(|db| {
            db.prepare(
                "SELECT name, description, articles FROM directory WHERE server = ? ORDER BY name",
            )?
            .query_map([server], entry)?
            .collect()
        })
    }

    pub fn set_directory(&self, server: &str, entries: &[DirectoryEntry]) -> Result<()> {
        self.0.write(|db| {
            db.execute("DELETE FROM directory WHERE server = ?", [server])?;
            let mut insert = db.prepare("REPLACE INTO directory VALUES (?, ?, ?, ?)")?;
            for it in entries {
                insert.execute(params![
                    server,
                    it.name,
                    it.description,
                    it.articles.map(|count| count as i64)
                ])?;
            }
            Ok(())
        })
    }
}

fn stamp(db: &Connection, group: GroupId) -> SqlResult<Option<String>> {
    let mut select = db.prepare_cached("SELECT stamp FROM stamps WHERE group_id = ?")?;
    Ok(select.query_row([group.0], |row| row.get(0)).optional()?.flatten())
}

fn set_stamp(db: &Connection, group: GroupId, stamp: Option<&str>) -> SqlResult<()> {
    db.execute("REPLACE INTO stamps VALUES (?, ?)", params![group.0, stamp]).map(drop)
}

fn forget(db: &Connection, loans: &Loans, group: GroupId, numbers: &NumberSet) -> SqlResult<()> {
    places::forget(db, group, numbers)?;
    overviews::forget(db, loans, group, numbers)
}
