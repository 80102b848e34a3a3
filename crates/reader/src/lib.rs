//! The library of topi, a mail and news reader: list, search, read and mark mail.
//!
//! It shares its configuration and state with the `topi` program, and may run beside it. What
//! is public here keeps working in later releases.
//!
//! ```
//! use topi_reader::{Reader, Scope, SearchOptions};
//!
//! # let home = tempfile::tempdir()?;
//! let reader = Reader::open_in(home.path())?;
//! let options = SearchOptions::default().scope(Scope::source("topi:guide"));
//! let hits = reader.search("subject:welcome", &options)?.value;
//! let shown = reader.show(&hits[0].group, Some(hits[0].number))?;
//! assert!(shown.text.contains("Gnus"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A *source* is a group (`SERVER:NAME`, or a bare name that only one server has) or the path
//! of a mail file or folder. Every call first looks for changes in the stores it concerns. All
//! text that comes back is safe to print on a terminal, except the fields of raw bytes.
#![warn(missing_docs)]

mod change;
mod data;
mod error;
mod list;
mod search;
mod show;

use std::path::Path;
use std::sync::Arc;

use topi_core::{Client, Paths, Task};
use topi_model::Control;

pub use change::{Action, Targets};
pub use data::{Address, Article, Group, Outcome, Progress, SyncReport};
pub use error::{Error, ErrorKind, Result};
pub use list::{ListOptions, Listed};
pub use search::{Order, Scope, SearchOptions};
pub use show::{Part, Shown};

/// The configured servers and topi's state. It may be shared between threads.
pub struct Reader {
    client: Client,
    listener: Arc<dyn Fn(Progress) + Send + Sync>,
}

impl Reader {
    /// Uses the same files as the `topi` program: `$TOPI_HOME`, or else the XDG folders.
    pub fn open() -> Result<Self> {
        Self::with_paths(Paths::from_environment()?)
    }

    /// Uses `config.toml`, `data/` and `cache/` under `home`.
    pub fn open_in(home: impl AsRef<Path>) -> Result<Self> {
        Self::with_paths(Paths::under(home.as_ref()))
    }

    fn with_paths(paths: Paths) -> Result<Self> {
        Ok(Self { client: Client::open(paths)?, listener: Arc::new(drop) })
    }

    /// Has slow calls report to `listener`, perhaps from other threads.
    pub fn on_progress(mut self, listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.listener = Arc::new(listener);
        self
    }

    fn run<T>(&self, work: impl FnOnce(&Task) -> Result<T>) -> Result<Outcome<T>> {
        let listener = self.listener.clone();
        let task =
            Task::new(Control::reporting(move |topi_model::Progress { activity, done, total }| {
                listener(Progress { activity, done, total });
            }));
        match work(&task) {
            Ok(value) => Ok(Outcome { value, problems: task.take_problems() }),
            Err(error) => Err(error.after(task.take_problems())),
        }
    }

    /// The groups of `sources` as they are now.
    fn current(&self, sources: &[impl AsRef<Path>], task: &Task) -> Result<Vec<topi_core::Group>> {
        let mut groups: Vec<topi_core::Group> = Vec::new();
        for source in sources {
            let mut found = self.client.resolve(source.as_ref(), task)?;
            found.retain(|new| groups.iter().all(|group| group.id != new.id));
            groups.append(&mut found);
        }
        Ok(self.client.refresh(&groups, task)?)
    }

    /// Every group, subscribed or not, in the user's order.
    pub fn groups(&self) -> Result<Outcome<Vec<Group>>> {
        self.run(|task| {
            self.client.refresh_all(task)?;
            Ok(self.client.groups()?.iter().map(Group::new).collect())
        })
    }

    /// Writes waiting marks to their stores, takes in new mail and indexes it.
    pub fn sync(&self, scope: &Scope) -> Result<Outcome<SyncReport>> {
        self.run(|task| {
            let mut before = topi_core::Group::articles_of(&self.client.groups()?);
            let groups = match scope {
                Scope::Everywhere => self.client.refresh_all(task)?,
                narrower => self.groups_in(narrower, task)?,
            };
            before |=
                &topi_core::Group::articles_of(groups.iter().filter(|group| group.is_ad_hoc()));
            let new = (&topi_core::Group::articles_of(&groups) - &before).len();
            let indexed = self.client.prepare(&groups, task)?;
            Ok(SyncReport { groups: groups.len() as u64, new, indexed })
        })
    }
}
