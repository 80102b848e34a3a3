//! The programs that are running for topi, and ending them with all that they have started.
//!
//! Most stay in topi's process group, since a program outside it could not ask on the terminal.

use std::process::Child;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process, kill_process_group};

/// How long a program has between SIGTERM and SIGKILL, to remove its locks and restore the terminal.
const TIME_TO_EXIT: Duration = Duration::from_millis(300);

static RUNNING: Mutex<Vec<Pid>> = Mutex::new(Vec::new());

fn running() -> MutexGuard<'static, Vec<Pid>> {
    RUNNING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A child that is ended, if it is still running, when this is dropped.
pub struct Running(pub Child);

impl Running {
    pub fn new(child: Child) -> Self {
        Self(child)
    }

    /// Has [`end_all`] end the child too.
    pub fn end_at_exit(&self) {
        running().push(Pid::from_child(&self.0));
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let own = Pid::from_child(&self.0);
        if let Ok(None) = self.0.try_wait() {
            let (family, asked) = (family_of(own), Instant::now());
            signal(&family, Signal::TERM);
            while matches!(self.0.try_wait(), Ok(None)) && asked.elapsed() < TIME_TO_EXIT {
                std::thread::sleep(Duration::from_millis(2));
            }
            signal(&family[1..], Signal::KILL);
            // If the child leads a process group, that holds the orphans which it has left.
            kill_process_group(own, Signal::KILL).ok();
            self.0.kill().ok();
            self.0.wait().ok();
        }
        running().retain(|&pid| pid != own);
    }
}

/// Ends the programs that still run. Call it just before topi exits, when the threads that wait for
/// them get no further turn.
pub fn end_all() {
    let started = Instant::now();
    // Most have been told to stop, and are about to.
    while !running().is_empty() && started.elapsed() < TIME_TO_EXIT {
        std::thread::sleep(Duration::from_millis(5));
    }
    for &pid in running().iter() {
        signal(&family_of(pid), Signal::KILL);
    }
}

fn signal(processes: &[Pid], signal: Signal) {
    for &pid in processes {
        kill_process(pid, signal).ok();
    }
}

/// `root` and then, where there is a `/proc`, its descendants.
fn family_of(root: Pid) -> Vec<Pid> {
    let with_parent = |entry: std::fs::DirEntry| {
        let pid = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)?;
        let stat = std::fs::read_to_string(entry.path().join("stat")).ok()?;
        let parent = stat.rsplit_once(") ")?.1.split(' ').nth(1)?.parse().ok()?;
        Some((pid, Pid::from_raw(parent)?))
    };
    let entries = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    let mut others: Vec<(Pid, Pid)> = entries.filter_map(with_parent).collect();
    let mut family = vec![root];
    while let Some(at) = others.iter().position(|(_, parent)| family.contains(parent)) {
        family.push(others.swap_remove(at).0);
    }
    family
}
