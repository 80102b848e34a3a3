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
    url: Option<Spanned<String>>,
    #[serde(default)]
    trusted_origins: Vec<Spanned<String>>,
    #[serde(default, deserialize_with = "keyword_some")]
    auth: Option<Auth>,
    oauth2: Option<OAuthSettings>,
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
