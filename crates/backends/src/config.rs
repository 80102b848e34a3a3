//! A server as it is configured, and opening it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;
use toml::Spanned;
use toml::de::DeValue;
use topi_model::mail::Charset;
use topi_net::{Credentials, PasswordPrompt};

use crate::network::RemoteConfig;
use crate::settings::{SettingError, Table, keys};
use crate::{Address, Backend, Remote, ServerType};

/// All that is needed to open a server.
#[derive(Clone)]
pub struct ServerConfig {
    pub name: String,
    pub server_type: &'static ServerType,
    pub address: Address,
    pub read_only: bool,
    /// For articles that name no charset.
    pub charset: Option<Charset>,
    open: Opener,
}

type Opener = Arc<dyn Fn(&Environment) -> Opened + Send + Sync>;

/// What a type makes of its settings: where the server is, and how to open it.
pub(crate) struct Setup {
    address: Address,
    open: Opener,
}

/// What topi provides for one server.
pub struct Environment<'a> {
    pub name: &'a str,
    pub writable: bool,
    /// For data that the server's type has to keep. It need not exist yet. It follows the server
    /// to a new name, and unless it holds collected articles, it goes when the server is forgotten.
    pub data_folder: PathBuf,
    /// For OAuth2 tokens.
    pub token_file: PathBuf,
    /// For unpacked copies of compressed files. Servers share it.
    pub scratch: &'a Path,
    pub prompt: PasswordPrompt,
}

/// An open server. Nothing has been read and no connection made yet.
pub enum Opened {
    Files(Arc<dyn Backend>),
    Network(Box<Network>),
}

pub struct Network {
    pub remote: Box<dyn Remote>,
    pub config: RemoteConfig,
    pub credentials: Arc<Credentials>,
}

/// The settings that every type has.
#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct Common {
    /// topi never writes to this server's store.
    #[serde(default)]
    read_only: bool,
    /// This is the charset of text that has no label and is not UTF-8.
    /// Default: a guess.
    charset: Option<Spanned<String>>,
}

impl Setup {
    pub fn new(
        address: Address,
        open: impl Fn(&Environment) -> Opened + Send + Sync + 'static,
    ) -> Self {
        Self { address, open: Arc::new(open) }
    }

    /// A store whose articles are at `path`.
    pub fn files<B: Backend + 'static>(
        path: PathBuf,
        open: impl Fn(PathBuf, &Environment) -> B + Send + Sync + 'static,
    ) -> Self {
        Self::new(Address::of_path(path.clone()), move |environment| {
            Opened::Files(Arc::new(open(path.clone(), environment)))
        })
    }
}

impl ServerConfig {
    pub(crate) fn new(name: &str, server_type: &'static ServerType, setup: Setup) -> Self {
        let Setup { address, open } = setup;
        Self { name: name.into(), server_type, address, read_only: false, charset: None, open }
    }

    /// Reads the table `[server.NAME]` of a file in `folder`. The settings called `callers_keys`
    /// are allowed in it, and left to the caller.
    pub fn read(
        name: &str,
        value: &Spanned<DeValue>,
        folder: &Path,
        callers_keys: &[&'static str],
    ) -> Result<Self, SettingError> {
        let table = Table { name, folder, value };
        let server_type =
            table.check_keys(&[&["type"], keys::<Common>(), callers_keys].concat())?;
        let Common { read_only, charset: label } = table.read()?;
        let mut config = Self::new(name, server_type, (server_type.configure)(&table)?);
        config.read_only = read_only;
        if let Some(label) = label {
            let unknown = || format!("there is no charset \"{}\"", label.get_ref());
            let charset = Charset::from_label(label.get_ref());
            config.charset = Some(charset.ok_or_else(|| SettingError::at(&label, unknown()))?);
        }
        Ok(config)
    }

    pub fn open(&self, environment: &Environment) -> Opened {
        (self.open)(environment)
    }
}

#[cfg(test)]
mod tests;
