//! Copies of the state, and falling back on one when it is damaged.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::State;
use crate::database::{ENDINGS, damage_note};
use crate::{Error, Lock, Result, create_private_folder};

const KEPT: usize = 3;
const INTERVAL: Duration = Duration::from_secs(86_400);

/// A new identity leaves the cache behind, whose numbers may be newer. Group ids given since then
/// must not be given again. The journal may have been carried out, or taken back, long ago.
const AFTER_RESTORING: &str = "
    UPDATE meta SET value = lower(hex(randomblob(8))) WHERE name = 'identity';
    UPDATE sqlite_sequence SET seq = seq + 100000 WHERE name = 'groups';
    DELETE FROM journal;";

/// What was done about a damaged state.
pub struct Restored {
    /// When the backup was made.
    pub made: SystemTime,
    /// Where the damaged file is now, if there was one.
    pub damaged: Option<PathBuf>,
}

fn backup(folder: &Path, age: usize) -> PathBuf {
    folder.join("backups").join(format!("state-{age}.db"))
}

fn at<T>(path: &Path, outcome: io::Result<T>) -> Result<T> {
    outcome.map_err(|source| Error::Io { path: path.into(), source })
}

fn remove(database: &Path) {
    for ending in ENDINGS.iter().chain(&["damaged", "lock"]) {
        fs::remove_file(database.with_extension(ending)).ok();
    }
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|meta| meta.modified()).ok()
}

impl State {
    /// Like [`Self::open`], but falls back on the newest sound backup if the file is damaged, has
    /// been emptied or has gone.
    pub fn open_or_restore(folder: &Path) -> Result<(Self, Option<Restored>)> {
        let path = folder.join("state.db");
        let is_lost =
            || !path.metadata().is_ok_and(|meta| meta.len() > 0) && backup(folder, 0).exists();
        let if_sound = || {
            let is_suspect = damage_note(&path).exists();
            match Self::open(folder).and_then(|state| {
                Ok((is_suspect && state.damage()?.is_some(), state.identity()?, state))
            }) {
                Ok((true, ..)) | Err(Error::Damaged { .. }) => Ok(None),
                Ok((false, _, state)) => {
                    fs::remove_file(damage_note(&path)).ok();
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

    /// Makes a backup, if the last is a day old.
    pub fn back_up(&self) -> Result<()> {
        let folder = self.0.path().parent().unwrap_or(Path::new(""));
        let newest = backup(folder, 0);
        let is_fresh =
            || modified(&newest).is_some_and(|made| made.elapsed().is_ok_and(|age| age < INTERVAL));
        if is_fresh() {
            return Ok(());
        }
        let Some(_turn) = Lock::try_for(&folder.join("backups.lock"))?.filter(|_| !is_fresh())
        else {
            return Ok(());
        };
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
    let trial = folder.join("restoring.db");
    let prepare = |source: &Path| {
        remove(&trial);
        at(source, fs::copy(source, &trial))?;
        let state = State::open_file(&trial)?;
        state.damage()?.map_or(Ok(()), |_| Err(Error::Damaged { path: source.into() }))?;
        state.0.write(|db| db.execute_batch(AFTER_RESTORING))
    };
    let sound = (0..KEPT).map(|age| backup(folder, age)).find(|source| prepare(source).is_ok());
    let Some(made) = sound.as_deref().and_then(modified) else {
        remove(&trial);
        return Err(Error::BeyondRepair { path: path.into() });
    };
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    let aside = folder.join(format!("damaged-state-{now}.db"));
    let damaged = path.exists().then(|| aside.clone());
    for ending in ENDINGS.iter().filter(|ending| path.with_extension(ending).exists()) {
        at(path, fs::rename(path.with_extension(ending), aside.with_extension(ending)))?;
    }
    at(path, fs::rename(&trial, path))?;
    remove(&trial);
    fs::remove_file(damage_note(path)).ok();
    Ok(Restored { made, damaged })
}
