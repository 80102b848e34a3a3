//! notmuch, which unlike the other programs can list the files in its index.

use std::path::{Path, PathBuf};

use topi_backends::Capability;
use topi_model::{ArticleSet, Control, IdHash};
use topi_query::{Phrase, Term, WordPattern, Zone};

use crate::plain_words::Alphabet;
use crate::program::files::{FileMap, Orphans};
use crate::program::run::CommandLine;
use crate::program::{self, Dialect, Program};
use crate::{Context, EngineType, Result};

/// This engine runs the program notmuch, for Maildir, nnml and MH stores.
pub const TYPE: EngineType = program::engine_type("notmuch", Capability::FilePerMessage, |setup| {
    Program::configure(&Notmuch, setup)
});

/// Listing a whole index is slow, so new articles are read until they are one in this many.
const RELIST_AT: u64 = 100;

struct Notmuch;

impl Dialect for Notmuch {
    fn name(&self) -> &'static str {
        TYPE.name
    }

    fn alphabet(&self) -> Alphabet {
        Alphabet::Alphanumeric
    }

    fn spell(&self, zone: Zone, phrase: &Phrase) -> Vec<String> {
        let field = if zone == Zone::Body { "body:" } else { "" };
        match phrase.words() {
            [WordPattern { text, open_end: true, .. }] => vec![format!("{field}{text}*")],
            // In quotes a word is not stemmed.
            [WordPattern { text, .. }] => vec![format!("{field}\"{text}\"")],
            _ => vec![format!("{field}\"{}\"", phrase.typed())],
        }
    }

    fn find(
        &self,
        program: &Program,
        terms: &[&Term],
        control: &Control,
    ) -> Result<Option<Vec<PathBuf>>> {
        search(program, &program.switches, &program.query(terms), control).map(Some)
    }

    fn indexer(&self, program: &Program) -> CommandLine {
        command(program).args(["new", "--quiet"])
    }

    fn unindexed(
        &self,
        program: &Program,
        context: Context,
        within: &ArticleSet,
    ) -> Result<Option<ArticleSet>> {
        let Program { own_command, config_file, .. } = program;
        let key = IdHash::of(&format!("{} {own_command:?} {config_file:?}", context.server)).0;
        let path = context.cache_folder.join(format!("indexed-{key:016x}"));
        let mut listing = Listing::load(&path).unwrap_or_default();
        // topi cannot read articles to answer a raw query, so the listing must then be current.
        let tolerated = if context.is_raw { 0 } else { listing.articles.len() / RELIST_AT };
        if (within - &listing.articles).len() > tolerated {
            let all = context.host.articles_of(context.server);
            // The index may have had a file before topi gave it a number, so the count is a part too.
            let revision = format!("{} {}", revision(program, context.control)?, all.len());
            if revision != listing.revision {
                let paths = search(program, &[], "*", context.control)?;
                let files = program.named_files(&paths)?;
                let articles =
                    FileMap::new(context.host).articles(&files, &all, Orphans::Ignore)?;
                listing = Listing { revision, articles };
                listing.save(&path);
            }
        }
        Ok(Some(within - &listing.articles))
    }
}

fn command(program: &Program) -> CommandLine {
    program.command().option("--config=", &program.config_file)
}

fn search(
    program: &Program,
    switches: &[String],
    query: &str,
    control: &Control,
) -> Result<Vec<PathBuf>> {
    let output = command(program)
        .args(["search", "--output=files", "--format=text0", "--exclude=false"])
        .args(switches)
        .args([query])
        .run(control)?;
    output.check()?;
    Ok(output.paths(0))
}

/// A line that changes whenever the index does.
fn revision(program: &Program, control: &Control) -> Result<String> {
    let output =
        command(program).args(["count", "--lastmod", "--exclude=false", "*"]).run(control)?;
    output.check()?;
    match String::from_utf8_lossy(&output.stdout).lines().next() {
        Some(line) => Ok(line.into()),
        None => Err(output.failure()),
    }
}

/// The articles that notmuch's index had at one revision. It is kept in the cache.
#[derive(Default)]
struct Listing {
    revision: String,
    articles: ArticleSet,
}

impl Listing {
    fn load(path: &Path) -> Option<Self> {
        let bytes = std::fs::read(path).ok()?;
        let end = bytes.iter().position(|&byte| byte == b'\n')?;
        let revision = String::from_utf8_lossy(&bytes[..end]).into();
        Some(Self { revision, articles: ArticleSet::from_bytes(&bytes[end + 1..])? })
    }

    /// A failure costs only the time to list the index again.
    fn save(&self, path: &Path) {
        let pieces = [self.revision.as_bytes(), b"\n", &self.articles.to_bytes()];
        topi_system::files::replace(path, &pieces).ok();
    }
}
