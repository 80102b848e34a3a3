//! Search programs that answer with the names of files.

mod coverage;
mod dialects;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use topi_model::Control;
use topi_query::Term;
use topi_system::program;

use crate::{Error, Result};

const MAX_OUTPUT_BYTES: usize = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Notmuch,
    Mu,
    Mairix,
    Namazu,
    SwishE,
    SwishPlus,
}

#[derive(Clone, Debug)]
pub struct Program {
    pub dialect: Dialect,
    /// In place of the usual program.
    pub command: Option<Vec<String>>,
    pub config_file: Option<PathBuf>,
    pub switches: Vec<String>,
    /// The folder or files of its index.
    pub index: Vec<PathBuf>,
    /// In place of the usual indexer.
    pub update_command: Option<Vec<String>>,
}

struct Output {
    status: Option<i32>,
    stdout: Vec<u8>,
    stderr: Vec<u8>,
}

impl Output {
    fn failure(&self, program: &str) -> Error {
        let said = String::from_utf8_lossy(if self.stderr.trim_ascii().is_empty() {
            &self.stdout
        } else {
            &self.stderr
        });
        let reason = said.lines().rfind(|line| line.trim().len() > 1 && !line.starts_with('#'));
        Error::Outside(format!(
            "{program} failed: {}",
            reason.unwrap_or("it gave no reason").trim()
        ))
    }
}

/// ssh joins its arguments and gives them to a shell, which must see each as one plain word.
fn for_remote_shell(word: OsString) -> OsString {
    format!("'{}'", word.to_string_lossy().replace('\'', "'\\''")).into()
}

fn is_ssh(command: &[String]) -> bool {
    Path::new(&command[0]).file_name().is_some_and(|name| name == "ssh")
}

fn run(command: &[String], arguments: Vec<OsString>, control: &Control) -> Result<Output> {
    let is_remote = is_ssh(command);
    let arguments =
        arguments.into_iter().map(|word| if is_remote { for_remote_shell(word) } else { word });
    let mut program = Command::new(&command[0]);
    program.args(&command[1..]).args(arguments);
    match program::Program::new(&mut program).output_limit(MAX_OUTPUT_BYTES).output(control) {
        Ok(ran) => Ok(Output { status: ran.status.code(), stdout: ran.stdout, stderr: ran.stderr }),
        Err(program::Error::Cancelled(cancelled)) => Err(cancelled.into()),
        Err(error) => Err(Error::Outside(error.to_string())),
    }
}

impl Program {
    fn command(&self) -> Vec<String> {
        self.command.clone().unwrap_or_else(|| vec![self.dialect.program().into()])
    }

    /// The files that have all of `terms`, each of which [`Dialect::takes`]. `None` if the
    /// program will not look for those words.
    pub fn find(&self, terms: &[&Term], control: &Control) -> Result<Option<Vec<PathBuf>>> {
        let command = self.command();
        let output = run(&command, self.search_arguments(self.dialect.query(terms)?)?, control)?;
        self.dialect.files(&output).ok_or_else(|| output.failure(&command[0]))
    }

    /// Runs its indexer over the mail in `root`.
    pub fn update(&self, root: &Path, control: &Control) -> Result<()> {
        let (command, arguments) =
            self.update_command.clone().map_or_else(|| self.indexer(root), |own| (own, Vec::new()));
        let output = run(&command, arguments, control)?;
        if output.status == Some(0) { Ok(()) } else { Err(output.failure(&command[0])) }
    }
}
