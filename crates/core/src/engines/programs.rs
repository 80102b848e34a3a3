//! From the files that a search program names to articles.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use topi_model::text::counted;
use topi_model::{ArticleSet, GroupId, Number, NumberSet};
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
    pub server: &'a str,
    pub indexer: &'a Indexer,
}

impl ProgramSearch<'_> {
    /// The names of the files in each folder, by the folder's real path. Those in folders that
    /// are not there are under the empty path.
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
            let folder = root.join(relative.unwrap_or(folder)).canonicalize().unwrap_or_default();
            real.entry(folder).or_default().append(&mut names);
        }
        match paths.first().filter(|_| real.keys().all(|folder| folder.as_os_str().is_empty())) {
            Some(path) => Err(Error::Outside(format!(
                "{} names files that are not here, such as {}; set search.remove-prefix",
                self.name(),
                path.display()
            ))),
            None => Ok(real),
        }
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

    /// If `guesses`, a file whose folder has been renamed stands for its namesakes in any group.
    pub(super) fn articles(
        &self,
        paths: &[PathBuf],
        within: &ArticleSet,
        mut known: HashMap<GroupId, Names>,
        guesses: bool,
    ) -> Result<ArticleSet> {
        let named = self.by_folder(paths)?;
        let strays = named.get(Path::new("")).filter(|_| guesses);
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
                let names = named.get(&folder.join(inner)).into_iter().chain(strays).flatten();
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

    fn is_remote(&self) -> bool {
        false
    }

    fn ask(&self, terms: &[&Term], within: &ArticleSet) -> Result<Answer> {
        let (mut names, mut answer) = (HashMap::new(), Answer::default());
        let Some(paths) = self.run(terms, within, &mut names)? else {
            return Ok(Answer { doubtful: within.clone(), ..answer });
        };
        let is_raw = matches!(terms, [Term::Raw(_)]);
        let hits = self.articles(&paths, within, names, !is_raw)?;
        let (unindexed, name) = (self.unindexed(within, is_raw)?, self.name());
        if is_raw {
            let missed = unindexed.map_or(0, |unindexed| (&unindexed - &hits).len());
            if missed > 0 {
                let missed = counted(missed, "article");
                let problem = format!("{name}'s index is out of date, so {missed} went unsearched");
                self.task.note(self.server, problem);
            }
            return Ok(Answer { sure: hits, ..answer });
        }
        let more = if unindexed.is_some() { "" } else { " and new mail" };
        answer.blind_spot = Some(format!("{name} may miss words, as in compounds{more}"));
        answer.doubtful = unindexed.unwrap_or_default();
        answer.doubtful |= &hits;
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
