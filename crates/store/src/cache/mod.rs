//! Overviews, and where each article lies. Delete it and it comes back.

mod overviews;

use std::fs;
use std::path::Path;

use rusqlite::{Connection, OptionalExtension, params};
use rusqlite_migration::M;
use topi_model::{ArticleId, GroupId, Number, NumberSet};

use crate::database::{Database, SqlResult};
use crate::{Error, Result, create_private_folder};

/// A change to this, or to what is stored in it, needs a new cache folder rather than a migration.
const SCHEMA: &str = "
    CREATE TABLE stamps (group_id INTEGER PRIMARY KEY, stamp TEXT);
    CREATE TABLE summarised (group_id INTEGER PRIMARY KEY, numbers BLOB NOT NULL);
    CREATE TABLE places (id INTEGER PRIMARY KEY, data BLOB NOT NULL);
    CREATE TABLE blocks (id INTEGER PRIMARY KEY, data BLOB NOT NULL);
    CREATE TABLE directory (
        server TEXT NOT NULL, name TEXT NOT NULL, description TEXT NOT NULL, articles INTEGER,
        PRIMARY KEY (server, name)
    ) WITHOUT ROWID;
    CREATE TABLE authors (
        address TEXT NOT NULL, name TEXT NOT NULL, articles INTEGER NOT NULL,
        PRIMARY KEY (address, name)
    ) WITHOUT ROWID;";

pub struct Cache(Database);

/// One of all the groups that a server has.
#[derive(Clone, Debug, PartialEq)]
pub struct DirectoryEntry {
    pub name: String,
    pub description: String,
    /// An estimate.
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
        let settings = "PRAGMA page_size = 16384; PRAGMA synchronous = NORMAL";
        let open = || Database::open(&path, settings, &[M::up(SCHEMA)]).map(Self);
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
        self.0.read(|db| {
            let mut select = db.prepare_cached("SELECT stamp FROM stamps WHERE group_id = ?")?;
            Ok(select.query_row([group.0], |row| row.get(0)).optional()?.flatten())
        })
    }

    /// Records a whole listing, and drops what is no longer in it.
    pub fn set_listing(
        &self,
        group: GroupId,
        stamp: Option<&str>,
        places: &[(Number, &[u8])],
    ) -> Result<()> {
        self.0.write(|db| {
            let mut listed = places.to_vec();
            listed.sort_unstable_by_key(|(number, _)| *number);
            let mut is_known = vec![false; listed.len()];
            let mut gone = NumberSet::new();
            scan_places(db, group, (0, Number::MAX), |number, known| {
                match listed.binary_search_by_key(&number, |(number, _)| *number) {
                    Ok(index) => is_known[index] = listed[index].1 == known,
                    Err(_) => drop(gone.insert(number)),
                }
            })?;
            let changed = listed.into_iter().zip(is_known).filter(|(_, is_known)| !is_known);
            put_places(db, group, changed.map(|(place, _)| place))?;
            forget(db, group, &gone)?;
            db.execute("REPLACE INTO stamps VALUES (?, ?)", params![group.0, stamp]).map(drop)
        })
    }

    pub fn forget(&self, group: GroupId, numbers: &NumberSet) -> Result<()> {
        if numbers.is_empty() { Ok(()) } else { self.0.write(|db| forget(db, group, numbers)) }
    }

    /// By name. Empty if it has not been fetched.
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
            entries.iter().try_for_each(|it| {
                insert
                    .execute(params![
                        server,
                        it.name,
                        it.description,
                        it.articles.map(|count| count as i64)
                    ])
                    .map(drop)
            })
        })
    }

    pub fn set_places(&self, group: GroupId, places: &[(Number, Vec<u8>)]) -> Result<()> {
        self.0.write(|db| {
            put_places(db, group, places.iter().map(|(number, place)| (*number, &place[..])))
        })
    }

    /// For articles of one group, in order.
    pub fn places(&self, ids: &[ArticleId]) -> Result<Vec<(ArticleId, Vec<u8>)>> {
        self.0.read(|db| {
            let mut found = Vec::with_capacity(ids.len());
            for run in ids.chunk_by(|a, b| a.number + 1 == b.number) {
                let (group, range) = (run[0].group, (run[0].number, run[run.len() - 1].number));
                scan_places(db, group, range, |number, place| {
                    found.push((ArticleId::new(group, number), place.into()));
                })?;
            }
            Ok(found)
        })
    }

    pub fn each_place(&self, group: GroupId, mut visit: impl FnMut(Number, &[u8])) -> Result<()> {
        self.0.read(|db| scan_places(db, group, (0, Number::MAX), &mut visit))
    }

    pub fn place(&self, id: ArticleId) -> Result<Option<Vec<u8>>> {
        self.0.read(|db| {
            let mut select = db.prepare_cached("SELECT data FROM places WHERE id = ?")?;
            select.query_row([key(id.group, id.number)], |row| row.get(0)).optional()
        })
    }
}

fn scan_places(
    db: &Connection,
    group: GroupId,
    (first, last): (Number, Number),
    mut visit: impl FnMut(Number, &[u8]),
) -> SqlResult<()> {
    let mut select = db.prepare_cached("SELECT id, data FROM places WHERE id BETWEEN ? AND ?")?;
    let mut rows = select.query([key(group, first), key(group, last)])?;
    while let Some(row) = rows.next()? {
        visit(row.get::<_, i64>(0)? as Number, row.get_ref(1)?.as_blob()?);
    }
    Ok(())
}

fn forget(db: &Connection, group: GroupId, numbers: &NumberSet) -> SqlResult<()> {
    let mut delete = db.prepare_cached("DELETE FROM places WHERE id BETWEEN ? AND ?")?;
    let mut ranges = numbers.iter();
    while let Some(range) = ranges.next_range() {
        delete.execute([key(group, *range.start()), key(group, *range.end())])?;
    }
    overviews::forget(db, group, numbers)
}

fn put_places<'a>(
    db: &Connection,
    group: GroupId,
    places: impl Iterator<Item = (Number, &'a [u8])>,
) -> SqlResult<()> {
    let rows: Vec<_> = places.map(|(number, place)| (key(group, number), place)).collect();
    insert_pairs(db, "REPLACE INTO places VALUES", "(?, ?)", &rows)
}

/// Runs `statement` with a `row` for each pair. Many go in at once, since a large mbox has
/// hundreds of thousands.
pub(crate) fn insert_pairs(
    db: &Connection,
    statement: &str,
    row: &str,
    pairs: &[(i64, &[u8])],
) -> SqlResult<()> {
    const AT_ONCE: usize = 200;
    let (batches, rest) = pairs.as_chunks::<AT_ONCE>();
    for (size, pairs) in [(AT_ONCE, batches.as_flattened()), (1, rest)] {
        if pairs.is_empty() {
            continue;
        }
        let mut insert =
            db.prepare_cached(&format!("{statement} {}", vec![row; size].join(", ")))?;
        for batch in pairs.chunks(size) {
            for ((number, bytes), parameter) in batch.iter().zip((1..).step_by(2)) {
                insert.raw_bind_parameter(parameter, number)?;
                insert.raw_bind_parameter(parameter + 1, bytes)?;
            }
            insert.raw_execute()?;
        }
    }
    Ok(())
}
