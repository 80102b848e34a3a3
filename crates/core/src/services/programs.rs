//! Giving text to other programs.

use std::io::{self, Read, Seek};
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::Arc;

use topi_mirror::{Error, Paths, Result, Task};
use topi_model::mail::charset::decode_unlabelled;
use topi_system::files;
use topi_system::program::Program;

use crate::config::ConfigFolder;
use crate::config::summary::SaveConfig;

const MAX_OUTPUT_BYTES: u64 = 16 << 20;

/// Runs the user's programs on text.
pub struct Programs {
    pub(crate) settings: Arc<SaveConfig>,
    pub(crate) config_folder: ConfigFolder,
    pub(crate) paths: Paths,
}

impl Programs {
    /// A nameless file that holds `content`, ready to be a program's input.
    pub fn input_file(&self, content: &[u8]) -> Result<std::fs::File> {
        let folder = &self.paths.data;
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
        let words = self.settings.print_command.clone().unwrap_or(vec!["lpr".into()]);
        self.run_filter(self.config_folder.command(&words), content, task).map(drop)
    }
}
