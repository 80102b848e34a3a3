//! Programs that fetch mail, and those run before and after a fetch.
//!
//! A fetcher removes mail from its own source as it goes, so its output is the only copy. That goes
//! straight to a file in the crash box, and the program is never killed.

use std::fs::{self, File, OpenOptions};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use topi_backends::mbox::Quoting;
use topi_model::Control;
use topi_system::program;

use super::spool::take_messages;
use crate::crash_box::{create_private, entries_of, sync};
use crate::error::IoContext;
use crate::{CrashBox, Error, FetchSession, Result};

const TARGET: &str = "%t";
const CANCEL_CHECK: Duration = Duration::from_millis(100);

/// Waits for a program whose complaints go to `log`. If stopped, it lets the program finish alone.
fn run(mut command: Command, log: File, log_path: &Path, control: &Control) -> Result<()> {
    let program = command.get_program().to_string_lossy().into_owned();
    command.stdin(Stdio::null()).stderr(log.try_clone().during("write", log_path)?);
    let (sender, ended) = mpsc::channel();
    let report = move |status| {
        // What the program has left running in the background may still have the log open.
        log.unlock().ok();
        sender.send(status).ok();
    };
    program::detach(&mut command, report).map_err(Error::Program)?;
    let status = loop {
        match ended.recv_timeout(CANCEL_CHECK) {
            Ok(status) => break status.map_err(Error::Program)?,
            Err(_) => control.check()?,
        }
    };
    if status.success() {
        return Ok(());
    }
    let complaints = fs::read(log_path).unwrap_or_default();
    let last_line =
        String::from_utf8_lossy(&complaints).trim().lines().next_back().map(String::from);
    let reason = last_line.unwrap_or_else(|| status.to_string());
    Err(Error::ProgramFailed { program, reason })
}

/// Runs a prescript or a postscript.
pub fn run_script(mut command: Command, crash_box: &CrashBox, control: &Control) -> Result<()> {
    let log_path = crash_box.scratch().join("script.log");
    command.stdout(Stdio::null());
    run(command, create_private(&log_path)?, &log_path, control)
}

pub(super) fn fetch(
    template: &Command,
    quoting: Quoting,
    session: &mut FetchSession,
) -> Result<()> {
    // The program inherits the log, and with it this lock, which thus outlasts a killed topi.
    let log_path = session.crash_box.folder().join("command.log");
    let log = OpenOptions::new().append(true).create(true).mode(0o600).open(&log_path);
    let log = log.during("write", &log_path)?;
    if matches!(log.try_lock(), Err(fs::TryLockError::WouldBlock)) {
        return Err(Error::StillRunning);
    }
    log.set_len(0).during("write", &log_path)?;

    let control = session.control;
    fetch_by(|target| run(writing_to(template, target)?, log, &log_path, control), quoting, session)
}

/// Takes the mail that `produce` writes to the file it is given, and any left from earlier tries.
pub(super) fn fetch_by(
    produce: impl FnOnce(&Path) -> Result<()>,
    quoting: Quoting,
    session: &mut FetchSession,
) -> Result<()> {
    let outputs = session.crash_box.folder().join("output");
    let target = std::path::absolute(outputs.join(session.crash_box.fresh_name()));
    let ran = produce(&target.during("open", &outputs)?);
    // Even a program that fails may have fetched some mail first.
    session.tolerate(ran)?;
    for output in entries_of(&outputs)? {
        let taken = take_output(&output, quoting, session);
        session.tolerate(taken)?;
    }
    Ok(())
}

fn writing_to(template: &Command, target: &Path) -> Result<Command> {
    let arguments: Vec<_> = template.get_args().map(|word| word.to_string_lossy()).collect();
    let mut command = Command::new(template.get_program());
    command.args(arguments.iter().map(|word| word.replace(TARGET, &target.to_string_lossy())));
    if arguments.iter().any(|word| word.contains(TARGET)) {
        command.stdout(Stdio::null());
    } else {
        command.stdout(create_private(target)?);
    }
    Ok(command)
}

fn take_output(output: &Path, quoting: Quoting, session: &mut FetchSession) -> Result<()> {
    sync(output)?;
    if let Some(folder) = output.parent() {
        sync(folder)?;
    }
    let keys = take_messages(output, None, quoting, session)?;
    fs::remove_file(output).during("remove", output)?;
    session.release(keys);
    Ok(())
}
