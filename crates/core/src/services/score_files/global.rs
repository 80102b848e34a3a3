//! Other people's score files. One on the web is fetched at most once a day, and read from a copy.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use topi_mirror::{Error, Reach, Result, Task};
use topi_model::IdHash;
use topi_net::http;
use topi_rules::score::ScoreFile;
use topi_system::text_file;

use super::{MAX_FILE_BYTES, ScoreError, ScoreFiles};
use crate::services::score_folder::files_under;

const FRESH_FOR: Duration = Duration::from_secs(24 * 3600);
/// A file dated at the last try, so that a dead site holds up one opening a day, not each.
const TRIED: &str = "tried";

fn download(url: &str) -> Result<String> {
    http::check_url(url).map_err(|error| ScoreError::BadUrl(error.into()))?;
    let mut response = http::agent(url, 5).get(url).call().map_err(Error::failed)?;
    if !response.status().is_success() {
        return Err(ScoreError::Refused { status: response.status().to_string() }.into());
    }
    let body = response.body_mut().with_config().limit(MAX_FILE_BYTES).read_to_vec();
    let text = text_file::decode_emacs(&body.map_err(Error::failed)?).map_err(Error::failed)?;
    ScoreFile::parse(&text).map_err(Error::failed)?;
    Ok(text)
}

impl ScoreFiles {
    fn copies_folder(&self) -> PathBuf {
        self.mirror.cache_folder.join("global-scores")
    }

    /// The global files, each with the name that says which groups it is for.
    pub(super) fn global_files(&self, task: &Task) -> Result<Vec<(String, PathBuf)>> {
        let mut files = Vec::new();
        for written in &self.settings.global_files {
            let name = written.rsplit('/').next().unwrap_or_default().to_owned();
            if written.contains("://") {
                let folder = self.copies_folder().join(format!("{:016x}", IdHash::of(written).0));
                let copy = folder.join("SCORE");
                task.tolerate(written, self.fetch_if_due(written, &folder, &copy, task))?;
                files.push((name, copy));
            } else if name.is_empty() {
                let folder = self.config_folder.path(written);
                let names = files_under(&folder).into_iter().filter(|it| it.ends_with("SCORE"));
                files.extend(names.map(|name| (name.clone(), folder.join(name))));
            } else {
                files.push((name, self.config_folder.path(written)));
            }
        }
        Ok(files)
    }

    fn fetch_if_due(&self, url: &str, folder: &Path, copy: &Path, task: &Task) -> Result<()> {
        let tried = folder.join(TRIED);
        let age = |time: SystemTime| time.elapsed().unwrap_or_default();
        let last = tried.metadata().and_then(|it| it.modified()).map(age);
        if last.is_ok_and(|age| age < FRESH_FOR)
            || !self.mirror.servers.is_plugged()
            || task.reach != Reach::All
        {
            return Ok(());
        }
        task.control.step("Fetching score files", 0, 0)?;
        let write = |path: &Path, text: &str| {
            text_file::replace(path, text)
                .map_err(|source| Error::Save { path: path.into(), source })
        };
        write(&tried, url)?;
        write(copy, &download(url)?)
    }

    pub(super) fn age_global_files(&self) {
        for folder in fs::read_dir(self.copies_folder()).into_iter().flatten().flatten() {
            fs::remove_file(folder.path().join(TRIED)).ok();
        }
    }
}
