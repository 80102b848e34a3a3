//! The open servers, by name.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use parking_lot::RwLock;
use topi_backends::ServerConfig;
use topi_net::{PasswordPrompt, Secret};

use crate::{Error, Link, Result, Server, ServerContext, ServerInfo, not_found, unfit_name};

pub struct Servers {
    list: RwLock<Vec<Arc<Server>>>,
    is_plugged: Arc<AtomicBool>,
    /// Asks the user for a password, once a front end has said how.
    pub prompt: Arc<OnceLock<PasswordPrompt>>,
    data: PathBuf,
    /// For unpacked copies of compressed files.
    scratch: PathBuf,
}

/// Why a server cannot do what was asked of it.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ServerError {
    #[error("topi is unplugged")]
    Unplugged,
    #[error("{server} is not a network server")]
    NotOnNetwork { server: String },
    #[error("{server} has no oauth2 settings, and no keyring = true")]
    NoOauth { server: String },
    #[error("{server} keeps no marks")]
    NoMarks { server: String },
    #[error("{server} cannot file articles")]
    NoFiling { server: String },
    #[error("{server} has no folders that can be changed")]
    NoFolders { server: String },
    #[error("{server} gives only whole articles")]
    NoParts { server: String },
    #[error("{server} has no access rights")]
    NoAccessRights { server: String },
    #[error("{server} is not a news server")]
    NotNews { server: String },
}

impl From<ServerError> for Error {
    fn from(error: ServerError) -> Self {
        match error {
            ServerError::Unplugged => Self::failed(error),
            ServerError::NotOnNetwork { .. }
            | ServerError::NoOauth { .. }
            | ServerError::NoMarks { .. }
            | ServerError::NoFiling { .. }
            | ServerError::NoFolders { .. }
            | ServerError::NoParts { .. }
            | ServerError::NoAccessRights { .. }
            | ServerError::NotNews { .. } => Self::usage(error),
        }
    }
}

impl Servers {
    pub(crate) fn new(data: PathBuf, scratch: PathBuf) -> Self {
        let is_plugged = Arc::new(AtomicBool::new(true));
        Self { list: RwLock::default(), is_plugged, prompt: Arc::default(), data, scratch }
    }

    /// Opens a server, or gives the one that is open under its name already.
    pub fn add(&self, config: ServerConfig, on_request: bool) -> Arc<Server> {
        let mut servers = self.list.write();
        if let Some(server) = servers.iter().find(|server| server.name == config.name) {
            return server.clone();
        }
        let prompt = self.prompt.clone();
        let context = ServerContext {
            data: &self.data,
            scratch: &self.scratch,
            is_plugged: &self.is_plugged,
            prompt: Arc::new(move |account| prompt.get()?(account)),
        };
        let mut server = Server::open(config, &context);
        server.on_request = on_request;
        servers.push_mut(Arc::new(server)).clone()
    }

    pub fn add_built_in(&self, server: Server) {
        let mut servers = self.list.write();
        if servers.iter().all(|own| own.name != server.name) {
            servers.push(Arc::new(server));
        }
    }

    pub fn all(&self) -> Vec<Arc<Server>> {
        self.list.read().clone()
    }

    pub fn get(&self, name: &str) -> Option<Arc<Server>> {
        self.list.read().iter().find(|server| server.name == name).cloned()
    }

    pub fn named(&self, name: &str) -> Result<Arc<Server>> {
        self.get(name).ok_or_else(|| {
            not_found("server", name, self.shown().iter().map(|server| server.name.as_str()))
        })
    }

    /// How to ask the user for a password that is stored nowhere. Only the first call counts.
    pub fn set_password_prompt(
        &self,
        ask: impl Fn(&str) -> Option<String> + Send + Sync + 'static,
    ) {
        self.prompt.get_or_init(|| Arc::new(move |account| ask(account).map(Secret::new)));
    }

    /// The first server of which `pick` makes something, with its name.
    pub fn first<T>(&self, pick: impl Fn(&Server) -> Option<T>) -> Option<(String, T)> {
        self.all().iter().find_map(|it| Some((it.name.clone(), pick(it)?)))
    }

    /// `wanted`, made fit for a server's name and followed by a number if it is taken.
    pub fn free_name(&self, wanted: &str) -> String {
        let wanted = topi_model::text::safe_line(wanted).trim().replace([':', '+'], "-");
        let is_free = |name: &String| self.get(name).is_none() && unfit_name(name).is_none();
        let numbered = (2..).map(|number| format!("{wanted}-{number}"));
        [wanted.clone()].into_iter().chain(numbered).find(is_free).unwrap_or_default()
    }

    pub fn check_plugged(&self) -> Result<()> {
        if self.is_plugged() { Ok(()) } else { Err(ServerError::Unplugged.into()) }
    }

    /// The servers whose groups are listed. This never waits.
    pub fn shown(&self) -> Vec<ServerInfo> {
        self.all().iter().filter(|server| server.is_shown()).map(|server| server.info()).collect()
    }

    pub fn is_plugged(&self) -> bool {
        self.is_plugged.load(Ordering::Relaxed)
    }

    /// Unplugged, no connection is made, and changes wait in the journal.
    pub fn set_plugged(&self, is_plugged: bool) {
        self.is_plugged.store(is_plugged, Ordering::Relaxed);
        if is_plugged {
            self.clear_failures();
        } else {
            self.hang_up();
        }
    }

    /// Closes the idle connections. They are made again when needed.
    pub fn hang_up(&self) {
        for link in self.all().iter().filter_map(|server| server.link()) {
            link.remote.disconnect();
        }
    }

    /// Lets servers that have failed be tried again.
    pub fn clear_failures(&self) {
        for link in self.all().iter().filter_map(|server| server.link()) {
            link.reopen();
        }
    }

    /// Like [`Self::set_plugged`], for one server.
    pub fn set_online(&self, server: &str, is_online: bool) -> Result<()> {
        self.with_link(server, |link| {
            link.is_closed.store(!is_online, Ordering::Relaxed);
            link.reopen();
            link.remote.disconnect();
            Ok(())
        })
    }

    pub fn with_link<T>(&self, server: &str, work: impl FnOnce(&Link) -> Result<T>) -> Result<T> {
        match self.named(server)?.link() {
            Some(link) => work(link),
            None => Err(ServerError::NotOnNetwork { server: server.into() }.into()),
        }
    }

    /// Blocks until the user has done as `instruct` says.
    pub fn log_in(
        &self,
        server: &str,
        with_device_code: bool,
        instruct: &dyn Fn(topi_net::oauth::Instruction),
    ) -> Result<()> {
        self.with_link(server, |link| {
            let Some(oauth) = link.credentials.oauth.as_ref() else {
                return Err(ServerError::NoOauth { server: server.into() }.into());
            };
            oauth.log_in(with_device_code, instruct).map_err(|error| link.failure(error))?;
            link.reopen();
            Ok(())
        })
    }
}
