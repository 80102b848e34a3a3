//! Running gpg and gpgsm, and reading what they report.

use std::io::{Read, Seek};
use std::os::fd::AsRawFd;
use std::process::Command;

use topi_model::Control;
use topi_model::mail::MAX_MESSAGE_BYTES;
use topi_model::text::safe_line;
use topi_system::program::Program;

use crate::{Error, Method, Result};

const PASSPHRASE_TRIES: usize = 3;

/// Asks the user for the passphrase of what is named.
pub type Ask<'a> = &'a dyn Fn(&str) -> Option<String>;

/// What GnuPG may fetch, as far as its own settings let it.
#[derive(Clone, Copy, PartialEq)]
pub enum Network {
    Nothing,
    /// The revocation lists of certificates.
    Revocations,
    /// PGP keys too.
    All,
}

#[derive(Clone, Copy)]
pub struct Gnupg<'a> {
    /// Gives gpg, or gpgsm for S/MIME, with the user's own arguments.
    pub command: &'a dyn Fn(Method) -> Command,
    /// Asks for a passphrase. With `None`, that is left to the agent's pinentry.
    pub ask: Option<Ask<'a>>,
    pub network: Network,
    pub control: &'a Control,
}

pub(crate) struct Report {
    pub succeeded: bool,
    pub output: Vec<u8>,
    status: String,
    log: String,
}

impl Report {
    /// Each status line, as its keyword and the rest.
    pub fn lines(&self) -> impl Iterator<Item = (&str, &str)> {
        let lines = self.status.lines().filter_map(|line| line.strip_prefix("[GNUPG:] "));
        lines.map(|line| line.split_once(' ').unwrap_or((line, "")))
    }

    pub fn all(&self, keyword: &str) -> impl Iterator<Item = &str> {
        self.lines().filter(move |(own, _)| *own == keyword).map(|(_, rest)| rest)
    }

    pub fn has(&self, keyword: &str) -> bool {
        self.all(keyword).next().is_some()
    }

    /// The last line that the program logged, which says why it failed.
    pub fn reason(&self) -> String {
        let line = self.log.lines().rfind(|line| line.starts_with("gpg"));
        safe_line(line.or(self.log.lines().last()).unwrap_or("it gave no reason")).into()
    }

    /// Whether a passphrase was missing or wrong. gpgsm has no status line for that, so the log
    /// must do.
    fn lacks_passphrase(&self) -> bool {
        let signs = [": No pinentry", ": Bad passphrase", ": Bad PIN", ": Bad session key"];
        !self.succeeded
            && !self.has("DECRYPTION_OKAY")
            && signs.iter().any(|sign| self.log.contains(sign))
    }
}

impl Gnupg<'_> {
    /// Runs an operation that needs no secret key.
    pub(crate) fn run(&self, method: Method, arguments: &[&str], input: &[u8]) -> Result<Report> {
        self.run_with(method, &["--pinentry-mode", "error"], arguments, &[input])
    }

    /// Asks for a passphrase if the agent has none. A pinentry would fight the reader for the
    /// terminal. `owner` tells from the failed try whose passphrase is wanted.
    pub(crate) fn run_unlocked(
        &self,
        method: Method,
        arguments: &[&str],
        input: &[u8],
        owner: impl FnOnce(&Report) -> Result<String>,
    ) -> Result<Report> {
        let Some(ask) = self.ask else { return self.run_with(method, &[], arguments, &[input]) };
        let report = self.run(method, arguments, input)?;
        if !report.lacks_passphrase() {
            return Ok(report);
        }
        let owner = owner(&report)?;
        for attempt in 0..PASSPHRASE_TRIES {
            let answer =
                ask(&if attempt == 0 { owner.clone() } else { format!("another try at {owner}") });
            self.control.check()?;
            let Some(passphrase) = answer else { return Err(Error::NoPassphrase { owner }) };
            // The passphrase is the first line of the input, and so shows in no list of processes.
            let line = passphrase.lines().next().unwrap_or_default();
            let options = ["--pinentry-mode", "loopback", "--passphrase-fd", "0"];
            let report =
                self.run_with(method, &options, arguments, &[line.as_bytes(), b"\n", input])?;
            if !report.lacks_passphrase() {
                return Ok(report);
            }
        }
        Err(Error::WrongPassphrase { owner })
    }

    fn run_with(
        &self,
        method: Method,
        options: &[&str],
        arguments: &[&str],
        input: &[&[u8]],
    ) -> Result<Report> {
        // The log quotes the sender, who could pass for status lines if the two shared a stream.
        let mut status_file = tempfile::tempfile().map_err(Error::TemporaryFile)?;
        let inherited =
            rustix::io::dup(&status_file).map_err(|e| Error::TemporaryFile(e.into()))?;
        let mut command = (self.command)(method);
        command.args(["--batch", "--no-tty", "--status-fd", &inherited.as_raw_fd().to_string()]);
        if self.ask.is_some() {
            command.env("LANGUAGE", "C");
        }
        let is_offline = match self.network {
            Network::Nothing => true,
            Network::Revocations => method != Method::Smime,
            Network::All => false,
        };
        if is_offline {
            command.arg("--disable-dirmngr");
        }
        command.args(options).args(arguments);
        let ran = Program::new(&mut command)
            .input(input)
            .output_limit(MAX_MESSAGE_BYTES as usize)
            .output(self.control)?;
        let mut status = Vec::new();
        status_file.rewind().map_err(Error::TemporaryFile)?;
        status_file.read_to_end(&mut status).map_err(Error::TemporaryFile)?;
        Ok(Report {
            succeeded: ran.status.success(),
            output: ran.stdout,
            status: String::from_utf8_lossy(&status).into(),
            log: String::from_utf8_lossy(&ran.stderr).into(),
        })
    }
}
