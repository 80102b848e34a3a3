//! Programs that take a message on their standard input, as sendmail and inews do.

use std::io::{self, Read, Seek, Write};
use std::path::Path;
use std::process::{Child, Command, ExitStatus};
use std::time::Duration;

use topi_model::Control;

use super::{Commit, Failure};
use crate::Finished;

/// EX_NOHOST and EX_TEMPFAIL, with which a program says that the network is away.
const TRY_LATER: [i32; 2] = [68, 75];

/// Kills it if the user stops waiting.
fn wait(child: &mut Child, control: &Control) -> io::Result<ExitStatus> {
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        if control.check().is_err() {
            child.kill()?;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// `scratch` is a private folder.
pub fn pipe_to(
    mut command: Command,
    message: &Finished,
    scratch: &Path,
    control: &Control,
    commit: Commit,
) -> Result<(), Failure> {
    let name = command.get_program().display().to_string();
    let cannot_run = |error: io::Error| Failure::Refused(format!("cannot run {name}: {error}"));
    // From a pipe, the program would send half a message if topi died while writing.
    let mut prepare = || {
        let mut input = io::BufWriter::new(tempfile::tempfile_in(scratch)?);
        message
            .lines()
            .try_for_each(|line| input.write_all(line).and_then(|()| input.write_all(b"\n")))?;
        let (mut input, output) = (input.into_inner()?, tempfile::tempfile_in(scratch)?);
        input.rewind()?;
        command.stdin(input).stdout(output.try_clone()?).stderr(output.try_clone()?);
        Ok(output)
    };
    let mut output = prepare().map_err(cannot_run)?;
    commit()?;
    let mut child = command.spawn().map_err(cannot_run)?;
    let status = wait(&mut child, control).map_err(|error| Failure::Unknown(error.to_string()))?;
    let mut said = Vec::new();
    output.rewind().and_then(|()| output.take(2048).read_to_end(&mut said)).ok();
    let said = String::from_utf8_lossy(&said).split_whitespace().collect::<Vec<_>>().join(" ");
    let reason =
        format!("{name} failed: {}", if said.is_empty() { status.to_string() } else { said });
    match status.code() {
        Some(0) => Ok(()),
        Some(code) if TRY_LATER.contains(&code) => Err(Failure::Deferred(reason)),
        Some(_) => Err(Failure::Refused(reason)),
        None => Err(Failure::Unknown(reason)),
    }
}
