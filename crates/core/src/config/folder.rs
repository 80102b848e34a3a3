//! Paths and commands as they are written in the configuration.

use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::process::Command;

use topi_system::paths::{expand_home, located};

/// The folder of `config.toml`, where relative paths start.
#[derive(Clone, Default)]
pub struct ConfigFolder(pub PathBuf);

impl ConfigFolder {
    pub fn path(&self, written: impl AsRef<Path>) -> PathBuf {
        self.0.join(expand_home(written.as_ref()))
    }

    /// `words` has at least one word.
    pub fn command(&self, words: &[String]) -> Command {
        let words = located(words.into(), &self.0);
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]);
        command
    }
}

impl Deref for ConfigFolder {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.0
    }
}
