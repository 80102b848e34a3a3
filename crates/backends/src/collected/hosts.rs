//! Going easy on the hosts that are fetched from: few requests at once, and the pauses they ask for.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use jiff::Timestamp;
use parking_lot::{Condvar, Mutex};
use topi_model::Control;
use url::Url;

use crate::error::{IoContext, Result};
use crate::files::{folder_of, make_folders, read_table, replace_table};

const MAX_PER_HOST: usize = 4;
/// For a server that says "too many requests" and not how long to wait.
const USUAL_PAUSE: Duration = Duration::from_secs(300);

/// The hosts of the requests that are under way, for all servers together.
static BUSY: Mutex<Vec<String>> = Mutex::new(Vec::new());
static FREED: Condvar = Condvar::new();

/// A host's wish to be left alone.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("the server asks for a pause, and is left alone for another {} min", .0.as_secs().div_ceil(60))]
pub struct Pause(Duration);

impl Pause {
    /// The pause that a reply with this status and `Retry-After` asks for.
    pub fn asked(status: u16, retry_after: Option<Duration>) -> Option<Self> {
        match status {
            429 => Some(Self(retry_after.unwrap_or(USUAL_PAUSE))),
            403 | 503 => retry_after.map(Self),
            _ => None,
        }
    }

    /// What is left of a pause that lasts until `end`. Times are in seconds since 1970.
    pub fn until(end: i64, now: i64) -> Option<Self> {
        (end > now).then(|| Self(Duration::from_secs(end.abs_diff(now))))
    }

    pub fn end(self, start: i64) -> i64 {
        start.saturating_add_unsigned(self.0.as_secs())
    }
}

/// The host and port. `None` for a file.
pub fn host_of(url: &str) -> Option<String> {
    let url = Url::parse(url).ok()?;
    Some(format!("{}:{}", url.host_str()?, url.port_or_known_default()?))
}

/// The right to make one request to a host.
pub struct Turn(Option<String>);

impl Turn {
    pub fn host(&self) -> Option<&str> {
        self.0.as_deref()
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let mut busy = BUSY.lock();
        if let Some(at) = busy.iter().position(|host| Some(host) == self.0.as_ref()) {
            busy.swap_remove(at);
        }
        FREED.notify_all();
    }
}

/// Jobs, each with its host.
pub struct Queue<T>(pub Mutex<Vec<(Option<String>, T)>>);

impl<T> Queue<T> {
    /// Waits for a job whose host has room. `None` once there are no more, or all is stopped.
    pub fn next(&self, control: &Control) -> Option<(Turn, T)> {
        let mut busy = BUSY.lock();
        loop {
            let mut jobs = self.0.lock();
            if jobs.is_empty() || control.check().is_err() {
                return None;
            }
            let has_room =
                |host: &String| busy.iter().filter(|it| *it == host).count() < MAX_PER_HOST;
            if let Some(at) = jobs.iter().position(|(host, _)| host.as_ref().is_none_or(has_room)) {
                let (host, job) = jobs.remove(at);
                busy.extend(host.clone());
                return Some((Turn(host), job));
            }
            drop(jobs);
            FREED.wait(&mut busy);
        }
    }
}

/// When each host may be asked again. It is kept in a file, since `topi sync` is often run by a timer.
pub struct Pauses {
    path: PathBuf,
    ends: Mutex<BTreeMap<String, i64>>,
}

impl Pauses {
    /// A damaged file costs no more than a request that comes early.
    pub fn load(path: PathBuf) -> Self {
        let bytes = read_table(&path).unwrap_or_default();
        Self { ends: Mutex::new(serde_json::from_slice(&bytes).unwrap_or_default()), path }
    }

    pub fn left(&self, host: &str) -> Option<Pause> {
        Pause::until(*self.ends.lock().get(host)?, Timestamp::now().as_second())
    }

    pub fn begin(&self, host: &str, pause: Pause) -> Result<()> {
        let (mut ends, now) = (self.ends.lock(), Timestamp::now().as_second());
        ends.retain(|_, end| *end > now);
        ends.insert(host.into(), pause.end(now));
        let text = serde_json::to_vec(&*ends).map_err(Into::into).during("write", &self.path)?;
        make_folders(folder_of(&self.path))?;
        replace_table(&self.path, &text)
    }
}
