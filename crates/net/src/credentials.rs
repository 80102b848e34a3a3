//! Finding a user name and a password: from OAuth2, a command, a file or a prompt.

use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;

use parking_lot::Mutex;
use topi_model::mail::charset::decode_file;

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
    /// So that the user is asked once, however many connections there are.
    pub remembered: Mutex<Option<Login>>,
}

/// A program's output. No shell sees its words.
fn output_of(words: &[String]) -> std::result::Result<Vec<u8>, String> {
    let output = Command::new(&words[0]).args(&words[1..]).stdin(Stdio::null()).output();
    let output = output.map_err(|error| format!("cannot run {}: {error}", words[0]))?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    let reason = complaint
        .trim()
        .lines()
        .next_back()
        .map_or_else(|| output.status.to_string(), String::from);
    if output.status.success() {
        Ok(output.stdout)
    } else {
        Err(format!("{} failed: {reason}", words[0]))
    }
}

impl Credentials {
    /// Whether to log in to a server that has not asked for it.
    pub fn are_expected(&self) -> bool {
        self.user.is_some()
            || self.command.is_some()
            || self.in_files(&FILES[1..]).is_ok_and(|entry| entry.is_some_and(|it| it.force))
    }

    pub fn login(&self) -> Result<Login> {
        let mut remembered = self.remembered.lock();
        if let Some(oauth) = &self.oauth {
            return Ok(Login { user: self.named(None)?, secret: oauth.access_token()? });
        }
        let login = remembered.clone().map_or_else(|| self.look_up(), Ok)?;
        Ok(remembered.insert(login).clone())
    }

    /// After the server has refused them.
    pub fn forget(&self) {
        *self.remembered.lock() = None;
        self.oauth.iter().for_each(OAuth::distrust_access_token);
    }

    fn named(&self, found: Option<String>) -> Result<String> {
        let missing = || {
            Error::Credentials(format!(
                "{} wants a login; set user, or add it to ~/.authinfo",
                self.host
            ))
        };
        self.user.clone().or(found).ok_or_else(missing)
    }

    fn look_up(&self) -> Result<Login> {
        if let Some(command) = &self.command {
            let output = output_of(command).map_err(|reason| {
                Error::Credentials(format!("the password command gave no password: {reason}"))
            })?;
            let text = decode_file(&output);
            let password = text.lines().next().filter(|line| !line.is_empty());
            let password = password
                .ok_or_else(|| Error::Credentials("the password command printed nothing".into()))?;
            return Ok(Login { user: self.named(None)?, secret: Secret::new(password) });
        }
        let entry = self.in_files(&FILES)?.unwrap_or_default();
        let user = self.named(entry.login)?;
        let account = format!("{user} on {}", self.host);
        let secret = entry.password.or_else(|| self.prompt.as_ref()?(&account)).ok_or_else(|| {
            Error::Credentials(format!("there is no password for {account}; set password-command, or add it to ~/.authinfo"))
        })?;
        Ok(Login { user, secret })
    }

    fn in_files(&self, names: &[&str]) -> Result<Option<netrc::Entry>> {
        let mut entries = Vec::new();
        for path in names
            .iter()
            .filter_map(|name| Some(std::env::home_dir()?.join(name)))
            .filter(|path| path.exists())
        {
            let bytes = read_maybe_encrypted(&path).map_err(|reason| {
                Error::Credentials(format!("cannot read {}: {reason}", path.display()))
            })?;
            entries.append(&mut netrc::parse(&decode_file(&bytes)));
        }
        Ok(netrc::find(entries, &self.host, &self.ports, self.user.as_deref()))
    }
}

/// The encrypted one is first, and is opened only when a password is needed.
const FILES: [&str; 3] = [".authinfo.gpg", ".authinfo", ".netrc"];

fn read_maybe_encrypted(path: &Path) -> std::result::Result<Vec<u8>, String> {
    if path.extension().is_none_or(|extension| extension != "gpg") {
        return std::fs::read(path).map_err(|error| error.to_string());
    }
    output_of(
        &["gpg", "--quiet", "--batch", "--decrypt", "--", &path.to_string_lossy()]
            .map(String::from),
    )
}
