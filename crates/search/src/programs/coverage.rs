//! What a program's index may lack. notmuch lists what it has; of the others, only the time of
//! their last indexing can be known.

use std::path::PathBuf;
use std::time::SystemTime;

use topi_model::Control;

use super::Dialect::{Mairix, Mu, Namazu, Notmuch, SwishE, SwishPlus};
use super::dialects::{option, words};
use super::{Program, is_ssh, run};
use crate::Result;

impl Program {
    /// Whether [`Self::revision`] and [`Self::all_files`] work.
    pub fn lists_its_files(&self) -> bool {
        self.dialect == Notmuch
    }

    /// A line that changes whenever the index does.
    pub fn revision(&self, control: &Control) -> Result<String> {
        let arguments = words(["count", "--lastmod", "--exclude=false", "*"]);
        let command = self.command();
        let output =
            run(&command, [option("--config=", &self.config_file), arguments].concat(), control)?;
        match String::from_utf8_lossy(&output.stdout).lines().next() {
            Some(line) if output.status == Some(0) => Ok(line.into()),
            _ => Err(output.failure(&command[0])),
        }
    }

    /// Every file in the index.
    pub fn all_files(&self, control: &Control) -> Result<Vec<PathBuf>> {
        let plain = Self { switches: Vec::new(), ..self.clone() };
        let command = self.command();
        let output = run(&command, plain.search_arguments(vec!["*".into()])?, control)?;
        self.dialect.files(&output).flatten().ok_or_else(|| output.failure(&command[0]))
    }

    /// When it last indexed, if its index is on this machine. It lacks files that have come since,
    /// and mu also hides those that were renamed, as by a change of flags.
    pub fn indexed_at(&self) -> Option<SystemTime> {
        let modified = |path: &PathBuf| path.metadata().ok()?.modified().ok();
        let files = match self.dialect {
            _ if is_ssh(&self.command()) => return None,
            Notmuch => return None,
            Mu => {
                let files = std::fs::read_dir(self.mu_home()?.join("xapian")).ok()?.flatten();
                let files = files.filter(|file| file.file_name() != "flintlock");
                return files.filter_map(|file| modified(&file.path())).max();
            }
            Mairix => vec![self.mairix_database()?],
            Namazu => self.index.iter().map(|folder| folder.join("NMZ.i")).collect(),
            SwishE | SwishPlus => self.index.clone(),
        };
        // With several, the oldest decides; and `None` is older than any time.
        files.iter().map(modified).min()?
    }

    fn mu_home(&self) -> Option<PathBuf> {
        let cache = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from);
        let cache = cache.or_else(|| Some(std::env::home_dir()?.join(".cache")));
        self.index.first().cloned().or_else(|| Some(cache?.join("mu")))
    }

    fn mairix_database(&self) -> Option<PathBuf> {
        let in_home = |path: &str| Some(std::env::home_dir()?.join(path));
        let settings = self.config_file.clone().or_else(|| in_home(".mairixrc"))?;
        let settings = std::fs::read_to_string(settings).ok()?;
        let path = settings.lines().rev().find_map(|line| line.trim().strip_prefix("database="))?;
        path.strip_prefix("~/").map_or_else(|| Some(path.into()), in_home)
    }
}
