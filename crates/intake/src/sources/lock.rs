//! Keeping deliverers out of a spool file. No one kind of lock is used by them all, so it takes
//! `fcntl`, `flock` and `FILE.lock` together.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustix::fs::{FlockOperation, fcntl_lock};
use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};
use topi_model::Control;

use crate::error::IoContext;
use crate::{Error, Result};

/// A lock file that names no process is taken for forgotten after so long, as by liblockfile.
const STALE_AFTER: Duration = Duration::from_secs(300);
const RETRY: Duration = Duration::from_millis(50);

/// Closing any other handle to the file would end this process's `fcntl` lock.
pub struct LockedSpool {
    pub file: File,
    dot_lock: Option<PathBuf>,
}

impl Drop for LockedSpool {
    fn drop(&mut self) {
        self.dot_lock.iter().for_each(|path| drop(fs::remove_file(path)));
    }
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

fn host_name() -> String {
    let name = fs::read_to_string("/proc/sys/kernel/hostname");
    name.unwrap_or_default().trim().to_owned()
}

fn is_stale(dot_lock: &Path) -> bool {
    let text = fs::read_to_string(dot_lock).unwrap_or_default();
    let mut lines = text.lines();
    let process = lines.next().and_then(|line| line.trim().parse().ok()).filter(|id| *id > 0);
    // A process of another machine, which shares the spool, cannot be asked after.
    let is_of_this_host = lines.next().is_none_or(|host| host == host_name());
    match process.and_then(Pid::from_raw).filter(|_| is_of_this_host) {
        Some(process) => test_kill_process(process) == Err(Errno::SRCH),
        None => {
            let age = dot_lock.metadata().and_then(|meta| meta.modified()).map(|at| at.elapsed());
            matches!(age, Ok(Ok(age)) if age > STALE_AFTER)
        }
    }
}

/// The lock appears with its owner's name already in it, so that one left by a killed topi is
/// known for stale at once. The caller holds the other locks, so no other topi is here.
fn create_dot_lock(dot_lock: &Path) -> io::Result<()> {
    if is_stale(dot_lock) {
        fs::remove_file(dot_lock).ok();
    }
    let draft = with_suffix(dot_lock, ".topi");
    fs::remove_file(&draft).ok();
    let owner = format!("{}\n{}\n", std::process::id(), host_name());
    io::Write::write_all(&mut File::create_new(&draft)?, owner.as_bytes())?;
    let linked = fs::hard_link(&draft, dot_lock);
    fs::remove_file(&draft).ok();
    match linked {
        Err(error) if error.kind() != ErrorKind::AlreadyExists => {
            File::create_new(dot_lock).map(drop)
        }
        linked => linked,
    }
}

impl LockedSpool {
    pub fn open(path: &Path, patience: Duration, control: &Control) -> Result<Self> {
        let started = Instant::now();
        loop {
            if let Some(locked) = Self::try_open(path).during("lock", path)? {
                return Ok(locked);
            }
            if started.elapsed() >= patience {
                let path = path.display();
                return Err(Error::Failed(format!("another program keeps {path} locked")));
            }
            control.check()?;
            std::thread::sleep(RETRY);
        }
    }

    /// All or none, so that a program that locks in another order cannot deadlock with this.
    fn try_open(path: &Path) -> io::Result<Option<Self>> {
        let file = OpenOptions::new().read(true).write(true).open(path)?;
        match fcntl_lock(&file, FlockOperation::NonBlockingLockExclusive) {
            Err(Errno::AGAIN | Errno::ACCESS) => return Ok(None),
            locked => locked?,
        }
        // Where the two kinds are one, as on BSD and NFS, this would wait for the first.
        if cfg!(target_os = "linux")
            && !is_on_nfs(&file)
            && matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock))
        {
            return Ok(None);
        }
        let dot_lock = with_suffix(path, ".lock");
        let dot_lock = match create_dot_lock(&dot_lock) {
            Ok(()) => Some(dot_lock),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => return Ok(None),
            // Users may not write in /var/mail, where deliverers also use fcntl.
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                if dot_lock.exists() && !is_stale(&dot_lock) {
                    return Ok(None);
                }
                None
            }
            Err(error) => return Err(error),
        };
        let locked = Self { file, dot_lock };
        let is_same_file = locked.file.metadata()?.ino() == path.metadata()?.ino();
        Ok(is_same_file.then_some(locked))
    }
}

fn is_on_nfs(file: &File) -> bool {
    const NFS_MAGIC: i128 = 0x6969;
    rustix::fs::fstatfs(file).is_ok_and(|system| i128::from(system.f_type) == NFS_MAGIC)
}
