//! Feeding a program and collecting what it prints, in a way that can be stopped.

mod running;

use std::io::{self, ErrorKind, Read, Write};
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use running::Running;
pub use running::end_all;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::{Errno, ioctl_fionbio};
use rustix::process::{Pid, Signal, kill_process_group};
use topi_model::text::short_size;
use topi_model::{Cancelled, Control};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// With the whole reason, for people to read.
    #[error("{0}")]
    Failed(String),
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

/// How often a wait looks whether it should stop.
const GLANCE: Timespec = Timespec { tv_sec: 0, tv_nsec: 50_000_000 };

const MAX_ANSWER_BYTES: usize = 64 << 20;
/// What is left, once the user has quit, to a program that was asked before.
const GRACE: Duration = Duration::from_secs(2);

static QUIT: OnceLock<Instant> = OnceLock::new();

#[derive(Clone, Copy)]
struct Deadline {
    started: Instant,
    patience: Duration,
    /// The program changes nothing, so it may be ended when the user quits.
    is_question: bool,
}

impl Deadline {
    fn check(&self) -> io::Result<()> {
        let is_cut_short = self.is_question
            && QUIT.get().is_some_and(|&it| it > self.started && it.elapsed() > GRACE);
        let waited = self.started.elapsed();
        if waited < self.patience && !is_cut_short {
            return Ok(());
        }
        let reason = format!("gave no answer in {} s, and was ended", waited.as_secs());
        Err(io::Error::new(ErrorKind::TimedOut, reason))
    }
}

/// Says that the user has quit, so that the answers that [`ask`] is waiting for are given up soon.
pub fn quit() {
    QUIT.get_or_init(Instant::now);
}

pub fn has_quit() -> bool {
    QUIT.get().is_some()
}

/// Gives `command` the pieces of `input`. It is killed if it prints more than `limit` bytes.
pub fn run(
    command: &mut Command,
    input: &[&[u8]],
    limit: usize,
    control: &Control,
) -> Result<Output, Error> {
    run_until(command, input, limit, None, control)
}

/// Like [`run`], where nobody may be there to stop it. It is ended if `patience` runs out.
pub fn run_at_most(
    command: &mut Command,
    input: &[&[u8]],
    limit: usize,
    patience: Duration,
    control: &Control,
) -> Result<Output, Error> {
    let deadline = Deadline { started: Instant::now(), patience, is_question: false };
    run_until(command, input, limit, Some(deadline), control)
}

/// Runs a program that takes no input and prints an answer. It is ended if `patience` runs out.
pub fn ask(command: &mut Command, patience: Duration, control: &Control) -> Result<Output, Error> {
    let deadline = Deadline { started: Instant::now(), patience, is_question: true };
    run_until(command, &[], MAX_ANSWER_BYTES, Some(deadline), control)
}

fn run_until(
    command: &mut Command,
    input: &[&[u8]],
    limit: usize,
    deadline: Option<Deadline>,
    control: &Control,
) -> Result<Output, Error> {
    let name = command.get_program().display().to_string();
    let failure = |error: io::Error| match error.kind() {
        ErrorKind::TimedOut => Error::Failed(format!("{name} {error}")),
        _ => Error::Failed(format!("cannot run {name}: {error}")),
    };
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut running = Running::new(command.spawn().map_err(failure)?);
    let output = exchange(&mut running.0, input, limit, deadline, control);
    control.check()?;
    output.map_err(failure)
}

/// For a program that writes to files, which unlike pipes need not wait for what it leaves running.
/// When `control` is stopped it is killed, and so is any process group that it leads.
pub fn wait(child: &mut Child, control: &Control) -> io::Result<ExitStatus> {
    wait_at_most(child, Duration::MAX, control)
}

/// Like [`wait`], and it is also killed if `patience` runs out.
pub fn wait_at_most(
    child: &mut Child,
    patience: Duration,
    control: &Control,
) -> io::Result<ExitStatus> {
    let started = Instant::now();
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        if control.check().is_err() || started.elapsed() > patience {
            running::kill_family(child);
            kill_process_group(Pid::from_child(child), Signal::KILL).or_else(|_| child.kill())?;
        }
        std::thread::sleep(Duration::from_millis(2));
    }
}

fn exchange(
    child: &mut Child,
    input: &[&[u8]],
    limit: usize,
    deadline: Option<Deadline>,
    control: &Control,
) -> io::Result<Output> {
    let mut pieces = input.iter().copied().filter(|piece| !piece.is_empty());
    let mut unsent = pieces.next().unwrap_or_default();
    // Room for the input in armor, since growing would copy it. Unused pages cost nothing.
    let room = input.iter().map(|piece| piece.len()).sum::<usize>() * 3 / 2 + 4096;
    let (mut stdout, mut stderr) = (Vec::with_capacity(room.min(limit)), Vec::new());
    child.stdin.iter().try_for_each(|pipe| ioctl_fionbio(pipe, true))?;
    child.stdout.iter().try_for_each(|pipe| ioctl_fionbio(pipe, true))?;
    child.stderr.iter().try_for_each(|pipe| ioctl_fionbio(pipe, true))?;
    let mut nap = Duration::from_micros(50);
    loop {
        control.check().map_err(io::Error::other)?;
        deadline.iter().try_for_each(Deadline::check)?;
        // What an answering program leaves running, such as an agent, may keep the pipes open.
        let answered =
            if deadline.is_some_and(|it| it.is_question) { child.try_wait()? } else { None };
        while let Some(pipe) = &mut child.stdin {
            match pipe.write(unsent) {
                Ok(length) if length < unsent.len() => unsent = &unsent[length..],
                Ok(_) => match pieces.next() {
                    Some(piece) => unsent = piece,
                    None => child.stdin = None,
                },
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                // It has read all it wants, and its status tells the rest.
                Err(_) => child.stdin = None,
            }
        }
        collect(&mut child.stdout, &mut stdout, limit)?;
        collect(&mut child.stderr, &mut stderr, limit)?;
        if let Some(status) = answered {
            return Ok(Output { status, stdout, stderr });
        }
        let mut pipes = Vec::new();
        pipes.extend(child.stdin.iter().map(|pipe| PollFd::new(pipe, PollFlags::OUT)));
        pipes.extend(child.stdout.iter().map(|pipe| PollFd::new(pipe, PollFlags::IN)));
        pipes.extend(child.stderr.iter().map(|pipe| PollFd::new(pipe, PollFlags::IN)));
        if !pipes.is_empty() {
            match poll(&mut pipes, Some(&GLANCE)) {
                Ok(_) | Err(Errno::INTR) => {}
                Err(error) => return Err(error.into()),
            }
        } else if let Some(status) = child.try_wait()? {
            return Ok(Output { status, stdout, stderr });
        } else {
            // Most often it is only a moment from its end.
            std::thread::sleep(nap);
            nap = (nap * 2).min(Duration::from_millis(10));
        }
    }
}

/// Reads what there is now, and drops the pipe at its end.
fn collect(pipe: &mut Option<impl Read>, bytes: &mut Vec<u8>, limit: usize) -> io::Result<()> {
    let Some(open) = pipe else { return Ok(()) };
    match open.take((limit + 1 - bytes.len()) as u64).read_to_end(bytes) {
        _ if bytes.len() > limit => {
            let limit = short_size(limit as u64);
            return Err(io::Error::other(format!("it printed more than the limit of {limit}")));
        }
        Ok(_) => *pipe = None,
        Err(error) if error.kind() == ErrorKind::WouldBlock => {}
        Err(error) => return Err(error),
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn more_than_a_pipe_holds_goes_both_ways_and_endless_output_is_cut_off() {
        let (large, control) = (vec![b'x'; 1 << 20], Control::default());
        let output = run(&mut Command::new("cat"), &[b"a", b"", &large], 2 << 20, &control);
        assert_eq!(output.unwrap().stdout, [b"a", &large[..]].concat());
        let error = run(&mut Command::new("yes"), &[&large], 1 << 20, &control).unwrap_err();
        assert!(error.to_string().contains("more than the limit of 1.0M"), "{error}");
        let stuck = ask(Command::new("sleep").arg("600"), Duration::ZERO, &control).unwrap_err();
        assert!(stuck.to_string().starts_with("sleep gave no answer"), "{stuck}");
        control.cancel();
        let stopped = run(Command::new("sleep").arg("600"), &[], 1, &control);
        assert!(matches!(stopped, Err(Error::Cancelled(_))));
    }
}
