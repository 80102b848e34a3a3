//! The full-screen reader: views, commands and keys.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.
//!
//! One thread owns the [`app::App`] and draws it. It never touches a disk: all else is done by
//! [`jobs`] and [`workers`], which answer with events.
//!
//! All that is outside [`features`] is the frame, which reaches a feature only through [`hooks`].

mod app;
mod arrivals;
mod choices;
mod document;
mod draw;
mod error;
mod features;
mod formats;
mod group_list;
mod handover;
mod hooks;
mod input;
mod jobs;
mod key;
mod keymap;
mod opening;
mod overlay;
mod prompts;
mod rearranging;
mod results;
mod showing;
mod successors;
mod terminal;
mod theme;
mod undo;
mod view;
mod visit;
mod workers;

use std::io;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::mpsc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Instant;

use topi_core::services::composer::Start;
use topi_core::{Client, Paths, Task};
use topi_system::program;

use crate::hooks::HOOKS;
use app::{App, Event};
use terminal::Terminal;

pub use error::Error;
pub use keymap::{Binding, BindingError, check_binding};

/// The key table, as the configuration and `init.lua` have it; and what is wrong with the latter.
pub fn bindings() -> Result<(Vec<Binding>, Option<BindingError>), Error> {
    let install = || {
        let config = topi_core::config::Config::load(&Paths::from_environment()?.config)?;
        Ok::<_, topi_core::Error>(keymap::install(
            &config,
            &topi_core::services::scripts::load(&config.folder),
        )?)
    };
    let problem = install()?;
    Ok((keymap::bindings(), problem))
}

/// What to print once the reader has given the terminal back.
#[derive(Default)]
pub struct ExitReport {
    /// What went wrong while winding up.
    pub problems: Vec<String>,
    /// What the user should know besides.
    pub notices: Vec<String>,
}

impl ExitReport {
    fn take_from(&mut self, task: &Task) {
        self.problems.append(&mut task.take_problems());
        self.notices.append(&mut task.take_notices());
    }
}

/// Runs the reader until the user quits.
pub fn run(source: Option<PathBuf>, is_plugged: bool) -> Result<ExitReport, Error> {
    run_from(source, None, is_plugged)
}

/// Runs the reader until the user quits, beginning with a message to write.
pub fn write(start: Start, is_plugged: bool) -> Result<ExitReport, Error> {
    run_from(None, Some(start), is_plugged)
}

fn run_from(
    source: Option<PathBuf>,
    start: Option<Start>,
    is_plugged: bool,
) -> Result<ExitReport, Error> {
    let client = Client::open(Paths::from_environment()?)?;
    client.set_plugged(is_plugged);
    theme::choose(&client.config);
    let script_problem =
        keymap::install(&client.config, client.scripts.script()).map_err(topi_core::Error::from)?;
    if !io::stdout().is_terminal() {
        if let Some(source) = &source {
            client.sources.resolve(source, &Task::default())?;
        }
        return Err(Error::NoTerminal);
    }
    let (events, inbox) = mpsc::channel();
    let mut app = App::new(client.clone(), events.clone())?;
    app.run_hooks(HOOKS.started);
    if source.is_none() && start.is_none() {
        let opened = app.open_inbox_at_start();
        app.report(opened);
    }
    let mut terminal =
        Terminal::open(client.config.screen.mouse, client.paths().data.join("crash.log"))?;
    terminal::forward_events(events)?;
    match source {
        Some(source) => app.open_at_start(source),
        None => {
            app.workers.check_now();
            app.workers.fetch_now();
        }
    }
    if let Some(start) = start {
        let begun = (HOOKS.compose)(&mut app, start);
        app.report(begun);
    }
    if let Some(problem) = script_problem {
        app.complain(problem.to_string());
    }
    topi_script::never_wait_on_this_thread();
    let outcome = event_loop(&mut app, &mut terminal, &inbox);
    let is_gone = terminal::is_gone();
    drop(terminal);
    program::quit();
    if is_gone {
        terminal::discard_output();
        follow_through(&mut app, &inbox);
    }
    let report = app.finish(inbox);
    program::end_all();
    if !is_gone {
        outcome?;
    }
    if app.is_restarting && report.problems.is_empty() {
        // Nothing is dropped after this, and features may hold temporary files.
        app.features = Default::default();
        use std::os::unix::process::CommandExt;
        let mut again = std::process::Command::new(std::env::current_exe()?);
        if let Some(log) = topi_system::log::path() {
            again.arg("--log").arg(log);
        }
        return Err(again
            .args((!client.mirror.servers.is_plugged()).then_some("--unplugged"))
            .exec()
            .into());
    }
    app.fatal.map_or(Ok(report), |error| Err(error.into()))
}

/// Once the terminal has gone, carries through what the user had set going, such as the steps
/// between confirming a message and its place in the queue.
fn follow_through(app: &mut App, inbox: &Receiver<Event>) {
    while app.jobs.is_changing() {
        // Nobody can answer a question, and a job may be waiting for one to be dismissed.
        app.overlay = None;
        app.waiting_overlays.clear();
        let Ok(event) = inbox.recv() else { return };
        if let Event::Call(call) = event {
            call(app);
        }
    }
}

fn event_loop(app: &mut App, terminal: &mut Terminal, inbox: &Receiver<Event>) -> io::Result<()> {
    while !app.is_quitting {
        while let Some(request) = app.terminal_request.take() {
            terminal.serve(request, app)?;
        }
        terminal.draw(|frame| draw::screen(app, frame))?;
        let first = match app.next_deadline() {
            Some(deadline) => {
                inbox.recv_timeout(deadline.saturating_duration_since(Instant::now()))
            }
            None => inbox.recv().map_err(RecvTimeoutError::from),
        };
        // Many events cause one redraw.
        for event in first.into_iter().chain(inbox.try_iter().take(1000)) {
            app.handle(event);
        }
        app.tick();
    }
    Ok(())
}
