//! Articles as text, and giving that to other programs.

use std::io::{self, Read, Seek};
use std::os::unix::process::CommandExt;
use std::process::Command;

use topi_model::ArticleId;
use topi_model::mail::charset::decode_unlabelled;
use topi_system::files;
use topi_system::program::Program;

use crate::{Client, Error, Result, Task};

const HTML_COLUMNS: usize = 72;
const MAX_OUTPUT_BYTES: u64 = 16 << 20;
const USUAL_HEADERS: [&str; 7] =
    ["From", "To", "Cc", "Newsgroups", "Subject", "Date", "Message-ID"];

/// How much of an article is written out.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// The bytes as stored. The others are decoded, in UTF-8.
    Raw,
    AllHeaders,
    UsualHeaders,
    Body,
}

impl Client {
    pub fn written_out(&self, id: ArticleId, form: Form, task: &Task) -> Result<Vec<u8>> {
        let mut message = self.message(id, task)?;
        if form == Form::Raw {
            return Ok(message.raw().into());
        }
        self.assume_charsets(&mut message, &self.known_group(id.group)?.name);
        let message = self.unseal(message, task)?;
        let (head, chosen) = (message.head(), &self.config.save.headers);
        let mut headers = match form {
            Form::Body => Vec::new(),
            _ if !chosen.is_empty() => head.chosen(chosen),
            Form::UsualHeaders => head.chosen(&USUAL_HEADERS.map(String::from)),
            _ => head.all(),
        };
        // These would tell of an encoding that the text no longer has.
        headers.retain(|(name, _)| {
            let name = name.to_lowercase();
            !name.starts_with("content-") && name != "mime-version"
        });
        let mut text: String =
            headers.iter().map(|(name, value)| format!("{name}: {value}\n")).collect();
        text.extend((form != Form::Body).then_some('\n'));
        text.push_str(&message.text(HTML_COLUMNS));
        text.extend((!text.ends_with('\n')).then_some('\n'));
        Ok(text.into())
    }

    /// A nameless file that holds `content`, ready to be a program's input.
    pub fn input_file(&self, content: &[u8]) -> Result<std::fs::File> {
        let folder = &self.paths().data;
        files::nameless(folder, [content])
            .map_err(|source| Error::Save { path: folder.clone(), source })
    }

    /// Runs `command` on `input`, and gives what it prints. Stopping the task ends it.
    pub fn run_filter(&self, mut command: Command, input: &[u8], task: &Task) -> Result<String> {
        let name = command.get_program().display().to_string();
        let (input, mut output) = (self.input_file(input)?, self.input_file(b"")?);
        let failure = |error: io::Error| Error::Failed(format!("cannot run {name}: {error}"));
        // Unlike pipes, files do not make topi wait for what the program leaves running.
        command.stdin(input).stdout(output.try_clone().map_err(failure)?);
        command.stderr(output.try_clone().map_err(failure)?).process_group(0);
        let status = Program::new(&mut command).status(&task.control)?;
        let mut printed = Vec::new();
        output.rewind().map_err(failure)?;
        output.take(MAX_OUTPUT_BYTES).read_to_end(&mut printed).map_err(failure)?;
        task.control.check()?;
        let printed = decode_unlabelled(&printed, None).into_owned();
        if status.success() {
            return Ok(printed);
        }
        let last_words = printed.lines().rfind(|line| !line.trim().is_empty());
        let reason = last_words.map(|line| format!(": {}", &line[..line.floor_char_boundary(300)]));
        Err(Error::Failed(format!("{name} failed ({status}){}", reason.unwrap_or_default())))
    }

    /// Gives `content` to the print command.
    pub fn print(&self, content: &[u8], task: &Task) -> Result<()> {
        let words = self.config.save.print_command.clone().unwrap_or(vec!["lpr".into()]);
        self.run_filter(self.config.command(&words), content, task).map(drop)
    }
}
