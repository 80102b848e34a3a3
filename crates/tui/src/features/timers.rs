//! Gnus' daemons: what is done every so often, at a time of day, or once the user rests.

use std::time::{Duration, Instant};

use jiff::ZonedDateTime;
use topi_core::config::background::{Schedule, Timer};
use topi_core::{Client, Task};

use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;

/// The clock stands still while the machine sleeps, so the time of day is looked at this often.
const CLOCK_POLL: Duration = Duration::from_secs(30);

struct Running {
    timer: Timer,
    last: Instant,
    last_on_the_clock: ZonedDateTime,
}

#[derive(Default)]
pub struct State {
    running: Vec<Running>,
}

fn seconds(count: u32) -> Duration {
    Duration::from_secs(count.into())
}

impl Running {
    /// When it should next be looked at.
    fn deadline(&self, last_input: Instant) -> Option<Instant> {
        let rested = last_input + seconds(self.timer.idle);
        match self.timer.schedule {
            Schedule::Every(period) => Some(rested.max(self.last + seconds(period))),
            Schedule::Daily(_) => Some(rested.max(self.last + CLOCK_POLL)),
            Schedule::OncePerIdleSpell => (self.last <= last_input).then_some(rested),
        }
    }

    fn take_turn(&mut self, now: &ZonedDateTime) -> bool {
        self.last = Instant::now();
        let before = std::mem::replace(&mut self.last_on_the_clock, now.clone()).datetime();
        let Schedule::Daily(time) = self.timer.schedule else { return true };
        [before.date(), now.date()]
            .iter()
            .any(|day| before < day.to_datetime(time) && day.to_datetime(time) <= now.datetime())
    }
}

pub fn started(app: &mut App) -> Outcome {
    let start = |timer: &Timer| Running {
        timer: timer.clone(),
        last: app.last_input,
        last_on_the_clock: ZonedDateTime::now(),
    };
    app.features.timers.running = app.client.config.timer.iter().map(start).collect();
    Ok(())
}

pub fn deadline(app: &App) -> Option<Instant> {
    app.features.timers.running.iter().filter_map(|it| it.deadline(app.last_input)).min()
}

pub fn run_due(app: &mut App) -> Outcome {
    let mut actions = Vec::new();
    for running in &mut app.features.timers.running {
        let is_due = running.deadline(app.last_input).is_some_and(|at| at <= Instant::now());
        if is_due && running.take_turn(&ZonedDateTime::now()) {
            actions.push(running.timer.run.clone());
        }
    }
    actions.into_iter().try_for_each(|action| run_timer(app, action))
}

fn run_timer(app: &mut App, action: String) -> Outcome {
    if action == "check" {
        app.workers.check_now();
        app.workers.fetch_now();
        return Ok(());
    }
    let work = move |client: &Client, task: &Task| match action.as_str() {
        "disconnect" => {
            client.mirror.servers.hang_up();
            Ok(())
        }
        function => client.scripts.call_function(function, &[], task).map(drop),
    };
    app.start(Kind::Ask, "Running", work, |app, ()| {
        app.workers.push_now();
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use jiff::civil::{date, time};

    use super::*;

    #[test]
    fn a_daily_timer_runs_once_when_its_time_has_passed() {
        let at = |day, hour| date(2024, 3, day).at(hour, 0, 0, 0).in_tz("UTC").unwrap();
        let timer =
            Timer { run: String::new(), schedule: Schedule::Daily(time(7, 31, 0, 0)), idle: 0 };
        let mut running = Running { timer, last: Instant::now(), last_on_the_clock: at(1, 6) };
        let turns =
            [at(1, 7), at(1, 8), at(1, 9), at(2, 1), at(2, 23)].map(|now| running.take_turn(&now));
        assert_eq!(turns, [false, true, false, false, true]);
    }
}
