//! Sorting and limiting without holding up the screen.

use std::sync::Arc;

use topi_core::{Client, Summary, Task};

use crate::app::{App, Outcome};
use crate::jobs::Kind;

/// Fewer articles are arranged in about a frame, which is not worth a job.
const MANY: usize = 50_000;

impl App {
    /// Changes the summary, as a job if it is large. A `change` that fails must leave it as it was.
    pub fn rearrange(
        &mut self,
        activity: &'static str,
        change: impl Fn(&mut Summary) -> Outcome + Send + 'static,
    ) -> Outcome {
        let visit = self.visit()?;
        if visit.summary().articles().len() < MANY {
            let mut outcome = Ok(());
            visit.rearrange(|summary| outcome = change(summary));
            return outcome;
        }
        let before = visit.summary().clone();
        let work = move |_: &Client, _: &Task| {
            let mut after = Summary::clone(&before);
            let outcome = change(&mut after);
            Ok((before, outcome.map(|()| after), change))
        };
        self.start(Kind::Open, activity, work, move |app, (before, after, change)| {
            // New mail may have been listed meanwhile.
            if !Arc::ptr_eq(&before, app.visit()?.summary()) {
                return app.rearrange(activity, change);
            }
            app.visit()?.adopt(after?);
            Ok(())
        })
    }
}
