//! Running any command on each of many articles: `M-&` and `&`.
//!
//! A command may ask something or start a job, so the next article's turn comes only when the
//! reader is idle again.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use topi_model::{ArticleId, ArticleSet};

use crate::app::{App, Outcome};
use crate::commands::Command;
use crate::jobs::Kind;
use crate::key::Prefix;
use crate::visit::Visit;

/// After this long the screen is drawn, and `C-g` is heard.
const SLICE: Duration = Duration::from_millis(10);

pub struct Batch {
    run: fn(&mut App) -> Outcome,
    prefix: Prefix,
    remaining: VecDeque<ArticleId>,
    /// Where the cursor was.
    start: usize,
}

/// The next command is to act on each of these.
pub fn choose(app: &mut App, articles: &ArticleSet) -> Outcome {
    let visit = app.visit()?;
    visit.handling.chosen =
        visit.rows_among(articles).map(|row| visit.summary().article(row).id).collect();
    app.typing.on_marked = true;
    Ok(())
}

pub fn run_on_marked(app: &mut App, command: &Command) -> Outcome {
    // The palette only leads to the command that is meant.
    if command.name == "run-command" {
        app.typing.on_marked = true;
        return (command.run)(app);
    }
    let prefix = app.typing.prefix.clone();
    let visit = app.visit()?;
    let chosen = std::mem::take(&mut visit.handling.chosen);
    visit.use_marks(&chosen.iter().copied().collect());
    let start = visit.row()?;
    visit.handling.batch =
        Some(Batch { run: command.run, prefix, remaining: chosen.into(), start });
    go_on(app)
}

/// For a command that can do them all at once: the row at the cursor and those still to come.
/// The cursor goes back to where the user had it.
pub fn take_all(visit: &mut Visit) -> Option<Vec<usize>> {
    let batch = visit.handling.batch.take()?;
    let mut all: ArticleSet = batch.remaining.into_iter().collect();
    all.extend(visit.current().map(|article| article.id));
    visit.go_to(batch.start.min(visit.all_rows().end.saturating_sub(1)));
    Some(visit.rows_among(&all).collect())
}

pub fn idle(app: &mut App) {
    let outcome = go_on(app);
    app.report(outcome);
}

fn is_idle(app: &App) -> bool {
    app.overlay.is_none()
        && app.views.is_empty()
        && app.terminal_request.is_none()
        && !app.jobs.is_busy()
}

fn go_on(app: &mut App) -> Outcome {
    let started = Instant::now();
    while is_idle(app)
        && let Some(visit) = app.visits.last_mut()
        && let Some(batch) = &mut visit.handling.batch
    {
        if started.elapsed() > SLICE {
            // Its answer wakes the reader.
            return app.start(Kind::Quiet, "", |_, _| Ok(()), |_, ()| Ok(()));
        }
        let has_failed = app.notice.as_ref().is_some_and(|notice| notice.is_error);
        let (run, prefix) = (batch.run, batch.prefix.clone());
        match batch.remaining.pop_front().filter(|_| !has_failed) {
            None => visit.handling.batch = None,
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
