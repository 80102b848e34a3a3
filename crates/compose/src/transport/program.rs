//! Programs that take a message on their standard input, as sendmail and inews do.

use std::io::{self, Read, Seek};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use topi_model::Control;
use topi_system::program::{self, Program};
use topi_system::{Temporary, files};

use super::{Commit, Failure};
use crate::Finished;

/// EX_NOHOST and EX_TEMPFAIL, with which a program says that the network is away.
const TRY_LATER: [i32; 2] = [68, 75];

/// What RFC 5321 gives a server to answer the end of a message. After it the message is in doubt.
const PATIENCE: Duration = Duration::from_secs(600);

/// Makes sure that the program is there. It is not run, since that would send mail.
pub fn probe_program(command: &Command) -> Result<String, Failure> {
    let name = Path::new(command.get_program());
    let is_program = |path: &Path| {
        path.metadata().is_ok_and(|it| it.is_file() && it.permissions().mode() & 0o111 != 0)
    };
    let is_found = if name.components().count() > 1 {
        is_program(name)
    } else {
        let folders = std::env::var_os("PATH").unwrap_or_default();
        std::env::split_paths(&folders).any(|folder| is_program(&folder.join(name)))
    };
    if is_found {
        Ok(format!("through {}, which was not run", name.display()))
    } else {
        Err(Failure::Refused(format!("there is no program {} to send with", name.display())))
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
    let cannot_run = |error: io::Error| {
        let reason = format!("cannot run {name}: {error}");
        if error.is_temporary() { Failure::Deferred(reason) } else { Failure::Refused(reason) }
    };
    // The server behind the program may not take 8-bit headers.
    let message = message.with_encoded_head();
    // From a pipe, the program would send half a message if topi died while writing.
    let mut prepare = || {
        let input = files::anonymous(scratch, message.lines().flat_map(|line| [line, b"\n"]))?;
        let output = files::anonymous(scratch, [])?;
        command.stdin(input).stdout(output.try_clone()?).stderr(output.try_clone()?);
        Ok(output)
    };
    let mut output = prepare().map_err(cannot_run)?;
    commit()?;
    let status = match Program::delivery(&mut command, PATIENCE).status(control) {
        Ok(status) => status,
        Err(program::Error::Start { source, .. }) => return Err(cannot_run(source)),
        Err(program::Error::Cancelled(_)) => {
            return Err(Failure::Unknown(format!("{name} was stopped")));
        }
        Err(error) => return Err(Failure::Unknown(error.to_string())),
    };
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
