//! The servers and stores, opened.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use parking_lot::{Mutex, RwLock};
use topi_backends::{AdHoc, Guide, ServerConfig};
use topi_model::{Control, GroupId};
use topi_net::{PasswordPrompt, Secret};
use topi_search::Index;
use topi_store::{Cache, Lock, Offline, State, create_private_folder};

use crate::backlog::Backlog;
use crate::config::{AD_HOC_SERVER, ASIDE_SERVER, Config, GUIDE_SERVER};
use crate::error::not_found;
use crate::server::{Server, Surroundings, file_name};
use crate::{Group, Paths, Result, Task};

/// Raised whenever what the cache or the index holds changes, which starts both afresh.
const CACHE_VERSION: u32 = 5;
const CACHE_PREFIX: &str = "mirror-";

pub struct Client {
    pub config: Config,
    pub(crate) state: Arc<State>,
    pub(crate) cache: Cache,
    pub(crate) ad_hoc: Arc<AdHoc>,
    pub(crate) backlog: Mutex<Backlog>,
    /// The groups as last read from the state.
    pub(crate) known: Mutex<foldhash::HashMap<GroupId, Arc<Group>>>,
    pub(crate) requested: Mutex<HashSet<GroupId>>,
    pub(crate) is_plugged: Arc<AtomicBool>,
    pub(crate) composing: crate::composing::Memory,
    pub(crate) sealing: crate::sealing::Memory,
    pub(crate) spam: crate::spam::Memory,
    pub(crate) registry: crate::registry::Memory,
    pub(crate) scoring: crate::scoring::Memory,
    pub(crate) intake: crate::intake::Memory,
    pub(crate) organising: crate::organising::Memory,
    pub(crate) script: OnceLock<crate::scripting::Loaded>,
    /// Holds what [`Self::tell_of_repairs`] has yet to tell.
    pub(crate) repairs: Task,
    servers: RwLock<Vec<Arc<Server>>>,
    pub(crate) prompt: Arc<OnceLock<PasswordPrompt>>,
    paths: Paths,
    pub(crate) cache_folder: PathBuf,
    index: OnceLock<Index>,
    offline: OnceLock<Offline>,
}

impl Client {
    /// Reads the configuration and opens the databases. No mail store is touched yet.
    pub fn open(paths: Paths) -> Result<Self> {
        let client = Self::assemble(Config::load(&paths.config)?, paths)?;
        client.open_accounts().map(|()| client)
    }

    /// For trying out a configuration that may not be saved, and may lack the user's other servers.
    pub fn with_config(config: Config, paths: Paths) -> Result<Self> {
        let client = Self::assemble(config, paths)?;
        client.keep_accounts_apart().map(|()| client)
    }

    fn assemble(config: Config, paths: Paths) -> Result<Self> {
        let (state, restored) = State::open_or_restore(&paths.data)?;
        let aside = paths.data.join(ASIDE_SERVER);
        [&aside, &paths.data.join("locks")]
            .into_iter()
            .try_for_each(|folder| create_private_folder(folder))?;
        topi_system::scratch::sweep(&paths.data);
        let cache_folder =
            paths.cache.join(format!("{CACHE_PREFIX}{CACHE_VERSION}-{}", state.identity()?));
        if crate::repair::is_damaged(&cache_folder) {
            fs::remove_dir_all(&cache_folder).ok();
        }
        if !cache_folder.exists() {
            remove_other_caches(&paths.cache, &cache_folder);
        }
        let ad_hoc = Arc::new(AdHoc::new(cache_folder.join("unpacked")));
        let is_new_user = config.servers.is_empty();
        let built_in = [
            Server::built_in(GUIDE_SERVER, &Guide::TYPE, Arc::new(Guide), !is_new_user),
            Server::built_in(AD_HOC_SERVER, &AdHoc::TYPE, ad_hoc.clone(), true),
        ];
        let mut configured =
            if is_new_user { crate::config::server::customary() } else { config.servers.clone() };
        configured.extend(ServerConfig::from_nntpserver(&configured));
        configured.push(ServerConfig::maildir(ASIDE_SERVER, aside));

        let client = Self {
            config,
            state: Arc::new(state),
            cache: Cache::open(&cache_folder)?,
            ad_hoc,
            backlog: Mutex::default(),
            known: Mutex::default(),
            requested: Mutex::default(),
            is_plugged: Arc::new(AtomicBool::new(true)),
            composing: Default::default(),
            sealing: Default::default(),
            spam: Default::default(),
            registry: Default::default(),
            scoring: Default::default(),
            intake: Default::default(),
            organising: Default::default(),
            script: OnceLock::new(),
            repairs: Task::default(),
            servers: RwLock::new(built_in.map(Arc::new).into()),
            prompt: Arc::default(),
            paths,
            cache_folder,
            index: OnceLock::new(),
            offline: OnceLock::new(),
        };
        configured.into_iter().for_each(|server| drop(client.add_server(server, false)));
        client.open_own_servers();
        client.finish_restoring(restored).map(|()| client)
    }

    /// Gives the one of that name, if there is one already.
    pub(crate) fn add_server(&self, config: ServerConfig, on_request: bool) -> Arc<Server> {
        let mut servers = self.servers.write();
        if let Some(server) = servers.iter().find(|server| server.name == config.name) {
            return server.clone();
        }
        let prompt = self.prompt.clone();
        let around = Surroundings {
            data: &self.paths.data,
            scratch: &self.cache_folder.join("unpacked"),
            is_plugged: &self.is_plugged,
            prompt: Arc::new(move |account| prompt.get()?(account)),
        };
        let mut server = Server::open(config, &around);
        server.on_request = on_request;
        servers.push_mut(Arc::new(server)).clone()
    }

    pub(crate) fn add_built_in(&self, server: Server) {
        let mut servers = self.servers.write();
        if servers.iter().all(|own| own.name != server.name) {
            servers.push(Arc::new(server));
        }
    }

    pub(crate) fn all_servers(&self) -> Vec<Arc<Server>> {
        self.servers.read().clone()
    }

    pub(crate) fn server(&self, name: &str) -> Option<Arc<Server>> {
        self.servers.read().iter().find(|server| server.name == name).cloned()
    }

    pub(crate) fn named_server(&self, name: &str) -> Result<Arc<Server>> {
        self.server(name).ok_or_else(|| {
            not_found("server", name, self.servers().iter().map(|server| server.name.as_str()))
        })
    }

    /// How to ask the user for a password that is stored nowhere. Only the first call counts.
    pub fn set_password_prompt(
        &self,
        ask: impl Fn(&str) -> Option<String> + Send + Sync + 'static,
    ) {
        self.prompt.get_or_init(|| Arc::new(move |account| ask(account).map(Secret::new)));
    }

    pub fn paths(&self) -> &Paths {
        &self.paths
    }

    pub(crate) fn index(&self) -> Result<&Index> {
        if let Some(index) = self.index.get() {
            return Ok(index);
        }
        let _lock = Lock::wait_for(&self.cache_folder.join("index.lock"))?;
        let index = Index::open(&self.cache_folder.join("index"))?;
        Ok(self.index.get_or_init(|| index))
    }

    pub(crate) fn offline(&self) -> Result<&Offline> {
        if let Some(offline) = self.offline.get() {
            return Ok(offline);
        }
        let offline = Offline::open(&self.paths.data)?;
        Ok(self.offline.get_or_init(|| offline))
    }

    /// The held mail, if anything has asked for it.
    pub(crate) fn opened_offline(&self) -> Option<&Offline> {
        self.offline.get()
    }

    /// Waits for its turn among threads and processes.
    pub(crate) fn lock(&self, name: &str, control: &Control) -> Result<Lock> {
        loop {
            if let Some(lock) = self.try_lock(name)? {
                return Ok(lock);
            }
            control.check()?;
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    pub(crate) fn try_lock(&self, name: &str) -> Result<Option<Lock>> {
        Ok(Lock::try_for(&self.paths.data.join("locks").join(file_name(name)))?)
    }

    /// Held while a group's store is listed or changed, so that a listing is never stale by the
    /// time it is recorded. A network server has one for all its groups.
    pub(crate) fn lock_store(&self, group: &Group, control: &Control) -> Result<Lock> {
        group.server.check_claim()?;
        self.lock(
            &group.server.link().map_or_else(
                || group.id.0.to_string(),
                |_| format!("server {}", group.name.server),
            ),
            control,
        )
    }

    /// What was typed at a prompt, oldest first.
    pub fn history(&self, prompt: &str) -> Result<Vec<String>> {
        Ok(self.state.history(prompt)?)
    }

    pub fn add_history(&self, prompt: &str, entry: &str) -> Result<()> {
        Ok(self.state.add_history(prompt, entry)?)
    }
}

/// Those of other versions, or of a state database that is gone.
fn remove_other_caches(folder: &Path, current: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(CACHE_PREFIX) && entry.path() != current
        {
            fs::remove_dir_all(entry.path()).ok();
        }
    }
}
