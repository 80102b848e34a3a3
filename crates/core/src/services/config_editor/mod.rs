//! Rewriting `config.toml`. It is checked before it is saved.

mod categories;
mod document;
mod error;

use std::io::ErrorKind;
use std::sync::Arc;

use topi_mirror::{Error, Locks, Paths, Result};
use topi_model::Control;
use topi_store::State;
use topi_system::text_file;

pub use self::categories::CATEGORY;
pub use self::document::{ConfigChange, ConfigFile, SERVER};
use self::error::EditError;
pub(crate) use self::error::mistake_in;
use crate::config::Config;

/// Changes `config.toml`. The running client keeps the configuration that it was opened with.
pub struct ConfigEditor {
    pub(crate) paths: Paths,
    pub(crate) locks: Arc<Locks>,
    pub(crate) state: Arc<State>,
}

impl ConfigEditor {
    /// The file as it is on disk now.
    pub fn text(&self) -> Result<String> {
        let path = &self.paths.config;
        match text_file::read(path) {
            Ok(text) => Ok(text),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(String::new()),
            Err(source) => Err(Error::Read { path: path.clone(), source }),
        }
    }

    /// The file as it is on disk now.
    pub fn document(&self) -> Result<ConfigFile> {
        ConfigFile::parse(&self.text()?, self.paths.config.display())
    }

    /// What `edit` would make of the file, and the configuration that would be. Nothing is saved.
    pub fn plan(
        &self,
        edit: impl FnOnce(&mut ConfigFile) -> Result<()>,
    ) -> Result<(ConfigChange, Config)> {
        self.plan_from(self.text()?, edit)
    }

    /// As [`Self::plan`], if the file held `before`.
    pub fn plan_from(
        &self,
        before: String,
        edit: impl FnOnce(&mut ConfigFile) -> Result<()>,
    ) -> Result<(ConfigChange, Config)> {
        let path = &self.paths.config;
        let mut file = ConfigFile::parse(&before, path.display())?;
        edit(&mut file)?;
        let after = file.document().to_string();
        let config = Config::parse(&after, path)?;
        Ok((ConfigChange { before, after }, config))
    }

    /// Refuses if the file is no longer as the change found it.
    pub fn save(&self, change: &ConfigChange) -> Result<()> {
        let _lock = self.locks.wait_for("configuration", &Control::default())?;
        let path = &self.paths.config;
        if self.text()? != change.before {
            return Err(EditError::ChangedMeanwhile { path: path.clone() }.into());
        }
        text_file::replace(path, &change.after)
            .map_err(|source| Error::Save { path: path.clone(), source })
    }

    /// Plans and saves. This client keeps the configuration that it was opened with.
    pub fn edit(&self, edit: impl FnOnce(&mut ConfigFile) -> Result<()>) -> Result<ConfigChange> {
        let (change, _) = self.plan(edit)?;
        self.save(&change).map(|()| change)
    }

    /// Leaves a text for this same process, which is about to start again.
    pub fn leave_for_restart(&self, text: &str) -> Result<()> {
        Ok(self.state.set_note("restart", &format!("{} {text}", std::process::id()))?)
    }

    /// What was left for this process, once.
    pub fn take_after_restart(&self) -> Result<Option<String>> {
        let note = self.state.note("restart")?.unwrap_or_default();
        let Some(text) = note.strip_prefix(&format!("{} ", std::process::id())) else {
            return Ok(None);
        };
        self.state.set_note("restart", "")?;
        Ok(Some(text.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn a_change_is_not_saved_over_a_file_that_has_changed_since() {
        let (fixture, home) = (Fixture::new(""), tempfile::tempdir().unwrap());
        let editor = service!(ConfigEditor {
            paths: Paths::under(home.path()),
            locks: fixture.mirror.locks.clone(),
            state: fixture.mirror.state.clone(),
        });
        let path = &editor.paths.config;
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        let (change, _) = editor.plan(|file| file.add(CATEGORY, "a", &toml::Table::new())).unwrap();
        std::fs::write(path, "# Mine\n").unwrap();
        let error = editor.save(&change).unwrap_err();
        assert!(matches!(error.downcast_ref(), Some(EditError::ChangedMeanwhile { .. })));
        assert_eq!(editor.text().unwrap(), "# Mine\n");
    }
}
