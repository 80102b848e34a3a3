//! One SQLite file, shared by threads and processes.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;
use rusqlite::config::DbConfig;
use rusqlite::types::{FromSql, FromSqlError, FromSqlResult, ToSqlOutput, ValueRef};
use rusqlite::{Connection, ToSql, TransactionBehavior};
use rusqlite_migration::Migrations;
use topi_model::NumberSet;

use crate::error::at;
use crate::lock::{Lock, open_private};
use crate::state::work_log::WorkLog;
use crate::{Error, Result};

pub type SqlResult<T> = rusqlite::Result<T>;

pub struct Database {
    path: PathBuf,
    /// The inode of the file that was opened.
    inode: Option<u64>,
    connection: Mutex<Connection>,
    work_log: Option<WorkLog>,
}

/// The file whose presence says that the database at `path` is damaged. The next start mends it.
pub fn damage_marker(path: &Path) -> PathBuf {
    path.with_extension("damaged")
}

fn failure(path: &Path, source: rusqlite::Error) -> Error {
    use rusqlite::ErrorCode::{DatabaseCorrupt, NotADatabase};
    if matches!(source.sqlite_error_code(), Some(DatabaseCorrupt | NotADatabase)) {
        open_private(&damage_marker(path)).ok();
        return Error::Damaged { path: path.into() };
    }
    Error::Database { path: path.into(), source }
}

/// The endings of the files that make up a database.
const ENDINGS: [&str; 3] = ["db", "db-wal", "db-shm"];

fn inode(path: &Path) -> Option<u64> {
    path.metadata().ok().map(|meta| meta.ino())
}

pub fn is_missing_or_empty(path: &Path) -> bool {
    !path.metadata().is_ok_and(|meta| meta.len() > 0)
}

/// Removes all the files of a database that nobody else uses.
pub fn remove(database: &Path) {
    for ending in ENDINGS.iter().chain(&["damaged", "lock"]) {
        fs::remove_file(database.with_extension(ending)).ok();
    }
}

/// Puts the closed database `sound` at `path`. Gives where the file that was there is now.
pub fn replace_damaged(path: &Path, sound: &Path) -> Result<Option<PathBuf>> {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    let name = path.file_stem().unwrap_or_default().display();
    let mut names = (now..).map(|time| path.with_file_name(format!("damaged-{name}-{time}.db")));
    let aside = names.find(|name| !name.exists()).unwrap_or_default();
    let damaged = path.exists().then(|| aside.clone());
    for ending in ENDINGS.iter().filter(|ending| path.with_extension(ending).exists()) {
        at(path, fs::rename(path.with_extension(ending), aside.with_extension(ending)))?;
    }
    at(path, fs::rename(sound, path))?;
    remove(sound);
    fs::remove_file(damage_marker(path)).ok();
    Ok(damaged)
}

impl Database {
    /// `settings` are PRAGMA statements.
    pub fn open(path: &Path, settings: &str, migrations: &[rusqlite_migration::M]) -> Result<Self> {
        let failed = |source| failure(path, source);
        // SQLite does not wait for others while it switches a new file to WAL.
        let _lock = Lock::wait_for(&path.with_extension("lock"))?;
        // Closing any handle drops the process's locks on a file, so one in use is left alone.
        if !path.exists() {
            open_private(path)?;
        }
        let mut connection = Connection::open(path).map_err(failed)?;
        connection.busy_timeout(Duration::from_secs(120)).map_err(failed)?;
        // Otherwise SQLite prepares a cached statement again whenever a value is bound to it.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true).map_err(failed)?;
        let version: i64 = connection
            .pragma_query_value(None, "user_version", |row| row.get(0))
            .map_err(failed)?;
        if version > migrations.len() as i64 {
            return Err(Error::TooNew { path: path.into() });
        }
        connection
            .execute_batch(&format!("{settings}; PRAGMA journal_mode = WAL"))
            .map_err(failed)?;
        if version < migrations.len() as i64 {
            let migrated = Migrations::from_slice(migrations).to_latest(&mut connection);
            migrated
                .map_err(|source| Error::Migration { path: path.into(), source: source.into() })?;
        }
        let connection = Mutex::new(connection);
        Ok(Self { path: path.into(), inode: inode(path), connection, work_log: None })
    }

    /// Copies every change to the logged tables into `log` too.
    pub fn with_work_log(mut self, log: WorkLog) -> Self {
        self.work_log = Some(log);
        self
    }

    /// Whether the file has been moved away or removed, as another process does with a damaged one.
    pub fn is_replaced(&self) -> bool {
        inode(&self.path) != self.inode
    }

    /// The first thing that SQLite finds wrong with the file, if any.
    pub fn damage(&self) -> Result<Option<String>> {
        let verdict =
            match self.read(|db| db.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))) {
                Err(Error::Damaged { .. }) => "it cannot be read".to_owned(),
                verdict => verdict?,
            };
        if verdict == "ok" {
            return Ok(None);
        }
        open_private(&damage_marker(&self.path))?;
        Ok(Some(verdict))
    }

    /// Writes a copy to a file that is empty or not there.
    pub fn copy_to(&self, path: &Path) -> Result<()> {
        open_private(path)?;
        let copied = self.connection.lock().execute("VACUUM INTO ?", [path.to_string_lossy()]);
        copied.map(drop).map_err(|source| failure(&self.path, source))
    }

    /// Checkpoints the write-ahead log now, and not at exit. A failure only puts that off.
    pub fn checkpoint(&self) {
        self.connection.lock().execute_batch("PRAGMA wal_checkpoint(PASSIVE)").ok();
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Runs `work` in a transaction that sees one consistent moment.
    pub fn read<T>(&self, work: impl FnOnce(&Connection) -> SqlResult<T>) -> Result<T> {
        self.transact(TransactionBehavior::Deferred, work)
    }

    /// Runs `work` in a transaction that happens whole or not at all.
    pub fn write<T>(&self, work: impl FnOnce(&Connection) -> SqlResult<T>) -> Result<T> {
        let Some(log) = &self.work_log else {
            return self.transact(TransactionBehavior::Immediate, work);
        };
        // The change would go to a file that nobody reads again.
        if self.is_replaced() {
            return Err(Error::Replaced { path: self.path.clone() });
        }
        log.prepare(&self.connection.lock()).map_err(|source| failure(&self.path, source))?;
        self.transact(TransactionBehavior::Immediate, |db| {
            let value = work(db)?;
            log.record(db).map(|()| value)
        })
    }

    fn transact<T>(
        &self,
        behavior: TransactionBehavior,
        work: impl FnOnce(&Connection) -> SqlResult<T>,
    ) -> Result<T> {
        let mut connection = self.connection.lock();
        let outcome = connection.transaction_with_behavior(behavior).and_then(|transaction| {
            let value = work(&transaction)?;
            transaction.commit().map(|()| value)
        });
        outcome.map_err(|source| failure(&self.path, source))
    }
}

impl Drop for Database {
    /// An empty log stays, since removing it and making it again takes a quick command a
    /// twentieth of its time.
    fn drop(&mut self) {
        if self.path.with_extension("db-wal").metadata().is_ok_and(|log| log.len() == 0) {
            let keep_log = rusqlite::config::DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE;
            self.connection.get_mut().set_db_config(keep_log, true).ok();
        }
    }
}

/// A set of numbers in a column, in the portable Roaring format.
pub struct Numbers<T>(pub T);

impl ToSql for Numbers<&NumberSet> {
    fn to_sql(&self) -> SqlResult<ToSqlOutput<'_>> {
        let mut compact = self.0.clone();
        compact.optimize();
        let mut bytes = Vec::new();
        compact
            .serialize_into(&mut bytes)
            .map_err(|e| rusqlite::Error::ToSqlConversionFailure(e.into()))?;
        Ok(bytes.into())
    }
}

impl FromSql for Numbers<NumberSet> {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        NumberSet::deserialize_from(value.as_blob()?)
            .map(Self)
            .map_err(|e| FromSqlError::Other(e.into()))
    }
}
