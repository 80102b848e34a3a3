//! Groups, article numbers, marks and the journal: what cannot be rebuilt.

mod accounts;
pub mod annotations;
mod awaited;
mod backups;
mod expiry;
mod groups;
pub mod intake;
mod journal;
mod keys;
mod listing;
pub mod registry;
mod replica;
mod restoring;
mod saved;
pub mod scores;
mod sets;
mod tags;
pub mod topics;
mod trash;
pub mod triage;
mod waiting;
pub(crate) mod work_log;

use std::path::Path;

use rusqlite::{OptionalExtension, params};
use rusqlite_migration::M;

use crate::database::Database;
use crate::{Result, create_private_folder};
pub use accounts::Account;
pub use awaited::{Arrival, AwaitedMarks};
pub use backups::Restored;
pub use groups::*;
pub use journal::{Action, Filing, FilingOutcome, JournalEntry, microseconds_now};
pub use replica::Taken;
pub use restoring::JournalRecovery;
pub use saved::*;
pub use trash::TrashRecord;
pub use waiting::WaitingChange;

const MIGRATIONS: &[M] = &[
    M::up(include_str!("001-initial.sql")),
    M::up(include_str!("002-rules-and-topics.sql")),
    M::up(include_str!("003-key-runs.sql")),
    M::up(include_str!("004-trash-and-accounts.sql")),
    M::up(include_str!("005-triage.sql")),
    M::up(include_str!("006-sharing.sql")),
];
const HISTORY_LENGTH: u32 = 200;

pub struct State(Database);

impl State {
    fn open_file(path: &Path) -> Result<Database> {
        let settings = "PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON";
        Database::open(path, settings, MIGRATIONS)
    }

    pub fn open(folder: &Path) -> Result<Self> {
        create_private_folder(folder)?;
        let database = Self::open_file(&folder.join("state.db"))?;
        Ok(Self(database.with_work_log(work_log::WorkLog::in_folder(folder))))
    }

    /// Differs between any two state databases.
    pub fn identity(&self) -> Result<String> {
        self.0.read(|db| {
            db.query_row("SELECT value FROM meta WHERE name = 'identity'", [], |row| row.get(0))
        })
    }

    pub fn damage(&self) -> Result<Option<String>> {
        self.0.damage()
    }

    /// Something small to remember between runs.
    pub fn note(&self, name: &str) -> Result<Option<String>> {
        self.0.read(|db| {
            let mut select = db.prepare_cached("SELECT value FROM meta WHERE name = ?")?;
            select.query_row([name], |row| row.get(0)).optional()
        })
    }

    pub fn set_note(&self, name: &str, value: &str) -> Result<()> {
        self.0.write(|db| db.execute("REPLACE INTO meta VALUES (?, ?)", [name, value]).map(drop))
    }

    /// What was typed at a prompt, oldest first.
    pub fn history(&self, prompt: &str) -> Result<Vec<String>> {
        self.0.read(|db| {
            db.prepare("SELECT entry FROM history WHERE prompt = ? ORDER BY id")?
                .query_map([prompt], |row| row.get(0))?
                .collect()
        })
    }

    pub fn add_history(&self, prompt: &str, entry: &str) -> Result<()> {
        self.0.write(|db| {
            db.execute("REPLACE INTO history (prompt, entry) VALUES (?, ?)", [prompt, entry])?;
            let trim = "DELETE FROM history WHERE id IN
                (SELECT id FROM history WHERE prompt = ? ORDER BY id DESC LIMIT -1 OFFSET ?)";
            db.execute(trim, params![prompt, HISTORY_LENGTH]).map(drop)
        })
    }
}

#[cfg(test)]
mod tests;
