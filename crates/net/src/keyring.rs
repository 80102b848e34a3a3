//! The desktop's keyring, through `secret-tool` or macOS' `security`.
//!
//! A password travels only on these programs' pipes, since every user can read a command line.

use std::process::{Command, Output};
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use topi_model::Control;
use topi_system::program::{self, Program};

use crate::Secret;
use crate::credentials::{complaint_of, password_timeout};

const IS_MACOS: bool = cfg!(target_os = "macos");
const PROGRAM: &str = if IS_MACOS { "security" } else { "secret-tool" };
/// The status with which `security` says that there is no such item.
const NO_SUCH_ITEM: i32 = 44;
/// `security` prints a password that is not ASCII in hexadecimal, and does not say so. It is
/// therefore given base64, after this mark.
const ENCODED: &str = "base64:";

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Program(#[from] program::Error),
    #[error("{PROGRAM} failed: {0}")]
    Failed(String),
    #[error("the password in it is not text")]
    NotText,
    #[error("it did not keep the password")]
    NotKept,
}

/// The place of one account's password.
pub struct Entry<'a> {
    pub host: &'a str,
    pub port: &'a str,
    pub user: &'a str,
}

/// Whether a keyring answers. This unlocks nothing, and so asks the user nothing.
pub fn is_available() -> bool {
    let nobody = Entry { host: "invalid", port: "0", user: "nobody" };
    nobody.look_up_within(Duration::from_secs(5), &Control::default()).is_ok()
}

fn run(words: &[&str], input: &str, wait: Duration, control: &Control) -> Result<Output, Error> {
    let (mut command, input) = (Command::new(PROGRAM), [input.as_bytes()]);
    Ok(Program::query(command.args(words), wait).input(&input).output(control)?)
}

/// One word of a line for `security -i`.
fn quoted(word: &str) -> String {
    let word = word.replace(char::is_control, " ").replace('\\', "\\\\").replace('"', "\\\"");
    format!("\"{word}\"")
}

/// The password in what `security` prints.
fn from_keychain(printed: &str) -> Option<String> {
    let text = printed.strip_suffix('\n').unwrap_or(printed);
    match text.strip_prefix(ENCODED) {
        Some(encoded) => String::from_utf8(STANDARD.decode(encoded).ok()?).ok(),
        None => Some(text.into()),
    }
}

impl Entry<'_> {
    fn attributes(&self) -> [&str; 9] {
        ["--", "application", "topi", "host", self.host, "port", self.port, "user", self.user]
    }

    fn service(&self) -> String {
        format!("topi: {}:{}", self.host, self.port)
    }

    fn keychain_line(&self, secret: &Secret) -> String {
        let (service, user) = (quoted(&self.service()), quoted(self.user));
        let encoded = STANDARD.encode(secret.expose());
        format!("add-generic-password -U -s {service} -a {user} -w {ENCODED}{encoded}\n")
    }

    /// A locked keyring asks the user to unlock it.
    pub fn look_up(&self, control: &Control) -> Result<Option<Secret>, Error> {
        self.look_up_within(password_timeout(), control)
    }

    fn look_up_within(&self, wait: Duration, control: &Control) -> Result<Option<Secret>, Error> {
        let service = self.service();
        let words = if IS_MACOS {
            vec!["find-generic-password", "-s", &service, "-a", self.user, "-w"]
        } else {
            [&["lookup"][..], &self.attributes()].concat()
        };
        let output = run(&words, "", wait, control)?;
        match output.status.code() {
            Some(0) => {}
            Some(NO_SUCH_ITEM) if IS_MACOS => return Ok(None),
            Some(1) if !IS_MACOS && output.stderr.is_empty() => return Ok(None),
            _ => return Err(Error::Failed(complaint_of(&output))),
        }
        let printed = String::from_utf8(output.stdout).ok();
        let password = if IS_MACOS { printed.as_deref().and_then(from_keychain) } else { printed };
        Ok(Some(Secret::new(password.ok_or(Error::NotText)?)))
    }

    /// Replaces the password that is there.
    pub fn store(&self, secret: &Secret, control: &Control) -> Result<(), Error> {
        let label = format!("--label=topi: {} on {}", self.user, self.host);
        let (words, input) = if IS_MACOS {
            (vec!["-i"], self.keychain_line(secret))
        } else {
            ([&["store", &label][..], &self.attributes()].concat(), secret.expose().into())
        };
        let output = run(&words, &input, password_timeout(), control)?;
        if !output.status.success() {
            return Err(Error::Failed(complaint_of(&output)));
        }
        // The status of `security -i` need not be that of its command.
        if self.look_up(control)?.as_ref() == Some(secret) { Ok(()) } else { Err(Error::NotKept) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_keychain_gets_one_line_whatever_the_user_and_password_hold() {
        let entry = Entry { host: "example.org", port: "993", user: "a\" -A\n\\b" };
        let line = entry.keychain_line(&Secret::new("Kü \"che\n"));
        let (start, stored) = line.split_once(" -w ").unwrap();
        assert_eq!(start, r#"add-generic-password -U -s "topi: example.org:993" -a "a\" -A \\b""#);
        assert_eq!(from_keychain(stored).unwrap(), "Kü \"che\n");
        assert_eq!(from_keychain("put in by hand\n").unwrap(), "put in by hand");
    }
}
