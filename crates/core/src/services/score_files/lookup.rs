//! Which files apply to a group, and where its new entries go.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Value, json};
use topi_mirror::{Group, Result, Task};
use topi_query::names_group;
use topi_rules::score::names::{NamePattern, file_name, hierarchy};
use topi_rules::score::{Adapting, ScoreFile, Thresholds};
use topi_system::paths::expand_home;

use super::ScoreFiles;
use crate::config::score::{Finder, HomeRule, KillFiles};
use crate::services::score_folder::files_under;

const MAX_NESTING: usize = 32;

#[derive(Clone)]
pub struct LoadedScoreFile {
    pub path: PathBuf,
    pub file: Arc<ScoreFile>,
    /// A global file is somebody else's: it is never written, and may name no files or functions.
    pub is_global: bool,
    /// The file has decayed since it was last written.
    pub(crate) is_ahead_of_disk: bool,
}

impl LoadedScoreFile {
    pub(crate) fn is_writable(&self) -> bool {
        !self.is_global && !self.file.is_read_only
    }
}

/// What holds for one group.
#[derive(Clone, Default)]
pub struct GroupRules {
    /// In order, the most general first.
    pub files: Vec<LoadedScoreFile>,
    pub levels: Thresholds,
    /// Where entries that are made by hand go.
    pub score_file: PathBuf,
    pub adapt_file: PathBuf,
    pub(crate) adapting: Option<Adapting>,
    pub(crate) reads_messages: bool,
}

/// What is on the disk, listed once for all the groups that are scored together.
pub(crate) struct FolderListing {
    own: Vec<String>,
    global: Vec<(String, PathBuf)>,
}

/// A group's name in topi, in Gnus as a foreign group, and in Gnus as a native one.
fn names_of(group: &Group) -> [String; 3] {
    let method = group.server.gnus_method();
    [group.name.to_string(), format!("{method}+{}", group.name), group.name.name.clone()]
}

/// `None` if the file's name does not take the group; else how late it loads.
fn rank(file: &str, names: &[String]) -> Option<usize> {
    let stem = file.strip_suffix("SCORE").or(file.strip_suffix("ADAPT"))?;
    if stem.is_empty() {
        return Some(0);
    }
    let pattern = NamePattern::new(stem.strip_suffix(['.', '/'])?);
    pattern.takes(names).then_some(pattern.specificity)
}

fn texts_of(value: &Value) -> Vec<String> {
    let values = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    values.iter().filter_map(Value::as_str).map(String::from).collect()
}

impl ScoreFiles {
    pub(crate) fn list_files(&self, task: &Task) -> Result<FolderListing> {
        Ok(FolderListing {
            own: files_under(&self.score_folder.root()),
            global: self.global_files(task)?,
        })
    }

    /// The file with this suffix that is the group's alone: one that it has under a name from
    /// Gnus, or else the one of its own name.
    pub fn own_file(&self, group: &Group, suffix: &str) -> PathBuf {
        // Mail groups of several servers can share a bare name.
        let names = names_of(group).into_iter().take(if group.is_news() { 3 } else { 2 });
        let paths: Vec<_> =
            names.map(|name| self.score_folder.root().join(file_name(&name, suffix))).collect();
        paths.iter().find(|path| path.exists()).unwrap_or(&paths[0]).clone()
    }

    pub fn set_current(&self, path: &Path) {
        *self.current_file.lock() = Some(path.into());
    }

    fn home_file(
        &self,
        group: &Group,
        rules: &[HomeRule],
        suffix: &str,
        task: &Task,
    ) -> Result<Option<PathBuf>> {
        let is_for_group = |rule: &&HomeRule| {
            rule.groups.is_empty() || rule.groups.iter().any(|it| names_group(it, &group.name))
        };
        for rule in rules.iter().filter(is_for_group) {
            let name = if let Some(function) = &rule.function {
                self.files_from_lua(function, group, task)?.pop().map(PathBuf::from)
            } else if rule.hierarchy {
                let top = group.name.name.split(['.', '/']).find(|section| !section.is_empty());
                top.map(|top| file_name(top, suffix).into())
            } else if rule.current {
                self.current_file.lock().clone()
            } else {
                rule.file.as_ref().map(PathBuf::from)
            };
            if let Some(name) = name {
                return Ok(Some(self.score_folder.path(name)));
            }
        }
        Ok(None)
    }

    fn files_from_lua(&self, function: &str, group: &Group, task: &Task) -> Result<Vec<String>> {
        let returned = self.scripts.call_function(function, &[json!(group.name.to_string())], task);
        Ok(task.tolerate("scoring", returned)?.as_ref().map(texts_of).unwrap_or_default())
    }

    fn found_files(
        &self,
        group: &Group,
        listing: &FolderListing,
        task: &Task,
    ) -> Result<Vec<PathBuf>> {
        let (config, names) = (&self.settings, names_of(group));
        let mut found: Vec<String> = Vec::new();
        for finder in &config.finders {
            let mut named: Vec<String> = match finder {
                Finder::Bnews => {
                    listing.own.iter().filter(|it| rank(it, &names).is_some()).cloned().collect()
                }
                Finder::Single => names.iter().map(|name| file_name(name, "SCORE")).collect(),
                Finder::Hierarchical => {
                    names.iter().flat_map(|name| hierarchy(name, "SCORE")).collect()
                }
            };
            named.retain(|name| listing.own.binary_search(name).is_ok());
            named.sort_by_key(|name| match finder {
                Finder::Bnews => rank(name, &names),
                _ => Some(name.matches(['.', ':']).count()),
            });
            found.append(&mut named);
        }
        let mut paths: Vec<PathBuf> =
            found.iter().map(|it| self.score_folder.root().join(it)).collect();
        if let Some(function) = &config.finder_function {
            paths.extend(
                self.files_from_lua(function, group, task)?
                    .iter()
                    .map(|it| self.score_folder.path(it)),
            );
        }
        Ok(paths)
    }

    /// The rules of a group, with its files read.
    pub fn rules(&self, group: &Group, task: &Task) -> Result<GroupRules> {
        self.rules_from_listing(group, &self.list_files(task)?, task)
    }

    pub(crate) fn rules_from_listing(
        &self,
        group: &Group,
        listing: &FolderListing,
        task: &Task,
    ) -> Result<GroupRules> {
        let (config, parameters) = (&self.settings, self.layout.parameters(&group.name));
        let target = |parameter, rules, suffix| -> Result<[Option<PathBuf>; 3]> {
            let own = Some(self.own_file(group, suffix));
            let chosen = parameters.text(parameter).map(|name| self.score_folder.path(name));
            Ok([own, self.home_file(group, rules, suffix, task)?, chosen])
        };
        let score_files = target("score-file", &config.home_file, "SCORE")?;
        let adapt_files = target("adapt-file", &config.home_adapt_file, "ADAPT")?;
        let has_score_file = score_files[0].as_ref().is_some_and(|own| own.exists());
        let mut paths = self.found_files(group, listing, task)?;
        paths.extend(adapt_files.iter().chain(&score_files).flatten().cloned());
        if config.kill_files == KillFiles::Always
            || (config.kill_files == KillFiles::UnlessScored && !has_score_file)
        {
            paths.extend([self.score_folder.path("KILL"), self.own_file(group, "KILL")]);
        }
        let names = names_of(group);
        let global = listing
            .global
            .iter()
            .filter(|(name, _)| !name.ends_with("SCORE") || rank(name, &names).is_some());
        let global = global.map(|(_, path)| (path.clone(), true));
        let wanted: Vec<_> = global.chain(paths.into_iter().map(|path| (path, false))).collect();
        let mut rules = self.rules_of_files(group, &wanted, task)?;
        let last =
            |files: [Option<PathBuf>; 3]| files.into_iter().flatten().last().unwrap_or_default();
        rules.score_file = last(score_files);
        let asked_for =
            rules.files.iter().rfind(|it| !it.is_global && it.file.adapt_file.is_some());
        let asked_for =
            asked_for.and_then(|it| Some(self.named_by(&it.path, it.file.adapt_file.as_ref()?)));
        rules.adapt_file = asked_for.unwrap_or(last(adapt_files));
        Ok(rules)
    }

    /// The rules in these files (each with whether it is global) and in the files that they name.
    pub(crate) fn rules_of_files(
        &self,
        group: &Group,
        wanted: &[(PathBuf, bool)],
        task: &Task,
    ) -> Result<GroupRules> {
        let mut loader =
            Loader { score_files: self, task, seen: HashSet::new(), files: Vec::new() };
        // Of a file that is wanted twice, the later place counts.
        for (index, (path, is_global)) in wanted.iter().enumerate() {
            if wanted[index + 1..].iter().all(|(later, _)| later != path) {
                loader.load(path, *is_global, 0)?;
            }
        }
        let mut files = loader.files;
        let excluded_by = |it: &LoadedScoreFile| {
            Vec::from_iter(it.file.exclude_files.iter().map(|name| self.named_by(&it.path, name)))
        };
        let excluded: Vec<PathBuf> =
            files.iter().filter(|it| !it.is_global).flat_map(excluded_by).collect();
        files.retain(|it| !excluded.contains(&it.path));
        Ok(self.rules_of_loaded(group, files))
    }

    pub(crate) fn rules_of_loaded(&self, group: &Group, files: Vec<LoadedScoreFile>) -> GroupRules {
        let config = &self.settings;
        GroupRules {
            levels: files.iter().fold(config.levels(), |levels, it| levels.then(it.file.levels)),
            adapting: files.iter().rev().find_map(|it| it.file.adapting.clone()),
            reads_messages: !config
                .inhibit_slow_scoring
                .iter()
                .any(|it| names_group(it, &group.name)),
            files,
            ..GroupRules::default()
        }
    }

    /// A file that the one at `path` names is beside it, or else in the score folder.
    fn named_by(&self, path: &Path, name: &str) -> PathBuf {
        let beside = path.parent().map(|folder| folder.join(expand_home(name.as_ref())));
        beside.filter(|beside| beside.exists()).unwrap_or_else(|| self.score_folder.path(name))
    }
}

struct Loader<'a> {
    score_files: &'a ScoreFiles,
    task: &'a Task,
    /// Real paths, so that files which name each other load once.
    seen: HashSet<PathBuf>,
    files: Vec<LoadedScoreFile>,
}

impl Loader<'_> {
    fn load(&mut self, path: &Path, is_global: bool, depth: usize) -> Result<()> {
        let Self { score_files, task, .. } = *self;
        // Most of the files that could apply are not there.
        if matches!(path.try_exists(), Ok(false))
            || !self.seen.insert(path.canonicalize().unwrap_or_else(|_| path.into()))
        {
            return Ok(());
        }
        let Some(file) = task.tolerate("scoring", score_files.read(path, task))?.flatten() else {
            return Ok(());
        };
        if depth == MAX_NESTING {
            task.note(
                path.display(),
                format!("files name each other more than {MAX_NESTING} deep"),
            );
        } else if !is_global {
            for name in file.files.iter().chain(&file.adapt_file) {
                self.load(&score_files.named_by(path, name), false, depth + 1)?;
            }
        }
        let decayed = task.tolerate("decay", score_files.decayed(path, &file, task))?.flatten();
        let is_ahead_of_disk = decayed.is_some();
        let file = decayed.map_or(file, Arc::new);
        self.files.push(LoadedScoreFile { path: path.into(), file, is_global, is_ahead_of_disk });
        Ok(())
    }
}
