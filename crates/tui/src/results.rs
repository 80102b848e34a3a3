//! Bringing up search results, as they come, and virtual groups.

use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use topi_core::flows::find::{self, Typed};
use topi_core::flows::scope::mirrored_articles;
use topi_core::flows::summary::{FIRST_ARTICLES, open};
use topi_core::{Client, Error, Hit, LastWord, MANY, Reach, Result, Selection, Summary, Task};
use topi_model::{ArticleSet, Control, GroupId};

use crate::app::App;
use crate::arrivals::SETTLING;
use crate::choices::Show;
use crate::error::{CommandError, Outcome};
use crate::jobs::Kind;
use crate::opening::{prepare, visit_of};
use crate::visit::{Origin, Scope, Visit};
use crate::workers::guarded;

/// The first hits wait this long for the rest, so that a quick search appears all at once.
const FIRST_HITS_DELAY: Duration = Duration::from_millis(300);

/// So many fuzzy hits are listed. Later ones are seldom what was meant.
pub const FUZZY_HITS: usize = 50;

/// What is asked of a search in the reader.
#[derive(Clone)]
pub struct Request {
    pub query: String,
    pub scope: Scope,
    /// Only the newest so many hits are listed.
    pub most: usize,
    /// How many lines fill the screen. Fuzzy hits follow exact ones that take fewer.
    pub lines: usize,
    pub last_word: LastWord,
}

/// Why a summary has only some of the hits.
#[derive(Clone, Copy, PartialEq)]
pub enum Lacking {
    /// Some servers have not answered.
    Servers,
    /// The hits are very many, and these are the newest.
    Older,
}

impl Request {
    /// The articles that are searched.
    pub fn within(&self, client: &Client, task: &Task) -> Result<ArticleSet> {
        let within = mirrored_articles(client, &self.scope.groups, task)?;
        Ok(match &self.scope.only {
            Some(only) => &within & only,
            None => within,
        })
    }

    /// The summary of what `searched` has found, which may be a wider query than was typed.
    pub fn visit(
        &self,
        client: &Client,
        searched: &str,
        hits: &[Hit],
        fuzzy: &[Hit],
        task: &Task,
    ) -> Result<Visit> {
        self.visit_with(client, searched, hits, &mut |_| Ok(fuzzy.into()), task)
    }

    fn visit_with(
        &self,
        client: &Client,
        searched: &str,
        hits: &[Hit],
        fuzzy: &mut dyn FnMut(&Summary) -> Result<Vec<Hit>>,
        task: &Task,
    ) -> Result<Visit> {
        let scope = self.scope.clone();
        let origin = Origin::Search { query: searched.into(), scope, hits: hits.len() };
        let opened = open::of_hits(client, &hits[..hits.len().min(self.most)], fuzzy, task)?;
        let mut visit = Visit::of(origin, opened);
        visit.highlight(client, searched);
        prepare(client, visit, task)
    }

    /// Gives the summary and its exact hits. `so_far` gets a part of them meanwhile.
    pub fn run(
        &self,
        client: &Client,
        so_far: &dyn Fn(Visit, Lacking),
        task: &Task,
    ) -> Result<(Visit, Vec<Hit>)> {
        let within = self.within(client, task)?;
        let tell = |hits: Vec<Hit>| {
            if let Ok(visit) = self.visit(client, &self.query, &hits, &[], task) {
                so_far(visit, Lacking::Servers);
            }
        };
        let named = if self.scope.is_open_ended { &[][..] } else { &self.scope.groups };
        let typed = Typed { text: &self.query, within: &within, named };
        // This lists the newest hits, with the cursor staying on the first line as the rest join.
        let begin = |searched: &str, hits: &[Hit]| {
            let request = Self { most: FIRST_ARTICLES as usize, ..self.clone() };
            let mut visit = request.visit(client, searched, hits, &[], task)?;
            visit.settles_at = Some(Instant::now() + SETTLING);
            so_far(visit, Lacking::Older);
            Ok::<_, Error>(())
        };
        let may_be_many = self.most >= MANY && within.len() >= MANY as u64;
        let newest =
            if may_be_many { typed.foretaste(client, MANY as u64, task)? } else { Vec::new() };
        if !newest.is_empty() {
            begin(&self.query, &newest)?;
        }
        let (searched, hits) = typed.hits(client, &tell, task)?;
        if may_be_many && newest.is_empty() && hits.len() >= MANY {
            begin(&searched, &hits)?;
        }
        let (mut words, mut correction) = (None, None);
        let mut fuzzy_hits = |exact: &Summary| {
            let is_folded = client.config.summary.conversations;
            let lines = exact.rows().iter().filter(|row| !is_folded || row.depth() == 0);
            if hits.len() > self.most || lines.take(self.lines).count() == self.lines {
                return Ok(Vec::new());
            }
            let fuzzy = typed.fuzzy(client, &hits, self.last_word, FUZZY_HITS, task)?;
            (words, correction) =
                ((!fuzzy.hits.is_empty()).then_some(fuzzy.words), fuzzy.correction);
            Ok(fuzzy.hits)
        };
        let mut visit = self.visit_with(client, &searched, &hits, &mut fuzzy_hits, task)?;
        visit.findings.correction = correction;
        if let Some(words) = words {
            visit.findings.words = words;
        }
        Ok((visit, hits))
    }
}

enum Update {
    SoFar(Visit, Lacking),
    Done(Result<(Visit, Vec<Hit>)>),
}

/// A search on a thread of its own. Dropping this stops it.
struct Running {
    updates: Receiver<Update>,
    task: Task,
}

struct Results {
    visit: Visit,
    /// Empty while more are to come.
    hits: Vec<Hit>,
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
    fn start(client: Arc<Client>, request: Request) -> Self {
        let ((sender, updates), task) =
            (mpsc::channel(), Task::new(Control::default(), Reach::All));
        let own = task.clone();
        std::thread::spawn(move || {
            let outcome = guarded(|| {
                let mut groups = client.mirror.groups()?;
                groups
                    .retain(|group| request.scope.groups.contains(&group.id) && !group.is_remote());
                client.mirror.refresh(&groups, &own)?;
                request.run(
                    &client,
                    &|visit, lacking| drop(sender.send(Update::SoFar(visit, lacking))),
                    &own,
                )
            });
            sender.send(Update::Done(outcome)).ok();
        });
        Self { updates, task }
    }

    fn next(self, task: &Task) -> Result<Results> {
        let (started, mut latest, mut is_urgent) = (Instant::now(), None, false);
        loop {
            task.control.step("Searching", 0, 0)?;
            match self.updates.recv_timeout(Duration::from_millis(20)) {
                Ok(Update::SoFar(visit, lacking)) => {
                    latest = Some(visit);
                    is_urgent = lacking == Lacking::Older;
                }
                Ok(Update::Done(outcome)) => {
                    let notices = self.task.take_notices();
                    task.take_over(&self.task);
                    return outcome.map(|(visit, hits)| Results {
                        visit,
                        hits,
                        notices,
                        running: None,
                    });
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err(Error::Bug),
            }
            if let Some(visit) =
                latest.take_if(|_| is_urgent || started.elapsed() > FIRST_HITS_DELAY)
            {
                return Ok(Results {
                    visit,
                    hits: Vec::new(),
                    notices: Vec::new(),
                    running: Some(self),
                });
            }
        }
    }
}

impl App {
    /// A search for the screen as it is now, with all of its hits.
    pub fn request(&self, text: &str, scope: &Scope) -> Request {
        Request {
            query: text.trim().into(),
            scope: scope.clone(),
            most: usize::MAX,
            lines: usize::from(self.size.height).saturating_sub(2),
            last_word: LastWord::Whole,
        }
    }

    /// Opens the results, in place of any that are on the screen.
    pub fn search(&mut self, text: &str, scope: &Scope) -> Outcome {
        let (client, request) = (self.client.clone(), self.request(text, scope));
        let work = move |_: &Client, task: &Task| Running::start(client, request).next(task);
        self.start(Kind::Open, "Searching", work, |app, results| {
            let Results { mut visit, hits, notices, running } = results;
            if visit.lines().is_empty() {
                return Err([vec!["No articles match".into()], notices].concat().join(". ").into());
            }
            if let Some(earlier) = app.visits.pop_if(|visit| visit.is_search()) {
                app.drop_summary(earlier.summary().clone());
            }
            let ticket = Arc::new(());
            visit.awaits = running.is_some().then(|| ticket.clone());
            let findings = visit.findings.ticket.clone();
            let settles_at = visit.settles_at;
            app.begin(visit, Show::Summary)?;
            app.visit()?.settles_at = settles_at;
            app.count_facets(hits, &findings)?;
            for notice in &notices {
                app.mention(notice);
            }
            match running {
                Some(running) => app.await_more(running, ticket),
                None => Ok(()),
            }
        })
    }

    /// Searches again for just the hits that have the facet's value with this key.
    pub fn narrow(&mut self, key: &str) -> Outcome {
        let visit = self.this_visit()?;
        let choices = visit.findings.choices(visit.hits());
        match (choices.iter().find(|choice| choice.key == key), &visit.origin) {
            (Some(choice), Origin::Search { query, scope, .. }) => {
                let (query, scope) = (choice.value.narrow(query), scope.clone());
                self.search(&query, &scope)
            }
            _ => Err(format!("{key} narrows nothing here").into()),
        }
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

    /// Gives the facets of `hits` to the summary whose findings hold `ticket`.
    fn count_facets(&mut self, hits: Vec<Hit>, ticket: &Arc<()>) -> Outcome {
        if hits.len() < 2 {
            return Ok(());
        }
        let ticket = Arc::downgrade(ticket);
        let work = move |client: &Client, task: &Task| find::facets(client, &hits, task);
        self.start(Kind::Quiet, "", work, move |app, facets| {
            let is_meant =
                |visit: &&mut Visit| Arc::as_ptr(&visit.findings.ticket) == ticket.as_ptr();
            if let Some(visit) = app.all_visits().find(is_meant) {
                visit.findings.facets = facets;
            }
            Ok(())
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
            let Some((visit, Results { visit: later, hits, notices, running })) =
                app.visits.iter_mut().find(is_waiting).zip(update)
            else {
                return Ok(());
            };
            let found = later.summary().clone();
            visit.settles_at.take_if(|_| visit.pane.is_some());
            visit.list_tags.extend(later.list_tags);
            let come = found.articles().len();
            visit.rearrange_for_mail(come, move |summary| summary.replace(&found));
            (visit.origin, visit.findings) = (later.origin, later.findings);
            visit.awaits.take_if(|_| running.is_none());
            let findings = visit.findings.ticket.clone();
            app.count_facets(hits, &findings)?;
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
