//! `[server.NAME]`. Its type reads most of it; the settings of features are read here.

use std::env;
use std::path::Path;

use serde::{Deserialize, Deserializer};
use toml::Spanned;
use toml::de::DeValue;
use topi_backends::settings::{SettingError, keys};
use topi_backends::{ServerConfig, ServerType, TYPES};
use topi_search::{EngineSettings, ServerEngine};
use topi_system::paths::expand_home;

use super::SearchConfig;

pub const AD_HOC_SERVER: &str = "file";
pub const GUIDE_SERVER: &str = "topi";
pub const ASIDE_SERVER: &str = "aside";
pub const SAVED_SERVER: &str = "search";
pub const COMBINED_SERVER: &str = "combined";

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

/// Why `name` cannot be a server's, if it cannot.
pub fn unfit_name(name: &str) -> Option<String> {
    if [AD_HOC_SERVER, GUIDE_SERVER, ASIDE_SERVER, SAVED_SERVER, COMBINED_SERVER].contains(&name) {
        return Some(format!("the server name \"{name}\" is topi's own; choose another"));
    }
    (name.is_empty() || name.contains(|c: char| c.is_control() || c == ':' || c == '+'))
        .then(|| "a server name cannot be empty or hold \":\" or \"+\"".into())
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

/// With no server configured: `~/Maildir` and `$MAIL`, where they exist, read-only.
pub(crate) fn customary() -> Vec<ServerConfig> {
    let maildir =
        expand_home(Path::new("~/Maildir")).canonicalize().ok().filter(|path| path.is_dir());
    let spool = env::var_os("MAIL").and_then(|path| Path::new(&path).canonicalize().ok());
    let spool = spool.filter(|path| Some(path) != maildir.as_ref());
    let mut servers = Vec::new();
    for (name, path) in [("home", maildir), ("spool", spool)] {
        let mut server = match path {
            Some(path) if path.is_dir() => ServerConfig::maildir(name, path),
            Some(path) => ServerConfig::mbox(name, path),
            None => continue,
        };
        server.read_only = true;
        servers.push(server);
    }
    servers
}
