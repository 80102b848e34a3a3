//! Paths as users write them.

use std::env;
use std::path::{Path, PathBuf};

/// Replaces a leading `~` by the home folder.
pub fn expand_home(path: &Path) -> PathBuf {
    match (path.strip_prefix("~"), env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => path.into(),
    }
}

/// A command from a configuration file in `folder`. A program with a path is found from there.
pub fn located(mut words: Vec<String>, folder: &Path) -> Vec<String> {
    if words[0].contains('/') {
        words[0] = folder.join(expand_home(Path::new(&words[0]))).to_string_lossy().into();
    }
    words
}
