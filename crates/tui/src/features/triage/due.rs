//! Bringing snoozed mail and reminders back on time.

use std::time::{Duration, Instant};

use topi_core::flows::triage::{Returned, do_what_is_due};
use topi_core::{Client, Task};
use topi_model::text::counted;

use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::workers::guarded;

/// Other processes snooze mail too, and the clock stands still while the machine sleeps.
const POLL: Duration = Duration::from_secs(60);
/// The first look waits for the start to be over.
const FIRST_LOOK: Duration = Duration::from_secs(1);

pub struct State {
    next_look: Instant,
    is_looking: bool,
    /// A lasting problem is told once.
    told: Vec<String>,
}

impl Default for State {
    fn default() -> Self {
        Self { next_look: Instant::now() + FIRST_LOOK, is_looking: false, told: Vec::new() }
    }
}

/// Has the next look be no later than `due`, in seconds since 1970.
pub fn expect(app: &mut App, due: i64) {
    let state = &mut app.features.triage.due;
    if let Ok(seconds @ 1..) = u64::try_from(due - jiff::Timestamp::now().as_second()) {
        state.next_look =
            state.next_look.min(Instant::now() + POLL.min(Duration::from_secs(seconds)));
    }
}

pub fn deadline(app: &App) -> Option<Instant> {
    let state = &app.features.triage.due;
    (!state.is_looking).then_some(state.next_look)
}

pub fn run_due(app: &mut App) -> Outcome {
    if deadline(app).is_none_or(|at| at > Instant::now()) {
        return Ok(());
    }
    let state = &mut app.features.triage.due;
    (state.is_looking, state.next_look) = (true, Instant::now() + POLL);
    let work = |client: &Client, task: &Task| {
        let returned = task.tolerate("snoozed mail", guarded(|| do_what_is_due(client, task)))?;
        let next = client.mirror.state.next_triage_due().ok().flatten();
        Ok((
            returned.unwrap_or_default(),
            next,
            [task.take_problems(), task.take_notices()].concat(),
        ))
    };
    app.start(Kind::Quiet, "", work, |app, (Returned { snoozed, unanswered }, next, problems)| {
        app.features.triage.due.is_looking = false;
        if let Some(next) = next {
            expect(app, next);
        }
        if snoozed > 0 {
            app.mention(format!("Back from snooze: {}", counted(snoozed, "message")));
        }
        if unanswered > 0 {
            app.mention(format!("No answer yet to {}", counted(unanswered, "message")));
        }
        if snoozed + unanswered > 0 {
            app.workers.push_now();
        }
        let told = std::mem::replace(&mut app.features.triage.due.told, problems.clone());
        for problem in problems.iter().filter(|it| !told.contains(it)) {
            app.mention(problem);
        }
        Ok(())
    })
}
