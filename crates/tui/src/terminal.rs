//! Taking over the terminal, and giving it back whatever happens.

use std::io::{BufWriter, Stdout, Write};
use std::mem::ManuallyDrop;
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;
use std::process::{Command, ExitStatus};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;
use std::time::Duration;
use std::{fs, io, panic, thread};

use base64::prelude::{BASE64_STANDARD, Engine};
use crossterm::event::{DisableBracketedPaste, EnableBracketedPaste};
use crossterm::terminal::{EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute, terminal};
use parking_lot::{Condvar, Mutex};
use ratatui::Frame;
use ratatui::backend::CrosstermBackend;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, kill_process};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGWINCH};
use signal_hook::iterator::Signals;

use crate::app::{App, Event};
use crate::error::{CommandError, Outcome};

/// Clicks and the wheel only. crossterm's own command also reports every movement.
const MOUSE_ON: &str = "\x1b[?1000h\x1b[?1006h";
const MOUSE_OFF: &str = "\x1b[?1006l\x1b[?1000l";

static IS_TAKEN: AtomicBool = AtomicBool::new(false);

/// Whoever holds this may read the keyboard.
static KEYBOARD: Mutex<()> = Mutex::new(());
static GIVEN_BACK: Condvar = Condvar::new();
static IS_LENT: AtomicBool = AtomicBool::new(false);

static HAS_HUNG_UP: AtomicBool = AtomicBool::new(false);
/// The program that has the terminal.
static CHILD: Mutex<Option<Pid>> = Mutex::new(None);

type Then = Box<dyn FnOnce(&mut App, Outcome) -> Outcome>;

pub enum Request {
    Redraw,
    Suspend,
    /// Puts text on the clipboard, by OSC 52.
    Copy(String),
    Run(Box<Command>, Then),
}

pub struct Terminal {
    /// Dropping it would panic if the terminal has gone, and [`give_back`] does all that it would.
    screen: ManuallyDrop<ratatui::Terminal<CrosstermBackend<BufWriter<Stdout>>>>,
    mouse: bool,
}

fn take(mouse: bool) -> io::Result<()> {
    terminal::enable_raw_mode()?;
    IS_TAKEN.store(true, Ordering::Relaxed);
    io::stdout().write_all(if mouse { MOUSE_ON } else { "" }.as_bytes())?;
    execute!(io::stdout(), EnterAlternateScreen, EnableBracketedPaste)
}

fn give_back() {
    if IS_TAKEN.swap(false, Ordering::Relaxed) {
        io::stdout().write_all(MOUSE_OFF.as_bytes()).ok();
        execute!(io::stdout(), DisableBracketedPaste, LeaveAlternateScreen, cursor::Show).ok();
        terminal::disable_raw_mode().ok();
    }
}

/// Whether the terminal has closed, or does within `patience`.
fn closes(patience: Option<&Timespec>) -> bool {
    let stdout = io::stdout();
    let mut watched = [PollFd::new(&stdout, PollFlags::empty())];
    let polled = rustix::io::retry_on_intr(|| poll(&mut watched, patience));
    polled.is_ok() && watched[0].revents().contains(PollFlags::HUP)
}

/// Whether there is nobody left to draw for.
pub fn is_gone() -> bool {
    HAS_HUNG_UP.load(Ordering::Relaxed) || closes(Some(&Timespec::default()))
}

/// Writing to a terminal that has gone fails, which is no failure of the run.
pub fn discard_output() {
    if let Ok(sink) = std::fs::File::options().write(true).open("/dev/null") {
        rustix::stdio::dup2_stdout(sink).ok();
    }
}

/// The system tells only the leader of a session, so an editor may not know that it should save.
fn hang_up() {
    if !HAS_HUNG_UP.swap(true, Ordering::Relaxed)
        && let Some(child) = *CHILD.lock()
    {
        kill_process(child, Signal::HUP).ok();
    }
}

fn run_child(command: &mut Command) -> io::Result<ExitStatus> {
    let mut child = command.spawn()?;
    *CHILD.lock() = Some(Pid::from_child(&child));
    let status = child.wait();
    *CHILD.lock() = None;
    status
}

impl Terminal {
    /// A panic on any thread is written to `log`. One on this thread also ends the takeover.
    pub fn open(mouse: bool, log: PathBuf) -> io::Result<Self> {
        let owner = thread::current().id();
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let trace = std::backtrace::Backtrace::force_capture();
            let file =
                fs::File::options().write(true).create(true).truncate(true).mode(0o600).open(&log);
            let is_logged = file.and_then(|mut file| write!(file, "{info}\n{trace}")).is_ok();
            if thread::current().id() == owner {
                give_back();
                report(info);
                if is_logged {
                    writeln!(
                        io::stderr(),
                        "topi has crashed. The details are in {}",
                        log.display()
                    )
                    .ok();
                }
            }
        }));
        let screen = ratatui::Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(
            1 << 16,
            io::stdout(),
        )))?;
        let terminal = Self { screen: ManuallyDrop::new(screen), mouse };
        take(mouse)?;
        Ok(terminal)
    }

    pub fn draw(&mut self, paint: impl FnOnce(&mut Frame)) -> io::Result<()> {
        self.screen.draw(paint).map(drop)
    }

    /// Gives what went wrong with the program, if anything did.
    fn lend(&self, command: &mut Command) -> io::Result<Outcome> {
        IS_LENT.store(true, Ordering::Relaxed);
        // A resize is the one way to wake the thread that waits for a key.
        let _keyboard = loop {
            signal_hook::low_level::raise(SIGWINCH)?;
            if let Some(keyboard) = KEYBOARD.try_lock_for(Duration::from_millis(10)) {
                break keyboard;
            }
        };
        give_back();
        let status = run_child(command);
        // What the program has saved is wanted even so.
        take(self.mouse).or_else(|error| if is_gone() { Ok(()) } else { Err(error) })?;
        IS_LENT.store(false, Ordering::Relaxed);
        GIVEN_BACK.notify_all();
        let program = command.get_program().display().to_string();
        Ok(match status {
            Ok(status) if status.success() => Ok(()),
            Ok(status) => Err(CommandError::ProgramFailed { program, status }),
            Err(source) => Err(CommandError::CannotRun { program, source }),
        })
    }

    pub fn serve(&mut self, request: Request, app: &mut App) -> io::Result<()> {
        match request {
            Request::Redraw => {}
            Request::Copy(text) => {
                write!(io::stdout(), "\x1b]52;c;{}\x07", BASE64_STANDARD.encode(text))?;
                return io::stdout().flush();
            }
            Request::Suspend => {
                give_back();
                signal_hook::low_level::raise(SIGTSTP)?;
                take(self.mouse)?;
            }
            Request::Run(mut command, then) => {
                let outcome = then(app, self.lend(&mut command)?);
                app.report(outcome);
            }
        }
        // Unlike `clear`, this repaints without asking the terminal where its cursor is.
        let size = self.screen.size()?;
        self.screen.resize(size.into())
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        give_back();
    }
}

/// `None` once the terminal has gone. crossterm's `read` alone would then spin for as long as
/// winding up takes.
fn next_input() -> Option<crossterm::event::Event> {
    while !crossterm::event::poll(Duration::from_secs(1)).ok()? {
        if is_gone() {
            return None;
        }
    }
    crossterm::event::read().ok()
}

/// Starts the threads that turn input and signals into events.
pub fn forward_events(events: Sender<Event>) -> io::Result<()> {
    let mut signals = Signals::new([SIGTERM, SIGHUP, SIGINT, SIGQUIT])?;
    let on_signal = events.clone();
    thread::spawn(move || {
        let mut seen = Vec::new();
        for signal in signals.forever() {
            match signal {
                // C-c and C-\ are meant for the program that has the terminal.
                SIGINT | SIGQUIT if IS_LENT.load(Ordering::Relaxed) => continue,
                // Both the shell and the system may send it.
                SIGHUP => hang_up(),
                // A second one means that winding up is stuck.
                _ if seen.contains(&signal) => break,
                _ => seen.push(signal),
            }
            on_signal.send(Event::Quit).ok();
        }
        give_back();
        topi_system::program::end_all();
        std::process::exit(1);
    });
    // Not every shell passes SIGHUP on, and crossterm does not notice the end of its input.
    let on_close = events.clone();
    thread::spawn(move || {
        if closes(None) {
            hang_up();
            on_close.send(Event::Quit).ok();
        }
    });
    thread::spawn(move || {
        let mut keyboard = KEYBOARD.lock();
        while next_input().is_some_and(|input| events.send(Event::Input(input)).is_ok()) {
            GIVEN_BACK.wait_while(&mut keyboard, |()| IS_LENT.load(Ordering::Relaxed));
        }
        events.send(Event::Quit).ok();
    });
    Ok(())
}

#[cfg(test)]
mod tests {
    use topi_testkit::{Home, Screen};

    use super::*;

    /// Runs itself again in a pty, where it takes the terminal and panics.
    #[test]
    fn a_crash_restores_the_terminal() {
        if let Some(log) = std::env::var_os("CRASH_LOG") {
            // Leaked, so that it is the hook and not unwinding that must restore.
            std::mem::forget(Terminal::open(true, log.into()).unwrap());
            panic!("on purpose");
        }
        let home = Home::new(std::env::current_exe().unwrap());
        let mut command = home.command(&["a_crash_restores_the_terminal", "--nocapture"]);
        command.env("CRASH_LOG", home.path("crash.log"));
        let mut screen = Screen::start(&command, 100, 40);
        assert!(!screen.wait_for_exit());
        screen.see("topi has crashed");
        assert!(screen.is_restored());
        assert!(home.read("crash.log").contains("on purpose"));
    }
}
