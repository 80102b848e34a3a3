//! From the files that a search program names to articles.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::fs::Metadata;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use topi_model::{ArticleId, ArticleSet, GroupId, Number, NumberSet};
use topi_query::Term;
use topi_search::{Error, Result};

use super::{Answer, Source};
use crate::config::{EngineKind, Indexer};
use crate::{Client, Group, Task};

type Names = Vec<(u64, Number)>;

fn digest(name: &[u8]) -> u64 {
    xxhash_rust::xxh3::xxh3_64(name)
}

pub(crate) struct ProgramSearch<'a> {
    pub client: &'a Client,
    pub task: &'a Task,
    pub indexer: &'a Indexer,
}

impl ProgramSearch<'_> {
    /// The names of the files in each folder, by the folder's real path.
    fn by_folder<'p>(&self, paths: &'p [PathBuf]) -> Result<HashMap<PathBuf, Vec<&'p [u8]>>> {
        let Indexer { root, remove_prefix, .. } = self.indexer;
        let mut named: HashMap<&Path, Vec<&[u8]>> = HashMap::new();
        for (folder, name) in paths.iter().filter_map(|path| path.parent().zip(path.file_name())) {
            named.entry(folder).or_default().push(name.as_encoded_bytes());
        }
        let mut real: HashMap<PathBuf, Vec<&[u8]>> = HashMap::new();
        for (folder, mut names) in named {
            let relative =
                remove_prefix.as_ref().and_then(|prefix| folder.strip_prefix(prefix).ok());
            if let Ok(folder) = root.join(relative.unwrap_or(folder)).canonicalize() {
                real.entry(folder).or_default().append(&mut names);
            }
        }
        match paths.first().filter(|_| real.is_empty()) {
            Some(path) => Err(Error::Outside(format!(
                "{} names files that are not here, such as {}; set search.remove-prefix",
                self.name(),
                path.display()
            ))),
            None => Ok(real),
        }
    }

    /// Those whose files have come or been renamed since `moment`.
    fn changed_since(&self, moment: SystemTime, within: &ArticleSet) -> crate::Result<ArticleSet> {
        let changed_at = |meta: Metadata| {
            UNIX_EPOCH + Duration::new(meta.ctime().max(0) as u64, meta.ctime_nsec() as u32)
        };
        let is_changed =
            |path: PathBuf| path.metadata().is_ok_and(|meta| changed_at(meta) >= moment);
        let mut changed = ArticleSet::default();
        for (id, _) in within.groups() {
            let group = self.client.known_group(id)?;
            if let Some(files) = group.files()
                && let Some(folder) = files.folder(&group.name.name)
                && files.article_folders().iter().any(|inner| is_changed(folder.join(inner)))
            {
                self.client.cache.each_place(id, |number, place| {
                    changed.extend(
                        is_changed(folder.join(OsStr::from_bytes(place)))
                            .then_some(ArticleId::new(id, number)),
                    );
                })?;
            }
        }
        Ok(&changed & within)
    }

    /// Each article of a group, by a digest of the lasting part of its file's name.
    fn names_in(&self, id: GroupId) -> crate::Result<Names> {
        let (group, mut names) = (self.client.known_group(id)?, Vec::new());
        if let Some(files) = group.files() {
            self.client.cache.each_place(id, |number, place| {
                names.push((digest(files.lasting_name(place)), number))
            })?;
        }
        Ok(names)
    }

    /// Runs the program, and meanwhile reads the names of as many groups as there is time for.
    fn run(
        &self,
        terms: &[&Term],
        within: &ArticleSet,
        names: &mut HashMap<GroupId, Names>,
    ) -> Result<Option<Vec<PathBuf>>> {
        std::thread::scope(|scope| {
            let running = scope.spawn(|| self.indexer.program.find(terms, &self.task.control));
            for (id, _) in within.groups().take_while(|_| !running.is_finished()) {
                names.insert(id, self.names_in(id)?);
            }
            running.join().unwrap_or_else(|bug| std::panic::resume_unwind(bug))
        })
    }

    fn articles(
        &self,
        paths: &[PathBuf],
        within: &ArticleSet,
        mut known: HashMap<GroupId, Names>,
    ) -> Result<ArticleSet> {
        let named = self.by_folder(paths)?;
        let mut found = ArticleSet::default();
        for (id, numbers) in within.groups() {
            let group = self.client.known_group(id)?;
            let Some(files) = group.files() else { continue };
            let Some(folder) =
                files.folder(&group.name.name).and_then(|path| path.canonicalize().ok())
            else {
                continue;
            };
            let mut places = Vec::new();
            for inner in files.article_folders() {
                let names = named.get(&folder.join(inner)).into_iter().flatten();
                places.extend(names.map(|name| [inner.as_bytes(), name].concat()));
            }
            let wanted: foldhash::HashSet<u64> =
                places.iter().map(|place| digest(files.lasting_name(place))).collect();
            if !wanted.is_empty() {
                let names = known.remove(&id).map_or_else(|| self.names_in(id), Ok)?;
                let hits = names.into_iter().filter(|(name, _)| wanted.contains(name));
                found |=
                    &group.select(hits.map(|(_, number)| number).collect::<NumberSet>() & numbers);
            }
        }
        Ok(found)
    }
}

impl Source for ProgramSearch<'_> {
    fn name(&self) -> &'static str {
        self.indexer.program.dialect.name()
    }

    fn takes(&self, term: &Term) -> bool {
        self.indexer.program.dialect.takes(term)
    }

    fn ask(&self, terms: &[&Term], within: &ArticleSet) -> Result<Answer> {
        let program = &self.indexer.program;
        let mut names = HashMap::new();
        let paths = self.run(terms, within, &mut names)?;
        let is_decided = paths.is_some() && terms.iter().all(|term| program.dialect.decides(term));
        let hits = paths
            .map_or_else(|| Ok(within.clone()), |paths| self.articles(&paths, within, names))?;
        let mut answer = Answer::default();
        *if is_decided { &mut answer.sure } else { &mut answer.doubtful } = hits;
        if let Some(moment) = program.blind_since() {
            let unseen = self.changed_since(moment, within)?;
            match terms {
                [Term::Raw(_)] if unseen.is_empty() => {}
                [Term::Raw(_)] => self.task.note(
                    self.name(),
                    "its index is out of date, so it may have left out hits; run mu index",
                ),
                _ => answer.doubtful |= &unseen,
            }
        }
        Ok(answer)
    }
}

impl Client {
    /// Runs the indexers of the search programs of these groups: all if `is_asked`, else those
    /// set to. Gives how many that was.
    pub fn update_programs(
        &self,
        groups: &[Group],
        is_asked: bool,
        task: &Task,
    ) -> crate::Result<u64> {
        let (mut done, mut count) = (HashSet::new(), 0);
        for server in
            groups.iter().map(|group| &group.server).filter(|server| done.insert(&server.name))
        {
            if let EngineKind::Program(indexer) = &server.engine.kind
                && (is_asked || indexer.is_updated)
            {
                count += 1;
                task.control.step("Indexing", 0, 0)?;
                task.tolerate(
                    &server.name,
                    indexer.program.update(&indexer.root, &task.control).map_err(Into::into),
                )?;
            }
        }
        Ok(count)
    }
}
