//! Reading a file where it can do no harm: in this program, run again and confined.

use std::io::{self, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Command, ExitStatus};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use rustix::process::Signal;
use topi_extract::{Failure, FileText, MAX_FILE_BYTES, MAX_TEXT_BYTES};
use topi_mirror::{Error, Result};
use topi_model::Control;
use topi_system::confinement::{confine_process, confine_thread};
use topi_system::program::{self, Program};

const ARGUMENT: &str = "--read-attachment";
const PROCESSOR_TIME: Duration = Duration::from_secs(30);
const MEMORY_BYTES: u64 = 1 << 30;
/// JSON may double the text, and adds the names of the files.
const MAX_OUTPUT_BYTES: usize = 4 * MAX_TEXT_BYTES;
/// How Rust ends after a panic.
const PANIC_STATUS: i32 = 101;

static CAN_SERVE: AtomicBool = AtomicBool::new(false);

/// Something that is not the file's fault, so the file is tried again later.
#[derive(Debug, thiserror::Error)]
enum ReaderError {
    #[error("the reader of attachments ended early ({0}) {1}")]
    Ended(ExitStatus, String),
    #[error("the reader of attachments took too long")]
    TimedOut,
    #[error("cannot start the reader of attachments: {0}")]
    Start(#[source] io::Error),
}

/// To be called first in `main`. If this process was started to read an attachment, it does that
/// and exits. A program that does not call this has attachments read on a thread instead.
pub fn serve_if_asked() {
    if std::env::args_os().nth(1).is_none_or(|first| first != ARGUMENT) {
        return CAN_SERVE.store(true, Ordering::Relaxed);
    }
    let served = serve().inspect_err(|error| eprintln!("{error}"));
    std::process::exit(served.is_err().into());
}

fn serve() -> io::Result<()> {
    confine_process(PROCESSOR_TIME, MEMORY_BYTES)?;
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    io::stdout().write_all(&serde_json::to_vec(&topi_extract::extract(&bytes))?)?;
    io::stdout().flush()
}

/// What the file says. Whatever is the file's own fault is in the answer, and is no error.
pub fn read(bytes: &[u8], patience: Duration, control: &Control) -> Result<Vec<FileText>> {
    if bytes.len() > MAX_FILE_BYTES {
        Ok(vec![FileText::failed(Failure::PastLimit)])
    } else if CAN_SERVE.load(Ordering::Relaxed) {
        in_child(bytes, patience, control)
    } else {
        on_thread(bytes.into(), patience, control)
    }
}

fn own_program() -> io::Result<PathBuf> {
    // This still leads to the running program after an upgrade has replaced its file.
    let link = PathBuf::from("/proc/self/exe");
    if link.exists() { Ok(link) } else { std::env::current_exe() }
}

fn in_child(bytes: &[u8], patience: Duration, control: &Control) -> Result<Vec<FileText>> {
    let mut command =
        Command::new(own_program().map_err(|it| Error::failed(ReaderError::Start(it)))?);
    // The allocator would otherwise reserve a gigabyte before the limit on memory is set.
    command.arg(ARGUMENT).env_clear().env("MIMALLOC_ARENA_RESERVE", "32MiB");
    command.envs(std::env::var_os("LD_LIBRARY_PATH").map(|path| ("LD_LIBRARY_PATH", path)));
    let input = [bytes];
    let child = Program::new(&mut command).input(&input).output_limit(MAX_OUTPUT_BYTES);
    match child.timeout(patience).output(control) {
        Ok(output) => answer(&output),
        Err(program::Error::TooMuchOutput { .. }) => Ok(vec![FileText::failed(Failure::PastLimit)]),
        Err(program::Error::TimedOut { .. }) => Err(Error::failed(ReaderError::TimedOut)),
        Err(error) => Err(error.into()),
    }
}

fn answer(output: &std::process::Output) -> Result<Vec<FileText>> {
    let failure =
        match (output.status.code(), output.status.signal().and_then(Signal::from_named_raw)) {
            (Some(0), _) => match serde_json::from_slice(&output.stdout) {
                Ok(files) => return Ok(files),
                Err(_) => Failure::Damaged,
            },
            (Some(PANIC_STATUS), _) | (_, Some(Signal::SEGV)) => Failure::Damaged,
            // An allocation that fails aborts the program.
            (_, Some(Signal::XCPU | Signal::ABORT)) => Failure::PastLimit,
            _ => {
                let said = String::from_utf8_lossy(&output.stderr).trim().to_owned();
                return Err(Error::failed(ReaderError::Ended(output.status, said)));
            }
        };
    Ok(vec![FileText::failed(failure)])
}

/// A thread cannot be ended, but the budget of [`topi_extract::extract`] soon ends its work.
fn on_thread(bytes: Vec<u8>, patience: Duration, control: &Control) -> Result<Vec<FileText>> {
    let ((sender, receiver), started) = (mpsc::channel(), Instant::now());
    let thread = std::thread::Builder::new().spawn(move || {
        confine_thread();
        sender.send(topi_extract::extract(&bytes)).ok();
    });
    thread.map_err(|error| Error::failed(ReaderError::Start(error)))?;
    while started.elapsed() < patience {
        match receiver.recv_timeout(Duration::from_millis(20)) {
            Ok(files) => return Ok(files),
            Err(RecvTimeoutError::Timeout) => control.check()?,
            Err(RecvTimeoutError::Disconnected) => {
                return Ok(vec![FileText::failed(Failure::Damaged)]);
            }
        }
    }
    Err(Error::failed(ReaderError::TimedOut))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_end_that_the_file_has_caused_is_held_against_it() {
        let failure = |status| {
            let status = ExitStatus::from_raw(status);
            let output = std::process::Output { status, stdout: b"[{".into(), stderr: Vec::new() };
            answer(&output).ok().and_then(|files| files[0].failure)
        };
        assert_eq!([0, PANIC_STATUS << 8].map(failure), [Some(Failure::Damaged); 2]);
        let signals = [Signal::XCPU, Signal::ABORT, Signal::KILL, Signal::INT].map(Signal::as_raw);
        let past_limit = Some(Failure::PastLimit);
        assert_eq!(signals.map(failure), [past_limit, past_limit, None, None]);
    }
}
