//! The server type `imap`.

use std::num::NonZeroUsize;
use std::time::Duration;

use serde::Deserialize;
use topi_net::Security;

use super::{Account, Auth, Imap};
use crate::network::{Defaults, Login, OAuthSettings, RemoteSettings};
use crate::settings::{SettingError, Table, keys, parsed};
use crate::{Address, Capability, Network, Opened, ServerType, Setup};

/// This type of server is a mail account on an [IMAP server](servers.md#imap). It needs either
/// `host` or `tunnel`.
pub const TYPE: ServerType =
    ServerType::new("imap", &[keys::<RemoteSettings>, keys::<Login>, keys::<Settings>], configure)
        .with(&[Capability::Search, Capability::Sieve]);

const CLEAR_PORT: u16 = 143;
const DEFAULTS: Defaults = Defaults {
    clear_port: CLEAR_PORT,
    tls_port: 993,
    security: |port| if port == Some(CLEAR_PORT) { Security::StartTls } else { Security::Implicit },
    services: &["imap", "imaps"],
    check_interval: Duration::from_secs(120),
    window: 100_000,
};

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct Settings {
    /// This is the way to log in. `gssapi` is [Kerberos](logins.md#kerberos).
    /// Default: chosen automatically.
    #[serde(default, deserialize_with = "parsed")]
    auth: Auth,
    /// With this table, topi logs in by [OAuth2](servers.md#oauth2).
    oauth2: Option<OAuthSettings>,
    /// In a message of more bytes than this, large attachments are fetched only when they are
    /// wanted.
    /// Default: 524288.
    abridge_over: Option<u64>,
    /// One topi process has at most this many connections open, including those that wait in IDLE.
    /// With 1 there is no IDLE.
    /// Default: {USUAL_LIMIT}.
    connections: Option<NonZeroUsize>,
}

fn configure(table: &Table) -> Result<Setup, SettingError> {
    let Settings { auth, oauth2, abridge_over, connections } = table.read()?;
    let mut login = Login::read(table)?;
    let mut config = table.read::<RemoteSettings>()?.check(table, &DEFAULTS)?;
    config.abridge_over = abridge_over.unwrap_or(config.abridge_over);
    if let Some(settings) = oauth2 {
        login.oauth = Some(settings.check().map_err(|problem| table.error(problem))?);
    }
    let address = Address::of_host(TYPE.name, login.user.clone(), config.endpoint.clone());
    Ok(Setup::new(address, move |environment| {
        let endpoint = config.endpoint.clone();
        let credentials = login.credentials(&endpoint, &DEFAULTS, environment);
        let mut remote =
            Box::new(Imap::new(Account { endpoint, credentials: credentials.clone(), auth }));
        if let Some(connections) = connections {
            remote.pool.set_limit(connections);
        }
        Opened::Network(Box::new(Network { remote, config: config.clone(), credentials }))
    }))
}
