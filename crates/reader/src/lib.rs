//! The library of topi, a mail and news reader: list, search, read, mark and file mail.
//!
//! It shares its configuration and state with the `topi` program, and may run beside it. What
//! is public here keeps working in later releases.
//!
//! [`Reader::open`] uses the user's own set-up. These examples use a scratch folder instead, and
//! this one the built-in guide:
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
//! of a mail file or folder, or an `nntp://host/group` URL. Where articles are listed or
//! searched, it may also be a saved search or a combined group.
//!
//! Every call first looks for changes in the stores it concerns. All
//! text that comes back is safe to print on a terminal, except the fields of raw bytes.
//!
//! # Threading, searching and marking a Maildir
//!
//! ```
//! use std::fs;
//! use topi_reader::{Action, ListOptions, Reader, SearchOptions, Targets};
//!
//! # let scratch = tempfile::tempdir()?;
//! # let home = scratch.path();
//! fs::write(home.join("config.toml"), "[server.mail]\ntype = 'maildir'\npath = 'mail'")?;
//! fs::create_dir_all(home.join("mail/cur"))?;
//! let question = "From: ann@example.org\nSubject: Lunch\nMessage-ID: <1@example.org>\n\nSoup?";
//! let answer = "From: bo@example.org\nSubject: Re: Lunch\nReferences: <1@example.org>\n\nGladly.";
//! fs::write(home.join("mail/cur/1:2,"), question)?;
//! fs::write(home.join("mail/cur/2:2,"), answer)?;
//! let reader = Reader::open_in(home)?;
//!
//! let thread = reader.list("mail:INBOX", &ListOptions::default())?.value;
//! assert_eq!(thread[1].article.from.address, "bo@example.org");
//! assert_eq!(thread[1].parent.as_deref(), Some("<1@example.org>"));
//!
//! let about_soup = Targets::Query("soup from:ann".into(), SearchOptions::default());
//! reader.apply(&Action::Mark("read".into()), &about_soup)?;
//! assert_eq!(reader.groups()?.value[0].unread, 1);
//! assert!(home.join("mail/cur/1:2,S").exists());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # More examples
//!
//! | For | See |
//! |---|---|
//! | accounts, their folders, and answering | [`Reader::accounts`] |
//! | tagging, archiving, snoozing, deleting and undeleting | [`Reader::snoozed`] |
//! | fuzzy search, snippets and facets | [`Reader::search_fuzzy`] |
//! | series of patches | [`Reader::series`] |
//!
//! # Failures
//!
//! A call that can do nothing gives an [`Error`], whose [`ErrorKind`] says whose fault that is.
//! One that can do a part gives an [`Outcome`] with the rest among its `problems`.
//!
//! ```
//! use topi_reader::{ErrorKind, Reader, SearchOptions};
//!
//! # let scratch = tempfile::tempdir()?;
//! # let home = scratch.path();
//! std::fs::write(home.join("config.toml"), "[server.lost]\ntype = 'maildir'\npath = 'nowhere'")?;
//! let reader = Reader::open_in(home)?;
//!
//! let mistake = reader.search("since:never", &SearchOptions::default()).unwrap_err();
//! assert_eq!(mistake.kind(), ErrorKind::Usage);
//!
//! let partial = reader.search("soup", &SearchOptions::default())?;
//! assert!(partial.value.is_empty() && partial.problems[0].contains("nowhere"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![warn(missing_docs)]

mod accounts;
mod attachments;
mod change;
mod conversation;
mod data;
mod error;

mod list;
mod search;
mod send;
mod series;
mod show;
mod snoozed;
mod trash;

use std::path::Path;
use std::sync::Arc;

use topi_core::flows::run::{Finished, with_task};
use topi_core::flows::sync;
use topi_core::{Capability, Client, Paths, Task};

pub use accounts::{Account, Folders};
pub use attachments::{DocumentText, confine_attachment_readers};
pub use change::{Action, Targets};
pub use data::{Address, Article, Group, Outcome, Progress, SyncReport};
pub use error::{Error, ErrorKind, Result};
pub use list::{ListOptions, Listed};
pub use search::{Facet, Found, Hint, Hit, Order, Scope, SearchOptions, Showing, Snippet};

pub use send::*;
pub use series::{
    PatchChange, Reviewer, Series, SeriesApplied, SeriesMbox, SeriesOptions, SeriesPatch,
};
pub use show::{Event, Part, Seal, Shown};
pub use snoozed::Snoozed;
pub use trash::Trashed;

/// The configured servers and topi's state. It may be shared between threads.
pub struct Reader {
    client: Arc<Client>,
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

    /// With `true`, no server is contacted: calls answer from the mirror, and changes wait in
    /// the journal.
    pub fn unplugged(self, is_unplugged: bool) -> Self {
        self.client.set_plugged(!is_unplugged);
        self
    }

    /// Has `ask` supply a password that is stored nowhere. It is told whose is wanted.
    pub fn on_password(self, ask: impl Fn(&str) -> Option<String> + Send + Sync + 'static) -> Self {
        self.client.mirror.servers.set_password_prompt(ask);
        self
    }

    fn run<T>(&self, work: impl FnOnce(&Task) -> Result<T>) -> Result<Outcome<T>> {
        self.run_exactly(false, work)
    }

    fn run_exactly<T>(
        &self,
        is_exact: bool,
        work: impl FnOnce(&Task) -> Result<T>,
    ) -> Result<Outcome<T>> {
        let listener = self.listener.clone();
        let on_progress = move |topi_model::Progress { activity, done, total }| {
            listener(Progress { activity, done, total })
        };
        let Finished { outcome, problems, notices } =
            with_task(&self.client, on_progress, |task| {
                task.is_exact = is_exact;
                work(task)
            });
        match outcome {
            Ok(value) => Ok(Outcome { value, problems, notices }),
            Err(error) => Err(error.after([problems, notices].concat())),
        }
    }

    /// The subscribed groups, in the user's order.
    pub fn groups(&self) -> Result<Outcome<Vec<Group>>> {
        self.run(|task| {
            Ok(sync::current_groups(&self.client, task)?
                .iter()
                .filter(|group| group.level.is_subscribed())
                .map(Group::new)
                .collect())
        })
    }

    /// Every group of every server. Of news groups never visited, the counts are estimates.
    pub fn all_groups(&self) -> Result<Outcome<Vec<Group>>> {
        self.run(|task| {
            let mut groups: Vec<Group> =
                sync::current_groups(&self.client, task)?.iter().map(Group::new).collect();
            let known: std::collections::HashSet<String> =
                groups.iter().map(|group| group.group.clone()).collect();
            for server in self
                .client
                .mirror
                .servers
                .shown()
                .iter()
                .filter(|server| server.has(Capability::News))
            {
                let entries = self
                    .client
                    .mirror
                    .newsgroups()
                    .directory_or_none(&server.name, task)?
                    .into_iter();
                groups.extend(
                    entries
                        .map(|entry| Group::unvisited(&server.name, entry))
                        .filter(|group| !known.contains(&group.group)),
                );
            }
            Ok(groups)
        })
    }

    /// Carries waiting changes to their stores, takes in new mail, fetches what is to be held
    /// offline, and indexes.
    pub fn sync(&self, scope: &Scope) -> Result<Outcome<SyncReport>> {
        self.run(|task| {
            let sync::Report { groups, new, fetched, indexed } =
                sync::sync(&self.client, scope.for_flow(), task)?;
            Ok(SyncReport { groups, new, fetched, indexed })
        })
    }
}
