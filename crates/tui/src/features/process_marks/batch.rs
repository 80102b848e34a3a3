//! Running any command on each of many articles: `M-&` and `&`.
//!
//! A command may ask something or start a job, so the next article's turn comes only when the
//! reader is idle again.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use topi_core::Summary;
use topi_model::{ArticleId, ArticleSet};

use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::key::Prefix;
use crate::keymap::Command;
use crate::visit::Visit;

/// After this long the screen is drawn, and `C-g` is heard.
const SLICE: Duration = Duration::from_millis(10);
/// So many articles are put in order at a time. Marking takes them all at once, in no order.
const AT_ONCE: usize = 10_000;

#[derive(Default)]
pub struct VisitState {
    /// For the command that follows `M-&` or `&`.
    chosen: ArticleSet,
    running: Option<Batch>,
}

struct Batch {
    run: fn(&mut App) -> Outcome,
    prefix: Prefix,
    remaining: ArticleSet,
    /// The first of those that remain, in the order of the list.
    next: VecDeque<ArticleId>,
    /// Where the cursor was.
    start: usize,
}

impl Batch {
    /// This drops `summary`, since a command would have to copy one that is shared.
    fn take_next(&mut self, summary: Arc<Summary>) -> Option<ArticleId> {
        if self.next.is_empty() {
            let rows = summary.rows_among(&self.remaining, 0..summary.rows().len(), true);
            self.next.extend(rows.take(AT_ONCE).map(|row| summary.article(row).id));
        }
        self.next.pop_front().inspect(|&id| _ = self.remaining.remove(id))
    }
}

/// The next command is to act on each of these.
pub fn choose(app: &mut App, articles: &ArticleSet) -> Outcome {
    let visit = app.visit()?;
    visit.features.batch.chosen = visit.summary().having_rows(articles);
    app.typing.for_each = Some(run_on_marked);
    Ok(())
}

fn run_on_marked(app: &mut App, command: &Command) -> Outcome {
    // The palette only leads to the command that is meant.
    if command.name == "run-command" {
        app.typing.for_each = Some(run_on_marked);
        return (command.run)(app);
    }
    let prefix = app.typing.prefix.clone();
    let visit = app.visit()?;
    let chosen = std::mem::take(&mut visit.features.batch.chosen);
    visit.use_marks(&chosen);
    let start = visit.row()?;
    visit.features.batch.running =
        Some(Batch { run: command.run, prefix, remaining: chosen, next: VecDeque::new(), start });
    go_on(app)
}

/// For a command that can do them all at once: the article at the cursor and those still to come.
/// The cursor goes back to where the user had it.
pub fn take_all(visit: &mut Visit) -> Option<ArticleSet> {
    let batch = visit.features.batch.running.take()?;
    let mut all = batch.remaining;
    all.extend(visit.current().map(|article| article.id));
    visit.go_to(batch.start.min(visit.all_rows().end.saturating_sub(1)));
    Some(visit.summary().having_rows(&all))
}

pub fn is_running(visit: &Visit) -> bool {
    visit.features.batch.running.is_some()
}

/// Stops the batch, and ends the region unless `C-g` only closes a question.
pub fn cancelled(app: &mut App) {
    let is_asking = app.overlay.is_some();
    if let Some(visit) = app.visits.last_mut() {
        visit.features.batch.running = None;
        visit.region.take_if(|_| !is_asking);
    }
}

fn is_idle(app: &App) -> bool {
    app.overlay.is_none()
        && !app.is_covered()
        && app.terminal_request.is_none()
        && !app.jobs.is_busy()
}

/// Runs the command on further articles, for as long as the reader is idle.
pub fn go_on(app: &mut App) -> Outcome {
    let started = Instant::now();
    while is_idle(app)
        && let Some(visit) = app.visits.last_mut()
        && let summary = visit.summary().clone()
        && let Some(batch) = &mut visit.features.batch.running
    {
        if started.elapsed() > SLICE {
            // Its answer wakes the reader.
            return app.start(Kind::Quiet, "", |_, _| Ok(()), |_, ()| Ok(()));
        }
        let has_failed = app.notice.as_ref().is_some_and(|notice| notice.is_error);
        let (run, prefix) = (batch.run, batch.prefix.clone());
        match batch.take_next(summary).filter(|_| !has_failed) {
            None => visit.features.batch.running = None,
            Some(id) if visit.go_to_article(id) => {
                let typed = std::mem::replace(&mut app.typing.prefix, prefix);
                let outcome = run(app);
                app.typing.prefix = typed;
                app.report(outcome);
            }
            Some(_) => {}
        }
    }
    Ok(())
}
