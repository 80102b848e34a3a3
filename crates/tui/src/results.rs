//! Bringing up search results, as they come, and virtual groups.

use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use topi_core::flows::find::Typed;
use topi_core::flows::scope::mirrored_articles;
use topi_core::flows::summary::open;
use topi_core::{Client, Error, Hit, Reach, Result, Selection, Task};
use topi_model::{Control, GroupId};

use crate::app::App;
use crate::choices::Show;
use crate::error::{CommandError, Outcome};
use crate::jobs::Kind;
use crate::opening::{prepare, visit_of};
use crate::visit::{Origin, Scope, Visit};
use crate::workers::guarded;

/// The first hits wait this long for the rest, so that a quick search appears all at once.
const FIRST_HITS_DELAY: Duration = Duration::from_millis(300);

/// The newest `most` hits, the latest thread first. `so_far` gets those of the quicker servers.
pub fn search_visit(
    client: &Client,
    query: String,
    scope: Scope,
    most: usize,
    so_far: &dyn Fn(Visit),
    task: &Task,
) -> Result<Visit> {
    let mut within = mirrored_articles(client, &scope.groups, task)?;
    if let Some(only) = &scope.only {
        within = &within & only;
    }
    let results = |query: &str, hits: &[Hit]| {
        let origin = Origin::Search { query: query.into(), scope: scope.clone(), hits: hits.len() };
        let opened = open::of_hits(client, &hits[..hits.len().min(most)], task)?;
        let mut visit = Visit::of(origin, opened);
        visit.highlight(client, query);
        prepare(client, visit, task)
    };
    let tell = |hits: Vec<Hit>| {
        if let Ok(visit) = results(&query, &hits) {
            so_far(visit);
        }
    };
    let named = if scope.is_open_ended { &[][..] } else { &scope.groups };
    let (searched, hits) =
        Typed { text: &query, within: &within, named }.hits(client, &tell, task)?;
    results(&searched, &hits)
}

enum Update {
    SoFar(Visit),
    Done(Result<Visit>),
}

/// A search on a thread of its own. Dropping this stops it.
struct Running {
    updates: Receiver<Update>,
    task: Task,
}

struct Results {
    visit: Visit,
    /// What was left out, or may have been missed.
    notices: Vec<String>,
    /// The search itself, if more are to come.
    running: Option<Running>,
}

impl Drop for Running {
    fn drop(&mut self) {
        self.task.control.cancel();
    }
}

impl Running {
    fn start(client: Arc<Client>, query: String, scope: Scope) -> Self {
        let ((sender, updates), task) =
            (mpsc::channel(), Task::new(Control::default(), Reach::All));
        let own = task.clone();
        std::thread::spawn(move || {
            let outcome = guarded(|| {
                let mut groups = client.mirror.groups()?;
                groups.retain(|group| scope.groups.contains(&group.id) && !group.is_remote());
                client.mirror.refresh(&groups, &own)?;
                search_visit(
                    &client,
                    query,
                    scope,
                    usize::MAX,
                    &|visit| drop(sender.send(Update::SoFar(visit))),
                    &own,
                )
            });
            sender.send(Update::Done(outcome)).ok();
        });
        Self { updates, task }
    }

    fn next(self, task: &Task) -> Result<Results> {
        let (started, mut latest) = (Instant::now(), None);
        loop {
            task.control.step("Searching", 0, 0)?;
            match self.updates.recv_timeout(Duration::from_millis(20)) {
                Ok(Update::SoFar(visit)) => latest = Some(visit),
                Ok(Update::Done(outcome)) => {
                    let notices = self.task.take_notices();
                    task.take_over(&self.task);
                    return outcome.map(|visit| Results { visit, notices, running: None });
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err(Error::Bug),
            }
            if let Some(visit) = latest.take_if(|_| started.elapsed() > FIRST_HITS_DELAY) {
                return Ok(Results { visit, notices: Vec::new(), running: Some(self) });
            }
        }
    }
}

impl App {
    /// Opens the results, in place of any that are on the screen.
    pub fn search(&mut self, text: &str, scope: &Scope) -> Outcome {
        let (client, query, scope) = (self.client.clone(), text.trim().to_owned(), scope.clone());
        let work = move |_: &Client, task: &Task| Running::start(client, query, scope).next(task);
        self.start(Kind::Open, "Searching", work, |app, Results { mut visit, notices, running }| {
            if visit.lines().is_empty() {
                return Err([vec!["No articles match".into()], notices].concat().join(". ").into());
            }
            app.visits.pop_if(|visit| visit.is_search());
            let ticket = Arc::new(());
            visit.awaits = running.is_some().then(|| ticket.clone());
            app.begin(visit, Show::Summary)?;
            for notice in &notices {
                app.mention(notice);
            }
            match running {
                Some(running) => app.await_more(running, ticket),
                None => Ok(()),
            }
        })
    }

    /// Opens a virtual group in place of the summary on the screen, after searching again.
    pub fn enter_again(&mut self, id: GroupId, selection: Option<Selection>) -> Outcome {
        let group = self.groups.get(id).ok_or(CommandError::GroupGone)?.clone();
        let work = move |client: &Client, task: &Task| {
            let opened = open::searched_again(client, &group, selection, task)?;
            prepare(client, visit_of(client, opened)?, task)
        };
        self.start(Kind::Open, "Searching", work, |app, visit| {
            app.leave().and_then(|_| app.begin(visit, Show::Summary))
        })
    }

    /// Adds later hits to the summary that holds `ticket`, for as long as that is open.
    fn await_more(&mut self, running: Running, ticket: Arc<()>) -> Outcome {
        let watched = Arc::downgrade(&ticket);
        let work = move |_: &Client, task: &Task| {
            let control = task.control.clone();
            let stop_if_closed = move |_| {
                if watched.strong_count() < 2 {
                    control.cancel();
                }
            };
            let mut watching = task.clone();
            watching.control = watching.control.with_listener(stop_if_closed);
            match running.next(&watching) {
                Err(Error::Cancelled(_)) => Ok(None),
                outcome => outcome.map(Some),
            }
        };
        self.start(Kind::Ask, "Searching", work, move |app, update| {
            let is_waiting = |visit: &&mut Visit| {
                visit.awaits.as_ref().is_some_and(|own| Arc::ptr_eq(own, &ticket))
            };
            let Some((visit, Results { visit: later, notices, running })) =
                app.visits.iter_mut().find(is_waiting).zip(update)
            else {
                return Ok(());
            };
            let found = later.summary().clone();
            visit.rearrange_soon(move |summary| summary.replace(found.articles().to_vec()));
            visit.origin = later.origin;
            visit.awaits.take_if(|_| running.is_none());
            for notice in &notices {
                app.mention(notice);
            }
            match running {
                Some(running) => app.await_more(running, ticket),
                None => Ok(()),
            }
        })
    }
}
