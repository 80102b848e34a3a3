//! The programs that are running for topi, and ending them with all that they have started.
//!
//! They stay in topi's process group, since one outside it could not ask on the terminal.

use std::process::Child;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

/// For a program to remove its locks and restore the terminal, before it is killed.
const LAST_WORDS: Duration = Duration::from_millis(300);

static RUNNING: Mutex<Vec<Pid>> = Mutex::new(Vec::new());

fn running() -> MutexGuard<'static, Vec<Pid>> {
    RUNNING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A child that is ended, if it is still running, when this is dropped.
pub struct Running(pub Child);

impl Running {
    pub fn new(child: Child) -> Self {
        running().push(Pid::from_child(&child));
        Self(child)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let own = Pid::from_child(&self.0);
        if let Ok(None) = self.0.try_wait() {
            let (family, asked) = (family_of(own), Instant::now());
            signal(&family, Signal::TERM);
            while matches!(self.0.try_wait(), Ok(None)) && asked.elapsed() < LAST_WORDS {
                std::thread::sleep(Duration::from_millis(2));
            }
            signal(&family[1..], Signal::KILL);
            self.0.kill().ok();
            self.0.wait().ok();
        }
        running().retain(|&pid| pid != own);
    }
}

/// For just before topi exits, when the threads that wait for programs get no further turn.
pub fn end_all() {
    let started = Instant::now();
    // Most have been told to stop, and are about to.
    while !running().is_empty() && started.elapsed() < LAST_WORDS {
        std::thread::sleep(Duration::from_millis(5));
    }
    for &pid in running().iter() {
        signal(&family_of(pid), Signal::KILL);
    }
}

pub fn kill_family(child: &Child) {
    signal(&family_of(Pid::from_child(child)), Signal::KILL);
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
