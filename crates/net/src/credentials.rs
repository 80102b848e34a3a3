//! Finding a user name and a password: from OAuth2, a command, the keyring, a file or a prompt.

use std::io::IsTerminal;
use std::path::Path;
use std::process::{Command, Output};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};
use topi_model::Control;
use topi_system::program::{self, Program};
use topi_system::text_file;

use crate::oauth::OAuth;
use crate::transcript::Transcript;
use crate::{Error, Result, keyring, netrc};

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
    /// Whether the password is looked for in the keyring, and kept there when it has been typed.
    pub keyring: bool,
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
    /// The user has typed it, and it goes to the keyring once a server has accepted it.
    Typed(Login),
    /// The last password was wrong, so the user is asked before the keyring is.
    Refused,
    /// The connections that come right after a program has timed out do not each wait for it anew.
    TimedOut(Error, Instant),
}

/// Where a password has come from.
enum Source {
    Prompt,
    Stored,
}

/// How long a time-out is remembered.
const TIMEOUT_REMEMBERED: Duration = Duration::from_secs(3);

/// How long a password program may take: enough for a person to find a token and type at a pinentry, if one seems to be there.
pub(crate) fn password_timeout() -> Duration {
    let is_attended = std::io::stdin().is_terminal() && !program::has_quit();
    Duration::from_secs(if is_attended { 120 } else { 30 })
}

/// The last thing that a failed program said, or else its status.
pub(crate) fn complaint_of(output: &Output) -> String {
    let stderr = String::from_utf8_lossy(&output.stderr);
    stderr.trim().lines().next_back().map_or_else(|| output.status.to_string(), String::from)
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
    Err(failure(format!("{} failed: {}", words[0], complaint_of(&output))))
}

impl Credentials {
    /// Whether to log in to a server that has not asked for it.
    pub fn are_expected(&self) -> bool {
        self.user.is_some()
            || self.keyring
            || self.command.is_some()
            || self
                .in_files(&FILES[1..], &Control::default())
                .is_ok_and(|entry| entry.is_some_and(|it| it.force))
    }

    /// Whether there is a user to log in as, if only in a file.
    pub fn have_a_user(&self, control: &Control) -> Result<bool> {
        Ok(self.user.is_some()
            || matches!(*self.cache(control)?, LoginCache::Login(_) | LoginCache::Typed(_))
            || self.in_files(&FILES, control)?.is_some_and(|entry| entry.login.is_some()))
    }

    /// Another connection may hold this while the user types.
    fn cache(&self, control: &Control) -> Result<MutexGuard<'_, LoginCache>> {
        loop {
            match self.cache.try_lock_for(Duration::from_millis(50)) {
                Some(cache) => return Ok(cache),
                None => control.check()?,
            }
        }
    }

    /// Stopping `control` ends any program that is being asked for the password.
    pub fn login(&self, control: &Control) -> Result<Login> {
        let mut cache = self.cache(control)?;
        if let Some(oauth) = &self.oauth {
            return Ok(Login { user: self.user_or(None)?, secret: oauth.access_token()? });
        }
        match &*cache {
            LoginCache::Login(login) | LoginCache::Typed(login) => return Ok(login.clone()),
            LoginCache::TimedOut(error, at) if at.elapsed() < TIMEOUT_REMEMBERED => {
                return Err(error.clone());
            }
            _ => {}
        }
        let started = Instant::now();
        let found = self.look_up(&cache, control);
        *cache = match &found {
            Ok((login, Source::Prompt)) => LoginCache::Typed(login.clone()),
            Ok((login, Source::Stored)) => LoginCache::Login(login.clone()),
            Err(error @ Error::Credentials(_)) if started.elapsed() >= password_timeout() => {
                LoginCache::TimedOut(error.clone(), Instant::now())
            }
            Err(_) => LoginCache::Empty,
        };
        found.map(|(login, _)| login)
    }

    /// Call this once a server has accepted the login. A keyring that fails costs only another prompt.
    pub fn accepted(&self, control: &Control) {
        if !self.keyring {
            return;
        }
        let Ok(mut cache) = self.cache(control) else { return };
        if let LoginCache::Typed(login) = &*cache {
            if let Err(error) = self.entry(&login.user).store(&login.secret, control) {
                Transcript::new("keyring", &self.host).note(error);
            }
            *cache = LoginCache::Login(login.clone());
        }
    }

    /// Makes sure that the keyring has the password that a server has accepted, if there is one.
    pub fn ensure_kept(&self, control: &Control) -> Result<()> {
        let LoginCache::Login(login) = &*self.cache(control)? else { return Ok(()) };
        let entry = self.entry(&login.user);
        if !self.keyring
            || entry.look_up(control).is_ok_and(|it| it.as_ref() == Some(&login.secret))
        {
            return Ok(());
        }
        entry.store(&login.secret, control).map_err(|error| {
            Error::Credentials(format!(
                "the password is right, but the keyring cannot keep it: {error}"
            ))
        })
    }

    /// Forgets the login that a server has refused for this `reason`, and gives the error.
    pub fn refused(&self, reason: String) -> Error {
        self.forget();
        Error::WrongPassword(reason + self.advice())
    }

    /// What to add to a server's refusal of the password.
    pub fn advice(&self) -> &'static str {
        if self.keyring { " (topi login puts a new one in the keyring)" } else { "" }
    }

    /// Drops the login that the server has refused, so that the next is looked up afresh.
    pub fn forget(&self) {
        *self.cache.lock() = LoginCache::Refused;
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

    fn entry<'a>(&'a self, user: &'a str) -> keyring::Entry<'a> {
        let port = self.ports.first().map_or("", String::as_str);
        keyring::Entry { host: &self.host, port, user }
    }

    fn ask(&self, user: &str) -> Option<(Login, Source)> {
        let secret = self.prompt.as_ref()?(&format!("{user} on {}", self.host))?;
        Some((Login { user: user.into(), secret }, Source::Prompt))
    }

    fn look_up_in_keyring(&self, last: &LoginCache, control: &Control) -> Result<(Login, Source)> {
        let user = self.user_or(None)?;
        let was_refused = matches!(last, LoginCache::Refused);
        if was_refused && let Some(typed) = self.ask(&user) {
            return Ok(typed);
        }
        control.step("Waiting for the keyring", 0, 0)?;
        let kept = self.entry(&user).look_up(control);
        control.check()?;
        let problem = match kept {
            Ok(Some(secret)) => return Ok((Login { user, secret }, Source::Stored)),
            Ok(None) => format!(
                "the keyring is locked, or has no password for {user} on {}; topi login puts one there",
                self.host
            ),
            Err(error) => format!("cannot get the password from the keyring: {error}"),
        };
        if !was_refused && let Some(typed) = self.ask(&user) {
            return Ok(typed);
        }
        Err(Error::Credentials(problem))
    }

    fn look_up(&self, last: &LoginCache, control: &Control) -> Result<(Login, Source)> {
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
            let login = Login { user: self.user_or(None)?, secret: Secret::new(password) };
            return Ok((login, Source::Stored));
        }
        if self.keyring {
            return self.look_up_in_keyring(last, control);
        }
        let entry = self.in_files(&FILES, control)?.unwrap_or_default();
        let user = self.user_or(entry.login)?;
        if let Some(secret) = entry.password {
            return Ok((Login { user, secret }, Source::Stored));
        }
        self.ask(&user).ok_or_else(|| {
            Error::Credentials(format!(
                "there is no password for {user} on {}; set keyring or password-command, or add it to ~/.authinfo",
                self.host
            ))
        })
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
