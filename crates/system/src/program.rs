//! Running programs: [`Program`] waits for one in a way that can be stopped, and [`detach`] lets
//! one go its own way.

mod pipes;
mod running;

use std::io;
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use pipes::Pipes;
use running::Running;
pub use running::end_all;
use topi_model::text::short_size;
use topi_model::{Cancelled, Control};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot run {program}: {source}")]
    Start { program: String, source: io::Error },
    /// The program had started, and may have done some of its work.
    #[error("cannot run {program}: {source}")]
    Io { program: String, source: io::Error },
    #[error("{program} gave no answer in {} s, and was ended", waited.as_secs())]
    TimedOut { program: String, waited: Duration },
    #[error("cannot run {program}: it printed more than the limit of {}", short_size(*limit as u64))]
    TooMuchOutput { program: String, limit: usize },
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

const DEFAULT_OUTPUT_LIMIT: usize = 64 << 20;
/// How long a query that is under way may go on once the user has quit.
const GRACE: Duration = Duration::from_secs(2);

static QUIT: OnceLock<Instant> = OnceLock::new();

/// Records that the user has quit, so that the [queries](Program::query) under way end soon.
pub fn quit() {
    QUIT.get_or_init(Instant::now);
}

pub fn has_quit() -> bool {
    QUIT.get().is_some()
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Filter,
    Query,
    Delivery,
}

/// A program to be waited for. If the wait is cancelled or times out, the program is ended with
/// all that it has started.
pub struct Program<'a> {
    command: &'a mut Command,
    role: Role,
    input: &'a [&'a [u8]],
    output_limit: usize,
    timeout: Duration,
}

impl<'a> Program<'a> {
    pub fn new(command: &'a mut Command) -> Self {
        let (output_limit, timeout) = (DEFAULT_OUTPUT_LIMIT, Duration::MAX);
        Self { command, role: Role::Filter, input: &[], output_limit, timeout }
    }

    /// A program that only prints an answer, such as a password. It is ended when the user quits,
    /// and what it leaves running, such as an agent that holds its pipes, is not waited for.
    pub fn query(command: &'a mut Command, timeout: Duration) -> Self {
        Self { role: Role::Query, timeout, ..Self::new(command) }
    }

    /// A program that hands mail over. [`end_all`] spares it.
    pub fn delivery(command: &'a mut Command, timeout: Duration) -> Self {
        Self { role: Role::Delivery, timeout, ..Self::new(command) }
    }

    /// The pieces that [`Self::output`] writes to the program's standard input.
    pub fn input(self, input: &'a [&'a [u8]]) -> Self {
        Self { input, ..self }
    }

    /// How many bytes the program may print on each of its two streams.
    pub fn output_limit(self, output_limit: usize) -> Self {
        Self { output_limit, ..self }
    }

    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Runs the program on pipes, and collects what it prints.
    pub fn output(self, control: &Control) -> Result<Output, Error> {
        self.command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let output = self.run(control);
        control.check()?;
        output
    }

    /// Runs the program on the streams that its command has, such as files. A program that has
    /// finished by the time of a cancel still gives its status.
    pub fn status(self, control: &Control) -> Result<ExitStatus, Error> {
        Ok(self.run(control)?.status)
    }

    fn run(self, control: &Control) -> Result<Output, Error> {
        let name = name_of(self.command);
        let failure = |source| Error::Io { program: name.clone(), source };
        let (started, limit) = (Instant::now(), self.output_limit);
        let mut running = Running::new(spawn(self.command)?);
        if self.role != Role::Delivery {
            running.end_at_exit();
        }
        let mut pipes = Pipes::take(&mut running.0, self.input, limit).map_err(failure)?;
        let mut nap = Duration::from_micros(50);
        loop {
            // Asked first, so that all which the program printed is read below.
            let status = running.0.try_wait().map_err(failure)?;
            pipes.exchange().map_err(failure)?;
            if pipes.stdout_bytes.len().max(pipes.stderr_bytes.len()) > limit {
                return Err(Error::TooMuchOutput { program: name, limit });
            }
            if let Some(status) = status
                && (self.role == Role::Query || pipes.are_closed())
            {
                return Ok(Output {
                    status,
                    stdout: pipes.stdout_bytes,
                    stderr: pipes.stderr_bytes,
                });
            }
            control.check()?;
            let is_given_up = self.role == Role::Query
                && QUIT.get().is_some_and(|&quit| quit > started && quit.elapsed() > GRACE);
            if is_given_up || started.elapsed() >= self.timeout {
                return Err(Error::TimedOut { program: name, waited: started.elapsed() });
            }
            if pipes.are_closed() {
                // Most often the program is only a moment from its end.
                std::thread::sleep(nap);
                nap = (nap * 2).min(Duration::from_millis(10));
            } else {
                pipes.wait().map_err(failure)?;
            }
        }
    }
}

/// Starts a program that topi never ends, such as a viewer, or a fetcher that may hold the only
/// copy of some mail. Another thread waits for it, and then calls `ended`.
pub fn detach(
    command: &mut Command,
    ended: impl FnOnce(Result<ExitStatus, Error>) + Send + 'static,
) -> Result<(), Error> {
    let (mut child, program) = (spawn(command)?, name_of(command));
    std::thread::spawn(move || ended(child.wait().map_err(|source| Error::Io { program, source })));
    Ok(())
}

/// Waits for a program that topi never ends.
pub fn run_apart(command: &mut Command) -> Result<ExitStatus, Error> {
    spawn(command)?.wait().map_err(|source| Error::Io { program: name_of(command), source })
}

fn name_of(command: &Command) -> String {
    command.get_program().display().to_string()
}

fn spawn(command: &mut Command) -> Result<Child, Error> {
    command.spawn().map_err(|source| Error::Start { program: name_of(command), source })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn more_than_a_pipe_holds_goes_both_ways_and_endless_output_is_cut_off() {
        let (large, control) = (vec![b'x'; 1 << 20], Control::default());
        let filter = |name, input: &[&[u8]], limit| {
            Program::new(&mut Command::new(name)).input(input).output_limit(limit).output(&control)
        };
        let output = filter("cat", &[b"a", b"", &large], 2 << 20);
        assert_eq!(output.unwrap().stdout, [b"a", &large[..]].concat());
        let error = filter("yes", &[&large], 1 << 20).unwrap_err();
        assert!(error.to_string().contains("more than the limit of 1.0M"), "{error}");
    }

    #[test]
    fn a_wait_ends_at_its_timeout_or_when_it_is_cancelled() {
        let (mut sleep, control) = (Command::new("sleep"), Control::default());
        sleep.arg("600");
        let stuck = Program::query(&mut sleep, Duration::ZERO).output(&control).unwrap_err();
        assert!(stuck.to_string().starts_with("sleep gave no answer"), "{stuck}");
        control.cancel();
        assert!(matches!(Program::new(&mut sleep).output(&control), Err(Error::Cancelled(_))));
        assert!(matches!(Program::new(&mut sleep).status(&control), Err(Error::Cancelled(_))));
    }

    #[test]
    fn a_program_that_did_not_start_is_told_from_one_that_failed() {
        let status = |name| Program::new(&mut Command::new(name)).status(&Control::default());
        assert_eq!(status("false").unwrap().code(), Some(1));
        assert!(matches!(status("/no/such/program"), Err(Error::Start { .. })));
    }
}
