//! Changes that wait for a flush.

use std::collections::HashMap;
use std::thread::{self, ThreadId};

use parking_lot::Mutex;

/// Each thread has its own, so that its flush answers for its changes and no other's.
pub struct Pending<T>(Mutex<HashMap<(ThreadId, String), Vec<T>>>);

impl<T> Default for Pending<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Pending<T> {
    pub fn add(&self, group: &str, change: T) {
        self.0.lock().entry((thread::current().id(), group.into())).or_default().push(change);
    }

    pub fn take(&self, group: &str) -> Vec<T> {
        self.0.lock().remove(&(thread::current().id(), group.into())).unwrap_or_default()
    }
}
