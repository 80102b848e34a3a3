//! Work that a command starts on another thread, with what to do when it is done.

use std::sync::mpsc::Sender;
use std::thread;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use topi_core::{Client, Error, Reach, Task};
use topi_model::{Control, Progress};

use crate::app::{App, Event};
use crate::error::Outcome;
use crate::workers::guarded;

/// Keys typed ahead wait this long for the view they were meant for. After that the one on the
/// screen answers again.
const TYPE_AHEAD: Duration = Duration::from_secs(2);
/// A quicker job shows no progress.
const PROGRESS_DELAY: Duration = Duration::from_millis(150);

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Reads one article. It has no need of the state, so it does not wait for writes.
    Read,
    /// Reads one article from a server, which may never answer, so keys wait only a moment.
    Fetch,
    /// Brings up other articles.
    Open,
    /// Follows typing, and so never holds it up.
    Preview,
    /// Changes files. A later job does not replace it, and quitting waits for it.
    Change,
    /// Sends something. Quitting waits for it, but keys do not.
    Send,
    /// Has a server do something, while the user goes on.
    Ask,
    /// Fetches something for later, unseen.
    Quiet,
}

impl Kind {
    /// Of the jobs for the view, only the latest is of any use.
    fn is_for_the_view(self) -> bool {
        matches!(self, Self::Read | Self::Fetch | Self::Open | Self::Preview)
    }

    fn is_waited_for(self) -> bool {
        matches!(self, Self::Change | Self::Send)
    }

    fn type_ahead(self) -> Duration {
        match self {
            Self::Read | Self::Open | Self::Change => TYPE_AHEAD,
            Self::Fetch => TYPE_AHEAD / 8,
            Self::Preview | Self::Send | Self::Ask | Self::Quiet => Duration::ZERO,
        }
    }
}

/// What a job leaves for the screen's thread.
type Done = Box<dyn FnOnce(&mut App) -> Outcome + Send>;
type Work = Box<dyn FnOnce(&Client, &Task) -> topi_core::Result<Done> + Send>;

struct Job {
    id: u64,
    kind: Kind,
    control: Control,
    started: Instant,
    progress: Progress,
    /// Gives what went wrong, for when the screen is no longer there to show it.
    thread: JoinHandle<Vec<String>>,
}

pub struct Jobs {
    events: Sender<Event>,
    running: Vec<Job>,
    started: u64,
}

impl Jobs {
    pub fn new(events: Sender<Event>) -> Self {
        Self { events, running: Vec::new(), started: 0 }
    }

    /// Drops `value` on a thread of its own, once the present command is over.
    pub fn drop_later(&self, value: impl Send + 'static) {
        let elsewhere = |_: &mut App| drop(thread::spawn(|| drop(value)));
        let _ = self.events.send(Event::Call(Box::new(elsewhere)));
    }

    /// Until when keys should be held back.
    pub fn holds_input_until(&self) -> Option<Instant> {
        self.running
            .iter()
            .map(|job| job.started + job.kind.type_ahead())
            .max()
            .filter(|&until| until > Instant::now())
    }

    fn visible(&self) -> Option<&Job> {
        self.running.iter().rfind(|job| job.kind != Kind::Quiet)
    }

    pub fn is_busy(&self) -> bool {
        self.visible().is_some()
    }

    /// Whether a change is under way that may lead to another.
    pub fn is_changing(&self) -> bool {
        self.running.iter().any(|job| job.kind == Kind::Change)
    }

    pub fn is_opening(&self) -> bool {
        self.running.iter().any(|job| job.kind == Kind::Open)
    }

    pub fn is_changing_the_view(&self) -> bool {
        self.running.iter().any(|job| job.kind.is_for_the_view())
    }

    pub fn progress(&self) -> Option<Progress> {
        self.visible().filter(|job| job.started.elapsed() >= PROGRESS_DELAY).map(|job| job.progress)
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        let noticed = self
            .visible()
            .map(|job| job.started + PROGRESS_DELAY)
            .filter(|&at| at > Instant::now());
        noticed.or(self.holds_input_until())
    }

    /// Drops the work for a view that is no longer wanted.
    pub fn abandon_view(&mut self) {
        for job in self.running.extract_if(.., |job| job.kind.is_for_the_view()) {
            job.control.cancel();
        }
    }

    /// Stops the jobs that the user can see. False if there was none.
    pub fn stop(&mut self) -> bool {
        let was_busy = self.is_busy();
        for job in self.running.iter().filter(|job| job.kind.is_waited_for()) {
            job.control.cancel();
        }
        for job in self.running.extract_if(.., |job| job.kind == Kind::Ask) {
            job.control.cancel();
        }
        self.abandon_view();
        was_busy
    }

    pub fn finish(&mut self) -> Vec<String> {
        self.abandon_view();
        for job in self.running.iter().filter(|job| !job.kind.is_waited_for()) {
            job.control.cancel();
        }
        let changes = self.running.drain(..).filter(|job| job.kind.is_waited_for());
        changes.flat_map(|job| job.thread.join().unwrap_or_default()).collect()
    }
}

impl App {
    /// Runs `work` on a thread, and says what it gives.
    pub fn start_and_say(
        &mut self,
        kind: Kind,
        activity: &'static str,
        work: impl FnOnce(&Client, &Task) -> topi_core::Result<String> + Send + 'static,
    ) -> Outcome {
        self.start(kind, activity, work, |app, message| {
            app.say(message);
            Ok(())
        })
    }

    /// Runs `work` on a thread, then `done` here, unless the job was abandoned meanwhile.
    pub fn start<T: Send + 'static>(
        &mut self,
        kind: Kind,
        activity: &'static str,
        work: impl FnOnce(&Client, &Task) -> topi_core::Result<T> + Send + 'static,
        done: impl FnOnce(&mut Self, T) -> Outcome + Send + 'static,
    ) -> Outcome {
        // Only the boxing is generic, since each of the hundreds of callers gets a copy of this.
        let work = move |client: &Client, task: &Task| {
            let value = work(client, task)?;
            Ok(Box::new(move |app: &mut Self| done(app, value)) as Done)
        };
        self.spawn(kind, activity, Box::new(work));
        Ok(())
    }

    fn spawn(&mut self, kind: Kind, activity: &'static str, work: Work) {
        if kind.is_for_the_view() {
            self.jobs.abandon_view();
        }
        self.jobs.started += 1;
        let id = self.jobs.started;
        let events = self.jobs.events.clone();
        let call =
            move |call: Box<dyn FnOnce(&mut Self) + Send>| drop(events.send(Event::Call(call)));
        let report = call.clone();
        let control = Control::reporting(move |progress| {
            report(Box::new(move |app| {
                if let Some(job) = app.jobs.running.iter_mut().find(|job| job.id == id) {
                    job.progress = progress;
                }
            }));
        });
        let (client, task) = (self.client.clone(), Task::new(control.clone(), Reach::All));
        let barrier = self.workers.barrier();
        let wait_for_writes = move || {
            if !matches!(kind, Kind::Read | Kind::Fetch) {
                barrier.wait();
            }
        };
        let thread = thread::spawn(move || {
            wait_for_writes();
            let outcome = guarded(|| work(&client, &task));
            wait_for_writes();
            // What a preview or a quiet job lacks, the real thing will tell.
            let (problems, notices) = match kind {
                Kind::Preview | Kind::Quiet => Default::default(),
                _ => (task.take_problems(), task.take_notices()),
            };
            let mut all_problems = problems.clone();
            all_problems.extend(outcome.as_ref().err().map(Error::to_string));
            call(Box::new(move |app| app.job_ended(id, outcome, &problems, &notices)));
            all_problems
        });
        let progress = Progress { activity, done: 0, total: 0 };
        self.jobs.running.push(Job {
            id,
            kind,
            control,
            started: Instant::now(),
            progress,
            thread,
        });
    }

    fn job_ended(
        &mut self,
        id: u64,
        outcome: topi_core::Result<Done>,
        problems: &[String],
        notices: &[String],
    ) {
        let Some(index) = self.jobs.running.iter().position(|job| job.id == id) else { return };
        // A preview stays up until the results that replace it are ready, or have failed.
        if self.jobs.running.remove(index).kind == Kind::Open {
            self.preview = None;
        }
        let outcome = match outcome {
            Ok(done) => done(self),
            Err(error) => Err(error.into()),
        };
        for notice in notices {
            self.complain(notice);
        }
        match problems.first() {
            Some(problem) => self.complain(format!("Partial: {problem}")),
            None => self.report(outcome),
        }
    }
}
