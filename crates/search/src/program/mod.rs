//! What the search programs share: each keeps an index, and answers with the names of files.
//! A [`Dialect`] holds what differs between them.

pub mod files;
pub mod run;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::SystemTime;

use serde::{Deserialize, Deserializer};
use topi_backends::Capability;
use topi_backends::settings::command;
use topi_model::text::counted;
use topi_model::{ArticleSet, Control};
use topi_query::{Phrase, Term, Zone};
use topi_system::threads::alongside;

use crate::EngineCapability::{External, RawQueries};
use crate::engine_type::Configure;
use crate::plain_words::{self, Alphabet};
use crate::prefilter::{Answer, Locality, Prefilter};
use crate::settings::{Schema, SettingsError, Setup};
use crate::{Claim, Context, EngineType, Indexer, Provider, Result};
use files::{FileMap, NamedFiles, Orphans};
use run::CommandLine;

/// How one program is asked, and how its answer is read.
pub trait Dialect: Sync {
    /// The engine's name, and unless [`Self::executable`] differs also the program's.
    fn name(&self) -> &'static str;

    fn executable(&self) -> &'static str {
        self.name()
    }

    fn alphabet(&self) -> Alphabet;

    /// The conditions, in the program's language, that an article with this phrase meets.
    fn spell(&self, _: Zone, phrase: &Phrase) -> Vec<String> {
        phrase.words().iter().map(plain_words::starred).collect()
    }

    /// The files that have all of `terms`. `None` if the program will not look for those words.
    fn find(
        &self,
        program: &Program,
        terms: &[&Term],
        control: &Control,
    ) -> Result<Option<Vec<PathBuf>>>;

    /// The command that brings the program's index up to date.
    fn indexer(&self, program: &Program) -> CommandLine;

    /// When the index was last written, if that can be told from its files.
    fn indexed_at(&self, _: &Program) -> Option<SystemTime> {
        None
    }

    /// Those of `within` that the index lacks, and perhaps a few that it has. `None` if there is
    /// no telling.
    fn unindexed(
        &self,
        program: &Program,
        context: Context,
        within: &ArticleSet,
    ) -> Result<Option<ArticleSet>> {
        if program.command().is_ssh() {
            return Ok(None);
        }
        let Some(moment) = self.indexed_at(program) else { return Ok(None) };
        files::changed_since(context.host, moment, within).map(Some)
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
struct Settings {
    /// This program runs in place of the usual one, and may start with `ssh HOST`. For ssh, topi
    /// quotes its own arguments.
    #[serde(deserialize_with = "command_or_line")]
    program: Option<Vec<String>>,
    /// This is the program's configuration file. mu has none, and swish-e uses it only to index.
    config_file: Option<PathBuf>,
    /// This says what the program calls the server's `path`, if that differs.
    remove_prefix: Option<PathBuf>,
    /// These are further arguments for each search.
    switches: Vec<String>,
    /// This is the folder of Namazu's index, or mu's `--muhome`.
    index_directory: Option<PathBuf>,
    /// These are the index files of swish-e, or the one of swish++.
    index_files: Vec<PathBuf>,
    /// `topi sync` runs the program's indexer.
    /// Default: `true` if there is an `update-command`, otherwise `false`.
    update: Option<bool>,
    /// This is the command that runs in place of the program's usual indexer.
    #[serde(deserialize_with = "command")]
    update_command: Option<Vec<String>>,
}

/// Reads a list of words, or one string that is split at spaces.
pub fn command_or_line<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> std::result::Result<Option<Vec<String>>, D::Error> {
    let value = match toml::Value::deserialize(deserializer)? {
        toml::Value::String(text) => Vec::from_iter(text.split_whitespace()).into(),
        other => other,
    };
    command(value).map_err(|error| serde::de::Error::custom(error.message()))
}

/// The row of a program in the table of engines.
pub const fn engine_type(
    name: &'static str,
    needs: Capability,
    configure: Configure,
) -> EngineType {
    EngineType {
        name,
        needs: Some(needs),
        capabilities: &[RawQueries, External],
        settings: Schema::of::<Settings>(),
        configure,
    }
}

/// A search program, as it is set up for one server.
pub struct Program {
    dialect: &'static dyn Dialect,
    /// In place of the usual executable.
    pub own_command: Option<Vec<String>>,
    pub config_file: Option<PathBuf>,
    pub switches: Vec<String>,
    /// The folder or the files of its index.
    pub index: Vec<PathBuf>,
    /// Where the server's mail is.
    pub root: PathBuf,
    /// What the program calls `root`, if that differs.
    remove_prefix: Option<PathBuf>,
    /// In place of the usual indexer.
    update_command: Option<Vec<String>>,
    runs_on_sync: bool,
}

impl Program {
    pub fn configure(
        dialect: &'static dyn Dialect,
        setup: &Setup,
    ) -> std::result::Result<Arc<dyn Provider>, SettingsError> {
        let settings: Settings = setup.settings()?;
        let index = settings.index_files.iter().chain(&settings.index_directory);
        Ok(Arc::new(Self {
            dialect,
            own_command: settings.program.map(|words| setup.command(words)),
            config_file: settings.config_file.map(|path| setup.path(&path)),
            switches: settings.switches,
            index: index.map(|path| setup.path(path)).collect(),
            root: setup.root.into(),
            remove_prefix: settings.remove_prefix,
            runs_on_sync: settings.update.unwrap_or(settings.update_command.is_some()),
            update_command: settings.update_command.map(|words| setup.command(words)),
        }))
    }

    /// The program, before topi's arguments.
    pub fn command(&self) -> CommandLine {
        CommandLine::new(self.own_command.as_deref(), self.dialect.executable())
    }

    /// The conditions, in the program's language, that an article with all of `terms` meets.
    pub fn conditions(&self, terms: &[&Term]) -> Vec<String> {
        let mut conditions = Vec::new();
        for term in terms {
            if let Term::Raw(text) = term {
                conditions.push(text.clone());
            }
            for (zone, phrase) in plain_words::phrases(term) {
                conditions.extend(self.dialect.spell(zone, phrase));
            }
        }
        conditions
    }

    /// The one argument that asks for all of `terms`, in a language that has `and`.
    pub fn query(&self, terms: &[&Term]) -> String {
        // The space keeps a leading dash from making the query an option.
        format!(" {}", self.conditions(terms).join(" and "))
    }

    pub fn named_files<'p>(&self, paths: &'p [PathBuf]) -> Result<NamedFiles<'p>> {
        NamedFiles::new(self.name(), paths, &self.root, self.remove_prefix.as_deref())
    }

    /// Runs the program, and meanwhile loads as many groups into `map` as there is time for.
    fn find_while_loading(
        &self,
        terms: &[&Term],
        within: &ArticleSet,
        map: &mut FileMap,
        control: &Control,
    ) -> Result<Option<Vec<PathBuf>>> {
        let is_done = AtomicBool::new(false);
        let find = || {
            let paths = self.dialect.find(self, terms, control);
            is_done.store(true, Ordering::Relaxed);
            paths
        };
        let load = || -> Result<()> {
            for (group, _) in within.groups().take_while(|_| !is_done.load(Ordering::Relaxed)) {
                map.load(group)?;
            }
            Ok(())
        };
        let (paths, loaded) = alongside(find, load);
        loaded?;
        paths
    }
}

/// When the oldest of `files` was written. `None` if one of them is missing.
pub fn oldest_write(files: impl IntoIterator<Item = PathBuf>) -> Option<SystemTime> {
    // `None` sorts before any time.
    files.into_iter().map(|path| path.metadata().ok()?.modified().ok()).min()?
}

impl Provider for Program {
    fn claim<'a>(
        &'a self,
        context: Context<'a>,
        articles: &mut ArticleSet,
    ) -> Result<Vec<Claim<'a>>> {
        if !context.allows_misses() {
            return Ok(Vec::new());
        }
        Ok(vec![Claim::rechecked(self, context, context.take_unheld(articles))])
    }

    fn indexer(&self) -> Option<&dyn Indexer> {
        Some(self)
    }
}

impl Indexer for Program {
    fn runs_on_sync(&self) -> bool {
        self.runs_on_sync
    }

    fn update(&self, context: Context) -> Result<u64> {
        let command = match &self.update_command {
            Some(words) => CommandLine::new(Some(words), self.dialect.executable()),
            None => self.dialect.indexer(self),
        };
        command.run(context.control)?.check().map(|()| 0)
    }
}

impl Prefilter for Program {
    fn name(&self) -> &'static str {
        self.dialect.name()
    }

    fn locality(&self) -> Locality {
        Locality::Local
    }

    fn takes(&self, term: &Term) -> bool {
        matches!(term, Term::Raw(_)) || plain_words::are_all_of(term, self.dialect.alphabet())
    }

    fn ask(&self, context: Context, terms: &[&Term], within: &ArticleSet) -> Result<Answer> {
        let (name, mut map) = (self.name(), FileMap::new(context.host));
        let Some(paths) = self.find_while_loading(terms, within, &mut map, context.control)? else {
            return Ok(Answer::undecided(within));
        };
        let is_raw = matches!(terms, [Term::Raw(_)]);
        let orphans = if is_raw { Orphans::Ignore } else { Orphans::MatchByName };
        let hits = map.articles(&self.named_files(&paths)?, within, orphans)?;
        let unindexed = self.dialect.unindexed(self, Context { is_raw, ..context }, within)?;
        if is_raw {
            let missed = (&unindexed.unwrap_or_default() - &hits).len();
            if missed > 0 {
                let missed = counted(missed, "article");
                let problem = format!("{name}'s index is out of date, so {missed} went unsearched");
                context.host.problem(&context.server, &problem);
            }
            return Ok(Answer { matches: hits, ..Answer::default() });
        }
        let more = if unindexed.is_some() { "" } else { " and new mail" };
        let blind_spot = Some(format!("{name} may miss words, as in compounds{more}"));
        let mut candidates = unindexed.unwrap_or_default();
        candidates |= &hits;
        Ok(Answer { candidates, blind_spot, ..Answer::default() })
    }
}
