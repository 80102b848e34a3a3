//! The settings of a server across a network, and their defaults.

use std::time::Duration;

use regex::Regex;
use serde::Deserialize;
use topi_backends::imap::Auth;
use topi_net::oauth::{self, Provider, check_url};
use topi_net::{Endpoint, Route, Secret, Security, Trust};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protocol {
    Imap,
    Nntp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Tls {
    Implicit,
    Starttls,
    None,
}

/// Gnus' subscription methods.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum NewGroups {
    #[default]
    Zombies,
    Killed,
    Randomly,
    Alphabetically,
    Hierarchically,
    Interactively,
    /// Into the topic whose `subscribe` parameter names it; else as a zombie.
    Topics,
}

#[derive(Clone, Debug)]
pub struct RemoteConfig {
    pub protocol: Protocol,
    pub endpoint: Endpoint,
    pub user: Option<String>,
    pub password_command: Option<Vec<String>>,
    pub auth: Auth,
    pub oauth: Option<oauth::Settings>,
    /// `None` for no timed checks.
    pub check_interval: Option<Duration>,
    /// How many of a group's newest articles are mirrored.
    pub window: u64,
    /// In bytes.
    pub abridge_over: u64,
    pub prefetch: usize,
    pub agent: bool,
    pub cache_ticked: bool,
    pub subscribe: Vec<Regex>,
    pub not_subscribe: Vec<Regex>,
    pub new_groups: NewGroups,
}

impl RemoteConfig {
    pub(super) fn new(protocol: Protocol, route: Route) -> Self {
        let (seconds, window) =
            if protocol == Protocol::Imap { (120, 100_000) } else { (900, 5_000) };
        Self {
            protocol,
            endpoint: Endpoint {
                route,
                trust: Trust::default(),
                timeout: Duration::from_secs(30),
                compress: true,
            },
            user: None,
            password_command: None,
            auth: Auth::default(),
            oauth: None,
            check_interval: Some(Duration::from_secs(seconds)),
            window,
            abridge_over: 512 << 10,
            prefetch: 10,
            agent: false,
            cache_ticked: false,
            subscribe: Vec::new(),
            not_subscribe: Vec::new(),
            new_groups: NewGroups::default(),
        }
    }
}

impl Protocol {
    /// The port follows from the kind of TLS, or that from the port.
    pub(super) fn route(self, name: &str, port: Option<u16>, tls: Option<Tls>) -> Route {
        let (clear, protected) = if self == Self::Imap { (143, 993) } else { (119, 563) };
        let security = match (tls, self) {
            (Some(Tls::Implicit), _) => Security::Implicit,
            (Some(Tls::Starttls), _) => Security::StartTls,
            (Some(Tls::None), _) => Security::None,
            (None, Self::Imap) if port == Some(clear) => Security::StartTls,
            (None, Self::Nntp) if port != Some(protected) => Security::Opportunistic,
            (None, _) => Security::Implicit,
        };
        Route::Host {
            name: name.into(),
            port: port.unwrap_or(if security == Security::Implicit { protected } else { clear }),
            security,
        }
    }
}

/// `host`, `host:port`, `::1` or `[::1]:port`.
pub(super) fn split_host(text: &str) -> Option<(&str, Option<u16>)> {
    let (host, port) = match text
        .rsplit_once(':')
        .filter(|(host, _)| host.ends_with(']') || !host.contains(':'))
    {
        Some((host, port)) => (host, Some(port.parse().ok()?)),
        None => (text, None),
    };
    let host = host.trim_start_matches('[').trim_end_matches(']');
    (!host.is_empty() && host.chars().all(|c| c.is_alphanumeric() || ".-_:".contains(c)))
        .then_some((host, port))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct OAuthSettings {
    provider: Option<String>,
    client_id: String,
    client_secret: Option<String>,
    auth_url: Option<String>,
    device_url: Option<String>,
    token_url: Option<String>,
    scopes: Option<Vec<String>>,
}

impl OAuthSettings {
    /// An error continues "the server NAME".
    pub fn check(self) -> Result<oauth::Settings, String> {
        let preset = self.provider.map(|name| {
            Provider::preset(&name.to_lowercase()).ok_or_else(|| {
                format!("has an unknown OAuth2 provider, \"{name}\"; there are gmail and microsoft")
            })
        });
        let preset = preset.transpose()?;
        let url = |text: Option<String>| {
            text.as_deref()
                .map(check_url)
                .transpose()
                .map_err(|problem| format!("has a bad OAuth2 URL: {problem}"))
        };
        let token_url =
            url(self.token_url)?.or(preset.as_ref().map(|preset| preset.token_url.clone()));
        let provider = Provider {
            auth_url: url(self.auth_url)?
                .or(preset.as_ref().and_then(|preset| preset.auth_url.clone())),
            device_url: url(self.device_url)?
                .or(preset.as_ref().and_then(|preset| preset.device_url.clone())),
            token_url: token_url.ok_or("needs an OAuth2 provider or a token-url")?,
            scopes: self.scopes.or(preset.map(|preset| preset.scopes)).unwrap_or_default(),
        };
        Ok(oauth::Settings {
            provider,
            client_id: self.client_id,
            client_secret: self.client_secret.map(Secret::new),
        })
    }
}
