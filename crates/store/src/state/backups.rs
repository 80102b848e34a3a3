//! Copies of the state, and falling back on one when it is damaged.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::State;
use super::restoring::{JournalRecovery, bring_up_to_date};
use super::work_log::WorkLog;
use crate::database::{damage_marker, is_missing_or_empty, remove, replace_damaged};
use crate::error::at;
use crate::{Error, Lock, Result, create_private_folder};

const KEPT: usize = 3;
const INTERVAL: Duration = Duration::from_secs(86_400);

/// What was done about a damaged state.
pub struct Restored {
    /// When the backup was made. With none, the state starts afresh.
    pub made: Option<SystemTime>,
    /// Where the damaged file is now, if there was one.
    pub damaged: Option<PathBuf>,
    pub salvage: JournalRecovery,
}

fn backup(folder: &Path, age: usize) -> PathBuf {
    folder.join("backups").join(format!("state-{age}.db"))
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|meta| meta.modified()).ok()
}

impl State {
    /// Like [`Self::open`], but falls back on the newest sound backup if the file is damaged, has
    /// been emptied or has gone.
    pub fn open_or_restore(folder: &Path) -> Result<(Self, Option<Restored>)> {
        let path = folder.join("state.db");
        let has_had_content = || backup(folder, 0).exists() || WorkLog::in_folder(folder).exists();
        let is_lost = || is_missing_or_empty(&path) && has_had_content();
        let if_sound = || {
            let is_suspect = damage_marker(&path).exists();
            match Self::open(folder).and_then(|state| {
                Ok((is_suspect && state.damage()?.is_some(), state.identity()?, state))
            }) {
                Ok((true, ..)) | Err(Error::Damaged { .. }) => Ok(None),
                Ok((false, _, state)) => {
                    fs::remove_file(damage_marker(&path)).ok();
                    Ok(Some(state))
                }
                Err(other) => Err(other),
            }
        };
        if !is_lost()
            && let Some(state) = if_sound()?
        {
            return Ok((state, None));
        }
        let _turn = Lock::wait_for(&folder.join("backups.lock"))?;
        // Whoever held the lock may have done the work.
        if !is_lost()
            && let Some(state) = if_sound()?
        {
            return Ok((state, None));
        }
        let restored = restore(folder, &path)?;
        Ok((Self::open(folder)?, Some(restored)))
    }

    fn folder(&self) -> &Path {
        self.0.path().parent().unwrap_or(Path::new(""))
    }

    /// Makes a backup, if the last is a day old.
    pub fn back_up(&self) -> Result<()> {
        let newest = backup(self.folder(), 0);
        let is_fresh =
            || modified(&newest).is_some_and(|made| made.elapsed().is_ok_and(|age| age < INTERVAL));
        if is_fresh() {
            return Ok(());
        }
        match Lock::try_for(&self.folder().join("backups.lock"))? {
            Some(_turn) if !is_fresh() => self.make_backup(),
            _ => Ok(()),
        }
    }

    /// Makes a backup at once. A change that the work log does not hold, such as a server's new
    /// name, needs one.
    pub fn back_up_now(&self) -> Result<()> {
        let _turn = Lock::wait_for(&self.folder().join("backups.lock"))?;
        self.make_backup()
    }

    fn make_backup(&self) -> Result<()> {
        let (folder, newest) = (self.folder(), backup(self.folder(), 0));
        // A damaged copy must not push out a sound one.
        if self.damage()?.is_some() {
            return Err(Error::Damaged { path: self.0.path().into() });
        }
        create_private_folder(&folder.join("backups"))?;
        let unfinished = newest.with_file_name("unfinished.db");
        remove(&unfinished);
        self.0.copy_to(&unfinished)?;
        at(&unfinished, fs::File::open(&unfinished).and_then(|file| file.sync_all()))?;
        for age in (1..KEPT).rev() {
            fs::rename(backup(folder, age - 1), backup(folder, age)).ok();
        }
        at(&newest, fs::rename(&unfinished, &newest))
    }
}

fn restore(folder: &Path, path: &Path) -> Result<Restored> {
    let (trial, log) = (folder.join("restoring.db"), WorkLog::in_folder(folder).read());
    let prepare = |source: Option<&Path>| {
        remove(&trial);
        if let Some(source) = source {
            at(source, fs::copy(source, &trial))?;
        }
        let state = State(State::open_file(&trial)?);
        if state.damage()?.is_some() {
            return Err(Error::Damaged { path: trial.clone() });
        }
        let with = |log| state.0.write(|db| bring_up_to_date(db, log));
        with(log.as_ref()).or_else(|_| with(None))
    };
    let mut backups =
        (0..KEPT).map(|age| backup(folder, age)).filter(|source| !is_missing_or_empty(source));
    let sound = backups.find_map(|source| Some((modified(&source), prepare(Some(&source)).ok()?)));
    let (made, salvage) = match sound {
        Some(sound) => sound,
        // With no file, there is nothing left that the user could mend.
        None if !path.exists() || (is_missing_or_empty(path) && !backup(folder, 0).exists()) => {
            (None, prepare(None)?)
        }
        None => {
            remove(&trial);
            return Err(Error::BeyondRepair { path: path.into() });
        }
    };
    Ok(Restored { made, damaged: replace_damaged(path, &trial)?, salvage })
}
