//! How slow work reports progress and learns that it should stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// How far a piece of work has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    /// What is going on, such as "Indexing".
    pub activity: &'static str,
    pub done: u64,
    pub total: u64,
}

/// The work was stopped through its [`Control`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cancelled;

impl std::fmt::Display for Cancelled {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("stopped")
    }
}

impl std::error::Error for Cancelled {}

/// Shared between a piece of work and whoever asked for it.
#[derive(Clone, Default)]
pub struct Control {
    cancelled: Arc<AtomicBool>,
    listener: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
}

impl Control {
    pub fn reporting(listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self::default().with_listener(listener)
    }

    /// A control that reports to `listener`, and is still cancelled together with its clones.
    pub fn with_listener(self, listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Arc::new(listener)), ..self }
    }

    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    pub fn check(&self) -> Result<(), Cancelled> {
        if self.cancelled.load(Ordering::Relaxed) { Err(Cancelled) } else { Ok(()) }
    }

    /// Reports progress, and fails if the work should stop.
    pub fn step(&self, activity: &'static str, done: u64, total: u64) -> Result<(), Cancelled> {
        if let Some(listener) = &self.listener {
            listener(Progress { activity, done, total });
        }
        self.check()
    }
}
