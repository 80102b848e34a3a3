//! Score, adaptive and kill files. They are copied, since topi will write to them.

use std::collections::BTreeSet;
use std::path::{Component, Path};

use topi_rules::score::{ScoreFile, kill};

use super::plan::Plan;
use super::{Leftover, read_text};
use crate::services::score_folder::files_under;
use topi_mirror::Result;

const SUFFIXES: [&str; 3] = ["SCORE", "ADAPT", "KILL"];

impl Plan {
    pub(super) fn take_score_files(&mut self) -> Result<()> {
        let mut pending = files_under(&self.names.score_folder);
        pending.retain(|name| SUFFIXES.iter().any(|suffix| name.ends_with(suffix)));
        pending.extend(self.files_in_settings());
        let mut seen = BTreeSet::new();
        while let Some(name) = pending.pop() {
            let is_inside =
                Path::new(&name).components().all(|it| matches!(it, Component::Normal(_)));
            let path = self.names.score_folder.join(&name);
            if !is_inside || !seen.insert(name.clone()) {
                continue;
            }
            if let Some(text) = read_text(&path)? {
                pending.extend(self.check(&path, &text));
                self.score_files.push((self.name_in_topi(&name), text));
            }
        }
        self.score_files.sort();
        Ok(())
    }

    /// Those that parameters and settings name, which may have any suffix.
    fn files_in_settings(&self) -> Vec<String> {
        let settings = self.settings.borrow();
        let rules = settings.iter().flat_map(|it| {
            it.value.as_array().map_or(std::slice::from_ref(&it.value), Vec::as_slice)
        });
        let tables = self
            .groups
            .iter()
            .map(|it| &it.notes.parameters)
            .chain(self.topics.iter().map(|it| &it.parameters));
        let tables = tables.chain(rules.filter_map(toml::Value::as_table));
        let named = tables.flat_map(|table| {
            ["score-file", "adapt-file", "file"].map(|key| table.get(key)?.as_str())
        });
        named.flatten().map(String::from).collect()
    }

    /// Reports what will not work in it, and gives the files that it names.
    fn check(&self, path: &Path, text: &str) -> Vec<String> {
        let is_kill_file = path.to_string_lossy().ends_with("KILL");
        let (problems, named) =
            match if is_kill_file { kill::parse(text) } else { ScoreFile::parse(text) } {
                Ok(file) => (
                    [file.mistakes, file.remarks].concat(),
                    [file.files, Vec::from_iter(file.adapt_file)].concat(),
                ),
                Err(error) => (vec![error], Vec::new()),
            };
        for problem in problems {
            self.leave(Leftover {
                what: "part of a score file".into(),
                place: format!("{}:{}", self.shown(path), problem.at.line),
                advice: format!("{}; the copy has it as it is", problem.message),
            });
        }
        named
    }

    /// Files keep their names, which topi understands, unless their group has had to change its own.
    fn name_in_topi(&self, file: &str) -> String {
        let renamed = file.rsplit_once('.').filter(|(stem, _)| stem.contains(':')).and_then(
            |(stem, suffix)| {
                let (_, group) = self.names.groups.iter().find(|(name, _)| name == stem)?;
                let is_understood = topi_model::GroupName::parse(stem).as_ref() == Some(group);
                (!is_understood)
                    .then(|| topi_rules::score::names::file_name(&group.to_string(), suffix))
            },
        );
        renamed.unwrap_or(file.into())
    }
}
