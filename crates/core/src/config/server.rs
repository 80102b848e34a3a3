//! `[server.NAME]`. Its type reads most of it; the settings of features are read here.

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Deserializer};
use toml::Spanned;
use toml::de::DeValue;
use topi_backends::settings::{SettingError, keys};
use topi_backends::{Capability, ServerConfig, ServerType, TYPES};
use topi_search::{EngineSettings, ServerEngine};

use super::SearchConfig;
use super::compose::SendSettings;
use super::identity::{AccountConfig, Address, NamedFolders, StoreKind};
use topi_mirror::unfit_name;

/// The settings that a server of any type has for topi's features.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case", expecting = "a table")]
pub(super) struct Features {
    /// These settings say how this server is [searched](engines.md). A setting that only another
    /// engine has is ignored.
    search: EngineSettings,
    /// This is your name in mail from this [account](accounts.md).
    /// Default: `identity.name`.
    name: Option<String>,
    /// This is the address that mail from this account is sent as.
    /// Default: [inferred](accounts.md#a-server-without-an-address).
    address: Option<Address>,
    /// These are the account's aliases.
    other_addresses: Vec<Address>,
    /// These are the names under which the account's server [reports on senders](senders.md) in
    /// Authentication-Results. Hosts under these names count too.
    /// Default: found automatically.
    authserv_ids: Vec<String>,
    /// These are the account's special folders. One that is not set is found by its role on the
    /// server or by a usual name.
    folders: NamedFolders,
    /// This is the account's own [way to send](sending.md#ways-to-send).
    send: Option<SendSettings>,
}

/// The name of a server type, as a key in the configuration.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct TypeKey(&'static str);

impl<'de> Deserialize<'de> for TypeKey {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        match ServerType::named(&name) {
            Some(server_type) => Ok(Self(server_type.name)),
            None => {
                let names = TYPES.iter().map(|it| it.name);
                Err(serde::de::Error::custom(super::error::unknown(
                    "value",
                    &name,
                    names.collect(),
                )))
            }
        }
    }
}

fn kind_of(server: &ServerConfig) -> StoreKind {
    let has = |capability| server.server_type.has(capability);
    if has(Capability::Maildirs) {
        StoreKind::Maildirs
    } else if has(Capability::MailStore) {
        StoreKind::Files
    } else if server.address.path().is_some()
        || has(Capability::Newsgroups)
        || has(Capability::Collected)
    {
        StoreKind::Public
    } else {
        StoreKind::Mailbox
    }
}

fn account(
    server: &ServerConfig,
    table: &Spanned<DeValue>,
    features: Features,
) -> Result<AccountConfig, SettingError> {
    let setting = |key: &str| table.get_ref().get(key);
    if let Some(Err(error)) = features.send.as_ref().map(|it| it.check_for_server(&server.name)) {
        return Err(SettingError::at(setting("send").unwrap_or(table), error.to_string()));
    }
    if let Some(problem) = features.folders.problem() {
        let problem = format!("the server \"{}\" {problem}", server.name);
        return Err(SettingError::at(setting("folders").unwrap_or(table), problem));
    }
    Ok(AccountConfig {
        server: server.name.clone(),
        kind: kind_of(server),
        user: setting("user").and_then(|it| it.get_ref().as_str()).map(String::from),
        name: features.name,
        address: features.address.map(|it| it.0),
        other_addresses: features.other_addresses.into_iter().map(|it| it.0).collect(),
        authserv_ids: features.authserv_ids,
        folders: features.folders,
        send: features.send.map(Arc::new),
    })
}

/// `folder` is that of the configuration.
pub(super) fn read(
    name: &str,
    table: &Spanned<DeValue>,
    features: Features,
    search: &SearchConfig,
    folder: &Path,
) -> Result<(ServerConfig, ServerEngine, AccountConfig), SettingError> {
    if let Some(problem) = unfit_name(name) {
        return Err(SettingError::at(table, problem));
    }
    let server = ServerConfig::read(name, table, folder, keys::<Features>())?;
    let by_type = search.engine_by_type.get(&TypeKey(server.server_type.name)).copied();
    let chosen = features.search.engine.or(by_type).unwrap_or_default();
    let shared = search.engines.get(&chosen);
    let engine = ServerEngine::configure(chosen, &features.search, shared, &server, folder)
        .map_err(|problem| SettingError::at(table, format!("the server \"{name}\" {problem}")))?;
    let account = account(&server, table, features)?;
    Ok((server, engine, account))
}
