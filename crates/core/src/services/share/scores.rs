//! Score files.

use std::collections::BTreeMap;
use std::path::Path;

use topi_mirror::{Group, Result};
use topi_rules::score::names::{NamePattern, file_name, hierarchy};
use topi_share::{Key, Kind, Values, scores};

use super::{Exchange, HOW_TO_TRUST, Pass};
use crate::services::score_files::{GroupRules, ScoreError};
use crate::services::score_folder::ScoreFolder;

/// Whether a file of this name scores the group, or would once it is there. In doubt it does.
fn may_apply(file: &str, path: &Path, group: &Group, rules: &GroupRules) -> bool {
    let long = format!("{}+{}", group.server.gnus_method(), group.name);
    let names = [group.name.to_string(), long, group.name.name.clone()];
    let (stem, suffix) = file.split_at(file.len() - "SCORE".len());
    let stem = stem.trim_end_matches(['.', '/']);
    let is_named = |name: &String| Path::new(name).file_name() == path.file_name();
    stem.is_empty()
        || NamePattern::new(stem).takes(&names)
        || names.iter().any(|it| hierarchy(it, suffix).contains(&file_name(stem, suffix)))
        || [&rules.score_file, &rules.adapt_file].iter().any(|it| *it == path)
        || rules.files.iter().any(|it| it.path == path || it.file.files.iter().any(is_named))
}

/// A link to a folder leads out of the score folder, and is not listed either.
fn is_behind_link(folder: &ScoreFolder, file: &str) -> bool {
    file.match_indices('/').any(|(end, _)| folder.path(&file[..end]).is_symlink())
}

impl Exchange<'_> {
    /// The text of each file, or `None` for one that cannot be read, and all their rules.
    fn score_files(&self) -> Result<(BTreeMap<String, Option<String>>, Values)> {
        let (files, mut texts, mut local) =
            (&self.share.score_files, BTreeMap::new(), Values::new());
        for file in
            files.score_folder.file_names().into_iter().filter(|it| scores::is_file_name(it))
        {
            let path = files.score_folder.path(&file);
            // A link to a file that is missing does not say that its rules are to go.
            if !path.exists() {
                texts.insert(file, None);
                continue;
            }
            let read = files.text(&path).and_then(|text| {
                Ok((scores::rules(&text).map_err(|it| ScoreError::syntax(&path, it))?, text))
            });
            let (rules, text) = self.task.tolerate("sharing", read)?.unzip();
            let keyed = |(rule, value)| (Key::Score { file: file.clone(), rule }, value);
            local.extend(rules.into_iter().flatten().map(keyed));
            texts.insert(file, text);
        }
        Ok((texts, local))
    }

    /// Gives whether the file has been changed.
    fn change_file(&self, file: &str, old: &str, changes: &[(&str, Option<&str>)]) -> Result<bool> {
        let files = &self.share.score_files;
        let path = files.score_folder.path(file);
        match scores::changed(old, changes).map_err(|it| ScoreError::syntax(&path, it))? {
            Some(new) => files.save_text(&path, &new, Some(old), self.task),
            None => Ok(false),
        }
    }

    pub(super) fn scores(&mut self, pass: Pass) -> Result<()> {
        let files = &self.share.score_files;
        let (texts, local) = self.score_files()?;
        // A folder that is empty, missing or unreadable has been lost, and is filled again.
        if texts.is_empty() {
            self.replica.settle_all(Kind::Scores, &local);
        }
        let is_known = |file: &String| match texts.get(file) {
            Some(text) => text.is_some(),
            None => {
                matches!(files.score_folder.path(file).try_exists(), Ok(false))
                    && !is_behind_link(&files.score_folder, file)
            }
        };
        let is_removal = |key: &Key| matches!(key, Key::Score { file, .. } if is_known(file));
        self.replica.capture(Kind::Scores, &local, is_removal);
        if pass == Pass::Capture {
            return Ok(());
        }
        self.save(&[])?;
        let incoming = self.replica.incoming(Kind::Scores, &local);
        let mut by_file = BTreeMap::<&String, Vec<_>>::new();
        for (key, value) in &incoming {
            let Key::Score { file, rule } = key else { continue };
            if !scores::is_file_name(file) || is_behind_link(&files.score_folder, file) {
                self.refuse(key, "that is no file in the score folder");
            } else if value.as_ref().is_some_and(|value| !scores::is_allowed(rule, value)) {
                self.refuse(key, "it is not among those that are safe to share");
            } else if is_known(file) {
                by_file.entry(file).or_default().push((rule.as_str(), value.as_deref()));
            }
        }
        let mut at_risk = Vec::new();
        for group in self.mirror.groups()? {
            if !by_file.is_empty() && self.is_at_risk(&group) {
                at_risk.push((files.rules(&group, self.task)?, group));
            }
        }
        for (file, changes) in by_file {
            let path = files.score_folder.path(file);
            if let Some((_, group)) = at_risk.iter().find(|it| may_apply(file, &path, &it.1, &it.0))
            {
                let notice = format!(
                    "a change to {file} is held back, since low scores have mail in {} expire; {HOW_TO_TRUST}",
                    group.name
                );
                self.task.tell("sharing", notice);
                continue;
            }
            let old = texts.get(file).cloned().flatten().unwrap_or_default();
            if self.task.tolerate("sharing", self.change_file(file, &old, &changes))? == Some(true)
            {
                for (rule, value) in changes {
                    self.replica
                        .settle(&Key::Score { file: file.clone(), rule: rule.into() }, value);
                }
                self.save(&[])?;
            }
        }
        Ok(())
    }
}
