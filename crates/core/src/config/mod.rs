//! `config.toml`.

pub mod article;
pub mod background;
pub mod carddav;
pub mod category;
pub mod compose;
pub mod crypto;
mod error;
mod folder;
pub mod groups;
pub mod identity;
pub mod intake;
pub mod layout;
pub mod look;
pub mod mcp;
pub mod parameters;
mod pattern;
pub mod preset;
pub mod registry;
pub mod score;
pub mod screen;
pub mod server;
pub mod share;
pub mod spam;
pub mod summary;
pub mod theme;
pub mod triage;

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;

use regex::Regex;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use toml::Spanned;
use toml::de::DeTable;
use topi_backends::ServerConfig;
use topi_backends::settings::{
    command, group_patterns, keyword, keyword_some, parsed, parsed_some,
};
use topi_rules::LineFormat;
use topi_search::{EngineName, EngineSettings, Engines};
use topi_system::paths::located;

pub use article::ArticleConfig;
pub use category::Category;
pub(crate) use category::Facts;
pub use error::{ConfigError, ValueError};
pub use folder::ConfigFolder;
pub use pattern::{Pattern, PatternError};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Config {
    /// Where relative paths start.
    #[serde(skip)]
    pub folder: ConfigFolder,
    #[serde(deserialize_with = "shared")]
    pub identity: Arc<identity::Identity>,
    server: BTreeMap<String, server::Features>,
    /// In the order of the file.
    #[serde(skip)]
    pub servers: Vec<ServerConfig>,
    /// One for each of `servers`.
    #[serde(skip)]
    pub accounts: Vec<identity::AccountConfig>,
    /// By the name of a configured server.
    #[serde(skip)]
    pub engines: Arc<Engines>,
    #[serde(deserialize_with = "shared")]
    pub search: Arc<SearchConfig>,
    #[serde(deserialize_with = "shared")]
    pub category: Arc<BTreeMap<String, Category>>,
    #[serde(deserialize_with = "shared")]
    pub combined: Arc<BTreeMap<String, Combined>>,
    #[serde(deserialize_with = "shared")]
    pub contact: Arc<Vec<Contact>>,
    #[serde(deserialize_with = "shared")]
    pub contacts: Arc<AddressBooks>,
    pub groups: groups::GroupsConfig,
    #[serde(deserialize_with = "shared")]
    pub parameters: Arc<Vec<groups::ParameterRule>>,
    #[serde(deserialize_with = "shared")]
    pub summary: Arc<summary::SummaryConfig>,
    #[serde(deserialize_with = "shared")]
    pub save: Arc<summary::SaveConfig>,
    #[serde(deserialize_with = "shared")]
    pub article: Arc<ArticleConfig>,
    pub screen: screen::ScreenConfig,
    /// By mode and key, the name of a command.
    pub keys: BTreeMap<Spanned<String>, BTreeMap<Spanned<String>, String>>,
    #[serde(deserialize_with = "shared")]
    pub notify: Arc<background::NotifyConfig>,
    pub timer: Vec<background::Timer>,
    /// The file and its text, for mistakes that are found later.
    #[serde(skip)]
    origin: (std::path::PathBuf, String),
    pub theme: BTreeMap<theme::Role, look::Look>,
    #[serde(deserialize_with = "shared")]
    pub compose: Arc<compose::ComposeConfig>,
    #[serde(deserialize_with = "shared")]
    pub send: Arc<compose::SendConfig>,
    #[serde(deserialize_with = "shared")]
    pub posting_style: Arc<Vec<compose::PostingStyle>>,
    #[serde(deserialize_with = "shared")]
    pub crypto: Arc<crypto::CryptoConfig>,
    #[serde(deserialize_with = "shared")]
    pub score: Arc<score::ScoreConfig>,
    #[serde(deserialize_with = "shared")]
    pub source: Arc<BTreeMap<String, intake::SourceConfig>>,
    #[serde(deserialize_with = "shared")]
    pub split: Arc<intake::SplitConfig>,
    #[serde(deserialize_with = "shared")]
    pub sieve: Arc<intake::SieveConfig>,
    #[serde(deserialize_with = "shared")]
    pub expiry: Arc<intake::ExpiryConfig>,
    #[serde(deserialize_with = "shared")]
    pub spam: Arc<spam::SpamConfig>,
    #[serde(deserialize_with = "shared")]
    pub nocem: Arc<spam::NocemConfig>,
    #[serde(deserialize_with = "shared")]
    pub registry: Arc<registry::RegistryConfig>,
    #[serde(deserialize_with = "shared")]
    pub triage: Arc<triage::TriageConfig>,
    pub share: Option<share::ShareConfig>,
    pub mcp: mcp::McpConfig,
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
    /// See [`Config::for_mcp`].
    #[serde(skip)]
    pub confinement: Option<mcp::Confinement>,
    engine_by_type: BTreeMap<server::TypeKey, EngineName>,
    engines: BTreeMap<EngineName, EngineSettings>,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Combined {
    #[serde(deserialize_with = "group_patterns")]
    pub groups: Vec<Regex>,
    /// The group is where the mail preset starts. With no `groups`, it holds every inbox.
    #[serde(skip)]
    pub is_unified_inbox: bool,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AddressBooks {
    pub vcards: Vec<std::path::PathBuf>,
    /// Short names, each for one or more recipients.
    pub aliases: BTreeMap<String, Vec<String>>,
    pub carddav: BTreeMap<String, carddav::CardDavServer>,
    #[serde(deserialize_with = "command")]
    pub command: Option<Vec<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Contact {
    pub name: String,
    pub addresses: Vec<String>,
}

/// A section that services hold on to.
fn shared<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<Arc<T>, D::Error> {
    T::deserialize(deserializer).map(Arc::new)
}

fn built_in(format: &str) -> LineFormat {
    format.parse().expect("built-in formats are well formed")
}

/// A query is checked now, and parsed afresh at each use, since dates in it move.
fn query<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    let text = String::deserialize(deserializer)?;
    let context =
        topi_query::Context { now: jiff::ZonedDateTime::now(), addresses_of: &|_| Vec::new() };
    topi_query::parse(&text, &context)
        .map_err(|error| D::Error::custom(format!("bad query: {}", error.message)))?;
    Ok(Some(text))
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

    /// As if `text` were in the file at `path`.
    pub fn parse(text: &str, path: &Path) -> Result<Self, ConfigError> {
        let text = &text.replace("\r\n", "\n").replace('\r', "\n");
        let misread =
            |error: toml::de::Error| ConfigError::new(path, text, error.span(), error.message());
        let document = DeTable::parse(text).map_err(misread)?;
        let servers = document.get_ref().get("server").and_then(|it| it.get_ref().as_table());
        let mut tables = Vec::from_iter(servers.cloned().unwrap_or_default());
        tables.sort_by_key(|(_, table)| table.span().start);
        let mut config =
            Self::deserialize(toml::de::Deserializer::from(document.clone())).map_err(misread)?;
        config.screen.preset.apply(&mut config, document.get_ref());
        let folder = path.parent().unwrap_or(Path::new(""));
        config.folder = ConfigFolder(folder.into());
        config.origin = (path.into(), text.clone());
        let books = Arc::make_mut(&mut config.contacts);
        for path in &mut books.vcards {
            *path = config.folder.path(&*path);
        }
        books.command = books.command.take().map(|words| located(words, folder));
        for (name, table) in &tables {
            let name: &str = name.get_ref();
            let features = config.server.remove(name).unwrap_or_default();
            let (server, engine, account) =
                server::read(name, table, features, &config.search, folder)
                    .map_err(|error| config.mistake(error.span, &error.message))?;
            config.servers.push(server);
            config.accounts.push(account);
            Arc::make_mut(&mut config.engines).insert(name, engine);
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
            ("[screen]\nzzz = 1".into(), 2, "the choices are preset, mouse"),
            ("[server.a]\ntype = 'maildr'".into(), 2, "did you mean \"maildir\"?"),
            (format!("\n{server}"), 2, "needs a path"),
            (format!("{server}path = 'x'\nquoting = 'mboxo'"), 4, "only for mbox"),
            (format!("{server}path = 'x'\ncharset = 'klingon'"), 4, "no charset \"klingon\""),
            ("[server.'a:b']\ntype = 'mbox'\npath = 'x'".into(), 1, "server name"),
            ("[summary]\nline-format = '%s %'".into(), 2, "bad line format at column 4"),
            ("[summary]\nthreads = 'no'".into(), 2, "expected true or false"),
            (format!("{server}path = 'x'\nhost = 'h'"), 4, "host is only for imap and nntp"),
            ("[server.a]\ntype = 'imap'".into(), 1, "needs either a host or a tunnel"),
            ("[server.a]\ntype = 'imap'\npassword-command = 'pass x'".into(), 3, "a list of words"),
            ("[server.a]\ntype = 'imap'\nhost = 'h'\noauth2 = { client-id = 'i', token-url = 'http://example.org' }".into(), 1, "https://"),
            ("[server.a]\ntype = 'mh'\npath = 'x'\nsearch.engine = 'mu'".into(), 1, "only for maildir"),
            (format!("{server}path = 'x'\nsearch.engine = 'notmuck'"), 4, "did you mean \"notmuch\"?"),
            (format!("{server}path = 'x'\nsearch.swiches = []"), 4, "did you mean \"switches\"?"),
            ("[search.engines.mu]\nupdate = 'yes'".into(), 2, "expected a boolean"),
            ("[search.engines.mairx]".into(), 1, "did you mean \"mairix\"?"),
            ("[server.a]\ntype = 'nntp'\nhost = 'h'\nsearch.engine = 'public-inbox'".into(), 1, "needs search.url"),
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
        let places =
            Vec::from_iter(servers.iter().map(|it| (it.server_type.name, it.address.path())));
        assert_eq!(
            places,
            [("mbox", Some(Path::new("/etc/m"))), ("maildir", Some(Path::new("/m")))]
        );
    }
}
