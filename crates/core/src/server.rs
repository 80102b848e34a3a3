//! A server: files on this machine, or a link across a network.

mod link;
mod local;

use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use topi_backends::{Backend, MailServer};
use topi_model::MarkSet;
use topi_model::mail::Charset;
use topi_net::PasswordPrompt;
use topi_store::Account;

use crate::accounts::Claim;
use crate::config::{EngineConfig, EngineKind, Location, RemoteConfig, ServerConfig};
use crate::{Client, Result};
pub(crate) use link::Link;
pub use link::Status;

pub(crate) struct Server {
    pub name: String,
    pub store: Store,
    pub engine: EngineConfig,
    pub charset: Option<Charset>,
    pub read_only: bool,
    /// Its groups are listed only once asked for by name, and only for this run.
    pub on_request: bool,
    /// `None` if it is built in.
    pub location: Option<Location>,
    address: String,
    claim: OnceLock<Claim>,
}

pub(crate) enum Store {
    Files(Arc<dyn Backend>),
    Network(Box<Link>),
}

#[derive(Clone)]
pub struct ServerInfo {
    pub name: String,
    pub kind: &'static str,
    pub address: String,
    pub status: Status,
    /// For a server across a network.
    pub config: Option<RemoteConfig>,
}

/// What servers share with the client that opens them.
pub(crate) struct Surroundings<'a> {
    pub data: &'a Path,
    pub scratch: &'a Path,
    pub is_plugged: &'a Arc<AtomicBool>,
    pub prompt: PasswordPrompt,
}

impl Server {
    pub fn built_in(name: &str, backend: Arc<dyn Backend>, on_request: bool) -> Self {
        let store = Store::Files(backend);
        Self {
            name: name.into(),
            store,
            engine: EngineConfig { kind: EngineKind::Scan, raw_queries: false },
            charset: None,
            read_only: false,
            on_request,
            location: None,
            address: "built in".into(),
            claim: OnceLock::new(),
        }
    }

    pub fn open(config: ServerConfig, around: &Surroundings) -> Self {
        let ServerConfig { name, location, read_only, charset, engine } = config;
        let (address, store) = match &location {
            Location::Network(config) => (
                config.endpoint.to_string(),
                Store::Network(Box::new(Link::new(&name, (**config).clone(), around))),
            ),
            local => {
                (local::address(local), Store::Files(local::open(local, &name, !read_only, around)))
            }
        };
        Self {
            name,
            store,
            engine,
            charset,
            read_only,
            on_request: false,
            location: Some(location),
            address,
            claim: OnceLock::new(),
        }
    }

    pub fn set_claim(&self, claim: Claim) {
        if let Some(link) = self.link() {
            link.claim.get_or_init(|| claim.clone());
        }
        self.claim.get_or_init(|| claim);
    }

    /// Fails if its name has been given to another account. Gives `None` if it is topi's own.
    pub fn check_claim(&self) -> Result<Option<Account>> {
        self.claim.get().map(Claim::check).transpose()
    }

    /// Its articles are fetched, and kept in the data folder.
    pub fn is_collected(&self) -> bool {
        matches!(self.location, Some(Location::Collected(_)))
    }

    pub fn link(&self) -> Option<&Link> {
        if let Store::Network(link) = &self.store { Some(link) } else { None }
    }

    pub fn is_news(&self) -> bool {
        self.link().is_some_and(|link| link.remote.news().is_some())
    }

    pub fn kind(&self) -> &'static str {
        match &self.store {
            Store::Files(_) if matches!(self.location, Some(Location::Empty)) => "empty",
            Store::Files(backend) => backend.kind(),
            Store::Network(link) => link.remote.kind(),
        }
    }

    /// The marks that go to it. `None` if nothing may be written.
    pub fn held_marks(&self) -> Option<MarkSet> {
        match &self.store {
            _ if self.read_only => None,
            Store::Files(backend) => backend.writer().map(|writer| writer.held_marks()),
            Store::Network(link) => link.remote.mail().map(MailServer::held_marks),
        }
    }

    fn is_shown(&self) -> bool {
        self.link().is_some() || !(self.on_request || self.name == crate::config::ASIDE_SERVER)
    }

    fn info(&self) -> ServerInfo {
        let (status, config) = self
            .link()
            .map_or((Status::Local, None), |link| (link.status(), Some(link.config.clone())));
        ServerInfo {
            name: self.name.clone(),
            kind: self.kind(),
            address: self.address.clone(),
            status,
            config,
        }
    }
}

/// A name that is safe as a file's, and stands for no other.
pub(crate) fn file_name(name: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_ ".contains(c);
    name.chars()
        .map(|c| if is_plain(c) { c.into() } else { format!("%{:02X}", c as u32) })
        .collect()
}

/// Where a server keeps the articles that it has fetched.
pub(crate) fn collected_folder(data: &Path, server: &str) -> std::path::PathBuf {
    data.join("collected").join(file_name(server))
}

/// Where a server's OAuth2 tokens are.
pub(crate) fn token_file(data: &Path, server: &str) -> std::path::PathBuf {
    data.join("tokens").join(file_name(server))
}

impl Client {
    /// The servers whose groups are listed. This never waits.
    pub fn servers(&self) -> Vec<ServerInfo> {
        self.all_servers()
            .iter()
            .filter(|server| server.is_shown())
            .map(|server| server.info())
            .collect()
    }
}
