//! Running any command on each of many groups: `M-&`.

use std::collections::VecDeque;

use topi_model::GroupId;

use crate::app::{Action, App};
use crate::error::Outcome;
use crate::key::Prefix;
use crate::keymap::Command;

/// What `M-&` has yet to do.
pub struct Batch {
    run: Action,
    prefix: Prefix,
    remaining: VecDeque<GroupId>,
}

pub fn run_on_marked(app: &mut App, command: &Command) -> Outcome {
    let remaining = app.groups.take_targets(None)?.iter().map(|group| group.id).collect();
    app.features.groups.batch =
        Some(Batch { run: command.run, prefix: app.typing.prefix.clone(), remaining });
    Ok(())
}

pub fn cancelled(app: &mut App) {
    app.features.groups.batch = None;
    app.groups.end_region();
}

fn is_idle(app: &App) -> bool {
    let is_busy = app.overlay.is_some() || app.terminal_request.is_some() || app.jobs.is_busy();
    !is_busy && !app.is_quitting && app.visits.is_empty() && app.views.is_empty()
}

/// Goes on to the next group whenever the command is done with the last.
pub fn go_on(app: &mut App) -> Outcome {
    while is_idle(app)
        && let Some(batch) = &mut app.features.groups.batch
    {
        let Some(id) = batch.remaining.pop_front() else {
            app.features.groups.batch = None;
            break;
        };
        let run = batch.run;
        let typed = std::mem::replace(&mut app.typing.prefix, batch.prefix.clone());
        app.groups.go_to(id);
        let outcome = if app.groups.get(id).is_some() { run(app) } else { Ok(()) };
        app.typing.prefix = typed;
        app.report(outcome);
    }
    Ok(())
}
