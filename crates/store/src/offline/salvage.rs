//! Saving what can be read of damaged held mail, and a backup of what no server has.

use std::fs::{self, OpenOptions};
use std::io::Read;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use rusqlite::{Connection, OptionalExtension, params};
use topi_model::{ArticleId, ArticleSet};

use super::{Offline, PAGE_BYTES, articles, key, open_file, remove};
use crate::database::{self, Database, SqlResult, damage_marker};
use crate::error::at;
use crate::{Error, Lock, Result, create_private_folder};

/// What was done about a damaged file.
pub struct Salvaged {
    /// Where the damaged file is now.
    pub damaged: Option<PathBuf>,
    pub articles: u64,
}

fn backup_of(path: &Path) -> PathBuf {
    path.with_file_name("backups").join("only-copies.db")
}

fn open_backup(path: &Path) -> Option<Connection> {
    let backup = backup_of(path);
    if backup.exists() { Connection::open(backup).ok() } else { None }
}

/// Copies those of `articles` that can be read.
fn copy(from: &Connection, to: &Connection, articles: &ArticleSet) -> SqlResult<()> {
    for id in articles.iter().map(key) {
        let select = "SELECT bytes FROM messages WHERE id = ?";
        let Ok(bytes) = from.query_row(select, [id], |row| row.get::<_, Vec<u8>>(0)) else {
            continue;
        };
        let select = "SELECT fetched, arrival FROM held WHERE id = ?";
        let times: Option<(i64, i64)> = from.query_row(select, [id], |row| row.try_into()).ok();
        let (fetched, arrival) = times.unzip();
        to.prepare_cached(
            "REPLACE INTO held VALUES (?, coalesce(?, unixepoch()), coalesce(?, 0))",
        )?
        .execute(params![id, fetched, arrival])?;
        to.prepare_cached("REPLACE INTO messages VALUES (?, ?)")?.execute(params![id, bytes])?;
    }
    Ok(())
}

/// The ids that can be read in a table. Damaged pages are passed in ever longer steps.
fn readable_ids(db: &Connection, table: &str) -> ArticleSet {
    let mut ids = Vec::new();
    let Ok(mut next) = db.prepare(&format!("SELECT min(id) FROM {table} WHERE id > ?")) else {
        return ArticleSet::default();
    };
    let (mut last, mut step) = (0_i64, 1_i64);
    loop {
        match next.query_row([last], |row| row.get::<_, Option<i64>>(0)).optional() {
            Ok(Some(Some(id))) if id > last => {
                ids.push(ArticleId::from_packed(id as u64));
                (last, step) = (id, 1);
            }
            Ok(None | Some(None)) => break,
            _ => {
                let Some(further) = last.checked_add(step) else { break };
                (last, step) = (further, step.saturating_add(step / 8 + 1));
            }
        }
    }
    ids.into_iter().collect()
}

/// A copy of `damaged` at `scratch`, with the first page of the empty database `sound`. That page
/// only says where the tables begin, which is the same in every such file, and without it SQLite
/// reads nothing.
fn with_sound_first_page(damaged: &Path, sound: &Path, scratch: &Path) -> std::io::Result<()> {
    let mut page = [0; PAGE_BYTES];
    fs::File::open(sound)?.read_exact(&mut page)?;
    // With no count of pages here, SQLite takes the length of the file.
    page[28..32].fill(0);
    fs::copy(damaged, scratch)?;
    fs::copy(damaged.with_extension("db-wal"), scratch.with_extension("db-wal")).ok();
    OpenOptions::new().write(true).open(scratch)?.write_all_at(&page, 0)
}

/// Copies those of `wanted` that the backup has. A damaged backup gives what it can.
fn take_from_backup(path: &Path, to: &Connection, wanted: Option<&ArticleSet>) -> SqlResult<()> {
    let Some(from) = open_backup(path) else {
        return Ok(());
    };
    let ids = readable_ids(&from, "messages");
    copy(&from, to, &wanted.map_or_else(|| ids.clone(), |wanted| &ids & wanted))
}

/// Opens the file at `path`. If it is damaged, one with all that can be saved takes its place.
pub(super) fn repair(path: &Path) -> Result<(Database, Option<Salvaged>)> {
    let _turn = Lock::wait_for(&path.with_file_name("salvaging.turn"))?;
    // Whoever held the lock may have done the work.
    match open_file(path).and_then(|database| Ok((database.damage()?, database))) {
        Ok((None, database)) => {
            fs::remove_file(damage_marker(path)).ok();
            return Ok((database, None));
        }
        Ok(_) | Err(Error::Damaged { .. }) => {}
        Err(error) => return Err(error),
    }
    let [fresh, scratch] = ["salvaged.db", "salvaging.db"].map(|name| path.with_file_name(name));
    for path in [&fresh, &scratch] {
        database::remove(path);
    }
    let saved = (|| {
        drop(open_file(&fresh)?);
        at(&scratch, with_sound_first_page(path, &fresh, &scratch))?;
        open_file(&fresh)?.write(|to| {
            let from = Connection::open(&scratch)?;
            from.execute_batch("PRAGMA cell_size_check = ON").ok();
            let mut ids = readable_ids(&from, "held");
            ids |= &readable_ids(&from, "messages");
            copy(&from, to, &ids)?;
            take_from_backup(path, to, None)?;
            articles(to, 0)
        })
    })();
    database::remove(&scratch);
    let articles = saved.inspect_err(|_| database::remove(&fresh))?.len();
    let damaged = database::replace_damaged(path, &fresh)?;
    Ok((open_file(path)?, Some(Salvaged { damaged, articles })))
}

impl Offline {
    /// Takes back from the backup those of `missing` that it has.
    pub fn recover(&self, missing: &ArticleSet) -> Result<()> {
        self.write(|to| take_from_backup(&self.path, to, Some(missing)))
    }

    /// The articles in the backup.
    pub fn backed_up(&self) -> ArticleSet {
        open_backup(&self.path).map(|db| readable_ids(&db, "held")).unwrap_or_default()
    }

    /// Makes the backup hold these articles and no others.
    pub fn back_up(&self, wanted: &ArticleSet) -> Result<()> {
        let path = backup_of(&self.path);
        if wanted.is_empty() && !path.exists() {
            return Ok(());
        }
        create_private_folder(topi_system::files::folder_of(&path))?;
        let update = || {
            let backup = open_file(&path)?;
            let held = backup.read(|db| articles(db, 0))?;
            if held == *wanted {
                return Ok(());
            }
            let database = self.database.lock().clone();
            backup.write(|to| {
                remove(to, &(&held - wanted))?;
                // Only the backup's own failures may count as its damage.
                database.read(|from| Ok(copy(from, to, &(wanted - &held)))).unwrap_or(Ok(()))
            })?;
            if backup.read(|db| articles(db, 0))? == *wanted { Ok(()) } else { self.check() }
        };
        match update() {
            Err(Error::Damaged { path: damaged }) if damaged == path => {
                database::remove(&path);
                update()
            }
            outcome => outcome,
        }
    }
}
