//! `grep` over a server's files, so that topi parses only those that may have a word.
//!
//! This is the smallest whole engine, and the example that `docs/architecture.md` walks through.

use std::path::PathBuf;
use std::sync::Arc;

use serde::Deserialize;
use topi_backends::Capability;
use topi_model::ArticleSet;
use topi_query::Term;

use crate::plain_words::{self, Alphabet};
use crate::prefilter::{Answer, Locality, Prefilter};
use crate::program::files::{self, FileMap, NamedFiles, Orphans};
use crate::program::run::CommandLine;
use crate::settings::{Schema, SettingsError, Setup};
use crate::{Claim, Context, EngineCapability, EngineType, Provider, Result};

/// This engine runs the program grep, which reads every file of a Maildir, nnml or MH store and
/// keeps no index.
pub const TYPE: EngineType = EngineType {
    name: "grep",
    needs: Some(Capability::FilePerMessage),
    capabilities: &[EngineCapability::External],
    settings: Schema::of::<Settings>(),
    configure,
};

#[derive(Default, Deserialize)]
#[serde(default)]
struct Settings {
    /// This program runs in place of the usual one, and may start with `ssh HOST`. For ssh, topi
    /// quotes its own arguments.
    #[serde(deserialize_with = "crate::program::command_or_line")]
    program: Option<Vec<String>>,
}

fn configure(setup: &Setup) -> std::result::Result<Arc<dyn Provider>, SettingsError> {
    let Settings { program } = setup.settings()?;
    Ok(Arc::new(Grep { command: program.map(|words| setup.command(words)) }))
}

struct Grep {
    /// In place of `grep`.
    command: Option<Vec<String>>,
}

impl Provider for Grep {
    fn claim<'a>(
        &'a self,
        context: Context<'a>,
        articles: &mut ArticleSet,
    ) -> Result<Vec<Claim<'a>>> {
        if !context.allows_misses() {
            return Ok(Vec::new());
        }
        Ok(vec![Claim::rechecked(self, context, std::mem::take(articles))])
    }
}

impl Prefilter for Grep {
    fn name(&self) -> &'static str {
        TYPE.name
    }

    fn locality(&self) -> Locality {
        Locality::Local
    }

    fn takes(&self, term: &Term) -> bool {
        plain_words::are_all_of(term, Alphabet::Alphanumeric)
    }

    fn ask(&self, context: Context, terms: &[&Term], within: &ArticleSet) -> Result<Answer> {
        // Each word would cost a pass over the files, so only the longest is looked for.
        let phrases = terms.iter().flat_map(|term| plain_words::phrases(term));
        let words = phrases.flat_map(|(_, phrase)| phrase.words());
        let (word, folders) = (words.max_by_key(|it| it.text.len()), folders(context, within));
        // Without a folder, grep would search the current one.
        let Some(word) = word.filter(|_| !folders.is_empty()) else {
            return Ok(Answer::undecided(within));
        };
        let output = CommandLine::new(self.command.as_deref(), "grep")
            .args(["-RliF", "--null", "-e", &word.text])
            // grep cannot see into encoded parts, so every file that may have one is a candidate.
            .args(["-e", "base64", "-e", "quoted-printable", "--"])
            .args(&folders)
            .run(context.control)?;
        // The status is 1 if no file matches.
        if output.status != Some(1) {
            output.check()?;
        }
        let paths = output.paths(0);
        let named = NamedFiles::new(TYPE.name, &paths, "".as_ref(), None)?;
        Ok(Answer {
            candidates: FileMap::new(context.host).articles(&named, within, Orphans::Ignore)?,
            blind_spot: Some("grep may miss words, as with accents or in encoded headers".into()),
            ..Answer::default()
        })
    }
}

/// The folders that hold the files of `articles`.
fn folders(context: Context, articles: &ArticleSet) -> Vec<PathBuf> {
    let mut folders = Vec::new();
    for (group, _) in articles.groups() {
        if let Some(backend) = context.host.files(group)
            && let Some(folder) = files::folder_of(context.host, group)
        {
            folders.extend(backend.article_folders().iter().map(|inner| folder.join(inner)));
        }
    }
    folders.retain(|folder| folder.is_dir());
    folders
}
