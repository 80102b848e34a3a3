//! Reading and writing score files. Every change is made on the file as it is at that moment,
//! under a lock, so that several readers and an editor can share it.

mod global;
mod lookup;

use std::collections::HashMap;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use parking_lot::Mutex;
use serde_json::{Value, json};
use topi_mirror::{Error, Locks, Mirror, Result, Task};
use topi_rules::score::{Edit, day_of_date, kill};
use topi_system::text_file;

use crate::config::ConfigFolder;
use crate::config::score::ScoreConfig;
use crate::services::layout::LayoutStore;
use crate::services::score_folder::{ScoreFolder, is_kill_file};
use crate::services::scripts::Scripts;
pub use topi_rules::score::{NewEntry, ScoreFile};

pub use self::lookup::{GroupRules, Loaded};

pub const MAX_FILE_BYTES: u64 = 64 << 20;
const LOCK: &str = "score files";

pub(crate) struct Cached {
    stamp: (Option<SystemTime>, u64),
    file: Arc<ScoreFile>,
}

/// Gnus' number for the day.
pub fn today() -> i64 {
    day_of_date(jiff::ZonedDateTime::now().date())
}

pub(crate) fn failure(path: &Path, reason: impl std::fmt::Display) -> Error {
    Error::Failed(format!("{}: {reason}", path.display()))
}

/// `None` if there is no such file.
fn metadata(path: &Path) -> Result<Option<fs::Metadata>> {
    use ErrorKind::{InvalidFilename, NotADirectory, NotFound};
    match path.metadata() {
        Err(error) if matches!(error.kind(), NotFound | NotADirectory | InvalidFilename) => {
            Ok(None)
        }
        Err(error) => Err(failure(path, error)),
        Ok(it) if !it.is_file() => Err(failure(path, "this is not a file")),
        Ok(it) if it.len() > MAX_FILE_BYTES => {
            Err(failure(path, format!("this is larger than {} MiB", MAX_FILE_BYTES >> 20)))
        }
        Ok(it) => Ok(Some(it)),
    }
}

fn parse(path: &Path, text: &str) -> Result<ScoreFile> {
    let parsed = if is_kill_file(path) { kill::parse(text) } else { ScoreFile::parse(text) };
    parsed.map_err(|error| failure(path, error))
}

/// Finds, reads and edits the score files of a group.
pub struct ScoreFiles {
    pub(crate) settings: Arc<ScoreConfig>,
    pub(crate) config_folder: ConfigFolder,
    pub(crate) locks: Arc<Locks>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) layout: Arc<LayoutStore>,
    pub(crate) score_folder: Arc<ScoreFolder>,
    pub(crate) scripts: Arc<Scripts>,
    pub(crate) files: Mutex<HashMap<PathBuf, Cached>>,
    /// The file that the user last made the current one.
    pub(crate) current_file: Mutex<Option<PathBuf>>,
}

impl ScoreFiles {
    /// Empty if there is no such file.
    pub fn text(&self, path: &Path) -> Result<String> {
        if metadata(path)?.is_none() {
            return Ok(String::new());
        }
        let bytes = fs::read(path).map_err(|error| failure(path, error))?;
        text_file::decode_emacs(&bytes).map_err(|error| failure(path, error))
    }

    /// A score or kill file, or `None` if there is none. Its mistakes are noted.
    pub fn read(&self, path: &Path, task: &Task) -> Result<Option<Arc<ScoreFile>>> {
        let Some(metadata) = metadata(path)? else { return Ok(None) };
        let stamp = (metadata.modified().ok(), metadata.len());
        let cached = self.files.lock().get(path).map(|it| (it.stamp, it.file.clone()));
        let file = match cached {
            Some((then, file)) if then == stamp => file,
            _ => {
                let file = Arc::new(parse(path, &self.text(path)?)?);
                file.remarks.iter().for_each(|remark| task.tell(path.display(), remark));
                self.files.lock().insert(path.into(), Cached { stamp, file: file.clone() });
                file
            }
        };
        file.mistakes.iter().for_each(|mistake| task.note(path.display(), mistake));
        Ok(Some(file))
    }

    /// Has every file read again, and every global one fetched again.
    pub fn flush(&self) {
        self.files.lock().clear();
        self.age_global_files();
    }

    /// The file as today's decay leaves it, or `None` if that is as it is.
    fn decayed(&self, path: &Path, file: &ScoreFile, task: &Task) -> Result<Option<ScoreFile>> {
        let (config, today) = (&self.settings.decay, today());
        let is_chosen = config.files.iter().any(|it| it.is_match(&path.to_string_lossy()));
        if !is_chosen || file.decayed == Some(today) || is_kill_file(path) {
            return Ok(None);
        }
        let step = |score| match &config.function {
            None => Ok(config.formula().apply(score)),
            Some(name) => {
                whole_number(name, &self.scripts.call_function(name, &[json!(score)], task)?)
            }
        };
        let mut edit = file.edit();
        edit.decay(today, step)?;
        edit.finish().map_err(|error| failure(path, error))
    }

    /// Makes the file if need be. One that cannot be read, or is read-only, is left alone.
    pub fn edit(
        &self,
        path: &Path,
        change: impl FnOnce(&ScoreFile, &mut Edit),
        task: &Task,
    ) -> Result<()> {
        let _lock = self.locks.wait_for(LOCK, &task.control)?;
        let old = ScoreFile::parse(&self.text(path)?).map_err(|error| failure(path, error))?;
        if old.is_read_only {
            return Err(failure(path, "this file is marked read-only"));
        }
        let decayed = task.tolerate("decay", self.decayed(path, &old, task))?.flatten();
        let file = decayed.as_ref().unwrap_or(&old);
        let mut edit = file.edit();
        change(file, &mut edit);
        let edited = edit.finish().map_err(|error| failure(path, error))?;
        edited.or(decayed).map_or(Ok(()), |new| self.write(path, new.text()))
    }

    pub fn add_entries(&self, path: &Path, entries: Vec<NewEntry>, task: &Task) -> Result<()> {
        self.edit(path, |_, edit| entries.into_iter().for_each(|it| edit.add(it)), task)
    }

    /// Saves what the user has written. Gives false, and saves nothing, if the file is no longer
    /// as `expected`.
    pub fn save_text(
        &self,
        path: &Path,
        text: &str,
        expected: Option<&str>,
        task: &Task,
    ) -> Result<bool> {
        let _lock = self.locks.wait_for(LOCK, &task.control)?;
        let now = self.text(path)?;
        if expected.is_some_and(|expected| expected != now) {
            return Ok(false);
        }
        self.write(path, text).map(|()| true)
    }

    fn write(&self, path: &Path, text: &str) -> Result<()> {
        text_file::replace_emacs(path, text)
            .map_err(|source| Error::Save { path: path.into(), source })?;
        self.files.lock().remove(path);
        Ok(())
    }
}

/// What the Lua function `name` has returned, as a score. Nil is 0.
pub(crate) fn whole_number(name: &str, value: &Value) -> Result<i64> {
    let number = value.as_i64().or(value.as_f64().map(|number| number.floor() as i64));
    let number = number.or(value.is_null().then_some(0));
    number.ok_or_else(|| Error::Failed(format!("{name} must return a number, not {value}")))
}
