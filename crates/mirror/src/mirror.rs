//! The mirror itself: opening it, and the ways to its parts.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use topi_backends::{AdHoc, Guide, ServerConfig};
use topi_model::{Control, GroupId};
use topi_store::{Cache, Lock, Offline, State, create_private_folder};

use crate::accounts::Accounts;
use crate::filing::Filer;
use crate::group_lists::GroupLists;
use crate::held::Held;
use crate::journal::Journal;
use crate::local::LocalStores;
use crate::newsgroups::Newsgroups;
use crate::policy::Policy;
use crate::recent::RecentArticles;
use crate::remote::RemoteStores;
use crate::repairs::{Repairs, is_damaged};
use crate::server::default_servers;
use crate::trash::Trash;
use crate::{
    AD_HOC_SERVER, ASIDE_SERVER, GUIDE_SERVER, Group, Locks, Paths, Result, Server, Servers, Task,
};

/// Raised whenever what the cache or the index holds changes, which starts both afresh.
const CACHE_VERSION: u32 = 11;
const CACHE_PREFIX: &str = "mirror-";

/// Lists groups and reads articles. Its other jobs are each with one of its parts.
pub struct Mirror {
    pub paths: Paths,
    pub servers: Servers,
    pub state: Arc<State>,
    pub locks: Arc<Locks>,
    pub cache: Cache,
    /// Goes as a whole when the cache's format or the state changes.
    pub cache_folder: PathBuf,
    /// The store of the groups that are opened by path.
    pub ad_hoc: Arc<AdHoc>,
    pub(crate) config_folder: PathBuf,
    pub(crate) policy: Arc<dyn Policy>,
    pub(crate) recent: Mutex<RecentArticles>,
    /// The groups as last read from the state.
    pub(crate) known: Mutex<foldhash::HashMap<GroupId, Arc<Group>>>,
    /// The groups of on-request servers that have been asked for in this run.
    pub(crate) requested: Mutex<HashSet<GroupId>>,
    pub(crate) offline: OnceLock<Offline>,
    pub(crate) abridged: OnceLock<topi_store::Abridged>,
    /// What [`Repairs::report`] has yet to tell.
    pub(crate) unreported: Task,
}

/// What a [`Mirror`] is opened with.
pub struct Setup {
    pub paths: Paths,
    /// Stores are recognised by their paths from here, since this folder may move with them.
    pub config_folder: PathBuf,
    /// If this is empty, the user's customary mail folders are shown, read-only.
    pub servers: Vec<ServerConfig>,
    pub state: Arc<State>,
    pub locks: Arc<Locks>,
    pub policy: Arc<dyn Policy>,
}

impl Mirror {
    /// Opens the cache and the servers. No mail store is touched yet.
    pub fn open(setup: Setup) -> Result<Self> {
        let Setup { paths, config_folder, mut servers, state, locks, policy } = setup;
        let aside = paths.data.join(ASIDE_SERVER);
        create_private_folder(&aside)?;
        topi_system::scratch::sweep(&paths.data);
        let cache_folder =
            paths.cache.join(format!("{CACHE_PREFIX}{CACHE_VERSION}-{}", state.identity()?));
        if is_damaged(&cache_folder) {
            fs::remove_dir_all(&cache_folder).ok();
        }
        if !cache_folder.exists() {
            remove_other_caches(&paths.cache, &cache_folder);
        }
        let scratch = cache_folder.join("unpacked");
        let ad_hoc = Arc::new(AdHoc::new(scratch.clone()));

        let is_new_user = servers.is_empty();
        if is_new_user {
            servers = default_servers();
        }
        servers.extend(ServerConfig::from_nntpserver(&servers));
        servers.push(ServerConfig::maildir(ASIDE_SERVER, aside));
        let opened = Servers::new(paths.data.clone(), scratch);
        opened.add_built_in(Server::built_in(
            GUIDE_SERVER,
            &Guide::TYPE,
            Arc::new(policy.guide()),
            !is_new_user,
        ));
        opened.add_built_in(Server::built_in(AD_HOC_SERVER, &AdHoc::TYPE, ad_hoc.clone(), true));
        for server in servers {
            opened.add(server, false);
        }
        Ok(Self {
            cache: Cache::open(&cache_folder)?,
            servers: opened,
            paths,
            state,
            locks,
            cache_folder,
            ad_hoc,
            config_folder,
            policy,
            recent: Mutex::default(),
            known: Mutex::default(),
            requested: Mutex::default(),
            offline: OnceLock::new(),
            abridged: OnceLock::new(),
            unreported: Task::default(),
        })
    }

    pub fn accounts(&self) -> Accounts<'_> {
        Accounts { mirror: self }
    }

    pub fn filer(&self) -> Filer<'_> {
        Filer { mirror: self }
    }

    pub fn journal(&self) -> Journal<'_> {
        Journal { mirror: self }
    }

    pub fn held(&self) -> Held<'_> {
        Held { mirror: self }
    }

    pub fn trash(&self) -> Trash<'_> {
        Trash { mirror: self }
    }

    pub fn newsgroups(&self) -> Newsgroups<'_> {
        Newsgroups { mirror: self }
    }

    pub fn local(&self) -> LocalStores<'_> {
        LocalStores { mirror: self }
    }

    pub fn remote(&self) -> RemoteStores<'_> {
        RemoteStores { mirror: self }
    }

    pub fn group_lists(&self) -> GroupLists<'_> {
        GroupLists { mirror: self }
    }

    pub fn repairs(&self) -> Repairs<'_> {
        Repairs { mirror: self }
    }

    /// Held while a group's store is listed or changed, so that a listing is never stale by the
    /// time it is recorded. A network server has one for all its groups.
    pub fn lock_store(&self, group: &Group, control: &Control) -> Result<Lock> {
        group.server.check_claim()?;
        let name = if group.is_remote() {
            format!("server {}", group.name.server)
        } else {
            group.id.0.to_string()
        };
        self.locks.wait_for(&name, control)
    }
}

/// Removes the caches of other versions, or of a state database that is gone.
fn remove_other_caches(folder: &Path, current: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(CACHE_PREFIX) && entry.path() != current
        {
            fs::remove_dir_all(entry.path()).ok();
        }
    }
}
