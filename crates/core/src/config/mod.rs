//! `config.toml`.

pub mod article;
pub mod background;
pub mod category;
pub mod compose;
pub mod crypto;
mod engine;
mod error;
pub mod groups;
pub mod identity;
pub mod intake;
pub mod layout;
pub mod look;
mod pattern;
pub mod registry;
pub mod remote;
pub mod score;
pub mod screen;
pub mod server;
pub mod spam;
pub mod summary;
pub mod theme;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::ErrorKind;
use std::path::Path;
use std::str::FromStr;

use regex::Regex;
use serde::de::{Error as _, IgnoredAny, IntoDeserializer};
use serde::{Deserialize, Deserializer};
use toml::Spanned;
use topi_model::GroupName;
use topi_rules::LineFormat;

use crate::organising::DEFAULT_CATEGORY;
pub use article::ArticleConfig;
pub use category::Category;
pub(crate) use category::Facts;
pub use engine::{EngineConfig, EngineKind, Indexer};
pub use error::ConfigError;
pub use pattern::Pattern;
pub use remote::{NewGroups, Protocol, RemoteConfig};
pub(crate) use server::{AD_HOC_SERVER, ASIDE_SERVER, COMBINED_SERVER, GUIDE_SERVER, SAVED_SERVER};
pub use server::{Location, ServerConfig, unfit_name};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Config {
    /// Where relative paths start.
    #[serde(skip)]
    pub folder: std::path::PathBuf,
    pub identity: identity::Identity,
    server: BTreeMap<String, Spanned<server::Settings>>,
    /// In the order of the file.
    #[serde(skip)]
    pub servers: Vec<ServerConfig>,
    pub search: SearchConfig,
    pub category: BTreeMap<String, Category>,
    pub combined: BTreeMap<String, Combined>,
    pub contact: Vec<Contact>,
    pub contacts: AddressBooks,
    pub groups: groups::GroupsConfig,
    pub parameters: Vec<groups::ParameterRule>,
    pub summary: summary::SummaryConfig,
    pub save: summary::SaveConfig,
    pub article: ArticleConfig,
    pub screen: screen::ScreenConfig,
    /// By mode and key, the name of a command.
    pub keys: BTreeMap<Spanned<String>, BTreeMap<Spanned<String>, String>>,
    pub notify: background::NotifyConfig,
    pub timer: Vec<background::Timer>,
    /// The file and its text, for mistakes that are found later.
    #[serde(skip)]
    origin: (std::path::PathBuf, String),
    pub theme: BTreeMap<theme::Role, look::Look>,
    pub compose: compose::ComposeConfig,
    pub send: compose::SendConfig,
    pub posting_style: Vec<compose::PostingStyle>,
    pub crypto: crypto::CryptoConfig,
    pub score: score::ScoreConfig,
    pub source: BTreeMap<String, intake::SourceConfig>,
    pub split: intake::SplitConfig,
    pub sieve: intake::SieveConfig,
    pub expiry: intake::ExpiryConfig,
    pub spam: spam::SpamConfig,
    pub nocem: spam::NocemConfig,
    pub registry: registry::RegistryConfig,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct SearchConfig {
    #[serde(deserialize_with = "group_patterns")]
    pub ignored_groups: Vec<Regex>,
    /// `A T` looks in all mail, and only with a prefix argument in the group alone.
    pub refer_everywhere: bool,
    /// `A T` also limits the summary to the thread.
    pub limit_to_thread: bool,
    engine_by_type: BTreeMap<server::Kind, engine::EngineName>,
    engines: BTreeMap<engine::EngineName, engine::EngineSettings>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Combined {
    #[serde(deserialize_with = "group_patterns")]
    pub groups: Vec<Regex>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AddressBooks {
    pub vcards: Vec<std::path::PathBuf>,
    #[serde(deserialize_with = "command")]
    pub command: Option<Vec<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Contact {
    pub name: String,
    pub addresses: Vec<String>,
}

fn built_in(format: &str) -> LineFormat {
    format.parse().expect("built-in formats are well formed")
}

fn parsed<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(
    deserializer: D,
) -> Result<T, D::Error> {
    String::deserialize(deserializer)?.parse().map_err(D::Error::custom)
}

fn parsed_some<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    parsed(deserializer).map(Some)
}

fn keyword_some<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    keyword(deserializer).map(Some)
}

/// A program and its arguments.
fn command<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Vec<String>>, D::Error> {
    let words = Vec::<String>::deserialize(deserializer).ok().filter(|words| !words.is_empty());
    words.map(Some).ok_or_else(|| {
        D::Error::custom("a command is a list of words, such as [\"pass\", \"show\", \"work\"]")
    })
}

/// Checked now, and parsed afresh at each use, since dates in it move.
fn query<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    let text = String::deserialize(deserializer)?;
    let context =
        topi_query::Context { now: jiff::ZonedDateTime::now(), addresses_of: &|_| Vec::new() };
    topi_query::parse(&text, &context)
        .map_err(|error| D::Error::custom(format!("bad query: {}", error.message)))?;
    Ok(Some(text))
}

/// One of a fixed set of words, in any letter case.
fn keyword<'de, D: Deserializer<'de>, T: Deserialize<'de>>(deserializer: D) -> Result<T, D::Error> {
    T::deserialize(String::deserialize(deserializer)?.to_lowercase().into_deserializer())
}

fn group_patterns<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Regex>, D::Error> {
    let patterns = Vec::<String>::deserialize(deserializer)?;
    patterns.iter().map(|text| topi_query::group_pattern(text).map_err(D::Error::custom)).collect()
}

impl Config {
    /// A missing file is an empty configuration.
    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        match topi_system::text_file::read(path) {
            Ok(text) => Self::parse(&text, path),
            Err(error) if error.kind() == ErrorKind::NotFound => Self::parse("", path),
            Err(error) => Err(ConfigError::new(path, "", None, &error.to_string())),
        }
    }

    pub fn mistake(&self, span: std::ops::Range<usize>, message: &str) -> ConfigError {
        ConfigError::new(&self.origin.0, &self.origin.1, Some(span), message)
    }

    /// A path as it was written in the configuration.
    pub fn path(&self, written: impl AsRef<Path>) -> std::path::PathBuf {
        self.folder.join(crate::expand_home(written.as_ref()))
    }

    /// A command as it was written in the configuration. It has at least one word.
    pub fn command(&self, words: &[String]) -> std::process::Command {
        let words = server::located(words.into(), &self.folder);
        let mut command = std::process::Command::new(&words[0]);
        command.args(&words[1..]);
        command
    }

    /// The first by name that lists the group, or else `default`.
    pub fn category_name(&self, group: &GroupName) -> &str {
        let lists = |category: &Category| {
            category.groups.iter().any(|pattern| topi_query::names_group(pattern, group))
        };
        let found = self.category.iter().find(|(_, category)| lists(category));
        found.map_or(DEFAULT_CATEGORY, |(name, _)| name)
    }

    pub fn category_of(&self, group: &GroupName) -> Category {
        self.category.get(self.category_name(group)).cloned().unwrap_or_default()
    }

    /// As if `text` were in the file at `path`.
    pub fn parse(text: &str, path: &Path) -> Result<Self, ConfigError> {
        let text = &text.replace("\r\n", "\n").replace('\r', "\n");
        let mut config: Self = toml::from_str(text)
            .map_err(|error| ConfigError::new(path, text, error.span(), error.message()))?;
        let mut tables = Vec::from_iter(std::mem::take(&mut config.server));
        tables.sort_by_key(|(_, table)| table.span().start);
        let folder = path.parent().unwrap_or(Path::new(""));
        config.folder = folder.into();
        config.origin = (path.into(), text.clone());
        let books = &mut config.contacts;
        books.vcards.iter_mut().for_each(|path| *path = folder.join(crate::expand_home(path)));
        books.command = books.command.take().map(|words| server::located(words, folder));
        /// Where each of a server's settings stands.
        #[derive(Default, Deserialize)]
        struct Keys {
            server: BTreeMap<String, BTreeMap<Spanned<String>, IgnoredAny>>,
        }
        let mut keys: Keys = toml::from_str(text).unwrap_or_default();
        for (name, table) in tables {
            let located =
                |(span, message): (_, String)| ConfigError::new(path, text, Some(span), &message);
            let keys = keys.server.remove(&name).unwrap_or_default();
            config.servers.push(
                server::check(name, table, keys.keys(), &config.search, folder).map_err(located)?,
            );
        }
        Ok(config)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mistakes_name_their_line_and_the_nearest_name() {
        let server = "[server.a]\ntype = 'maildir'\n";
        for (text, line, reason) in [
            (format!("{server}pth = 'x'"), 3, "unknown setting \"pth\"; did you mean \"path\"?"),
            ("[sumary]".into(), 1, "did you mean \"summary\"?"),
            ("[screen]\nzzz = 1".into(), 2, "the choices are mouse"),
            ("[server.a]\ntype = 'maildr'".into(), 2, "did you mean \"maildir\"?"),
            (format!("\n{server}"), 2, "needs a path"),
            (format!("{server}path = 'x'\nquoting = 'mboxo'"), 4, "only for mbox"),
            (format!("{server}path = 'x'\ncharset = 'klingon'"), 4, "no charset \"klingon\""),
            ("[server.'a:b']\ntype = 'mbox'\npath = 'x'".into(), 1, "server name"),
            ("[summary]\nline-format = '%s %'".into(), 2, "bad line format at column 4"),
            ("[summary]\nthreads = 'no'".into(), 2, "expected a boolean"),
            (format!("{server}path = 'x'\nhost = 'h'"), 4, "host is only for imap and nntp"),
            ("[server.a]\ntype = 'imap'".into(), 1, "needs either a host or a tunnel"),
            ("[server.a]\ntype = 'imap'\npassword-command = 'pass x'".into(), 3, "a list of words"),
            ("[server.a]\ntype = 'imap'\nhost = 'h'\noauth2 = { client-id = 'i', token-url = 'http://example.org' }".into(), 1, "https://"),
            ("[server.a]\ntype = 'mh'\npath = 'x'\nsearch.engine = 'mu'".into(), 1, "only for maildir"),
            (format!("{server}path = 'x'\nsearch.engine = 'notmuck'"), 4, "did you mean \"notmuch\"?"),
            ("[category.a]\nquery = '(x'".into(), 2, "never closed"),
            ("[search]\nignored-groups = ['/(/']".into(), 2, "bad regexp"),
        ] {
            let error = Config::parse(&text, Path::new("c.toml")).err().unwrap().to_string();
            assert!(
                error.starts_with(&format!("c.toml, line {line}")) && error.contains(reason),
                "{error}"
            );
            assert!(error.contains(text.lines().nth(line - 1).unwrap()), "{error}");
        }
    }

    #[test]
    fn servers_keep_their_order_and_paths_start_from_the_file() {
        let text =
            "[server.z]\ntype = 'Mbox'\npath = 'm'\n[server.a]\ntype = 'maildir'\npath = '/m'";
        let servers = Config::parse(text, Path::new("/etc/c.toml")).ok().unwrap().servers;
        assert_eq!(servers.iter().map(|server| &server.name[..]).collect::<Vec<_>>(), ["z", "a"]);
        assert!(
            matches!(&servers[0].location, Location::Mbox(path, _) if path == Path::new("/etc/m"))
        );
        assert!(matches!(&servers[1].location, Location::Maildir(path) if path == Path::new("/m")));
    }
}
