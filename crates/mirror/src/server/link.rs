//! The way to a server across a network, and whether it can be taken now.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant, SystemTime};

use parking_lot::{Mutex, RwLock};
use topi_backends::network::RemoteConfig;
use topi_backends::{Access, Filing, Folders, Marks, Network, NewsServer, Parts, Remote};
use topi_model::Control;
use topi_net::Credentials;

use crate::accounts::Claim;
use crate::labels::Identities;
use crate::servers::ServerError;
use crate::{Error, Reach, Result, Task};

/// A server is not tried this soon after a failure, or each step of a sync would wait in turn.
const RETRY_DELAY: Duration = Duration::from_secs(2);
/// For so long, changes are sent without asking again which folders there are.
const LIST_LIFETIME: Duration = Duration::from_secs(30);

pub struct Link {
    server: String,
    pub remote: Box<dyn Remote>,
    pub config: RemoteConfig,
    pub credentials: Arc<Credentials>,
    is_plugged: Arc<AtomicBool>,
    pub(crate) is_closed: AtomicBool,
    /// How the last call went, and when.
    last: Mutex<Option<(std::result::Result<(), topi_net::Error>, Instant)>>,
    /// When the state last took in the server's list of folders.
    listed: Mutex<Option<Instant>>,
    pub(crate) identities: RwLock<Identities>,
    pub(super) claim: OnceLock<Claim>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Status {
    Local,
    /// Not tried yet.
    Idle,
    Online,
    /// Unplugged or closed by the user.
    Offline,
    /// The server will be tried again.
    Unreachable(String),
    /// The server has asked to be left alone until this time.
    Throttled(SystemTime),
    /// The server will not be tried again until the user asks.
    Denied(String),
}

fn pause_after(error: &topi_net::Error) -> Duration {
    match error {
        topi_net::Error::Throttled(backoff) => RETRY_DELAY.max(*backoff),
        _ => RETRY_DELAY,
    }
}

fn is_backing_off((outcome, at): &(std::result::Result<(), topi_net::Error>, Instant)) -> bool {
    matches!(outcome, Err(topi_net::Error::Throttled(backoff)) if at.elapsed() < *backoff)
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
            identities: RwLock::default(),
            claim: OnceLock::new(),
        }
    }

    pub fn note_listed(&self) {
        *self.listed.lock() = Some(Instant::now());
    }

    pub fn is_list_stale(&self) -> bool {
        self.listed.lock().is_none_or(|at| at.elapsed() > LIST_LIFETIME)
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
            Some((Err(error @ topi_net::Error::Throttled(_)), at)) => Status::Throttled(
                SystemTime::now() + pause_after(error).saturating_sub(at.elapsed()),
            ),
            Some((Err(error), _)) => Status::Unreachable(error.to_string()),
        }
    }

    /// Whether the last call failed for want of a network, so that trying often bothers no server.
    pub fn lacks_network(&self) -> bool {
        match &*self.last.lock() {
            Some((Err(topi_net::Error::UnknownHost(_)), _)) => true,
            Some((Err(topi_net::Error::Unreachable(place, _)), _)) => {
                *place == self.config.endpoint.to_string() && self.config.endpoint.host().is_some()
            }
            _ => false,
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
            Some((Err(error), at))
                if error.needs_the_user() || at.elapsed() < pause_after(error) =>
            {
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
        if let Some(claim) = self.claim.get() {
            claim.check()?;
        }
        let outcome = work(&*self.remote, &task.control);
        for alert in self.remote.take_alerts() {
            task.tell(&self.server, format!("the server says: {alert}"));
        }
        let verdict = match &outcome {
            Err(topi_backends::Error::Net(error)) => Err(error.clone()),
            Err(topi_backends::Error::Cancelled(_)) => return Ok(outcome?),
            _ => Ok(()),
        };
        let mut last = self.last.lock();
        // A call that was under way ends no backoff.
        if !last.as_ref().is_some_and(is_backing_off) {
            *last = Some((verdict.clone(), Instant::now()));
        }
        drop(last);
        verdict.map_err(|error| self.failure(error))?;
        Ok(outcome?)
    }

    /// Like [`Self::call`], for a capability. `lack` makes the error from the server's name.
    fn call_with<C: ?Sized, T>(
        &self,
        capability: Option<&C>,
        lack: fn(String) -> ServerError,
        task: &Task,
        work: impl FnOnce(&C, &Control) -> topi_backends::Result<T>,
    ) -> Result<T> {
        let capability = capability.ok_or_else(|| lack(self.server.clone()))?;
        self.call(task, |_, control| work(capability, control))
    }

    pub fn marks<T>(
        &self,
        task: &Task,
        work: impl FnOnce(&dyn Marks, &Control) -> topi_backends::Result<T>,
    ) -> Result<T> {
        let lack = |server| ServerError::NoMarks { server };
        self.call_with(self.remote.marks(), lack, task, |server, control| work(server, control))
    }

    pub fn filing<T>(
        &self,
        task: &Task,
        work: impl FnOnce(&dyn Filing, &Control) -> topi_backends::Result<T>,
    ) -> Result<T> {
        let lack = |server| ServerError::NoFiling { server };
        self.call_with(self.remote.filing(), lack, task, |server, control| work(server, control))
    }

    pub fn folders<T>(
        &self,
        task: &Task,
        work: impl FnOnce(&dyn Folders, &Control) -> topi_backends::Result<T>,
    ) -> Result<T> {
        let lack = |server| ServerError::NoFolders { server };
        self.call_with(self.remote.folders(), lack, task, |server, control| work(server, control))
    }

    pub fn parts<T>(
        &self,
        task: &Task,
        work: impl FnOnce(&dyn Parts, &Control) -> topi_backends::Result<T>,
    ) -> Result<T> {
        let lack = |server| ServerError::NoParts { server };
        self.call_with(self.remote.parts(), lack, task, |server, control| work(server, control))
    }

    pub fn access<T>(
        &self,
        task: &Task,
        work: impl FnOnce(&dyn Access, &Control) -> topi_backends::Result<T>,
    ) -> Result<T> {
        let lack = |server| ServerError::NoAccessRights { server };
        self.call_with(self.remote.access(), lack, task, |server, control| work(server, control))
    }

    pub fn news<T>(
        &self,
        task: &Task,
        work: impl FnOnce(&dyn NewsServer, &Control) -> topi_backends::Result<T>,
    ) -> Result<T> {
        let lack = |server| ServerError::NotNews { server };
        self.call_with(self.remote.news(), lack, task, |server, control| work(server, control))
    }

    /// Forgets any failure but a backoff, so that the next call really tries.
    pub(crate) fn reopen(&self) {
        self.listed.lock().take();
        self.last.lock().take_if(|last| last.0.is_err() && !is_backing_off(last));
    }
}
