//! Running a search program, perhaps through ssh.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use topi_model::Control;
use topi_system::program;

use crate::{Error, Result};

const MAX_OUTPUT_BYTES: usize = 1 << 30;

#[derive(Debug, thiserror::Error)]
#[error("{program} failed: {reason}")]
struct Failed {
    program: String,
    /// The last line that the program printed.
    reason: String,
}

/// A program with the user's own arguments, and those that topi adds.
pub struct CommandLine {
    /// Never empty.
    command: Vec<String>,
    arguments: Vec<OsString>,
}

/// ssh joins its arguments and gives them to a shell, which must see each as one plain word.
fn quoted_for_shell(word: &OsStr) -> String {
    format!("'{}'", word.to_string_lossy().replace('\'', "'\\''"))
}

impl CommandLine {
    /// Runs `configured` if the user has set it, and otherwise `usual`.
    pub fn new(configured: Option<&[String]>, usual: &str) -> Self {
        let command = configured.map_or_else(|| vec![usual.into()], Vec::from);
        Self { command, arguments: Vec::new() }
    }

    pub fn args(mut self, words: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.arguments.extend(words.into_iter().map(|word| word.as_ref().into()));
        self
    }

    /// Adds `flag` and a path for each of `paths`; as one word if the flag ends in `=`.
    pub fn option<'a>(mut self, flag: &str, paths: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        for path in paths {
            if flag.ends_with('=') {
                self.arguments.push(OsString::from_iter([flag.as_ref(), path.as_os_str()]));
            } else {
                self.arguments.extend([flag.into(), path.into()]);
            }
        }
        self
    }

    pub fn is_ssh(&self) -> bool {
        Path::new(&self.command[0]).file_name().is_some_and(|name| name == "ssh")
    }

    /// Any exit status is a result, since programs differ in what theirs mean.
    pub fn run(self, control: &Control) -> Result<Output> {
        let mut command = Command::new(&self.command[0]);
        command.args(&self.command[1..]);
        if self.is_ssh() {
            command.args(self.arguments.iter().map(|word| quoted_for_shell(word)));
        } else {
            command.args(&self.arguments);
        }
        match program::Program::new(&mut command).output_limit(MAX_OUTPUT_BYTES).output(control) {
            Ok(ran) => Ok(Output {
                program: self.command[0].clone(),
                status: ran.status.code(),
                stdout: ran.stdout,
                stderr: ran.stderr,
            }),
            Err(program::Error::Cancelled(cancelled)) => Err(cancelled.into()),
            Err(error) => Err(Error::engine(error)),
        }
    }
}

pub struct Output {
    program: String,
    /// `None` if a signal ended the program.
    pub status: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

impl Output {
    pub fn failure(&self) -> Error {
        let said = if self.stderr.trim_ascii().is_empty() { &self.stdout } else { &self.stderr };
        let said = String::from_utf8_lossy(said);
        let reason = said.lines().rfind(|line| line.trim().len() > 1 && !line.starts_with('#'));
        let reason = reason.unwrap_or("it gave no reason").trim().into();
        Error::engine(Failed { program: self.program.clone(), reason })
    }

    /// Fails unless the exit status is zero.
    pub fn check(&self) -> Result<()> {
        if self.status == Some(0) { Ok(()) } else { Err(self.failure()) }
    }

    pub fn lines(&self) -> impl Iterator<Item = &[u8]> {
        self.stdout.split(|&byte| byte == b'\n')
    }

    /// The files that the program printed with `separator` after each.
    pub fn paths(&self, separator: u8) -> Vec<PathBuf> {
        let records = self.stdout.split(|&byte| byte == separator);
        records.filter(|record| !is_remark(record)).map(path).collect()
    }
}

/// Whether a line is one of those that some programs print among their hits.
pub fn is_remark(line: &[u8]) -> bool {
    line.is_empty() || line == b"." || line.starts_with(b"#") || line.starts_with(b"err:")
}

pub fn path(bytes: &[u8]) -> PathBuf {
    OsStr::from_bytes(bytes).into()
}
