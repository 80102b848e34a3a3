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
    /// These settings say who you are wherever an [account](accounts.md) says nothing else.
    #[serde(deserialize_with = "shared")]
    pub identity: Arc<identity::Identity>,
    /// Each such table is a server, whose groups are called `NAME:GROUP`.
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
    /// These settings say how searches are scoped, and which [engines](engines.md) answer them.
    #[serde(deserialize_with = "shared")]
    pub search: Arc<SearchConfig>,
    /// A category says which articles of which groups are held for [reading offline](offline.md).
    #[serde(deserialize_with = "shared")]
    pub category: Arc<BTreeMap<String, Category>>,
    /// Each such table makes the group `combined:NAME`, which shows the articles of several groups.
    #[serde(deserialize_with = "shared")]
    pub combined: Arc<BTreeMap<String, Combined>>,
    /// Each such table is a person whom completion and the search key `contact:` know.
    #[serde(deserialize_with = "shared")]
    pub contact: Arc<Vec<Contact>>,
    /// These settings say where else topi finds [names and addresses](configuration.md#contacts).
    #[serde(deserialize_with = "shared")]
    pub contacts: Arc<AddressBooks>,
    /// These settings say how the [group list](groups.md) looks and behaves.
    pub groups: groups::GroupsConfig,
    /// Each such table gives [group parameters](parameters.md) to the groups that it names.
    #[serde(deserialize_with = "shared")]
    pub parameters: Arc<Vec<groups::ParameterRule>>,
    /// These settings say how a [summary](summary.md) is threaded, sorted and drawn. The group
    /// parameter `summary` overrides these settings for one group.
    #[serde(deserialize_with = "shared")]
    pub summary: Arc<summary::SummaryConfig>,
    /// These settings say how articles are [saved, printed and unpacked](saving.md).
    #[serde(deserialize_with = "shared")]
    pub save: Arc<summary::SaveConfig>,
    /// These settings say how an [article](article.md) is shown.
    #[serde(deserialize_with = "shared")]
    pub article: Arc<ArticleConfig>,
    /// These settings choose the preset, the colours and the windows of the [screen](screen.md).
    pub screen: screen::ScreenConfig,
    /// Each `[keys.MODE]` binds keys to the names of [commands](keys.md), as in
    /// `"C-c a" = "move-article"`. An empty name unbinds a key.
    pub keys: BTreeMap<Spanned<String>, BTreeMap<Spanned<String>, String>>,
    /// These settings say how topi tells you of new mail.
    #[serde(deserialize_with = "shared")]
    pub notify: Arc<background::NotifyConfig>,
    /// Each such table has the reader run something at intervals, daily or when you are idle.
    pub timer: Vec<background::Timer>,
    /// The file and its text, for mistakes that are found later.
    #[serde(skip)]
    origin: (std::path::PathBuf, String),
    /// Each setting replaces one style of `screen.theme`. The defaults shown are those of the theme
    /// `terminal`.
    pub theme: BTreeMap<theme::Role, look::Look>,
    /// These settings say how messages are [written](writing.md), queued and copied.
    #[serde(deserialize_with = "shared")]
    pub compose: Arc<compose::ComposeConfig>,
    /// This is the [way to send](sending.md) mail that has no other way. It needs exactly one of
    /// `host`, `tunnel` and `command`, unless it only holds accounts or gateways.
    #[serde(deserialize_with = "shared")]
    pub send: Arc<compose::SendConfig>,
    /// Each such table changes new messages that meet all of its conditions. Styles apply in the
    /// order of the file.
    #[serde(deserialize_with = "shared")]
    pub posting_style: Arc<Vec<compose::PostingStyle>>,
    /// These settings say how mail is [signed, verified, encrypted and decrypted](crypto.md).
    #[serde(deserialize_with = "shared")]
    pub crypto: Arc<crypto::CryptoConfig>,
    /// These settings say how articles are [scored](scoring.md).
    #[serde(deserialize_with = "shared")]
    pub score: Arc<score::ScoreConfig>,
    /// Each such table is a [mail source](getting-mail.md), which topi fetches mail from.
    #[serde(deserialize_with = "shared")]
    pub source: Arc<BTreeMap<String, intake::SourceConfig>>,
    /// These are the [rules that choose groups](splitting.md) for fetched mail. At most one of
    /// `methods`, `fancy`, `fancy-file`, `function` and `group-parameters` may be set.
    #[serde(deserialize_with = "shared")]
    pub split: Arc<intake::SplitConfig>,
    /// This is the Sieve script that topi makes from the `sieve` parameters of groups, and where it
    /// is uploaded.
    #[serde(deserialize_with = "shared")]
    pub sieve: Arc<intake::SieveConfig>,
    /// These settings say when articles [expire](expiry.md), and where they go.
    #[serde(deserialize_with = "shared")]
    pub expiry: Arc<intake::ExpiryConfig>,
    /// These settings say how [spam](spam.md) is recognised, learnt and filed.
    #[serde(deserialize_with = "shared")]
    pub spam: Arc<spam::SpamConfig>,
    /// These settings say which NoCeM notices hide news articles.
    #[serde(deserialize_with = "shared")]
    pub nocem: Arc<spam::NocemConfig>,
    /// The [registry](registry.md) records the groups, marks and data of each Message-ID.
    #[serde(deserialize_with = "shared")]
    pub registry: Arc<registry::RegistryConfig>,
    /// This table belongs to the commands for [triage](triage.md).
    #[serde(deserialize_with = "shared")]
    pub triage: Arc<triage::TriageConfig>,
    /// With this table, your machines [share their state](sharing.md) through a mail folder.
    pub share: Option<share::ShareConfig>,
    /// These settings say what an assistant may see and do through [`topi mcp`](mcp.md).
    pub mcp: mcp::McpConfig,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct SearchConfig {
    /// A search of all mail or of a whole server skips these groups.
    #[serde(deserialize_with = "group_patterns")]
    pub ignored_groups: Vec<Regex>,
    /// `A T` looks for the thread in all mail, and `C-u A T` only in the current group.
    pub refer_everywhere: bool,
    /// `A T` also limits the summary to the thread.
    pub limit_to_thread: bool,
    /// See [`Config::for_mcp`].
    #[serde(skip)]
    pub confinement: Option<mcp::Confinement>,
    /// Each key is a server type, and its value is the engine for servers of that type that name
    /// none.
    engine_by_type: BTreeMap<server::TypeKey, EngineName>,
    /// `[search.engines.ENGINE]` holds settings for every server with that engine. A server's own
    /// settings override them.
    engines: BTreeMap<EngineName, EngineSettings>,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Combined {
    /// These are the groups whose articles are shown together.
    #[serde(deserialize_with = "group_patterns")]
    pub groups: Vec<Regex>,
    /// The group is where the mail preset starts. With no `groups`, it holds every inbox.
    #[serde(skip)]
    pub is_unified_inbox: bool,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AddressBooks {
    /// These are the vCard files, or folders of `.vcf` files, that contacts are read from.
    pub vcards: Vec<std::path::PathBuf>,
    /// Each key is a short name that stands for its recipients in To, Cc and Bcc.
    pub aliases: BTreeMap<String, Vec<String>>,
    /// Each such table is a [CardDAV server](contacts.md) whose address books topi keeps a copy of.
    pub carddav: BTreeMap<String, carddav::CardDavServer>,
    /// This is a program that looks up the name given as its last argument, such as
    /// `["khard", "email", "--parsable"]`.
    #[serde(deserialize_with = "command")]
    pub command: Option<Vec<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Contact {
    /// This is the person's full name.
    pub name: String,
    /// These are the person's mail addresses.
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
            ("[search.engines.mu]\nupdate = 'yes'".into(), 2, "expected true or false"),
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
