//! A server: files on this machine, or a link across a network.

mod link;
mod names;

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use topi_backends::collected::Collected;
use topi_backends::diary::Reminders;
use topi_backends::network::RemoteConfig;
use topi_backends::{Address, Backend, Capability, Environment, Opened, ServerConfig, ServerType};
use topi_model::MarkSet;
use topi_model::mail::Charset;
use topi_net::PasswordPrompt;
use topi_store::Account;

pub(crate) use self::link::Link;
pub use self::link::Status;
pub(crate) use self::names::default_servers;
pub use self::names::{
    AD_HOC_SERVER, ASIDE_SERVER, COMBINED_SERVER, GUIDE_SERVER, SAVED_SERVER, unfit_name,
};
use crate::Result;
use crate::accounts::Claim;

pub struct Server {
    pub name: String,
    pub server_type: &'static ServerType,
    pub store: Store,
    pub charset: Option<Charset>,
    pub read_only: bool,
    /// The server's groups are listed only once asked for by name, and only for this run.
    pub on_request: bool,
    /// `None` for a built-in server.
    pub address: Option<Address>,
    claim: OnceLock<Claim>,
}

pub enum Store {
    Files(Arc<dyn Backend>),
    Network(Box<Link>),
}

#[derive(Clone)]
pub struct ServerInfo {
    pub name: String,
    /// The server's type, for showing. Code that decides asks [`Self::has`].
    pub type_name: &'static str,
    server_type: &'static ServerType,
    pub address: String,
    pub status: Status,
    /// For a server across a network.
    pub config: Option<RemoteConfig>,
    /// Whether the server may tell of changes without being asked.
    pub can_watch: bool,
}

impl ServerInfo {
    pub fn has(&self, capability: Capability) -> bool {
        self.server_type.has(capability)
    }
}

/// What every server of a mirror is opened with.
pub struct ServerContext<'a> {
    pub data: &'a Path,
    pub scratch: &'a Path,
    pub is_plugged: &'a Arc<AtomicBool>,
    pub prompt: PasswordPrompt,
}

impl Server {
    pub fn built_in(
        name: &str,
        server_type: &'static ServerType,
        backend: Arc<dyn Backend>,
        on_request: bool,
    ) -> Self {
        let store = Store::Files(backend);
        Self {
            name: name.into(),
            server_type,
            store,
            charset: None,
            read_only: false,
            on_request,
            address: None,
            claim: OnceLock::new(),
        }
    }

    pub fn open(config: ServerConfig, context: &ServerContext) -> Self {
        let collects = config.server_type.has(Capability::Collected);
        let data_folder = if collects { collected_folder } else { bookkeeping_folder };
        let opened = config.open(&Environment {
            name: &config.name,
            writable: !config.read_only,
            data_folder: data_folder(context.data, &config.name),
            token_file: token_file(context.data, &config.name),
            scratch: context.scratch,
            prompt: context.prompt.clone(),
        });
        let store = match opened {
            Opened::Files(backend) => Store::Files(backend),
            Opened::Network(network) => Store::Network(Box::new(Link::new(
                &config.name,
                *network,
                context.is_plugged.clone(),
            ))),
        };
        Self {
            name: config.name,
            server_type: config.server_type,
            store,
            charset: config.charset,
            read_only: config.read_only,
            on_request: false,
            address: Some(config.address),
            claim: OnceLock::new(),
        }
    }

    pub fn set_claim(&self, claim: Claim) {
        if let Some(link) = self.link() {
            link.claim.get_or_init(|| claim.clone());
        }
        self.claim.get_or_init(|| claim);
    }

    /// The server's account, or `None` for a server of topi's own. Fails if the server's name has
    /// been given to another account.
    pub fn check_claim(&self) -> Result<Option<Account>> {
        self.claim.get().map(Claim::check).transpose()
    }

    /// Whether the server's articles are fetched, and kept in the data folder.
    pub fn is_collected(&self) -> bool {
        self.has(Capability::Collected)
    }

    pub fn collected(&self) -> Option<Arc<Collected>> {
        let Store::Files(backend) = &self.store else { return None };
        backend.clone().collected()
    }

    pub fn reminders(&self) -> Option<&Reminders> {
        let Store::Files(backend) = &self.store else { return None };
        backend.reminders()
    }

    pub fn link(&self) -> Option<&Link> {
        if let Store::Network(link) = &self.store { Some(link) } else { None }
    }

    /// The URL of the archive, for a server that is one.
    pub fn archive_url(&self) -> Option<String> {
        self.collected()?.archive_url().map(String::from)
    }

    pub fn is_news(&self) -> bool {
        self.has(Capability::News)
    }

    pub fn has(&self, capability: Capability) -> bool {
        self.server_type.has(capability)
    }

    /// The server's type, for showing. Code that decides asks [`Self::has`].
    pub fn type_name(&self) -> &'static str {
        self.server_type.name
    }

    pub fn gnus_method(&self) -> String {
        self.server_type.gnus_method()
    }

    /// The file or folder of a store that the user keeps on this machine.
    pub fn path(&self) -> Option<&Path> {
        self.address.as_ref()?.path()
    }

    /// The marks that the store can hold. `None` if nothing may be written.
    pub fn held_marks(&self) -> Option<MarkSet> {
        match &self.store {
            _ if self.read_only => None,
            Store::Files(backend) => backend.writer().map(|writer| writer.held_marks()),
            Store::Network(link) => match link.remote.marks() {
                Some(marks) => Some(marks.held_marks()),
                None => link.remote.filing().map(|_| MarkSet::NONE),
            },
        }
    }

    pub(crate) fn is_shown(&self) -> bool {
        self.link().is_some() || !(self.on_request || self.name == ASIDE_SERVER)
    }

    pub(crate) fn info(&self) -> ServerInfo {
        let (status, config) = self
            .link()
            .map_or((Status::Local, None), |link| (link.status(), Some(link.config.clone())));
        ServerInfo {
            name: self.name.clone(),
            type_name: self.type_name(),
            server_type: self.server_type,
            address: self.address.as_ref().map_or("built in".into(), Address::to_string),
            can_watch: self.link().is_some_and(|link| link.remote.watch().is_some()),
            status,
            config,
        }
    }
}

/// A name that is safe as a file's, and stands for no other.
pub fn file_name(name: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_ ".contains(c);
    name.chars()
        .map(|c| if is_plain(c) { c.into() } else { format!("%{:02X}", c as u32) })
        .collect()
}

/// Where a server keeps the articles that it has fetched.
pub fn collected_folder(data: &Path, server: &str) -> PathBuf {
    data.join("collected").join(file_name(server))
}

/// Where a server that collects no articles keeps what it must remember, such as a table of ids.
pub(crate) fn bookkeeping_folder(data: &Path, server: &str) -> PathBuf {
    data.join("servers").join(file_name(server))
}

/// Where a server's OAuth2 tokens are.
pub(crate) fn token_file(data: &Path, server: &str) -> PathBuf {
    data.join("tokens").join(file_name(server))
}
