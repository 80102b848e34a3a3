//! Namazu, whose index is made by `mknmz`.

use std::path::PathBuf;
use std::time::SystemTime;

use topi_backends::Capability;
use topi_model::Control;
use topi_query::Term;

use crate::plain_words::Alphabet;
use crate::program::run::CommandLine;
use crate::program::{self, Dialect, Program};
use crate::{EngineType, Error, Result};

/// This engine runs the program Namazu, for Maildir, nnml and MH stores.
pub const TYPE: EngineType = program::engine_type("namazu", Capability::FilePerMessage, |setup| {
    Program::configure(&Namazu, setup)
});

const INDEX_FILE: &str = "NMZ.i";

#[derive(Debug, thiserror::Error)]
#[error("namazu has no index in {}", .0.display())]
struct NoIndex(PathBuf);

struct Namazu;

impl Dialect for Namazu {
    fn name(&self) -> &'static str {
        TYPE.name
    }

    fn alphabet(&self) -> Alphabet {
        Alphabet::Letters
    }

    fn find(
        &self,
        program: &Program,
        terms: &[&Term],
        control: &Control,
    ) -> Result<Option<Vec<PathBuf>>> {
        // Without an index namazu finds nothing, and does not say why.
        if program.own_command.is_none()
            && let Some(folder) = program.index.iter().find(|it| !it.join(INDEX_FILE).exists())
        {
            return Err(Error::engine(NoIndex(folder.clone())));
        }
        let output = program
            .command()
            .option("-f", &program.config_file)
            .args(["-q", "-a", "-l", "-U"])
            .args(&program.switches)
            .args([program.query(terms)])
            .args(&program.index)
            .run(control)?;
        output.check()?;
        Ok(Some(output.paths(b'\n')))
    }

    fn indexer(&self, program: &Program) -> CommandLine {
        CommandLine::new(None, "mknmz")
            .args(["--mailnews", "--quiet"])
            .option("-O", program.index.first())
            .args([&program.root])
    }

    fn indexed_at(&self, program: &Program) -> Option<SystemTime> {
        program::oldest_write(program.index.iter().map(|folder| folder.join(INDEX_FILE)))
    }
}
