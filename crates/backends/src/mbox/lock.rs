//! Keeping other programs out of a mail file. Some heed a dot-lock, some `flock` and some
//! `fcntl`, so all are taken.

use std::collections::HashMap;
use std::fs::{self, File, Metadata, OpenOptions, TryLockError};
use std::io::{self, ErrorKind, Seek, Write};
use std::ops::Deref;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustix::fs::{FlockOperation, fcntl_lock};
use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};
use topi_model::Control;

use super::journal;
use crate::error::{Error, IoContext, Result};
use crate::files::folder_of;

const PATIENCE: Duration = Duration::from_secs(30);
/// The customary age at which a dot-lock with no live owner counts as left behind.
const STALE_AFTER: Duration = Duration::from_secs(300);

type Identity = (u64, u64);

fn identity(meta: Metadata) -> Identity {
    (meta.dev(), meta.ino())
}

/// The files that this process has locked. Closing any descriptor of one would drop its `fcntl`
/// lock, so those that readers are done with wait here.
static LOCKED: LazyLock<Mutex<HashMap<Identity, Vec<File>>>> = LazyLock::new(Mutex::default);

/// A mail file, open for reading while another thread may have it locked.
pub(crate) struct ReadHandle(Option<File>);

impl ReadHandle {
    pub fn at(path: &Path) -> io::Result<Self> {
        let waiting = {
            let mut locked = LOCKED.lock();
            let meta = if locked.is_empty() { None } else { path.metadata().ok() };
            meta.and_then(|meta| locked.get_mut(&identity(meta))?.pop())
        };
        let opened = Self::from(waiting.map_or_else(|| File::open(path), Ok)?);
        (&*opened).rewind()?;
        Ok(opened)
    }
}

impl From<File> for ReadHandle {
    fn from(file: File) -> Self {
        Self(Some(file))
    }
}

impl Deref for ReadHandle {
    type Target = File;

    fn deref(&self) -> &File {
        self.0.as_ref().expect("it is taken only when dropped")
    }
}

impl Drop for ReadHandle {
    fn drop(&mut self) {
        let mut locked = LOCKED.lock();
        let meta = if locked.is_empty() { None } else { self.metadata().ok() };
        let file = self.0.take();
        if let Some(waiting) = meta.and_then(|meta| locked.get_mut(&identity(meta))) {
            waiting.extend(file);
        }
    }
}

/// `FILE.lock`, with the id of its owner. It has no path where the folder takes no new files.
pub(crate) struct DotLock(Option<PathBuf>);

impl DotLock {
    fn path_for(file: &Path) -> PathBuf {
        let mut path = file.as_os_str().to_owned();
        path.push(".lock");
        path.into()
    }

    /// Waits up to 30 seconds for its turn.
    pub fn take(file: &Path) -> Result<Self> {
        let attempt = || Self::try_for(file).during("lock", file);
        wait_for(file, PATIENCE, &Control::default(), attempt)
    }

    /// Takes the dot-lock. `None` if someone else has it.
    fn try_for(file: &Path) -> io::Result<Option<Self>> {
        let path = Self::path_for(file);
        let mut draft = match tempfile::NamedTempFile::new_in(folder_of(file)) {
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                return Ok((!path.exists() || is_stale(&path)).then_some(Self(None)));
            }
            draft => draft?,
        };
        // A full disk must not keep mail from being deleted.
        write!(draft, "{}\n{}", std::process::id(), signature()).ok();
        match draft.persist_noclobber(&path) {
            Ok(_) => Ok(Some(Self(Some(path)))),
            Err(taken) if taken.error.kind() == ErrorKind::AlreadyExists => {
                let is_cleared = is_stale(&path) && fs::remove_file(&path).is_ok();
                if is_cleared { Self::try_for(file) } else { Ok(None) }
            }
            Err(failed) => Err(failed.error),
        }
    }
}

impl Drop for DotLock {
    fn drop(&mut self) {
        if let Some(path) = &self.0 {
            fs::remove_file(path).ok();
        }
    }
}

/// Says that the process id above it is topi's, and of this machine.
fn signature() -> String {
    let host = fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default();
    format!("topi on {}\n", host.trim())
}

fn is_stale(lock: &Path) -> bool {
    let text = fs::read_to_string(lock).unwrap_or_default();
    let (first_line, rest) = text.split_once('\n').unwrap_or((&text, ""));
    let owner = first_line.trim().parse().ok().filter(|&id| id > 0).and_then(Pid::from_raw);
    let is_alive = owner.is_some_and(|owner| test_kill_process(owner) != Err(Errno::SRCH));
    let age = lock.metadata().and_then(|meta| meta.modified()).ok().and_then(|t| t.elapsed().ok());
    !is_alive && (rest == signature() || age.is_some_and(|age| age > STALE_AFTER))
}

fn wait_for<T>(
    path: &Path,
    patience: Duration,
    control: &Control,
    attempt: impl Fn() -> Result<Option<T>>,
) -> Result<T> {
    let started = Instant::now();
    loop {
        if let Some(lock) = attempt()? {
            return Ok(lock);
        }
        if started.elapsed() > patience {
            let dot_lock = DotLock::path_for(path);
            let advice = format!("; if none is running, remove {}", dot_lock.display());
            let advice = if dot_lock.exists() { &advice } else { "" };
            return Err(Error::content(path, format!("is locked by another program{advice}")));
        }
        control.check()?;
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// A mail file that is open for reading and writing, and ours until this is dropped.
pub struct Locked {
    file: ReadHandle,
    identity: Identity,
    _dot_lock: DotLock,
}

impl Locked {
    /// Waits up to 30 seconds for its turn, and clears up after a change that was cut off.
    pub fn open(path: &Path, control: &Control) -> Result<Self> {
        Self::open_within(path, PATIENCE, control)
    }

    pub fn open_within(path: &Path, patience: Duration, control: &Control) -> Result<Self> {
        let locked = wait_for(path, patience, control, || Self::try_for(path))?;
        journal::recover(locked.file(), path).during("finish an interrupted change to", path)?;
        Ok(locked)
    }

    fn try_for(path: &Path) -> Result<Option<Self>> {
        path.metadata().during("open", path)?;
        let Some(dot_lock) = DotLock::try_for(path).during("lock", path)? else { return Ok(None) };
        let file = OpenOptions::new().read(true).write(true).open(path).during("open", path)?;
        let file = ReadHandle::from(file);
        let own = identity(file.metadata().during("open", path)?);
        if !claim(own) {
            return Ok(None);
        }
        let locked = Self { file, identity: own, _dot_lock: dot_lock };
        if let Err(TryLockError::WouldBlock) = locked.file().try_lock() {
            return Ok(None);
        }
        let mut taken = fcntl_lock(locked.file(), FlockOperation::NonBlockingLockExclusive);
        if taken.is_err() {
            // On NFS and the BSDs the two are one lock, so the `flock` may be what is in the way.
            locked.file().unlock().ok();
            taken = fcntl_lock(locked.file(), FlockOperation::NonBlockingLockExclusive);
        }
        match taken {
            Err(Errno::AGAIN | Errno::ACCESS) => Ok(None),
            // Whoever had the lock may have put another file in its place.
            Ok(()) => Ok(path.metadata().is_ok_and(|now| identity(now) == own).then_some(locked)),
            Err(errno) => Err(errno.into()).during("lock", path),
        }
    }

    pub fn file(&self) -> &File {
        &self.file
    }
}

/// Claims the file for this thread. False if another thread has it.
fn claim(file: Identity) -> bool {
    let mut locked = LOCKED.lock();
    !locked.contains_key(&file) && locked.insert(file, Vec::new()).is_none()
}

impl Drop for Locked {
    fn drop(&mut self) {
        let mut locked = LOCKED.lock();
        fcntl_lock(self.file(), FlockOperation::NonBlockingUnlock).ok();
        self.file().unlock().ok();
        locked.remove(&self.identity);
    }
}
