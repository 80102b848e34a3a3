//! `[server.NAME]`.

mod local;

use std::collections::BTreeMap;
use std::env;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use regex::Regex;
use serde::Deserialize;
use toml::Spanned;
use topi_backends::collected::Origin;
use topi_backends::diary::Reminders;
use topi_backends::imap::Auth;
use topi_backends::mbox::Quoting;
use topi_backends::{DocType, Filing, Layout, NameFilter};
use topi_model::mail::Charset;
use topi_net::{Fingerprint, Route, Security, Trust};

use super::engine::{EngineConfig, EngineName, EngineSettings};
use super::remote::{NewGroups, OAuthSettings, Protocol, RemoteConfig, Tls, split_host};
use crate::expand_home;

pub const AD_HOC_SERVER: &str = "file";
pub const GUIDE_SERVER: &str = "topi";
pub const ASIDE_SERVER: &str = "aside";
pub const SAVED_SERVER: &str = "search";
pub const COMBINED_SERVER: &str = "combined";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Kind {
    Maildir,
    Mbox,
    Ml,
    Mh,
    Folder,
    Babyl,
    Spool,
    Dir,
    Anything,
    Doc,
    Feed,
    PublicInbox,
    Diary,
    Soup,
    Empty,
    Imap,
    Nntp,
}

/// The table as written.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Settings {
    #[serde(deserialize_with = "super::keyword")]
    r#type: Kind,
    path: Option<PathBuf>,
    #[serde(default)]
    read_only: bool,
    charset: Option<Spanned<String>>,
    #[serde(default, deserialize_with = "super::parsed")]
    quoting: Quoting,
    active_file: Option<PathBuf>,
    nov_directory: Option<PathBuf>,
    #[serde(default, deserialize_with = "regexps")]
    include: Vec<Regex>,
    #[serde(default, deserialize_with = "regexps")]
    exclude: Vec<Regex>,
    #[serde(default, deserialize_with = "super::parsed")]
    doc_type: DocType,
    url: Option<String>,
    #[serde(default)]
    feeds: BTreeMap<String, Spanned<String>>,
    #[serde(default)]
    revisions: bool,
    #[serde(default)]
    searches: BTreeMap<String, Spanned<String>>,
    reminders: Option<Vec<Spanned<String>>>,
    #[serde(default)]
    week_starts_on_monday: bool,
    #[serde(default)]
    mail_replies: bool,
    #[serde(default)]
    news_replies: bool,
    #[serde(default)]
    search: EngineSettings,
    host: Option<String>,
    port: Option<u16>,
    #[serde(default, deserialize_with = "super::keyword_some")]
    tls: Option<Tls>,
    ca_file: Option<PathBuf>,
    #[serde(default, deserialize_with = "super::parsed_some")]
    fingerprint: Option<Fingerprint>,
    #[serde(default, deserialize_with = "super::command")]
    tunnel: Option<Vec<String>>,
    user: Option<String>,
    #[serde(default, deserialize_with = "super::command")]
    password_command: Option<Vec<String>>,
    #[serde(default, deserialize_with = "super::parsed")]
    auth: Auth,
    oauth2: Option<OAuthSettings>,
    timeout: Option<std::num::NonZeroU32>,
    compress: Option<bool>,
    check_interval: Option<u32>,
    window: Option<u64>,
    abridge_over: Option<u64>,
    prefetch: Option<usize>,
    #[serde(default)]
    agent: bool,
    #[serde(default)]
    cache_ticked: bool,
    #[serde(default, deserialize_with = "super::group_patterns")]
    subscribe: Vec<Regex>,
    #[serde(default, deserialize_with = "super::group_patterns")]
    not_subscribe: Vec<Regex>,
    #[serde(default, deserialize_with = "super::keyword")]
    new_groups: NewGroups,
}

#[derive(Clone, Debug)]
pub enum Location {
    Maildir(PathBuf),
    Mbox(PathBuf, Quoting),
    Numbered(PathBuf, Layout),
    /// With an active file that is not in the usual place.
    NumberedWith(PathBuf, Layout, PathBuf),
    Babyl(PathBuf),
    Gnus {
        path: PathBuf,
        filing: Filing,
        active_file: PathBuf,
        quoting: Quoting,
    },
    Anything(PathBuf, NameFilter),
    Documents(PathBuf, DocType),
    Diary {
        path: PathBuf,
        active_file: PathBuf,
        reminders: Reminders,
    },
    /// Its articles are fetched, and kept in the data folder.
    Collected(Origin),
    Empty,
    Network(Box<RemoteConfig>),
}

#[derive(Clone, Debug)]
pub struct ServerConfig {
    pub name: String,
    pub location: Location,
    pub read_only: bool,
    pub charset: Option<Charset>,
    pub engine: EngineConfig,
}

type Mistake = (Range<usize>, String);

fn regexps<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Vec<Regex>, D::Error> {
    let patterns = Vec::<String>::deserialize(deserializer)?;
    patterns.iter().map(|pattern| Regex::new(pattern).map_err(serde::de::Error::custom)).collect()
}

/// The types of server that a setting is for, if `kind` is not among them.
fn only_for(key: &str, kind: Kind) -> Option<&'static str> {
    let is_local = !matches!(kind, Kind::Imap | Kind::Nntp | Kind::PublicInbox | Kind::Empty);
    let (kinds, types): (&[Kind], _) = match key {
        "type" | "read-only" | "charset" | "search" => return None,
        "path" => return (!is_local).then_some("local"),
        "quoting" => (&[Kind::Mbox, Kind::Folder], "mbox and folder"),
        "active-file" => (
            &[Kind::Ml, Kind::Folder, Kind::Mbox, Kind::Babyl, Kind::Spool, Kind::Diary],
            "ml, folder, mbox, babyl, spool and diary",
        ),
        "nov-directory" => (&[Kind::Folder], "folder"),
        "include" | "exclude" => (&[Kind::Anything], "anything"),
        "doc-type" => (&[Kind::Doc], "doc"),
        "url" => (&[Kind::Feed, Kind::PublicInbox], "feed and public-inbox"),
        "feeds" | "revisions" => (&[Kind::Feed], "feed"),
        "searches" => (&[Kind::PublicInbox], "public-inbox"),
        "reminders" | "week-starts-on-monday" => (&[Kind::Diary], "diary"),
        "mail-replies" | "news-replies" => (&[Kind::Soup], "soup"),
        "auth" | "oauth2" | "abridge-over" => (&[Kind::Imap], "imap"),
        "subscribe" | "not-subscribe" | "new-groups" => (&[Kind::Nntp], "nntp"),
        _ => (&[Kind::Imap, Kind::Nntp], "imap and nntp"),
    };
    (!kinds.contains(&kind)).then_some(types)
}

/// Why `name` cannot be a server's, if it cannot.
pub fn unfit_name(name: &str) -> Option<String> {
    if [AD_HOC_SERVER, GUIDE_SERVER, ASIDE_SERVER, SAVED_SERVER, COMBINED_SERVER].contains(&name) {
        return Some(format!("the server name \"{name}\" is topi's own; choose another"));
    }
    (name.is_empty() || name.contains(|c: char| c.is_control() || c == ':' || c == '+'))
        .then(|| "a server name cannot be empty or hold \":\" or \"+\"".into())
}

pub(super) fn check<'a>(
    name: String,
    table: Spanned<Settings>,
    keys: impl Iterator<Item = &'a Spanned<String>>,
    search: &super::SearchConfig,
    folder: &Path,
) -> Result<ServerConfig, Mistake> {
    let (span, mut settings) = (table.span(), table.into_inner());
    let here = |problem: String| (span.clone(), format!("the server \"{name}\" {problem}"));
    unfit_name(&name).map_or(Ok(()), |problem| Err((span.clone(), problem)))?;
    for key in keys {
        if let Some(types) = only_for(key.get_ref(), settings.r#type) {
            return Err((key.span(), format!("{} is only for {types} servers", key.get_ref())));
        }
    }
    let charset = settings.charset.take().map(|label| {
        Charset::from_label(label.get_ref())
            .ok_or_else(|| (label.span(), format!("there is no charset \"{}\"", label.get_ref())))
    });
    let (read_only, kind, own) =
        (settings.read_only, settings.r#type, std::mem::take(&mut settings.search));
    let path = settings
        .path
        .as_ref()
        .map(|path| folder.join(expand_home(path)))
        .ok_or_else(|| here("needs a path".into()));
    let engine =
        own.engine.or(search.engine_by_type.get(&kind).copied()).unwrap_or(EngineName::Index);
    let shared = search.engines.get(&engine).cloned().unwrap_or_default();
    let engine =
        own.check(shared, engine, kind, path.as_deref().unwrap_or(folder), folder).map_err(here)?;
    let location = match kind {
        Kind::Imap => {
            Location::Network(Box::new(remote(Protocol::Imap, settings, folder).map_err(here)?))
        }
        Kind::Nntp => {
            Location::Network(Box::new(remote(Protocol::Nntp, settings, folder).map_err(here)?))
        }
        Kind::Empty => Location::Empty,
        Kind::Feed => Location::Collected(local::feeds(settings, path.ok(), &here)?),
        Kind::PublicInbox => Location::Collected(local::archive(settings, &here)?),
        _ => local::location(settings, path?, folder)?,
    };
    Ok(ServerConfig { name, location, read_only, charset: charset.transpose()?, engine })
}

/// A program with a path is found from the configuration's folder, like any other file.
pub(super) fn located(mut words: Vec<String>, folder: &Path) -> Vec<String> {
    if words[0].contains('/') {
        words[0] = folder.join(expand_home(Path::new(&words[0]))).to_string_lossy().into();
    }
    words
}

fn remote(protocol: Protocol, settings: Settings, folder: &Path) -> Result<RemoteConfig, String> {
    let located = |words| located(words, folder);
    let customary = env::var("NNTPSERVER")
        .ok()
        .filter(|_| protocol == Protocol::Nntp && settings.tunnel.is_none());
    let route = match (settings.host.or(customary), settings.tunnel) {
        (Some(host), None) => {
            let (name, port) = split_host(&host)
                .ok_or_else(|| format!("has a host, \"{host}\", that is not a name or address"))?;
            protocol.route(name, settings.port.or(port), settings.tls)
        }
        (None, Some(words)) => Route::Tunnel(located(words)),
        _ => return Err("needs either a host or a tunnel".into()),
    };
    let mut config = RemoteConfig::new(protocol, route);
    let endpoint = &mut config.endpoint;
    endpoint.trust = Trust {
        ca_file: settings.ca_file.map(|path| folder.join(expand_home(&path))),
        fingerprint: settings.fingerprint,
    };
    // Whoever names a certificate wants it checked.
    if let Route::Host { security: security @ Security::Opportunistic, .. } = &mut endpoint.route
        && (endpoint.trust.ca_file.is_some() || endpoint.trust.fingerprint.is_some())
    {
        *security = Security::StartTls;
    }
    endpoint.timeout = settings
        .timeout
        .map_or(endpoint.timeout, |seconds| Duration::from_secs(seconds.get().into()));
    endpoint.compress = settings.compress.unwrap_or(endpoint.compress);
    Ok(RemoteConfig {
        user: settings.user,
        password_command: settings.password_command.map(located),
        auth: settings.auth,
        oauth: settings.oauth2.map(OAuthSettings::check).transpose()?,
        check_interval: settings.check_interval.map_or(config.check_interval, |seconds| {
            (seconds > 0).then(|| Duration::from_secs(seconds.into()))
        }),
        window: settings.window.unwrap_or(config.window),
        abridge_over: settings.abridge_over.unwrap_or(config.abridge_over),
        prefetch: settings.prefetch.unwrap_or(config.prefetch),
        agent: settings.agent,
        cache_ticked: settings.cache_ticked,
        subscribe: settings.subscribe,
        not_subscribe: settings.not_subscribe,
        new_groups: settings.new_groups,
        ..config
    })
}

impl ServerConfig {
    pub(crate) fn new(name: &str, location: Location) -> Self {
        Self {
            name: name.into(),
            location,
            read_only: false,
            charset: None,
            engine: EngineConfig::default(),
        }
    }

    fn news(name: &str, route: Route) -> Self {
        Self::new(name, Location::Network(Box::new(RemoteConfig::new(Protocol::Nntp, route))))
    }

    /// With no server configured: `~/Maildir` and `$MAIL`, where they exist, read-only.
    pub(crate) fn customary() -> Vec<Self> {
        let maildir =
            expand_home(Path::new("~/Maildir")).canonicalize().ok().filter(|path| path.is_dir());
        let spool = env::var_os("MAIL").and_then(|path| Path::new(&path).canonicalize().ok());
        let spool = spool.filter(|path| Some(path) != maildir.as_ref());
        let server = |name: &str, path: PathBuf| {
            let location = if path.is_dir() {
                Location::Maildir(path)
            } else {
                Location::Mbox(path, Quoting::default())
            };
            Self { read_only: true, ..Self::new(name, location) }
        };
        [("home", maildir), ("spool", spool)]
            .into_iter()
            .filter_map(|(name, path)| Some(server(name, path?)))
            .collect()
    }

    /// `$NNTPSERVER` as the server `news`, unless a news server is configured.
    pub(crate) fn from_nntpserver(configured: &[Self]) -> Option<Self> {
        let is_news = |server: &Self| matches!(&server.location, Location::Network(remote) if remote.protocol == Protocol::Nntp);
        let value = env::var("NNTPSERVER").ok().filter(|_| !configured.iter().any(is_news))?;
        let (host, port) = split_host(value.trim())?;
        Some(Self::news("news", Protocol::Nntp.route(host, port, None)))
    }

    /// The server and the group of `nntp://host/group`. `None` if it is no such URL.
    pub(crate) fn from_url(text: &str) -> Option<Result<(Self, String), String>> {
        let (scheme, rest) = text.split_once("://")?;
        let tls = match scheme.to_ascii_lowercase().as_str() {
            "nntp" | "news" => None,
            "nntps" | "snews" => Some(Tls::Implicit),
            _ => return None,
        };
        let parsed = rest.trim_end_matches('/').split_once('/').and_then(|(authority, group)| {
            let (host, port) = split_host(authority)?;
            let name = format!(
                "{}://{}",
                if tls.is_some() { "nntps" } else { "nntp" },
                authority.to_lowercase()
            );
            Some((Self::news(&name, Protocol::Nntp.route(host, port, tls)), group.into()))
        });
        Some(
            parsed.ok_or_else(|| {
                format!("\"{text}\" should be like nntp://news.example.org/some.group")
            }),
        )
    }
}
