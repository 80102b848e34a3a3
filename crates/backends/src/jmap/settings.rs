//! The server type `jmap`.

use std::sync::LazyLock;
use std::time::Duration;

use serde::Deserialize;
use toml::Spanned;
use topi_net::Security;
use topi_net::http::{check_url, route_of};
use url::Url;

use super::discovery::session_url;
use super::web::{Auth, Web};
use super::{Api, Jmap, Tables};
use crate::network::{Defaults, Login, OAuthSettings, RemoteSettings};
use crate::settings::{SettingError, Table, keys, keyword_some};
use crate::{Address, Capability, Network, Opened, ServerType, Setup};

/// This type of server is a mail account on a [JMAP server](jmap.md), which also sends its mail.
pub const TYPE: ServerType =
    ServerType::new("jmap", &[keys::<Settings>, keys::<Login>, remote_keys], configure).with(&[
        Capability::Search,
        Capability::WordSearch,
        Capability::Submission,
    ]);

const DEFAULTS: Defaults = Defaults {
    clear_port: 80,
    tls_port: 443,
    security: |_| Security::Implicit,
    services: &["jmap", "https"],
    // A check that finds nothing is one small request.
    check_interval: Duration::from_secs(60),
    window: 100_000,
};

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct Settings {
    /// This is the URL of the server's session, to which `/.well-known/jmap` is added if it has no
    /// path. It must be `https:`, unless the server is on this machine.
    /// Default: required.
    url: Option<Spanned<String>>,
    /// These are other origins that may be sent the login, such as `"https://files.example.org"`.
    #[serde(default)]
    trusted_origins: Vec<Spanned<String>>,
    /// `basic` sends a password, and `bearer` sends it as a token.
    /// Default: `"basic"`, unless there is `oauth2` or the server takes only tokens.
    #[serde(default, deserialize_with = "keyword_some")]
    auth: Option<Auth>,
    /// With this table, topi logs in by [OAuth2](servers.md#oauth2).
    oauth2: Option<OAuthSettings>,
    /// In a message of more bytes than this, large attachments are fetched only when they are
    /// wanted.
    /// Default: 524288.
    abridge_over: Option<u64>,
}

/// The shared settings, but for those that `url` stands for.
fn remote_keys() -> &'static [&'static str] {
    static KEYS: LazyLock<Vec<&str>> = LazyLock::new(|| {
        let is_own = |key: &&str| !["host", "port", "tls", "tunnel"].contains(key);
        keys::<RemoteSettings>().iter().copied().filter(is_own).collect()
    });
    &KEYS
}

fn parse_url(text: &Spanned<String>) -> Result<Url, SettingError> {
    let url = check_url(text.get_ref()).map_err(|error| SettingError::at(text, error))?;
    if !url.username().is_empty() || url.password().is_some() {
        return Err(SettingError::at(text, "a login goes in user and password-command, not here"));
    }
    Ok(url)
}

fn configure(table: &Table) -> Result<Setup, SettingError> {
    let Settings { url, trusted_origins, auth, oauth2, abridge_over } = table.read()?;
    let (mut login, mut remote) = (Login::read(table)?, table.read::<RemoteSettings>()?);
    let url = session_url(parse_url(&url.ok_or_else(|| table.error("needs a url"))?)?);
    let mut origins = vec![url.origin()];
    for text in &trusted_origins {
        origins.push(parse_url(text)?.origin());
    }
    remote.host = url.host_str().map(String::from);
    let mut config = remote.check(table, &DEFAULTS)?;
    config.endpoint.route = route_of(&url);
    config.abridge_over = abridge_over.unwrap_or(config.abridge_over);
    let auth = auth.or(oauth2.is_some().then_some(Auth::Bearer));
    if let Some(settings) = oauth2 {
        login.oauth = Some(settings.check().map_err(|problem| table.error(problem))?);
    }
    let address = Address::of_host(TYPE.name, login.user.clone(), config.endpoint.clone());
    Ok(Setup::new(address, move |environment| {
        let credentials = login.credentials(&config.endpoint, &DEFAULTS, environment);
        let web = Web::new(&config.endpoint, origins.clone(), credentials.clone(), auth);
        let remote = Box::new(Jmap {
            api: Api::new(web, url.clone()),
            tables: Tables::new(environment.data_folder.clone()),
            folders: Default::default(),
        });
        Opened::Network(Box::new(Network { remote, config: config.clone(), credentials }))
    }))
}
