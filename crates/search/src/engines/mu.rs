//! mu, which indexes only Maildirs.

use std::path::PathBuf;
use std::time::SystemTime;

use topi_backends::Capability;
use topi_model::Control;
use topi_query::{Phrase, Term, Zone};

use crate::plain_words::{self, Alphabet};
use crate::program::run::CommandLine;
use crate::program::{self, Dialect, Program};
use crate::{EngineType, Result};

/// This engine runs the program mu, for Maildirs.
pub const TYPE: EngineType =
    program::engine_type("mu", Capability::Maildirs, |setup| Program::configure(&Mu, setup));

struct Mu;

impl Dialect for Mu {
    fn name(&self) -> &'static str {
        TYPE.name
    }

    fn alphabet(&self) -> Alphabet {
        Alphabet::Alphanumeric
    }

    fn spell(&self, zone: Zone, phrase: &Phrase) -> Vec<String> {
        let field = if zone == Zone::Body { "body:" } else { "" };
        phrase.words().iter().map(|word| format!("{field}{}", plain_words::starred(word))).collect()
    }

    fn find(
        &self,
        program: &Program,
        terms: &[&Term],
        control: &Control,
    ) -> Result<Option<Vec<PathBuf>>> {
        let output = program
            .command()
            .args(["find", "--nocolor", "--fields=l"])
            .option("--muhome=", &program.index)
            .args(&program.switches)
            .args([program.query(terms)])
            .run(control)?;
        let has_no_hits = output.status == Some(4)
            || String::from_utf8_lossy(&output.stderr).contains("no matches");
        if !has_no_hits {
            output.check()?;
        }
        Ok(Some(output.paths(b'\n')))
    }

    fn indexer(&self, program: &Program) -> CommandLine {
        program.command().args(["index", "--quiet"]).option("--muhome=", program.index.first())
    }

    /// mu also hides the files that have been renamed since then, as by a change of flags.
    fn indexed_at(&self, program: &Program) -> Option<SystemTime> {
        let home = program.index.first().cloned().or_else(usual_home)?;
        let files = std::fs::read_dir(home.join("xapian")).ok()?.flatten();
        let files = files.filter(|file| file.file_name() != "flintlock");
        files.filter_map(|file| file.path().metadata().ok()?.modified().ok()).max()
    }
}

fn usual_home() -> Option<PathBuf> {
    match std::env::var_os("XDG_CACHE_HOME") {
        Some(cache) => Some(PathBuf::from(cache).join("mu")),
        None => Some(std::env::home_dir()?.join(".cache/mu")),
    }
}
