//! SWISH++, which searches with `search++` and indexes with `index++`.

use std::path::PathBuf;
use std::time::SystemTime;

use topi_backends::Capability;
use topi_model::Control;
use topi_query::Term;

use crate::plain_words::Alphabet;
use crate::program::run::{self, CommandLine};
use crate::program::{self, Dialect, Program};
use crate::{EngineType, Result};

/// This engine runs the program swish++, for Maildir, nnml and MH stores.
pub const TYPE: EngineType = program::engine_type("swish++", Capability::FilePerMessage, |setup| {
    Program::configure(&SwishPlus, setup)
});

struct SwishPlus;

impl Dialect for SwishPlus {
    fn name(&self) -> &'static str {
        TYPE.name
    }

    fn executable(&self) -> &'static str {
        "search++"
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
            .option("-c", &program.config_file)
            .option("-i", &program.index)
            .args(["-m", "2000000000", "-R", "\t"])
            .args(&program.switches)
            .args([program.query(terms)])
            .run(control)?;
        if output.lines().any(|line| line.starts_with(b"# ignored")) {
            return Ok(None);
        }
        output.check()?;
        // A hit is a line of rank, path, size and title.
        let hits = output.lines().filter(|line| !run::is_remark(line));
        Ok(Some(
            hits.filter_map(|line| line.split(|&byte| byte == b'\t').nth(1))
                .map(run::path)
                .collect(),
        ))
    }

    fn indexer(&self, program: &Program) -> CommandLine {
        CommandLine::new(None, "index++")
            .option("-c", &program.config_file)
            .args(["-e", "mail:*"])
            .option("-i", program.index.first())
            .args([&program.root])
    }

    fn indexed_at(&self, program: &Program) -> Option<SystemTime> {
        program::oldest_write(program.index.clone())
    }
}
