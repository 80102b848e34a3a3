//! `[server.NAME]`. Its type reads most of it; the settings of features are read here.

use std::path::Path;

use serde::{Deserialize, Deserializer};
use toml::Spanned;
use toml::de::DeValue;
use topi_backends::settings::{SettingError, keys};
use topi_backends::{ServerConfig, ServerType, TYPES};
use topi_search::{EngineSettings, ServerEngine};

use super::SearchConfig;
use topi_mirror::unfit_name;

/// The settings that a server of any type has for topi's features.
#[derive(Default, Deserialize)]
#[serde(default, expecting = "a table")]
pub(super) struct Features {
    search: EngineSettings,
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

/// `folder` is that of the configuration.
pub(super) fn read(
    name: &str,
    table: &Spanned<DeValue>,
    features: Features,
    search: &SearchConfig,
    folder: &Path,
) -> Result<(ServerConfig, ServerEngine), SettingError> {
    if let Some(problem) = unfit_name(name) {
        return Err(SettingError::at(table, problem));
    }
    let server = ServerConfig::read(name, table, folder, keys::<Features>())?;
    let by_type = search.engine_by_type.get(&TypeKey(server.server_type.name)).copied();
    let chosen = features.search.engine.or(by_type).unwrap_or_default();
    let shared = search.engines.get(&chosen);
    let engine = ServerEngine::configure(chosen, &features.search, shared, &server, folder)
        .map_err(|problem| SettingError::at(table, format!("the server \"{name}\" {problem}")))?;
    Ok((server, engine))
}
