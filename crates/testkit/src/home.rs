//! A scratch folder that is both `$HOME` and `$TOPI_HOME`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

use crate::Screen;

pub struct Home {
    folder: TempDir,
    program: PathBuf,
}

/// A finished run of the program.
#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Home {
    pub fn new(program: impl Into<PathBuf>) -> Self {
        Self { folder: TempDir::new().unwrap(), program: program.into() }
    }

    pub fn path(&self, relative: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(relative)
    }

    /// Writes a file, creating the folders above it.
    pub fn write(&self, relative: impl AsRef<Path>, content: impl AsRef<[u8]>) {
        let path = self.path(relative);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn read(&self, relative: &str) -> String {
        fs::read_to_string(self.path(relative)).unwrap()
    }

    /// The files under a folder, as sorted paths from it.
    pub fn files(&self, relative: &str) -> Vec<String> {
        let root = self.path(relative);
        let (mut files, mut pending) = (Vec::new(), vec![root.clone()]);
        while let Some(folder) = pending.pop() {
            for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
                if path.is_dir() {
                    pending.push(path);
                } else {
                    files.push(path.strip_prefix(&root).unwrap().to_string_lossy().into_owned());
                }
            }
        }
        files.sort();
        files
    }

    /// Any program, with nothing of the real user's environment.
    pub fn other_command(&self, program: impl AsRef<Path>, arguments: &[&str]) -> Command {
        let mut command = Command::new(program.as_ref());
        command.args(arguments).current_dir(self.folder.path()).stdin(Stdio::null()).env_clear();
        command.envs([("HOME", self.folder.path()), ("TOPI_HOME", self.folder.path())]);
        command.envs([("TZ", "UTC"), ("TERM", "xterm-256color"), ("LANG", "C.UTF-8")]);
        command.envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
        command
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        self.other_command(&self.program, arguments)
    }

    pub fn run(&self, arguments: &[&str]) -> Ran {
        Ran::of(&mut self.command(arguments))
    }

    /// Standard output, of a run that must succeed with nothing on standard error.
    pub fn output(&self, arguments: &[&str]) -> String {
        let ran = self.run(arguments);
        assert!(ran.status == 0 && ran.stderr.is_empty(), "{arguments:?}: {ran:?}");
        ran.stdout
    }

    pub fn json(&self, arguments: &[&str]) -> Vec<Value> {
        json_lines(&self.output(&[arguments, &["--format", "json"]].concat())).collect()
    }

    /// One field of each result, strings without their quotes.
    pub fn column(&self, arguments: &[&str], field: &str) -> Vec<String> {
        let text =
            |row: &Value| row[field].as_str().map_or_else(|| row[field].to_string(), String::from);
        self.json(arguments).iter().map(text).collect()
    }

    /// Starts the program on a terminal of 80 columns and 24 lines.
    pub fn open(&self, arguments: &[&str]) -> Screen {
        Screen::start(&self.command(arguments), 80, 24)
    }
}

fn json_lines(text: &str) -> impl Iterator<Item = Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap())
}

impl Ran {
    /// Each line of standard output.
    pub fn json(&self) -> impl Iterator<Item = Value> {
        json_lines(&self.stdout)
    }

    pub fn of(command: &mut Command) -> Self {
        let output =
            command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}
