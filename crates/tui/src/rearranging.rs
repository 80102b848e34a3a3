//! Sorting, limiting and adding to a summary without holding up the screen.

use std::sync::Arc;

use topi_core::{Article, Client, Summary, Task};

use crate::app::{App, Outcome};
use crate::jobs::Kind;

/// Fewer articles are arranged in about a frame, which is not worth a job.
const MANY: usize = 50_000;

pub fn is_large(summary: &Summary) -> bool {
    summary.articles().len() >= MANY
}

impl App {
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
        let visit = self.visit()?;
        if !is_large(visit.summary()) {
            let mut outcome = Ok(());
            visit.rearrange(|summary| outcome = change(summary));
            return outcome.and_then(|()| then(self));
        }
        let before = visit.summary().clone();
        let work = move |_: &Client, _: &Task| {
            let mut after = Summary::clone(&before);
            let outcome = change(&mut after);
            Ok((before, outcome.map(|()| after), change))
        };
        self.start(Kind::Open, activity, work, move |app, (before, after, change)| {
            app.let_go(before.clone());
            // New mail may have been listed meanwhile.
            if !Arc::ptr_eq(&before, app.visit()?.summary()) {
                return app.rearrange_then(activity, change, then);
            }
            app.visit()?.adopt(after?);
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
        let change = move |summary: &mut Summary| {
            summary.insert(articles.clone());
            Ok(())
        };
        self.rearrange_then("Listing", change, then)
    }

    /// Freeing a large summary would take many frames.
    pub fn let_go(&self, summary: Arc<Summary>) {
        if is_large(&summary) {
            self.jobs.drop_later(summary);
        }
    }
}
