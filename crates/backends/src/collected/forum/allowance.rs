//! Keeping to a forum's rate limit. The count is in a file, since every run of topi adds to it.

use std::fs::File;
use std::path::PathBuf;

use jiff::Timestamp;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use topi_model::Control;

use super::ForumError;
use crate::collected::hosts::Pause;
use crate::error::{IoContext, Result};
use crate::files::{exists, folder_of, make_folders, read_table, replace_table};
use crate::mbox::Locked;

/// A request reaches the forum a little after it is counted.
const WINDOW_SECONDS: u64 = 65;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Ledger {
    /// When requests were made, and how many.
    spent: Vec<(i64, usize)>,
    paused_until: i64,
}

impl Ledger {
    fn take(&mut self, wanted: usize, limit: usize, now: i64) -> Result<usize, ForumError> {
        if let Some(pause) = Pause::until(self.paused_until, now) {
            return Err(ForumError::Paused(pause));
        }
        self.spent.retain(|(time, _)| time.abs_diff(now) < WINDOW_SECONDS);
        let left = self.spent.iter().fold(limit, |left, (_, count)| left.saturating_sub(*count));
        if left == 0 {
            return Err(ForumError::Unfinished);
        }
        self.spent.push((now, wanted.min(left)));
        Ok(wanted.min(left))
    }
}

pub struct Allowance {
    path: PathBuf,
    /// Threads wait here, where they need not poll as they do for the file's lock.
    turn: Mutex<()>,
}

impl Allowance {
    pub fn new(path: PathBuf) -> Self {
        Self { path, turn: Mutex::default() }
    }

    /// A damaged file costs no more than requests that come early.
    fn change<T>(
        &self,
        change: impl FnOnce(&mut Ledger, i64) -> Result<T, ForumError>,
    ) -> Result<T> {
        let _turn = self.turn.lock();
        make_folders(folder_of(&self.path))?;
        if !exists(&self.path)? {
            File::options()
                .append(true)
                .create(true)
                .open(&self.path)
                .during("write", &self.path)?;
        }
        let _lock = Locked::open(&self.path, &Control::default())?;
        let mut ledger = serde_json::from_slice(&read_table(&self.path)?).unwrap_or_default();
        let outcome = change(&mut ledger, Timestamp::now().as_second())?;
        let text = serde_json::to_vec(&ledger).map_err(Into::into).during("write", &self.path)?;
        replace_table(&self.path, &text).map(|()| outcome)
    }

    /// Counts up to `wanted` requests against a `limit` for each minute. Gives how many may be
    /// made, and fails if none may.
    pub fn take(&self, wanted: usize, limit: usize) -> Result<usize> {
        self.change(|ledger, now| ledger.take(wanted, limit, now))
    }

    pub fn pause(&self, pause: Pause) -> Result<()> {
        self.change(|ledger, now| {
            ledger.paused_until = pause.end(now);
            Ok(())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_minute_has_more_than_the_limit() {
        let mut ledger = Ledger::default();
        let mut take = |wanted, now| ledger.take(wanted, 10, now).unwrap_or(0);
        assert_eq!([take(6, 1000), take(6, 1030), take(1, 1060), take(9, 1070)], [6, 4, 0, 6]);
        // The clock has been put back.
        assert_eq!(take(1, 5), 1);
    }
}
