//! mairix, which takes each condition as an argument of its own.

use std::path::PathBuf;
use std::time::SystemTime;

use topi_backends::Capability;
use topi_model::Control;
use topi_query::{Phrase, Term, Zone};

use crate::plain_words::Alphabet;
use crate::program::run::CommandLine;
use crate::program::{self, Dialect, Program};
use crate::{EngineType, Error, Result};

/// This engine runs the program mairix, for Maildir, nnml and MH stores.
pub const TYPE: EngineType = program::engine_type("mairix", Capability::FilePerMessage, |setup| {
    Program::configure(&Mairix, setup)
});

#[derive(Debug, thiserror::Error)]
#[error("mairix would take {0} for an option")]
struct LooksLikeOption(String);

struct Mairix;

impl Dialect for Mairix {
    fn name(&self) -> &'static str {
        TYPE.name
    }

    fn alphabet(&self) -> Alphabet {
        Alphabet::Alphanumeric
    }

    fn spell(&self, zone: Zone, phrase: &Phrase) -> Vec<String> {
        let fields = if zone == Zone::Body { "b" } else { "bstcfn" };
        let mut conditions = Vec::new();
        for word in phrase.words() {
            let text = &word.text;
            conditions.push(if word.open_end {
                format!("{fields}:^{text}=")
            } else {
                format!("{fields}:{text}")
            });
        }
        conditions
    }

    fn find(
        &self,
        program: &Program,
        terms: &[&Term],
        control: &Control,
    ) -> Result<Option<Vec<PathBuf>>> {
        let query = program.conditions(terms).join(" ");
        if let Some(word) = query.split_whitespace().find(|word| word.starts_with('-')) {
            return Err(Error::engine(LooksLikeOption(word.into())));
        }
        let output = program
            .command()
            .option("-f", &program.config_file)
            .args(["-r"])
            .args(&program.switches)
            .args(query.split_whitespace())
            .run(control)?;
        let has_no_hits = output.status == Some(1) && output.stderr.is_empty();
        if !has_no_hits {
            output.check()?;
        }
        Ok(Some(output.paths(b'\n')))
    }

    fn indexer(&self, program: &Program) -> CommandLine {
        program.command().option("-f", &program.config_file)
    }

    fn indexed_at(&self, program: &Program) -> Option<SystemTime> {
        program::oldest_write([database(program)?])
    }
}

/// The file that mairix's own settings name as its index.
fn database(program: &Program) -> Option<PathBuf> {
    let in_home = |path: &str| Some(std::env::home_dir()?.join(path));
    let settings = program.config_file.clone().or_else(|| in_home(".mairixrc"))?;
    let settings = std::fs::read_to_string(settings).ok()?;
    let path = settings.lines().rev().find_map(|line| line.trim().strip_prefix("database="))?;
    match path.strip_prefix("~/") {
        Some(relative) => in_home(relative),
        None => Some(path.into()),
    }
}
