//! Results go to standard output, as text or JSON; problems to standard error.

use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::process::ExitCode;

use serde::Serialize;
use topi_model::text::safe_text;
use topi_reader::{Outcome, Reader};

use crate::failure::{Failure, PARTIAL};
use crate::progress::Bar;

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
    stdout: BufWriter<Stdout>,
    bar: Bar,
}

impl Output {
    pub fn new(format: Format) -> Self {
        Self {
            format,
            problems: Vec::new(),
            stdout: BufWriter::with_capacity(1 << 16, io::stdout()),
            bar: Bar::new(),
        }
    }

    /// The library, reporting to the progress bar.
    pub fn reader(&self) -> Result<Reader, Failure> {
        let bar = self.bar.clone();
        Ok(Reader::open()?.on_progress(move |progress| bar.show(progress)))
    }

    pub fn clear_progress(&self) {
        self.bar.clear();
    }

    /// Keeps the problems for the end, and gives the result.
    pub fn take<T>(&mut self, mut outcome: Outcome<T>) -> T {
        self.clear_progress();
        self.problems.append(&mut outcome.problems);
        outcome.value
    }

    /// One result, in whichever format was asked for.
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

    /// As they are, except to a terminal, where control characters are made visible.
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
        for problem in &self.problems {
            writeln!(io::stderr(), "topi: {}", safe_text(problem)).ok();
        }
        ExitCode::from(status)
    }
}
