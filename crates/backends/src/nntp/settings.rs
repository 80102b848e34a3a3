//! The server type `nntp`, and the news servers that need no configuration.

use std::env;
use std::time::Duration;

use topi_net::{Route, Security};

use super::Nntp;
use crate::network::{
    Defaults, Login, RemoteConfig, RemoteSettings, Subscriptions, Tls, split_host,
};
use crate::settings::{SettingError, Table, keys};
use crate::{Address, Capability, Network, Opened, ServerConfig, ServerType, Setup};

/// This type of server is a [news server](servers.md#news). Without `host` and `tunnel`, its host
/// is `$NNTPSERVER`.
pub const TYPE: ServerType = ServerType::new(
    "nntp",
    &[keys::<RemoteSettings>, keys::<Login>, keys::<Subscriptions>],
    configure,
)
.with(&[Capability::News, Capability::Newsgroups, Capability::Posting])
.known_to_gnus_as("nntp");

const TLS_PORT: u16 = 563;
const DEFAULTS: Defaults = Defaults {
    clear_port: 119,
    tls_port: TLS_PORT,
    security: |port| {
        if port == Some(TLS_PORT) { Security::Implicit } else { Security::Opportunistic }
    },
    services: &["nntp", "nntps"],
    check_interval: Duration::from_secs(900),
    window: 5_000,
};

#[derive(Debug, thiserror::Error)]
#[error("\"{0}\" should be like nntp://news.example.org/some.group")]
pub struct BadNewsUrl(String);

fn configure(table: &Table) -> Result<Setup, SettingError> {
    let (subscriptions, login) = (table.read()?, Login::read(table)?);
    let mut settings: RemoteSettings = table.read()?;
    if settings.host.is_none() && settings.tunnel.is_none() {
        settings.host = env::var("NNTPSERVER").ok();
    }
    Ok(setup(settings.check(table, &DEFAULTS)?, login, subscriptions))
}

fn setup(mut config: RemoteConfig, login: Login, subscriptions: Subscriptions) -> Setup {
    config.subscriptions = Some(subscriptions);
    // A news server's articles are the same for every user.
    let address = Address::of_host(TYPE.name, None, config.endpoint.clone());
    Setup::new(address, move |environment| {
        let credentials = login.credentials(&config.endpoint, &DEFAULTS, environment);
        let remote = Box::new(Nntp::new(config.endpoint.clone(), credentials.clone()));
        Opened::Network(Box::new(Network { remote, config: config.clone(), credentials }))
    })
}

impl ServerConfig {
    fn news_at(name: &str, route: Route) -> Self {
        let setup = setup(DEFAULTS.config(route), Login::default(), Subscriptions::default());
        Self::new(name, &TYPE, setup)
    }

    /// `$NNTPSERVER` as the server `news`, unless a news server is configured.
    pub fn from_nntpserver(configured: &[Self]) -> Option<Self> {
        if configured.iter().any(|server| server.server_type.has(Capability::News)) {
            return None;
        }
        let value = env::var("NNTPSERVER").ok()?;
        let (host, port) = split_host(value.trim())?;
        Some(Self::news_at("news", DEFAULTS.route(host, port, None)))
    }

    /// The server and the group of `nntp://host/group`. `None` if `text` is no URL of news.
    pub fn from_news_url(text: &str) -> Option<Result<(Self, String), BadNewsUrl>> {
        let (scheme, rest) = text.split_once("://")?;
        let (scheme, tls) = match scheme.to_ascii_lowercase().as_str() {
            "nntp" | "news" => ("nntp", None),
            "nntps" | "snews" => ("nntps", Some(Tls::Implicit)),
            _ => return None,
        };
        if let Some((authority, group)) = rest.trim_end_matches('/').split_once('/')
            && let Some((host, port)) = split_host(authority)
        {
            let name = format!("{scheme}://{}", authority.to_lowercase());
            return Some(Ok((Self::news_at(&name, DEFAULTS.route(host, port, tls)), group.into())));
        }
        Some(Err(BadNewsUrl(text.into())))
    }
}
