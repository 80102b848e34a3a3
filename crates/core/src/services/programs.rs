//! Giving text to other programs.

use std::io::{self, Read, Seek};
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus};
use std::sync::Arc;

use topi_mirror::{Error, Paths, Result, Task};
use topi_model::mail::charset::decode_unlabelled;
use topi_system::files;
use topi_system::program::Program;

use crate::config::ConfigFolder;
use crate::config::summary::SaveConfig;

const MAX_OUTPUT_BYTES: u64 = 16 << 20;

#[derive(Debug, thiserror::Error)]
pub(crate) enum FilterError {
    #[error("cannot run {program}: {source}")]
    Io { program: String, source: io::Error },
    #[error("{program} failed ({status}){}", after_colon(last_line.as_deref()))]
    Exited { program: String, status: ExitStatus, last_line: Option<String> },
}

impl From<FilterError> for Error {
    fn from(error: FilterError) -> Self {
        Self::failed(error)
    }
}

fn after_colon(line: Option<&str>) -> String {
    line.map(|line| format!(": {line}")).unwrap_or_default()
}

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
        files::anonymous(folder, [content])
            .map_err(|source| Error::Save { path: folder.clone(), source })
    }

    /// Runs `command` on `input`, and gives what it prints. Stopping the task ends it.
    pub fn run_filter(&self, mut command: Command, input: &[u8], task: &Task) -> Result<String> {
        let name = command.get_program().display().to_string();
        let (input, mut output) = (self.input_file(input)?, self.input_file(b"")?);
        let failure = |source: io::Error| FilterError::Io { program: name.clone(), source };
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
        let last_line = printed.lines().rfind(|line| !line.trim().is_empty());
        let last_line = last_line.map(|line| line[..line.floor_char_boundary(300)].to_owned());
        Err(FilterError::Exited { program: name, status, last_line }.into())
    }

    /// Gives `content` to the print command.
    pub fn print(&self, content: &[u8], task: &Task) -> Result<()> {
        let words = self.settings.print_command.clone().unwrap_or(vec!["lpr".into()]);
        self.run_filter(self.config_folder.command(&words), content, task)?;
        Ok(())
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn an_input_file_is_read_from_its_start() {
        let (fixture, home) = (Fixture::new(""), tempfile::tempdir().unwrap());
        let paths = Paths::under(home.path());
        std::fs::create_dir_all(&paths.data).unwrap();
        let programs = Programs {
            settings: fixture.config.save.clone(),
            config_folder: fixture.config.folder.clone(),
            paths,
        };
        assert_eq!(io::read_to_string(programs.input_file(b"text").unwrap()).unwrap(), "text");
    }
}
