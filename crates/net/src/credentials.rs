//! Finding a user name and a password: from OAuth2, a command, a file or a prompt.

use std::io::IsTerminal;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use topi_model::Control;
use topi_system::program::{self, Program};
use topi_system::text_file;

use crate::oauth::OAuth;
use crate::{Error, Result, netrc};

/// A password or token. It cannot be printed by accident.
#[derive(Clone, PartialEq)]
pub struct Secret(String);

impl Secret {
    pub fn new(text: impl Into<String>) -> Self {
        Self(text.into())
    }

    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl std::fmt::Debug for Secret {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("(secret)")
    }
}

#[derive(Clone, Debug)]
pub struct Login {
    pub user: String,
    pub secret: Secret,
}

/// Asks the user for the password of `user@host`.
pub type PasswordPrompt = Arc<dyn Fn(&str) -> Option<Secret> + Send + Sync>;

#[derive(Default)]
pub struct Credentials {
    pub host: String,
    /// The port's number and its names, any of which an authinfo entry may give.
    pub ports: Vec<String>,
    pub user: Option<String>,
    pub command: Option<Vec<String>>,
    pub oauth: Option<OAuth>,
    pub prompt: Option<PasswordPrompt>,
    /// Shared by all connections, so that the user is asked once.
    pub cache: Mutex<LoginCache>,
}

#[derive(Default)]
pub enum LoginCache {
    #[default]
    Empty,
    Login(Login),
    /// The connections that come right after a program has timed out do not each wait for it anew.
    TimedOut(Error, Instant),
}

/// How long a time-out is remembered.
const TIMEOUT_REMEMBERED: Duration = Duration::from_secs(3);

/// How long a password program may take: enough for a person to find a token and type at a pinentry, if one seems to be there.
fn password_timeout() -> Duration {
    let is_attended = std::io::stdin().is_terminal() && !program::has_quit();
    Duration::from_secs(if is_attended { 120 } else { 30 })
}

/// A program's output. No shell sees its words. A failure is told after `context`.
fn output_of(words: &[String], context: &str, control: &Control) -> Result<Vec<u8>> {
    let failure = |reason| Error::Credentials(format!("{context}: {reason}"));
    control.step("Waiting for the password", 0, 0)?;
    let output = Program::query(Command::new(&words[0]).args(&words[1..]), password_timeout())
        .output(control);
    control.check()?;
    let output = output.map_err(|error| failure(error.to_string()))?;
    if output.status.success() {
        return Ok(output.stdout);
    }
    let stderr = String::from_utf8_lossy(&output.stderr);
    let last_line = stderr.trim().lines().next_back();
    let reason = last_line.map_or_else(|| output.status.to_string(), String::from);
    Err(failure(format!("{} failed: {reason}", words[0])))
}

impl Credentials {
    /// Whether to log in to a server that has not asked for it.
    pub fn are_expected(&self) -> bool {
        self.user.is_some()
            || self.command.is_some()
            || self
                .in_files(&FILES[1..], &Control::default())
                .is_ok_and(|entry| entry.is_some_and(|it| it.force))
    }

    /// Stopping `control` ends any program that is being asked for the password.
    pub(crate) fn login(&self, control: &Control) -> Result<Login> {
        let mut cache = loop {
            match self.cache.try_lock_for(Duration::from_millis(50)) {
                Some(cache) => break cache,
                None => control.check()?,
            }
        };
        if let Some(oauth) = &self.oauth {
            return Ok(Login { user: self.user_or(None)?, secret: oauth.access_token()? });
        }
        match &*cache {
            LoginCache::Login(login) => return Ok(login.clone()),
            LoginCache::TimedOut(error, at) if at.elapsed() < TIMEOUT_REMEMBERED => {
                return Err(error.clone());
            }
            _ => {}
        }
        let started = Instant::now();
        let found = self.look_up(control);
        *cache = match &found {
            Ok(login) => LoginCache::Login(login.clone()),
            Err(error @ Error::Credentials(_)) if started.elapsed() >= password_timeout() => {
                LoginCache::TimedOut(error.clone(), Instant::now())
            }
            Err(_) => LoginCache::Empty,
        };
        found
    }

    /// Drops the login that the server has refused, so that the next is looked up afresh.
    pub fn forget(&self) {
        *self.cache.lock() = LoginCache::Empty;
        if let Some(oauth) = &self.oauth {
            oauth.distrust_access_token();
        }
    }

    fn user_or(&self, found: Option<String>) -> Result<String> {
        let missing = || {
            Error::Credentials(format!(
                "{} wants a login; set user, or add it to ~/.authinfo",
                self.host
            ))
        };
        self.user.clone().or(found).ok_or_else(missing)
    }

    fn look_up(&self, control: &Control) -> Result<Login> {
        if let Some(command) = &self.command {
            let output = output_of(command, "the password command gave no password", control)?;
            // The lines after the first are the user's notes, in whatever charset.
            let first_line = output.split(|&byte| byte == b'\n').next().unwrap_or_default();
            let text = text_file::decode(first_line).map_err(|error| {
                Error::Credentials(format!("in what the password command printed, {error}"))
            })?;
            let password = text.lines().next().filter(|line| !line.is_empty());
            let password = password
                .ok_or_else(|| Error::Credentials("the password command printed nothing".into()))?;
            return Ok(Login { user: self.user_or(None)?, secret: Secret::new(password) });
        }
        let entry = self.in_files(&FILES, control)?.unwrap_or_default();
        let user = self.user_or(entry.login)?;
        let account = format!("{user} on {}", self.host);
        let Some(secret) = entry.password.or_else(|| self.prompt.as_ref()?(&account)) else {
            return Err(Error::Credentials(format!(
                "there is no password for {account}; set password-command, or add it to ~/.authinfo"
            )));
        };
        Ok(Login { user, secret })
    }

    fn in_files(&self, names: &[&str], control: &Control) -> Result<Option<netrc::Entry>> {
        let mut entries = Vec::new();
        let Some(home) = std::env::home_dir() else { return Ok(None) };
        for path in names.iter().map(|name| home.join(name)).filter(|path| path.exists()) {
            let bytes = read_maybe_encrypted(&path, control)?;
            let text = text_file::decode(&bytes).map_err(|error| {
                Error::Credentials(format!("cannot read {}: {error}", path.display()))
            })?;
            entries.append(&mut netrc::parse(&text));
        }
        Ok(netrc::find(entries, &self.host, &self.ports, self.user.as_deref()))
    }
}

/// The files of logins in the home folder. The encrypted one is first, and is opened only when a password is needed.
const FILES: [&str; 3] = [".authinfo.gpg", ".authinfo", ".netrc"];

fn read_maybe_encrypted(path: &Path, control: &Control) -> Result<Vec<u8>> {
    let context = format!("cannot read {}", path.display());
    if path.extension().is_none_or(|extension| extension != "gpg") {
        return std::fs::read(path)
            .map_err(|error| Error::Credentials(format!("{context}: {error}")));
    }
    let words = ["gpg", "--quiet", "--batch", "--decrypt", "--", &path.to_string_lossy()];
    output_of(&words.map(String::from), &context, control)
}
