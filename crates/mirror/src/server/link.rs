//! The way to a server across a network, and whether it can be taken now.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use topi_backends::network::RemoteConfig;
use topi_backends::{Access, Filing, Folders, Marks, Network, NewsServer, Parts, Remote};
use topi_model::Control;
use topi_net::Credentials;

use crate::accounts::Claim;
use crate::{Error, Reach, Result, Task};

/// So soon after a failure it is not tried again, or each step of a sync would wait in turn.
const REST: Duration = Duration::from_secs(2);
/// For so long, changes are sent without asking again which folders there are.
const LIST_LASTS: Duration = Duration::from_secs(30);

pub struct Link {
    server: String,
    pub remote: Box<dyn Remote>,
    pub config: RemoteConfig,
    pub credentials: Arc<Credentials>,
    is_plugged: Arc<AtomicBool>,
    pub(crate) is_closed: AtomicBool,
    /// How the last call went, and when.
    last: Mutex<Option<(std::result::Result<(), topi_net::Error>, Instant)>>,
    /// When the state last took in its list of folders.
    listed: Mutex<Option<Instant>>,
    pub(super) claim: OnceLock<Claim>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Status {
    Local,
    /// Not tried yet.
    Idle,
    Online,
    /// By the user's wish.
    Offline,
    /// It will be tried again.
    Unreachable(String),
    /// It will not be tried again until the user asks.
    Denied(String),
}

impl Link {
    pub fn new(server: &str, network: Network, is_plugged: Arc<AtomicBool>) -> Self {
        let Network { remote, config, credentials } = network;
        Self {
            server: server.into(),
            remote,
            config,
            credentials,
            is_plugged,
            is_closed: AtomicBool::new(false),
            last: Mutex::default(),
            listed: Mutex::default(),
            claim: OnceLock::new(),
        }
    }

    pub fn note_listed(&self) {
        *self.listed.lock() = Some(Instant::now());
    }

    pub fn is_list_stale(&self) -> bool {
        self.listed.lock().is_none_or(|at| at.elapsed() > LIST_LASTS)
    }

    fn is_offline(&self) -> bool {
        !self.is_plugged.load(Ordering::Relaxed) || self.is_closed.load(Ordering::Relaxed)
    }

    pub fn status(&self) -> Status {
        match &*self.last.lock() {
            _ if self.is_offline() => Status::Offline,
            None => Status::Idle,
            Some((Ok(()), _)) => Status::Online,
            Some((Err(error), _)) if error.needs_the_user() => Status::Denied(error.to_string()),
            Some((Err(error), _)) => Status::Unreachable(error.to_string()),
        }
    }

    pub fn failure(&self, source: topi_net::Error) -> Error {
        Error::Net { server: self.server.clone(), source }
    }

    /// Fails at once if a call is not to be tried now.
    pub fn check_reach(&self, task: &Task) -> Result<()> {
        let is_in_reach = task.reach == Reach::All
            || matches!(&task.reach, Reach::Only(server) if *server == self.server);
        match &*self.last.lock() {
            _ if !is_in_reach || self.is_offline() => Err(self.failure(topi_net::Error::Unplugged)),
            Some((Err(error), at)) if error.needs_the_user() || at.elapsed() < REST => {
                Err(self.failure(error.clone()))
            }
            _ => Ok(()),
        }
    }

    pub fn call<T>(
        &self,
        task: &Task,
        work: impl FnOnce(&dyn Remote, &Control) -> topi_backends::Result<T>,
    ) -> Result<T> {
        self.check_reach(task)?;
        self.claim.get().map(Claim::check).transpose()?;
        let outcome = work(&*self.remote, &task.control);
        let verdict = match &outcome {
            Err(topi_backends::Error::Net(error)) => Err(error.clone()),
            Err(topi_backends::Error::Cancelled(_)) => return Ok(outcome?),
            _ => Ok(()),
        };
        *self.last.lock() = Some((verdict.clone(), Instant::now()));
        verdict.map_err(|error| self.failure(error))?;
        Ok(outcome?)
    }

    /// Like [`Self::call`], for a capability. `lack` continues the name of a server without it.
    fn call_with<C: ?Sized, T>(
        &self,
        capability: Option<&C>,
        lack: &str,
        task: &Task,
        work: impl FnOnce(&C, &Control) -> topi_backends::Result<T>,
    ) -> Result<T> {
        let capability =
            capability.ok_or_else(|| Error::Usage(format!("{} {lack}", self.server)))?;
        self.call(task, |_, control| work(capability, control))
    }

    pub fn marks<T>(
        &self,
        task: &Task,
        work: impl FnOnce(&dyn Marks, &Control) -> topi_backends::Result<T>,
    ) -> Result<T> {
        self.call_with(self.remote.marks(), "keeps no marks", task, |server, control| {
            work(server, control)
        })
    }

    pub fn filing<T>(
        &self,
        task: &Task,
        work: impl FnOnce(&dyn Filing, &Control) -> topi_backends::Result<T>,
    ) -> Result<T> {
        self.call_with(self.remote.filing(), "cannot file articles", task, |server, control| {
            work(server, control)
        })
    }

    pub fn folders<T>(
        &self,
        task: &Task,
        work: impl FnOnce(&dyn Folders, &Control) -> topi_backends::Result<T>,
    ) -> Result<T> {
        self.call_with(
            self.remote.folders(),
            "has no folders that can be changed",
            task,
            |server, control| work(server, control),
        )
    }

    pub fn parts<T>(
        &self,
        task: &Task,
        work: impl FnOnce(&dyn Parts, &Control) -> topi_backends::Result<T>,
    ) -> Result<T> {
        self.call_with(self.remote.parts(), "gives only whole articles", task, |server, control| {
            work(server, control)
        })
    }

    pub fn access<T>(
        &self,
        task: &Task,
        work: impl FnOnce(&dyn Access, &Control) -> topi_backends::Result<T>,
    ) -> Result<T> {
        self.call_with(self.remote.access(), "has no access rights", task, |server, control| {
            work(server, control)
        })
    }

    pub fn news<T>(
        &self,
        task: &Task,
        work: impl FnOnce(&dyn NewsServer, &Control) -> topi_backends::Result<T>,
    ) -> Result<T> {
        self.call_with(self.remote.news(), "is not a news server", task, |server, control| {
            work(server, control)
        })
    }

    /// Forgets any failure, so that the next call really tries.
    pub(crate) fn reopen(&self) {
        self.listed.lock().take();
        self.last.lock().take_if(|(outcome, _)| outcome.is_err());
    }
}
