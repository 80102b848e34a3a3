//! Swish-e, which refuses to look for very common words.

use std::path::PathBuf;
use std::time::SystemTime;

use topi_backends::Capability;
use topi_model::Control;
use topi_query::Term;

use crate::plain_words::Alphabet;
use crate::program::run::CommandLine;
use crate::program::{self, Dialect, Program};
use crate::{EngineType, Result};

/// This engine runs the program swish-e, for Maildir, nnml and MH stores.
pub const TYPE: EngineType = program::engine_type("swish-e", Capability::FilePerMessage, |setup| {
    Program::configure(&SwishE, setup)
});

struct SwishE;

impl Dialect for SwishE {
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
        let output = program
            .command()
            .option("-f", &program.index)
            .args(["-H0", "-x", "%p\\n"])
            .args(&program.switches)
            .args(["-w", &program.query(terms)])
            .run(control)?;
        let mut errors = output.lines().filter(|line| line.starts_with(b"err:"));
        if errors.any(|line| String::from_utf8_lossy(line).contains("too common")) {
            return Ok(None);
        }
        output.check()?;
        Ok(Some(output.paths(b'\n')))
    }

    fn indexer(&self, program: &Program) -> CommandLine {
        program
            .command()
            .option("-c", &program.config_file)
            .option("-f", program.index.first())
            .option("-i", [&program.root])
    }

    fn indexed_at(&self, program: &Program) -> Option<SystemTime> {
        program::oldest_write(program.index.clone())
    }
}
