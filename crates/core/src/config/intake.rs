//! `[source.NAME]`, `[split]`, `[sieve]` and `[expiry]`.

mod expiry;
mod source;
mod split;

use std::path::PathBuf;
use std::time::Duration;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use toml::Value;
use topi_backends::network::Tls;
use topi_lisp::Regexp;
use topi_net::{Endpoint, Route, Security};
use topi_system::paths::located;

use super::ConfigFolder;
pub use expiry::{ExpiryConfig, FancyTarget, FancyTargetError};
pub use source::{Account, SourceConfig, SourceError, SourceKind};
pub use split::{ConflictingRules, Duplicates, ImapSplit, Rules, SplitConfig};

const DAY: Duration = Duration::from_secs(86_400);
const SIEVE_PORT: u16 = 4190;

/// How long something stays.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wait {
    For(Duration),
    Never,
}

#[derive(Debug, thiserror::Error)]
#[error("expected a number of days, \"immediate\" or \"never\", not {found}")]
pub struct WaitError {
    found: Value,
}

impl Wait {
    pub const IMMEDIATE: Self = Self::For(Duration::ZERO);

    /// A number of days, `immediate` or `never`.
    pub fn in_days(value: &Value) -> Result<Self, WaitError> {
        Self::in_units(value, DAY).ok_or_else(|| WaitError { found: value.clone() })
    }

    pub fn in_units(value: &Value, unit: Duration) -> Option<Self> {
        let count = match value {
            Value::Integer(count) => *count as f64,
            Value::Float(count) => *count,
            Value::String(word) if word.eq_ignore_ascii_case("immediate") => 0.0,
            Value::String(word) if word.eq_ignore_ascii_case("never") => return Some(Self::Never),
            _ => return None,
        };
        Duration::try_from_secs_f64(count * unit.as_secs_f64()).ok().map(Self::For)
    }

    /// What arrived at this time or earlier has waited long enough by `now`.
    pub fn cutoff(self, now: i64) -> Option<i64> {
        match self {
            Self::Never => None,
            // Whatever the clock of its server says.
            Self::For(Duration::ZERO) => Some(i64::MAX),
            Self::For(time) => now.checked_sub_unsigned(time.as_secs()),
        }
    }
}

impl<'de> Deserialize<'de> for Wait {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::in_days(&Value::deserialize(deserializer)?).map_err(D::Error::custom)
    }
}

/// An Emacs regexp that ignores case.
#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
pub struct EmacsPattern(pub Regexp);

impl TryFrom<String> for EmacsPattern {
    type Error = topi_lisp::RegexpError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Regexp::folding(&text).map(Self)
    }
}

/// One text, or a list of them.
fn texts<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    match Value::deserialize(deserializer)? {
        Value::String(text) => Ok(vec![text]),
        list => list.try_into().map_err(|_| D::Error::custom("expected a text or a list of texts")),
    }
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct SieveConfig {
    /// This is the file that holds the script.
    pub file: PathBuf,
    /// This is the name of the server whose groups get rules.
    /// Default: the only IMAP server.
    pub server: Option<String>,
    /// A message is filed by every rule that matches. With `false`, each rule ends with `stop`.
    pub crosspost: bool,
    /// This is the script's name on the server.
    pub script: String,
    /// The uploaded script becomes the active one even if another is active. If none is, it always
    /// does.
    pub activate: bool,
    /// This is the ManageSieve server.
    /// Default: the IMAP server's host.
    host: Option<String>,
    /// This is the port of the ManageSieve server.
    port: u16,
    /// This says how the connection is encrypted.
    /// Default: `"starttls"`, or `"none"` if `host` is not set and IMAP has no TLS.
    #[serde(deserialize_with = "super::keyword_some")]
    tls: Option<Tls>,
    /// topi talks to the server through this program, such as one run over ssh, and does not
    /// connect to a `host`.
    #[serde(deserialize_with = "super::command")]
    tunnel: Option<Vec<String>>,
}

impl Default for SieveConfig {
    fn default() -> Self {
        Self {
            file: "~/.sieve".into(),
            server: None,
            crosspost: true,
            script: "topi".into(),
            activate: false,
            host: None,
            port: SIEVE_PORT,
            tls: None,
            tunnel: None,
        }
    }
}

impl SieveConfig {
    /// What is not set is as for the IMAP server. `None` if there is no telling the host.
    pub(crate) fn endpoint(&self, imap: &Endpoint, folder: &ConfigFolder) -> Option<Endpoint> {
        let route = match &self.tunnel {
            Some(words) => Route::Tunnel(located(words.clone(), folder)),
            None => {
                let name = self.host.as_deref().or(imap.host().map(|(name, _)| name))?;
                let is_clear = self.host.is_none() && imap.security() == Security::None;
                let tls = self.tls.unwrap_or(if is_clear { Tls::None } else { Tls::Starttls });
                Route::Host { name: name.into(), port: self.port, security: tls.into() }
            }
        };
        Some(Endpoint { route, ..imap.clone() })
    }
}
