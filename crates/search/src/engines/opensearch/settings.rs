//! The settings of the engine `opensearch`.

use std::num::NonZeroU16;
use std::path::PathBuf;
use std::time::Duration;

use serde::Deserialize;
use topi_backends::settings::{command, parsed_some};
use topi_net::http::{Client, check_url};
use topi_net::{Credentials, Fingerprint, Trust};

use super::nodes::Nodes;
use super::{Cluster, TYPE};
use crate::settings::{SettingsError, Setup};

/// Enough for a hundred million messages, and cheap on a single node.
const SHARDS: u16 = 6;
const TIMEOUT_SECONDS: u16 = 30;
const LONGEST_INDEX_NAME: usize = 255;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Settings {
    /// This is the URL of a node or a load balancer. It must be `https:`, unless it is on this
    /// machine.
    /// Default: required, unless there are `nodes`.
    url: Option<String>,
    /// These are the URLs of further nodes, which are tried when one fails or is busy.
    nodes: Vec<String>,
    /// This is the name of the index, which must be the same on all machines that share it.
    /// Default: `topi-` and the server's name.
    index: Option<String>,
    /// This is the name that topi logs in with, by HTTP Basic authentication.
    user: Option<String>,
    /// This program prints the password on its first line.
    #[serde(deserialize_with = "command")]
    password_command: Option<Vec<String>>,
    /// This is a PEM file of certificate authorities to trust besides the system's.
    ca_file: Option<PathBuf>,
    /// This is the one certificate to trust, as `"sha256:..."`. The error about an untrusted
    /// certificate shows it.
    #[serde(deserialize_with = "parsed_some")]
    fingerprint: Option<Fingerprint>,
    /// This says how many seconds a node may be silent.
    /// Default: {TIMEOUT_SECONDS}.
    timeout: Option<NonZeroU16>,
    /// This says how many shards a new index gets.
    /// Default: {SHARDS}.
    shards: Option<NonZeroU16>,
    /// This says how many further copies of each shard a new index gets, as far as there are nodes
    /// for them.
    /// Default: 1.
    replicas: Option<u16>,
    /// `topi sync` feeds the index. Set it to `false` on a machine that only searches.
    /// Default: `true`.
    update: Option<bool>,
}

#[derive(Debug, thiserror::Error)]
enum Mistake {
    #[error("it has a login in it; set search.user and search.password-command")]
    LoginInUrl,
    #[error("it has a query or a fragment")]
    QueryInUrl,
    #[error("a name has lower-case letters, digits, - _ and ., and starts with a letter or digit")]
    IndexName,
}

fn fits_index_name(c: char) -> bool {
    c.is_ascii_lowercase() || c.is_ascii_digit() || "-_.".contains(c)
}

impl Cluster {
    pub(super) fn configure(setup: &Setup) -> Result<Self, SettingsError> {
        let settings: Settings = setup.settings()?;
        let bad =
            |setting, mistake: Mistake| SettingsError::Bad { setting, source: mistake.into() };
        let first = settings.url.iter().map(|url| ("url", url));
        let (mut urls, mut place) = (Vec::new(), None);
        for (setting, text) in first.chain(settings.nodes.iter().map(|url| ("nodes", url))) {
            // This goes first, since the other errors quote the URL.
            if text.contains('@') {
                return Err(bad(setting, Mistake::LoginInUrl));
            } else if text.contains(['?', '#']) {
                return Err(bad(setting, Mistake::QueryInUrl));
            }
            let url = check_url(text)
                .map_err(|error| SettingsError::Bad { setting, source: error.into() })?;
            let port = url.port_or_known_default().unwrap_or_default();
            place.get_or_insert((url.host_str().unwrap_or_default().to_owned(), port));
            urls.push(url.as_str().trim_end_matches('/').to_owned());
        }
        let Some((host, port)) = place else {
            return Err(SettingsError::Missing { setting: "url", engine: TYPE.name });
        };
        if let Some(name) = &settings.index
            && !(name.starts_with(char::is_alphanumeric)
                && name.chars().all(fits_index_name)
                && name.len() <= LONGEST_INDEX_NAME)
        {
            return Err(bad("index", Mistake::IndexName));
        }
        let ca_file = settings.ca_file.map(|path| setup.path(&path));
        let timeout = settings.timeout.map_or(TIMEOUT_SECONDS, NonZeroU16::get);
        let client = Client::new(
            Trust { ca_file, fingerprint: settings.fingerprint },
            Duration::from_secs(timeout.into()),
        );
        let credentials = Credentials {
            host,
            ports: vec![port.to_string(), TYPE.name.into()],
            user: settings.user,
            command: settings.password_command.map(|words| setup.command(words)),
            ..Credentials::default()
        };
        Ok(Self {
            nodes: Nodes::new(urls, client, credentials),
            index: settings.index,
            shards: settings.shards.map_or(SHARDS, NonZeroU16::get),
            replicas: settings.replicas.unwrap_or(1),
            feeds_on_sync: settings.update.unwrap_or(true),
        })
    }

    pub(super) fn index_of(&self, server: &str) -> String {
        let named_after_server =
            || format!("topi-{}", server.to_lowercase().replace(|c| !fits_index_name(c), "-"));
        self.index.clone().unwrap_or_else(named_after_server)
    }
}
