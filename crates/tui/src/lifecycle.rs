//! The moments of a visit, and who acts at each.

use topi_core::{Client, Result, Task};
use topi_model::ArticleSet;

use crate::app::{App, Outcome};
use crate::commands::{composing, handling, intake, organising, scoring, spam};
use crate::visit::Visit;

/// Before the screen is taken over, so this may still read files.
pub fn started(app: &mut App) -> Outcome {
    organising::started(app)?;
    composing::started(app)
}

/// On the job's thread, before the summary is shown. It may never be, so nothing is changed.
pub fn prepare(client: &Client, mut visit: Visit, task: &Task) -> Result<Visit> {
    task.tolerate("scoring", scoring::prepare(client, &mut visit, task))?;
    task.tolerate("spam", spam::prepare(client, &mut visit, task))?;
    handling::prepare(client, &mut visit, task)?;
    Ok(visit)
}

/// The new summary is the last of the visits.
pub fn entered(app: &mut App) -> Outcome {
    [scoring::entered, spam::entered, organising::entered, handling::entered]
        .iter()
        .try_for_each(|act| act(app))
}

/// An article has been shown, and it and its copies marked read.
pub fn shown(app: &mut App, copies: &ArticleSet) -> Outcome {
    intake::shown(app, copies)?;
    handling::shown(app)
}

/// Also for each summary that is open when the reader quits.
pub fn left(app: &mut App, visit: &Visit) {
    for act in [scoring::left, spam::left, intake::left, handling::left, organising::left] {
        let outcome = act(app, visit);
        app.report(outcome);
    }
}
