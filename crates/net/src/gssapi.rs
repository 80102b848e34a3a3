//! Logging in with a Kerberos ticket (RFC 4752). The program `gsasl` does the cryptography.
//!
//! It gets the server's challenges and gives the answers, a line of base64 each, and never sees
//! the connection. No security layer is asked for, since TLS is that.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use topi_model::Control;

use crate::{Credentials, Error, Result};

pub const NAME: &str = "GSSAPI";
/// `gsasl` may have to get a ticket from the KDC.
const TIMEOUT: Duration = Duration::from_secs(30);
/// Kerberos takes two.
const MAX_CHALLENGES: usize = 8;
/// Less than a pipe holds, so that writing one never waits.
const MAX_CHALLENGE_BYTES: usize = 16_000;

pub struct Exchange {
    child: Child,
    lines: Receiver<String>,
    /// A file for the program's standard error, which must not reach the screen.
    stderr: File,
    /// Such as `imap/example.org`.
    principal: String,
    /// The client speaks first, so this is the answer to the server's first challenge, which is empty.
    opening: Option<String>,
    challenges: usize,
}

impl Exchange {
    /// Gets a ticket for `service` on the host, so that the server is not kept waiting for one.
    pub fn start(service: &str, credentials: &Credentials, control: &Control) -> Result<Self> {
        let (host, user) = (&credentials.host, credentials.user.as_deref().unwrap_or_default());
        let stderr = tempfile::tempfile()?;
        let mut command = Command::new("gsasl");
        command.args(["--client", "--quiet", "--no-cb", "--mechanism", NAME]);
        command.args([format!("--service={service}"), format!("--hostname={host}")]);
        // It would ask for what it is not given. With no name, the server goes by the ticket's.
        command.args([format!("--authentication-id={user}"), format!("--authorization-id={user}")]);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(stderr.try_clone()?);
        let mut child = command.spawn().map_err(|error| {
            Error::Credentials(format!("cannot run gsasl, which a login by GSSAPI needs: {error}"))
        })?;
        let (sender, lines) = mpsc::channel();
        if let Some(stdout) = child.stdout.take() {
            let mut printed = BufReader::new(stdout).lines().map_while(std::io::Result::ok);
            std::thread::spawn(move || printed.try_for_each(|line| sender.send(line)));
        }
        let principal = format!("{service}/{host}");
        let mut exchange = Self { child, lines, stderr, principal, opening: None, challenges: 0 };
        // The first line is the mechanism's name.
        exchange.read(control)?;
        exchange.opening = Some(exchange.read(control)?);
        Ok(exchange)
    }

    /// Both the challenge and the answer are in base64.
    pub fn answer(&mut self, challenge: &str, control: &Control) -> Result<String> {
        if let Some(opening) = self.opening.take() {
            return Ok(opening);
        }
        let challenge = challenge.trim();
        self.challenges += 1;
        let is_base64 =
            challenge.bytes().all(|it| it.is_ascii_alphanumeric() || b"+/=".contains(&it));
        if !is_base64 || challenge.len() > MAX_CHALLENGE_BYTES || self.challenges > MAX_CHALLENGES {
            return Err(Error::Protocol("it is no step of a login by GSSAPI".into()));
        }
        if let Some(stdin) = &mut self.child.stdin {
            // If the program has ended, reading tells why.
            writeln!(stdin, "{challenge}").ok();
        }
        self.read(control)
    }

    fn read(&mut self, control: &Control) -> Result<String> {
        let started = Instant::now();
        while started.elapsed() < TIMEOUT {
            control.check()?;
            match self.lines.recv_timeout(Duration::from_millis(50)) {
                Ok(line) => return Ok(line),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err(self.failure()),
            }
        }
        let reason = format!("gsasl gave no answer in {} s", TIMEOUT.as_secs());
        Err(Error::Unreachable("Kerberos".into(), reason))
    }

    fn failure(&mut self) -> Error {
        let mut said = String::new();
        self.stderr
            .rewind()
            .and_then(|()| (&self.stderr).take(4096).read_to_string(&mut said))
            .ok();
        // For every lack of a ticket, it has the same long sentence about this function.
        let reason = if self.challenges == 0 && said.contains("gss_init_sec_context") {
            format!(
                "there is no Kerberos ticket for {}; run kinit, and check the host's name",
                self.principal
            )
        } else {
            format!(
                "the login by GSSAPI failed: {}",
                said.trim().lines().next_back().unwrap_or("gsasl ended")
            )
        };
        Error::Credentials(reason)
    }
}

impl Drop for Exchange {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}
