//! The settings that types across a network share: how to connect, log in and mirror.

mod oauth;

use std::num::NonZeroU32;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use regex::Regex;
use serde::Deserialize;
use topi_net::oauth::OAuth;
use topi_net::{Credentials, Endpoint, Fingerprint, Route, Security, Trust};
use topi_system::paths::located;

use crate::Environment;
use crate::settings::{SettingError, Table, command, keyword_some, parsed_some};
pub use oauth::{OAuthSettings, OAuthSettingsError};

/// Where a server across a network is, and how much of it topi mirrors how often.
#[derive(Clone, Debug)]
pub struct RemoteConfig {
    pub endpoint: Endpoint,
    /// `None` for no timed checks.
    pub check_interval: Option<Duration>,
    /// How many of a group's newest articles are mirrored.
    pub window: u64,
    /// The size in bytes above which a message is not fetched whole unless that is asked for.
    pub abridge_over: u64,
    /// How many articles are fetched ahead of the one being read.
    pub prefetch: usize,
    /// Whether the articles of subscribed groups are held offline.
    pub agent: bool,
    pub cache_ticked: bool,
    /// Whether the text of all mail is held offline, whatever the categories say.
    pub hold_text: bool,
    /// `None` if every group is subscribed to when it is found.
    pub subscriptions: Option<Subscriptions>,
}

/// What becomes of the new groups of a server that has too many to follow them all.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Subscriptions {
    /// New newsgroups that match are subscribed to.
    #[serde(deserialize_with = "crate::settings::group_patterns")]
    pub subscribe: Vec<Regex>,
    /// New newsgroups that match are left out.
    #[serde(deserialize_with = "crate::settings::group_patterns")]
    pub not_subscribe: Vec<Regex>,
    /// This says what becomes of other new newsgroups: they are `zombies` or `killed`, or are
    /// subscribed to in the manner named. With `topics`, those that a topic's `subscribe` parameter
    /// names are subscribed to, and the rest are zombies.
    #[serde(deserialize_with = "crate::settings::keyword")]
    pub new_groups: NewGroups,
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

/// The setting `tls`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Tls {
    Implicit,
    Starttls,
    None,
}

impl From<Tls> for Security {
    fn from(tls: Tls) -> Self {
        match tls {
            Tls::Implicit => Self::Implicit,
            Tls::Starttls => Self::StartTls,
            Tls::None => Self::None,
        }
    }
}

/// What a protocol assumes where the settings say nothing.
pub(crate) struct Defaults {
    pub clear_port: u16,
    pub tls_port: u16,
    /// The security that goes with a port, or with none.
    pub security: fn(Option<u16>) -> Security,
    /// What an authinfo file may write in place of the port.
    pub services: &'static [&'static str],
    pub check_interval: Duration,
    pub window: u64,
}

impl Defaults {
    /// The port follows from the kind of TLS, or that from the port.
    pub fn route(&self, host: &str, port: Option<u16>, tls: Option<Tls>) -> Route {
        let security = tls.map_or((self.security)(port), Security::from);
        let usual = if security == Security::Implicit { self.tls_port } else { self.clear_port };
        Route::Host { name: host.into(), port: port.unwrap_or(usual), security }
    }

    pub fn config(&self, route: Route) -> RemoteConfig {
        let timeout = Duration::from_secs(30);
        RemoteConfig {
            endpoint: Endpoint { route, trust: Trust::default(), timeout, compress: true },
            check_interval: Some(self.check_interval),
            window: self.window,
            abridge_over: 512 << 10,
            prefetch: 10,
            agent: false,
            cache_ticked: false,
            hold_text: false,
            subscriptions: None,
        }
    }
}

/// The settings that make a [`RemoteConfig`].
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(crate) struct RemoteSettings {
    /// This is the name or address of the server, optionally with `:PORT`.
    pub host: Option<String>,
    /// This is the port of the server.
    /// Default: {DEFAULTS.tls_port} with implicit TLS, otherwise {DEFAULTS.clear_port}.
    port: Option<u16>,
    /// This says how the connection is encrypted.
    /// Default: `"implicit"`, or `"starttls"` on port 143; for `nntp`, `"implicit"` on port 563,
    /// otherwise [STARTTLS if offered](servers.md#connecting).
    #[serde(deserialize_with = "keyword_some")]
    tls: Option<Tls>,
    /// This is a PEM file of certificate authorities to trust besides the system's.
    ca_file: Option<PathBuf>,
    /// This is the one certificate to trust, as `"sha256:..."`. The error about an untrusted
    /// certificate shows it.
    #[serde(deserialize_with = "parsed_some")]
    fingerprint: Option<Fingerprint>,
    /// topi talks to the server through this program, such as one run over ssh, and does not
    /// connect to a `host`.
    #[serde(deserialize_with = "command")]
    pub tunnel: Option<Vec<String>>,
    /// This says how many seconds the server may be silent before the connection is given up.
    /// Default: 30.
    timeout: Option<NonZeroU32>,
    /// Traffic is compressed if the server offers that.
    /// Default: `true`.
    compress: Option<bool>,
    /// This says how many seconds pass between the reader's checks for new articles. With 0, there
    /// are no timed checks.
    /// Default: {DEFAULTS.check_interval}.
    check_interval: Option<u32>,
    /// This says how many of a group's newest articles a sync takes in.
    /// Default: {DEFAULTS.window}.
    window: Option<u64>,
    /// This says how many articles are fetched ahead of the one that you are reading.
    /// Default: 10.
    prefetch: Option<usize>,
    /// The articles that the categories want from subscribed groups are held [offline](offline.md).
    agent: bool,
    /// Ticked and dormant articles are held offline.
    cache_ticked: bool,
    /// The text of all mail is held offline. `topi init` sets this for a new account.
    hold_text: bool,
}

impl RemoteSettings {
    pub fn check(self, table: &Table, defaults: &Defaults) -> Result<RemoteConfig, SettingError> {
        let route = match (self.host, self.tunnel) {
            (Some(host), None) => {
                let (name, port) = split_host(&host).ok_or_else(|| {
                    table.error(format!("has a host, \"{host}\", that is not a name or address"))
                })?;
                defaults.route(name, self.port.or(port), self.tls)
            }
            (None, Some(words)) => Route::Tunnel(located(words, table.folder)),
            _ => return Err(table.error("needs either a host or a tunnel")),
        };
        let mut config = defaults.config(route);
        let endpoint = &mut config.endpoint;
        endpoint.trust.ca_file = self.ca_file.map(|path| table.resolve(path));
        endpoint.trust.fingerprint = self.fingerprint;
        // Whoever names a certificate wants it checked.
        if let Route::Host { security: security @ Security::Opportunistic, .. } =
            &mut endpoint.route
            && (endpoint.trust.ca_file.is_some() || endpoint.trust.fingerprint.is_some())
        {
            *security = Security::StartTls;
        }
        if let Some(seconds) = self.timeout {
            endpoint.timeout = Duration::from_secs(seconds.get().into());
        }
        endpoint.compress = self.compress.unwrap_or(endpoint.compress);
        if let Some(seconds) = self.check_interval {
            config.check_interval = (seconds > 0).then(|| Duration::from_secs(seconds.into()));
        }
        Ok(RemoteConfig {
            window: self.window.unwrap_or(config.window),
            prefetch: self.prefetch.unwrap_or(config.prefetch),
            agent: self.agent,
            cache_ticked: self.cache_ticked,
            hold_text: self.hold_text,
            ..config
        })
    }
}

/// The settings that make [`Credentials`].
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(crate) struct Login {
    /// This is the name that topi logs in with.
    pub user: Option<String>,
    /// This program prints the password on its first line.
    #[serde(deserialize_with = "command")]
    password_command: Option<Vec<String>>,
    /// The password is kept in the desktop's [keyring](logins.md#the-keyring). This needs `user`,
    /// and takes the place of `password-command`.
    keyring: bool,
    /// A type that has OAuth2 reads [`OAuthSettings`] itself, and fills this in.
    #[serde(skip)]
    pub oauth: Option<topi_net::oauth::Settings>,
}

impl Login {
    pub fn read(table: &Table) -> Result<Self, SettingError> {
        let mut login: Self = table.read()?;
        if login.keyring && (login.user.is_none() || login.password_command.is_some()) {
            return Err(table.error("has keyring, which needs a user and no password-command"));
        }
        login.password_command = login.password_command.map(|words| located(words, table.folder));
        Ok(login)
    }

    pub fn has_command(&self) -> bool {
        self.password_command.is_some()
    }

    pub fn credentials(
        &self,
        endpoint: &Endpoint,
        defaults: &Defaults,
        environment: &Environment,
    ) -> Arc<Credentials> {
        let (host, port) = endpoint.host().unwrap_or((environment.name, 0));
        let mut ports = vec![port.to_string()];
        ports.extend(defaults.services.iter().map(|&name| name.into()));
        let oauth =
            |settings| OAuth::new(settings, environment.name, environment.token_file.clone());
        Arc::new(Credentials {
            host: host.into(),
            ports,
            user: self.user.clone(),
            command: self.password_command.clone(),
            keyring: self.keyring,
            oauth: self.oauth.clone().map(oauth),
            prompt: Some(environment.prompt.clone()),
            ..Credentials::default()
        })
    }
}

/// `host`, `host:port`, `::1` or `[::1]:port`.
pub fn split_host(text: &str) -> Option<(&str, Option<u16>)> {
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
