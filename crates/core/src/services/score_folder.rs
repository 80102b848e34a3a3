//! The folder of score files.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use topi_mirror::Mirror;
use topi_mirror::accounts::move_file;
use topi_system::paths::expand_home;

use crate::config::ConfigFolder;
use crate::config::score::ScoreConfig;

const MAX_FOLDER_DEPTH: usize = 8;

pub(crate) fn is_kill_file(path: &Path) -> bool {
    path.ends_with("KILL") || path.extension().is_some_and(|suffix| suffix == "KILL")
}

/// The files in a folder and in those below it, sorted, by their paths from it.
pub(crate) fn files_under(root: &Path) -> Vec<String> {
    let (mut files, mut pending) = (Vec::new(), vec![(String::new(), 0)]);
    while let Some((folder, depth)) = pending.pop() {
        for entry in fs::read_dir(root.join(&folder)).into_iter().flatten().flatten() {
            let Ok(name) = entry.file_name().into_string() else { continue };
            if name.starts_with(['.', '#']) {
                continue;
            }
            if !entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                files.push(format!("{folder}{name}"));
            } else if depth < MAX_FOLDER_DEPTH {
                pending.push((format!("{folder}{name}/"), depth + 1));
            }
        }
    }
    files.sort();
    files
}

/// Names the score files.
pub struct ScoreFolder {
    pub(crate) settings: Arc<ScoreConfig>,
    pub(crate) config_folder: ConfigFolder,
}

impl ScoreFolder {
    /// A file that cannot be renamed is only told of, since the settings may be read-only.
    pub(crate) fn rename_files(&self, mirror: &Mirror, new_name: impl Fn(&str) -> Option<String>) {
        let folder = self.root();
        for old in self.file_names() {
            let moved = new_name(&old).map(|new| move_file(&folder.join(&old), &folder.join(new)));
            if let Some(Err(error)) = moved {
                mirror.repairs().note_for_user(old, format!("it no longer applies: {error}"));
            }
        }
    }

    pub fn kill_files(&self) -> Vec<PathBuf> {
        let paths = self.file_names().into_iter().map(|name| self.root().join(name));
        paths.filter(|path| is_kill_file(path)).collect()
    }

    pub(crate) fn root(&self) -> PathBuf {
        self.config_folder.path(&self.settings.directory)
    }

    /// A relative name starts in the score folder.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.root().join(expand_home(name.as_ref()))
    }

    /// The short way to name a file, which [`Self::path`] takes back.
    pub fn name(&self, path: &Path) -> String {
        path.strip_prefix(self.root()).unwrap_or(path).display().to_string()
    }

    /// The score, adaptive and kill files in the score folder.
    pub fn file_names(&self) -> Vec<String> {
        let mut names = files_under(&self.root());
        names.retain(|name| ["SCORE", "ADAPT", "KILL"].iter().any(|suffix| name.ends_with(suffix)));
        names
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn only_score_adaptive_and_kill_files_are_listed() {
        let fixture = Fixture::new("");
        let folder = fixture.score_folder();
        fs::create_dir_all(folder.path("comp")).unwrap();
        for name in ["all.SCORE", "comp/lang.ADAPT", "KILL", "notes.txt", ".hidden.SCORE"] {
            fs::write(folder.path(name), "").unwrap();
        }
        assert_eq!(folder.file_names(), ["KILL", "all.SCORE", "comp/lang.ADAPT"]);
        assert_eq!(folder.kill_files(), [folder.path("KILL")]);
    }
}
