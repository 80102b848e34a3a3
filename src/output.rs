//! Results go to standard output, as text or JSON; problems to standard error.

use std::io;
use std::io::{BufWriter, IsTerminal, Stdout, Write};
use std::ops::ControlFlow;
use std::process::ExitCode;

use serde::Serialize;
use topi_core::flows::run::with_task;
use topi_core::{Client, Paths, Task};
use topi_model::Progress;
use topi_model::text::safe_text;
use topi_reader::{Outcome, Reader};

use crate::failure::{Failure, PARTIAL};
use crate::progress::{Bar, without_bar};

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
}

pub struct Output {
    pub format: Format,
    /// What made the result partial.
    pub problems: Vec<String>,
    pub notices: Vec<String>,
    pub is_unplugged: bool,
    stdout: BufWriter<TrackedStdout>,
    bar: Bar,
}

struct TrackedStdout {
    stdout: Stdout,
    has_written: bool,
}

impl Write for TrackedStdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.has_written = true;
        self.stdout.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stdout.flush()
    }
}

fn buffered() -> BufWriter<TrackedStdout> {
    BufWriter::with_capacity(1 << 16, TrackedStdout { stdout: io::stdout(), has_written: false })
}

/// Asks for a password, but only on a terminal: a script must not hang on a question.
pub fn ask_password(account: &str) -> Option<String> {
    if !io::stderr().is_terminal() {
        return None;
    }
    without_bar(|| {
        rpassword::prompt_password(format!("Password for {}: ", safe_text(account))).ok()
    })
}

impl Output {
    pub fn new(format: Format, is_unplugged: bool) -> Self {
        Self {
            format,
            is_unplugged,
            problems: Vec::new(),
            notices: Vec::new(),
            stdout: buffered(),
            bar: Bar::new(),
        }
    }

    /// The library, reporting to the progress bar.
    pub fn reader(&self) -> Result<Reader, Failure> {
        let bar = self.bar.clone();
        let reader = Reader::open()?.unplugged(self.is_unplugged).on_password(ask_password);
        Ok(reader.on_progress(move |it| bar.show(it.activity, it.done, it.total)))
    }

    /// Runs `work` on the client, for the commands that the library does not offer.
    pub fn with_client<T>(
        &mut self,
        work: impl FnOnce(&Client, &Task) -> topi_core::Result<T>,
    ) -> Result<T, Failure> {
        let client = Client::open(Paths::from_environment()?)?;
        client.set_plugged(!self.is_unplugged);
        client.mirror.servers.set_password_prompt(ask_password);
        let bar = self.bar.clone();
        let on_progress = move |it: Progress| bar.show(it.activity, it.done, it.total);
        let finished = with_task(&client, on_progress, |task| work(&client, task));
        self.clear_progress();
        self.problems.extend(finished.problems);
        self.notices.extend(finished.notices);
        Ok(finished.outcome?)
    }

    /// Takes back the results and problems so far. False if some have been written already.
    pub fn start_again(&mut self) -> bool {
        if self.stdout.get_ref().has_written {
            return false;
        }
        drop(std::mem::replace(&mut self.stdout, buffered()).into_parts());
        self.problems.clear();
        true
    }

    pub fn flush(&mut self) -> Result<(), Failure> {
        Ok(self.stdout.flush()?)
    }

    pub fn clear_progress(&self) {
        self.bar.clear();
    }

    /// Keeps the problems for the end, and gives the result.
    pub fn take<T>(&mut self, mut outcome: Outcome<T>) -> T {
        self.clear_progress();
        self.problems.append(&mut outcome.problems);
        self.notices.append(&mut outcome.notices);
        outcome.value
    }

    /// Prints one result, in whichever format was asked for.
    pub fn print<T: Serialize>(
        &mut self,
        value: &T,
        text: impl FnOnce(&T) -> String,
    ) -> Result<(), Failure> {
        match self.format {
            Format::Text => self.stdout.write_all(safe_text(&text(value)).as_bytes())?,
            Format::Json => {
                serde_json::to_writer(&mut self.stdout, value).map_err(io::Error::from)?
            }
        }
        Ok(self.stdout.write_all(b"\n")?)
    }

    /// Prints each result as `produce` hands it over, and stops that if nobody reads them any more.
    pub fn print_each<T: Serialize>(
        &mut self,
        text: fn(&T) -> String,
        produce: impl FnOnce(
            &mut (dyn FnMut(T) -> ControlFlow<()> + Send),
        ) -> topi_reader::Result<Outcome<()>>,
    ) -> Result<(), Failure> {
        let (mut printed, mut is_first) = (Ok(()), true);
        let outcome = produce(&mut |value| {
            if std::mem::take(&mut is_first) {
                self.clear_progress();
            }
            printed = self.print(&value, text);
            if printed.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        self.take(outcome);
        printed
    }

    /// Prints bytes as they are, except to a terminal, where control characters are made visible.
    pub fn print_bytes(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        if !io::stdout().is_terminal() {
            return Ok(self.stdout.write_all(bytes)?);
        }
        let text = String::from_utf8_lossy(bytes).replace("\r\n", "\n");
        Ok(self.stdout.write_all(safe_text(&text).as_bytes())?)
    }

    pub fn finish(mut self, outcome: Result<(), Failure>) -> ExitCode {
        self.bar.clear();
        let status = match outcome.and_then(|()| Ok(self.stdout.flush()?)) {
            Err(Failure::Error { status, message }) => {
                self.problems.push(message);
                status
            }
            _ if self.problems.is_empty() => 0,
            _ => {
                self.problems.push("the result is partial".into());
                PARTIAL
            }
        };
        for problem in self.notices.iter().chain(&self.problems) {
            writeln!(io::stderr(), "topi: {}", safe_text(problem)).ok();
        }
        ExitCode::from(status)
    }
}
