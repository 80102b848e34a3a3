//! Reading and writing score files. Every change is made on the file as it is at that moment,
//! under a lock, so that several readers and an editor can share it.

mod error;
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

pub(crate) use self::error::ScoreError;
pub use self::lookup::{GroupRules, LoadedScoreFile};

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

/// `None` if there is no such file.
fn metadata(path: &Path) -> Result<Option<fs::Metadata>> {
    use ErrorKind::{InvalidFilename, NotADirectory, NotFound};
    match path.metadata() {
        Err(error) if matches!(error.kind(), NotFound | NotADirectory | InvalidFilename) => {
            Ok(None)
        }
        Err(source) => Err(ScoreError::Unreadable { path: path.into(), source }.into()),
        Ok(it) if !it.is_file() => Err(ScoreError::NotAFile(path.into()).into()),
        Ok(it) if it.len() > MAX_FILE_BYTES => Err(ScoreError::TooLarge(path.into()).into()),
        Ok(it) => Ok(Some(it)),
    }
}

fn parse(path: &Path, text: &str) -> Result<ScoreFile> {
    let parsed = if is_kill_file(path) { kill::parse(text) } else { ScoreFile::parse(text) };
    Ok(parsed.map_err(|error| ScoreError::syntax(path, error))?)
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
    /// The file's text, which is empty if there is no such file.
    pub fn text(&self, path: &Path) -> Result<String> {
        if metadata(path)?.is_none() {
            return Ok(String::new());
        }
        let bytes = fs::read(path)
            .map_err(|source| ScoreError::Unreadable { path: path.into(), source })?;
        Ok(text_file::decode_emacs(&bytes)
            .map_err(|source| ScoreError::Undecodable { path: path.into(), source })?)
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
                for remark in &file.remarks {
                    task.tell(path.display(), remark);
                }
                self.files.lock().insert(path.into(), Cached { stamp, file: file.clone() });
                file
            }
        };
        for mistake in &file.mistakes {
            task.note(path.display(), mistake);
        }
        Ok(Some(file))
    }

    /// Has every file read again, and every global one fetched again.
    pub fn flush(&self) {
        self.files.lock().clear();
        self.age_global_files();
    }

    /// The file as today's decay leaves it, or `None` if decay changes nothing.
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
        Ok(edit.finish().map_err(|error| ScoreError::syntax(path, error))?)
    }

    /// Makes the file if need be. One that cannot be read, or is read-only, is left alone.
    pub fn edit(
        &self,
        path: &Path,
        change: impl FnOnce(&ScoreFile, &mut Edit),
        task: &Task,
    ) -> Result<()> {
        let _lock = self.locks.wait_for(LOCK, &task.control)?;
        let old =
            ScoreFile::parse(&self.text(path)?).map_err(|error| ScoreError::syntax(path, error))?;
        if old.is_read_only {
            return Err(ScoreError::ReadOnly(path.into()).into());
        }
        let decayed = task.tolerate("decay", self.decayed(path, &old, task))?.flatten();
        let file = decayed.as_ref().unwrap_or(&old);
        let mut edit = file.edit();
        change(file, &mut edit);
        let edited = edit.finish().map_err(|error| ScoreError::syntax(path, error))?;
        if let Some(new) = edited.or(decayed) {
            self.write(path, new.text())?;
        }
        Ok(())
    }

    pub fn add_entries(&self, path: &Path, entries: Vec<NewEntry>, task: &Task) -> Result<()> {
        let add = |_: &ScoreFile, edit: &mut Edit| {
            for entry in entries {
                edit.add(entry);
            }
        };
        self.edit(path, add, task)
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
        self.write(path, text)?;
        Ok(true)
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
    number.ok_or_else(|| {
        ScoreError::NotANumber { function: name.into(), answer: value.clone() }.into()
    })
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::services::fixture::Fixture;

    pub(crate) fn score_files(fixture: &Fixture) -> Arc<ScoreFiles> {
        let Fixture { config, mirror, .. } = fixture;
        let config_folder = &config.folder;
        let scripts = fixture.scripts();
        let score_folder = fixture.score_folder();
        service!(ScoreFiles {
            settings: config.score.clone(),
            config_folder,
            locks: mirror.locks.clone(),
            mirror,
            layout: fixture.layout(),
            score_folder,
            scripts,
            files: Default::default(),
            current_file: Default::default()
        })
    }

    #[test]
    fn a_read_only_file_is_not_edited() {
        let (fixture, task) = (Fixture::new(""), Task::default());
        let files = score_files(&fixture);
        let path = files.score_folder.path("all.SCORE");
        files.save_text(&path, "((read-only t))", None, &task).unwrap();
        let error = files.add_entries(&path, Vec::new(), &task).unwrap_err();
        assert!(matches!(error.downcast_ref::<ScoreError>(), Some(ScoreError::ReadOnly(_))));
    }

    #[test]
    fn text_is_not_saved_over_a_change_that_the_user_has_not_seen() {
        let (fixture, task) = (Fixture::new(""), Task::default());
        let files = score_files(&fixture);
        let path = files.score_folder.path("all.SCORE");
        assert!(files.save_text(&path, "((mark 1))\n", Some(""), &task).unwrap());
        assert!(!files.save_text(&path, "((mark 2))\n", Some(""), &task).unwrap());
        assert_eq!(files.text(&path).unwrap(), "((mark 1))\n");
    }
}
