//! The servers and stores, opened.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use topi_backends::{AdHoc, Backend, Guide, Maildir, Mbox};
use topi_model::GroupId;
use topi_model::mail::Charset;
use topi_search::Index;
use topi_store::{Cache, Lock, State, create_private_folder};

use crate::config::{AD_HOC_SERVER, Config, EngineKind, GUIDE_SERVER, ServerConfig, ServerKind};
use crate::{Group, Paths, Result};

/// Raised whenever what the cache or the index holds changes, which starts both afresh.
const CACHE_VERSION: u32 = 1;
const CACHE_PREFIX: &str = "mirror-";

pub(crate) struct Server {
    pub name: String,
    pub backend: Arc<dyn Backend>,
    pub engine: EngineKind,
    pub charset: Option<Charset>,
    /// Its groups are listed only once asked for by name, and only for this run.
    pub on_request: bool,
}

pub struct Client {
    pub config: Config,
    pub(crate) state: State,
    pub(crate) cache: Cache,
    pub(crate) servers: Vec<Arc<Server>>,
    pub(crate) ad_hoc: Arc<AdHoc>,
    /// The groups as last read from the state.
    pub(crate) known: Mutex<HashMap<GroupId, Group>>,
    pub(crate) requested: Mutex<HashSet<GroupId>>,
    paths: Paths,
    cache_folder: PathBuf,
    index: OnceLock<Index>,
}

impl Client {
    /// Reads the configuration and opens the databases. No mail store is touched yet.
    pub fn open(paths: Paths) -> Result<Self> {
        let config = Config::load(&paths.config)?;
        let state = State::open(&paths.data)?;
        create_private_folder(&paths.data.join("locks"))?;
        let cache_folder =
            paths.cache.join(format!("{CACHE_PREFIX}{CACHE_VERSION}-{}", state.identity()?));
        if !cache_folder.exists() {
            remove_other_caches(&paths.cache, &cache_folder);
        }
        let cache = Cache::open(&cache_folder)?;

        let scratch = cache_folder.join("unpacked");
        let is_new_user = config.servers.is_empty();
        let configured =
            if is_new_user { ServerConfig::customary() } else { config.servers.clone() };
        let ad_hoc = Arc::new(AdHoc::new(scratch.clone()));
        let built_in = |name: &str, backend, on_request| Server {
            name: name.into(),
            backend,
            engine: EngineKind::Scan,
            charset: None,
            on_request,
        };
        let mut servers = vec![
            built_in(GUIDE_SERVER, Arc::new(Guide) as Arc<dyn Backend>, !is_new_user),
            built_in(AD_HOC_SERVER, ad_hoc.clone(), true),
        ];
        servers.extend(configured.into_iter().map(|config| Server::open(config, &scratch)));
        Ok(Self {
            config,
            state,
            cache,
            servers: servers.into_iter().map(Arc::new).collect(),
            ad_hoc,
            known: Mutex::default(),
            requested: Mutex::default(),
            paths,
            cache_folder,
            index: OnceLock::new(),
        })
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

    /// Held while a group's store is listed or changed, so that a listing is never stale by the
    /// time it is recorded.
    pub(crate) fn lock(&self, group: GroupId) -> Result<Lock> {
        Ok(Lock::wait_for(&self.paths.data.join("locks").join(group.0.to_string()))?)
    }

    /// What was typed at a prompt, oldest first.
    pub fn history(&self, prompt: &str) -> Result<Vec<String>> {
        Ok(self.state.history(prompt)?)
    }

    pub fn add_history(&self, prompt: &str, entry: &str) -> Result<()> {
        Ok(self.state.add_history(prompt, entry)?)
    }
}

impl Server {
    fn open(config: ServerConfig, scratch: &Path) -> Self {
        let backend: Arc<dyn Backend> = match config.kind {
            ServerKind::Maildir => Arc::new(Maildir::new(config.path, !config.read_only)),
            ServerKind::Mbox => Arc::new(Mbox::new(config.path, config.quoting, scratch.into())),
        };
        Self {
            name: config.name,
            backend,
            engine: config.engine,
            charset: config.charset,
            on_request: false,
        }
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
