//! Which engine searches a server, and the settings of those outside topi.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use topi_backends::{Capability, ServerType};
use topi_search::{Dialect, Program};
use topi_system::paths::{expand_home, located};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum EngineName {
    Index,
    Scan,
    Imap,
    Nntp,
    PublicInbox,
    Notmuch,
    Mu,
    Mairix,
    Namazu,
    SwishE,
    #[serde(rename = "swish++")]
    SwishPlus,
}

/// `[server.NAME.search]`, or `[search.engines.ENGINE]` for every server with that engine.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct EngineSettings {
    #[serde(deserialize_with = "super::keyword_some")]
    pub engine: Option<EngineName>,
    #[serde(deserialize_with = "program")]
    program: Option<Vec<String>>,
    config_file: Option<PathBuf>,
    remove_prefix: Option<PathBuf>,
    switches: Option<Vec<String>>,
    raw_queries: Option<bool>,
    index_directory: Option<PathBuf>,
    index_files: Option<Vec<PathBuf>>,
    update: Option<bool>,
    #[serde(deserialize_with = "super::command")]
    update_command: Option<Vec<String>>,
    url: Option<String>,
}

/// A list of words, or one string that is split at spaces.
fn program<'de, D: serde::Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Vec<String>>, D::Error> {
    let value = match toml::Value::deserialize(deserializer)? {
        toml::Value::String(text) => Vec::from_iter(text.split_whitespace()).into(),
        other => other,
    };
    super::command(value).map_err(|error| serde::de::Error::custom(error.message()))
}

#[derive(Clone, Debug)]
pub struct Indexer {
    pub program: Program,
    /// Where the server's mail is, and what the program calls that place.
    pub root: PathBuf,
    pub remove_prefix: Option<PathBuf>,
    /// A sync has it index.
    pub is_updated: bool,
}

/// On a network server, what is not held is left to that server's own search.
#[derive(Clone, Debug, Default)]
pub enum EngineKind {
    #[default]
    Index,
    Scan,
    /// With its URL. Held articles are indexed.
    PublicInbox(String),
    Program(Box<Indexer>),
}

#[derive(Clone, Debug, Default)]
pub struct EngineConfig {
    pub kind: EngineKind,
    /// Every query is in the engine's own language.
    pub raw_queries: bool,
}

impl EngineSettings {
    /// `root` is the path of a local server. An error continues "the server NAME".
    pub fn check(
        self,
        shared: Self,
        name: EngineName,
        server_type: &ServerType,
        root: &Path,
        folder: &Path,
    ) -> Result<EngineConfig, String> {
        let needed = match name {
            EngineName::Index | EngineName::Scan => None,
            EngineName::Imap => Some(Capability::Search),
            EngineName::Nntp | EngineName::PublicInbox => Some(Capability::News),
            EngineName::Mu => Some(Capability::Maildirs),
            _ => Some(Capability::FilePerMessage),
        };
        if let Some(lacking) = needed.filter(|&it| !server_type.has(it)) {
            let types = lacking.type_names();
            return Err(format!("has a search engine that is only for {types} servers"));
        }
        let raw_queries = self.raw_queries.or(shared.raw_queries).unwrap_or(false);
        let dialect = match name {
            EngineName::Index | EngineName::Imap | EngineName::Nntp => {
                return Ok(EngineConfig { kind: EngineKind::Index, raw_queries });
            }
            EngineName::Scan => return Ok(EngineConfig { kind: EngineKind::Scan, raw_queries }),
            EngineName::PublicInbox => {
                let url = self.url.or(shared.url).ok_or("needs search.url for public-inbox")?;
                topi_net::http::check_url(&url)
                    .map_err(|problem| format!("has a bad search.url: {problem}"))?;
                return Ok(EngineConfig { kind: EngineKind::PublicInbox(url), raw_queries });
            }
            EngineName::Notmuch => Dialect::Notmuch,
            EngineName::Mu => Dialect::Mu,
            EngineName::Mairix => Dialect::Mairix,
            EngineName::Namazu => Dialect::Namazu,
            EngineName::SwishE => Dialect::SwishE,
            EngineName::SwishPlus => Dialect::SwishPlus,
        };
        let file = |path: PathBuf| folder.join(expand_home(&path));
        let index = self.index_files.or(shared.index_files).unwrap_or_default().into_iter();
        let update_command =
            self.update_command.or(shared.update_command).map(|words| located(words, folder));
        let indexer = Indexer {
            root: root.into(),
            remove_prefix: self.remove_prefix.or(shared.remove_prefix),
            is_updated: self.update.or(shared.update).unwrap_or(update_command.is_some()),
            program: Program {
                dialect,
                command: self.program.or(shared.program).map(|words| located(words, folder)),
                config_file: self.config_file.or(shared.config_file).map(file),
                switches: self.switches.or(shared.switches).unwrap_or_default(),
                index: index
                    .chain(self.index_directory.or(shared.index_directory))
                    .map(file)
                    .collect(),
                update_command,
            },
        };
        Ok(EngineConfig { kind: EngineKind::Program(Box::new(indexer)), raw_queries })
    }
}
