//! Sorting, limiting, searching and adding to a summary without holding up the screen.

use std::ops::Range;
use std::sync::Arc;

use topi_core::{Article, Client, Incoming, MANY, Summary, Task};
use topi_model::{ArticleId, ArticleSet};

use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::successors::Succession;
use crate::visit::{Revision, Roots, Snapshot, Visit};
use crate::workers::guarded;

/// Mail comes and goes all the time, so in a longer list than this it must cost no frame at all.
pub const FEW: usize = 5_000;

pub fn is_large(summary: &Summary) -> bool {
    summary.articles().len() >= MANY
}

type Change = Arc<dyn Fn(&mut Summary) + Send + Sync>;
type Attempt = Box<dyn Fn(&mut Summary) -> Outcome + Send>;
type Then = Box<dyn FnOnce(&mut App) -> Outcome + Send>;

fn make_all(changes: &[Change], summary: &mut Summary) {
    for change in changes {
        change(summary);
    }
}

/// The changes that a large summary is to have, while it is being read.
#[derive(Default)]
pub struct Due {
    changes: Vec<Change>,
    /// At most so many articles come with them.
    come: usize,
    /// A job that makes them holds this too.
    ticket: Arc<()>,
}

impl Due {
    pub fn is_empty(&self) -> bool {
        self.changes.is_empty()
    }

    /// The first `count` changes have been made.
    fn settle(&mut self, count: usize) {
        self.changes.drain(..count);
        if self.is_empty() {
            self.come = 0;
        }
    }
}

/// Articles that take the place of others, each with the id of that other.
pub struct Substitution {
    pub pairs: Vec<(ArticleId, Article)>,
    pub succession: Arc<Succession>,
    pub new_ids: ArticleSet,
    ready: Vec<(Snapshot, Revision)>,
}

impl Substitution {
    /// For the job that has stored the articles, so that it also threads the `large` summaries.
    pub fn new(pairs: Vec<(ArticleId, Article)>, mut large: Vec<Snapshot>) -> Self {
        let revised = |snapshot: Snapshot| {
            let (revision, ()) = snapshot.revise(|summary| summary.substitute(pairs.clone()));
            (snapshot, revision)
        };
        large.retain(|snapshot| concerns(&pairs, &snapshot.before));
        let ready = large.into_iter().map(revised).collect();
        let new_ids = pairs.iter().map(|(_, new)| new.id).collect();
        Self { succession: Succession::new(&pairs), new_ids, ready, pairs }
    }

    pub fn make_in(&mut self, visit: &mut Visit) {
        match self.ready.iter().position(|(snapshot, _)| snapshot.is_of(visit)) {
            Some(index) => visit.adopt(self.ready.swap_remove(index).1),
            None if concerns(&self.pairs, visit.summary()) => {
                visit.rearrange(|summary| summary.substitute(self.pairs.clone()))
            }
            None => {}
        }
    }
}

fn concerns(pairs: &[(ArticleId, Article)], summary: &Summary) -> bool {
    pairs.iter().any(|&(old, _)| summary.get(old).is_some())
}

impl Visit {
    /// How many articles the summary may have once it has got the changes that are due.
    fn size_to_be(&self) -> usize {
        self.summary().articles().len() + self.due.come
    }

    /// For a change that nothing waits for. A large summary gets it in the background.
    pub fn rearrange_soon(&mut self, change: impl Fn(&mut Summary) + Send + Sync + 'static) {
        self.due.changes.push(Arc::new(change));
        if self.size_to_be() < MANY {
            self.make_due_changes();
        }
    }

    /// Like [`Self::rearrange_soon`], for mail that leaves, or for so many articles that `come`.
    pub fn rearrange_for_mail(
        &mut self,
        come: usize,
        change: impl Fn(&mut Summary) + Send + Sync + 'static,
    ) {
        self.due.changes.push(Arc::new(change));
        self.due.come += come;
        if self.size_to_be() < FEW {
            self.make_due_changes();
        }
    }

    fn make_due_changes(&mut self) {
        let changes = std::mem::take(&mut self.due).changes;
        if !changes.is_empty() {
            self.rearrange(|summary| make_all(&changes, summary));
        }
    }
}

impl App {
    /// Has the summary on the screen get the changes that are due.
    pub fn start_due_changes(&mut self) -> Outcome {
        let is_waiting =
            |visit: &&Visit| !visit.due.is_empty() && Arc::strong_count(&visit.due.ticket) == 1;
        let Some(visit) = self.visits.last().filter(is_waiting) else { return Ok(()) };
        let (snapshot, changes) = (visit.snapshot(), visit.due.changes.clone());
        let ticket = visit.due.ticket.clone();
        let work = move |_: &Client, _: &Task| {
            // One that meets a bug is given up, and not tried for ever.
            let after = guarded(|| Ok(snapshot.revise(|summary| make_all(&changes, summary)).0));
            Ok((snapshot, after, changes.len()))
        };
        self.start(Kind::Quiet, "", work, move |app, (snapshot, after, count)| {
            app.drop_summary(snapshot.before.clone());
            let is_as_it_was = |visit: &&mut Visit| {
                Arc::ptr_eq(&visit.due.ticket, &ticket) && snapshot.is_of(visit)
            };
            if let Some(visit) = app.all_visits().find(is_as_it_was) {
                visit.due.settle(count);
                visit.adopt(after?);
                return Ok(());
            }
            app.jobs.drop_later(after);
            Ok(())
        })
    }

    /// Runs `then` with what `look` finds in the summary, on a job if that is large.
    pub fn inspect_summary<T: Send + 'static>(
        &mut self,
        look: impl FnOnce(&Summary) -> T + Send + 'static,
        then: impl FnOnce(&mut Self, T) -> Outcome + Send + 'static,
    ) -> Outcome {
        let summary = self.visit()?.summary().clone();
        let (is_large, look) = (is_large(&summary), move || look(&summary));
        if is_large {
            self.start(Kind::Open, "Searching", |_, _| Ok(look()), then)
        } else {
            then(self, look())
        }
    }

    /// Runs `then` with the listed articles that pass `test`, found on a job if there are many.
    pub fn with_listed(
        &mut self,
        test: impl Fn(&Article) -> bool + Send + 'static,
        then: impl FnOnce(&mut Self, ArticleSet) -> Outcome + Send + 'static,
    ) -> Outcome {
        self.inspect_summary(|summary| summary.listed_where(test), then)
    }

    /// Runs `then` with those of `articles` that have a row `within` a range and pass `test`. They
    /// are found on a job if there are many.
    pub fn with_those_within(
        &mut self,
        articles: ArticleSet,
        within: Range<usize>,
        test: impl Fn(&Article) -> bool + Send + 'static,
        then: impl FnOnce(&mut Self, ArticleSet) -> Outcome + Send + 'static,
    ) -> Outcome {
        let is_few = within.len().min(articles.len() as usize) < MANY;
        let look = move |summary: &Summary| {
            let found = summary.rows_among(&articles, within, true).map(|row| summary.article(row));
            found.filter(|article| test(article)).map(|article| article.id).collect()
        };
        if is_few {
            let found = look(self.this_visit()?.summary());
            return then(self, found);
        }
        self.inspect_summary(look, then)
    }

    /// Changes the summary, as a job if it is large. A `change` that fails must leave it as it was.
    pub fn rearrange(
        &mut self,
        activity: &'static str,
        change: impl Fn(&mut Summary) -> Outcome + Send + 'static,
    ) -> Outcome {
        self.rearrange_then(activity, change, |_| Ok(()))
    }

    pub fn rearrange_then(
        &mut self,
        activity: &'static str,
        change: impl Fn(&mut Summary) -> Outcome + Send + 'static,
        then: impl FnOnce(&mut Self) -> Outcome + Send + 'static,
    ) -> Outcome {
        self.rearrange_adding(0, activity, Box::new(change), Box::new(then))
    }

    /// With the `change`, so many articles `come`.
    fn rearrange_adding(
        &mut self,
        come: usize,
        activity: &'static str,
        change: Attempt,
        then: Then,
    ) -> Outcome {
        let visit = self.visit()?;
        if visit.size_to_be() + come < MANY {
            let mut outcome = Ok(());
            visit.make_due_changes();
            visit.rearrange(|summary| outcome = change(summary));
            return outcome.and_then(|()| then(self));
        }
        let (snapshot, due) = (visit.snapshot(), visit.due.changes.clone());
        let made = due.len();
        let work = move |_: &Client, _: &Task| {
            let (after, outcome) = snapshot.revise(|summary| {
                make_all(&due, summary);
                change(summary)
            });
            Ok((snapshot, outcome.map(|()| after), change))
        };
        self.start(Kind::Open, activity, work, move |app, (snapshot, after, change)| {
            app.drop_summary(snapshot.before.clone());
            if !snapshot.is_of(app.visit()?) {
                return app.rearrange_adding(come, activity, change, then);
            }
            let visit = app.visit()?;
            visit.adopt(after?);
            visit.due.settle(made);
            then(app)
        })
    }

    /// Lists those of the articles that are not listed yet.
    pub fn insert_then(
        &mut self,
        articles: Vec<Article>,
        then: impl FnOnce(&mut Self) -> Outcome + Send + 'static,
    ) -> Outcome {
        let summary = self.visit()?.summary();
        if articles.iter().all(|article| summary.row_of(article.id).is_some()) {
            return then(self);
        }
        let (come, incoming) = (articles.len(), Incoming::new(articles));
        let change = move |summary: &mut Summary| {
            incoming.insert_into(summary);
            Ok(())
        };
        self.rearrange_adding(come, "Listing", Box::new(change), Box::new(then))
    }

    pub fn fold_all(&mut self) -> Outcome {
        let before = self.visit()?.summary().clone();
        self.inspect_summary(Roots::of, move |app, roots| {
            let visit = app.visit()?;
            // New mail may have been listed meanwhile.
            if !Arc::ptr_eq(&before, visit.summary()) {
                return app.fold_all();
            }
            visit.fold_roots(roots);
            Ok(())
        })
    }

    pub fn large_summaries(&mut self) -> Vec<Snapshot> {
        self.all_visits().filter(|it| is_large(it.summary())).map(|it| it.snapshot()).collect()
    }

    /// Freeing a large summary would take many frames.
    pub fn drop_summary(&self, summary: Arc<Summary>) {
        if summary.articles().len() >= FEW {
            self.jobs.drop_later(summary);
        }
    }
}
