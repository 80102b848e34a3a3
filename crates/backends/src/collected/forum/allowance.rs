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
const MINUTE_SECONDS: u64 = 65;
const DAY_SECONDS: u64 = 86_400;
/// Discourse gives a user's key 20 requests a minute, and 2880 a day.
const MINUTES_ALLOWED_A_DAY: usize = 2880 / 20;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Ledger {
    /// When requests were made, and how many.
    spent: Vec<(i64, usize)>,
    paused_until: i64,
}

impl Ledger {
    /// Each limit is a number of seconds, and how many requests may be made in them.
    fn take(
        &mut self,
        wanted: usize,
        limits: &[(u64, usize)],
        now: i64,
    ) -> Result<usize, ForumError> {
        if let Some(pause) = Pause::until(self.paused_until, now) {
            return Err(ForumError::Paused(pause));
        }
        self.spent.retain(|(time, _)| limits.iter().any(|it| time.abs_diff(now) < it.0));
        let left_of = |&(seconds, limit): &(u64, usize)| {
            let within = self.spent.iter().filter(|(time, _)| time.abs_diff(now) < seconds);
            within.fold(limit, |left, (_, count)| left.saturating_sub(*count))
        };
        let left = limits.iter().map(left_of).min().unwrap_or(0);
        if left == 0 {
            return Err(ForumError::Unfinished);
        }
        self.spent.push((now, wanted.min(left)));
        Ok(wanted.min(left))
    }
}

pub struct Allowance {
    path: PathBuf,
    has_daily_limit: bool,
    /// Threads wait here, where they need not poll as they do for the file's lock.
    turn: Mutex<()>,
}

impl Allowance {
    pub fn new(path: PathBuf, has_daily_limit: bool) -> Self {
        Self { path, has_daily_limit, turn: Mutex::default() }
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
        let mut limits = vec![(MINUTE_SECONDS, limit)];
        if self.has_daily_limit {
            limits.push((DAY_SECONDS, limit.saturating_mul(MINUTES_ALLOWED_A_DAY)));
        }
        self.change(|ledger, now| ledger.take(wanted, &limits, now))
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
        let mut take = |wanted, now| ledger.take(wanted, &[(MINUTE_SECONDS, 10)], now).unwrap_or(0);
        assert_eq!([take(6, 1000), take(6, 1030), take(1, 1060), take(9, 1070)], [6, 4, 0, 6]);
        // The clock has been put back.
        assert_eq!(take(1, 5), 1);
    }

    #[test]
    fn no_day_has_more_than_its_limit() {
        let (mut ledger, limits) = (Ledger::default(), [(MINUTE_SECONDS, 10), (DAY_SECONDS, 25)]);
        let taken =
            [0, 100, 200, 300, 86_450].map(|now| ledger.take(20, &limits, now).unwrap_or(0));
        assert_eq!(taken, [10, 10, 5, 0, 10]);
    }
}
