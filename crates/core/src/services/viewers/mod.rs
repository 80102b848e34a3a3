//! The programs that show files and links: those of mailcap, the desktop's opener, and the browser.

mod files;
mod opener;
mod web_page;

use std::env;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::Arc;

use topi_display::mailcap::{self, MailcapEntry, shell_safe};
use topi_mirror::{Error, Paths, Result, Task};
use topi_system::paths::expand_home;
use topi_system::scratch::Folder;
use topi_system::{program, text_file};

pub use self::files::{File, type_of_name};
use self::files::{MAX_UNPACKED_BYTES, OWN_MIME_TYPES, SYSTEM_MIME_TYPES};
use self::opener::{DESKTOP_OPENER, has_desktop};
pub use self::web_page::WebPage;
use self::web_page::inert_file;
use crate::config::{ArticleConfig, ConfigFolder};
use crate::files::save_file;
use crate::services::programs::Programs;

const MAILCAPS: &str = "~/.mailcap:/etc/mailcap:/usr/etc/mailcap:/usr/local/etc/mailcap";
const TEXT_BROWSERS: [&str; 7] = ["lynx", "w3m", "links", "links2", "elinks", "cha", "browsh"];

#[derive(Debug, thiserror::Error)]
pub(crate) enum ViewerError {
    #[error("the viewer failed ({0})")]
    Exited(ExitStatus),
    #[error("cannot unpack {name}: {source}")]
    Unpack { name: String, source: std::io::Error },
    #[error("cannot unpack {name}: it holds more than {} MiB", MAX_UNPACKED_BYTES >> 20)]
    TooLarge { name: String },
    #[error("there is no part {0}")]
    NoPart(usize),
    #[error("this article has no HTML")]
    NoHtml,
}

impl From<ViewerError> for Error {
    fn from(error: ViewerError) -> Self {
        match error {
            ViewerError::Exited(_) | ViewerError::Unpack { .. } | ViewerError::TooLarge { .. } => {
                Self::failed(error)
            }
            ViewerError::NoPart(_) | ViewerError::NoHtml => Self::not_found(error),
        }
    }
}

/// A program that is ready to run.
pub struct Launch {
    pub command: Command,
    pub needs_terminal: bool,
    /// Holds the file that it shows. Many viewers return before they have read it.
    pub folder: Option<Folder>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// To read a file, in the article if the viewer gives text.
    View,
    /// To open a file in a program of its own.
    Open,
    Print,
}

pub enum Viewer {
    /// The output of a viewer that has run already.
    Text(String),
    Program(Box<Launch>),
    /// The desktop's opener, with a file that is not known to be harmless. The user must be asked.
    Doubtful(Box<Launch>),
    /// Only the desktop's opener is left, and it might run the file.
    Refused,
}

impl Launch {
    /// Runs a viewer apart from the terminal, until it ends.
    pub fn run(mut command: Command) -> Result<()> {
        command.stdout(Stdio::null()).stderr(Stdio::null()).process_group(0);
        let status = program::run_apart(&mut command)?;
        if status.success() { Ok(()) } else { Err(ViewerError::Exited(status).into()) }
    }
}

/// Empty if the file is missing or does not decode. Only the second is noted.
fn read_table(path: &str, task: &Task) -> String {
    let bytes = std::fs::read(expand_home(Path::new(path))).unwrap_or_default();
    text_file::decode(&bytes).inspect_err(|error| task.note(path, error)).unwrap_or_default()
}

fn entries(task: &Task) -> Vec<MailcapEntry> {
    // These gave the file its type, at a time when no mistake in them could be told.
    for path in [OWN_MIME_TYPES, SYSTEM_MIME_TYPES] {
        read_table(path, task);
    }
    let paths = env::var("MAILCAPS").unwrap_or_else(|_| MAILCAPS.into());
    paths.split(':').flat_map(|path| mailcap::parse(&read_table(path, task))).collect()
}

/// The command, and whether it is told the file's path.
fn shell(line: &str, path: &Path, file: &File) -> (Command, bool) {
    let parameter = |name: &str| file.parameters.get(name);
    let script = mailcap::script(line, &path.to_string_lossy(), &file.mime_type, parameter);
    let mut command = Command::new("sh");
    command.arg("-c").arg(script.text).envs(script.variables);
    (command, script.names_file)
}

/// Hands parts, pages and links to other programs.
pub struct Viewers {
    pub(crate) settings: Arc<ArticleConfig>,
    pub(crate) config_folder: ConfigFolder,
    pub(crate) paths: Paths,
    pub(crate) programs: Arc<Programs>,
}

impl Viewers {
    fn private_file(&self, name: &str, content: &[u8]) -> Result<(Folder, PathBuf)> {
        let folder = Folder::new(&self.paths.data);
        let folder = folder.map_err(|source| Error::Save { path: env::temp_dir(), source })?;
        let name = if name.trim_matches('.').is_empty() { "file" } else { name };
        let path = save_file(&folder.path().join(name), content)?;
        Ok((folder, path))
    }

    /// A command for the terminal, with the file as its last argument.
    pub fn launch_on_file(&self, mut command: Command, file: &File) -> Result<Launch> {
        let (folder, path) = self.private_file(&shell_safe(&file.name), &file.content)?;
        command.arg(path);
        Ok(Launch { command, needs_terminal: true, folder: Some(folder) })
    }

    /// By the first mailcap entry that suits, or else by the desktop's opener, if there is one.
    pub fn viewer(&self, file: &File, purpose: Purpose, task: &Task) -> Result<Option<Viewer>> {
        let mut entries = entries(task);
        entries.retain(|entry| mailcap::covers(&entry.mime_type, &file.mime_type));
        entries.sort_by_key(|entry| entry.is_copious && purpose == Purpose::Open);
        let is_page = matches!(&*file.mime_type, "text/html" | "application/xhtml+xml");
        let page = is_page.then(|| inert_file(file));
        let content = page.as_ref().unwrap_or(&file.content);
        for entry in entries {
            let line =
                if purpose == Purpose::Print { entry.print.as_ref() } else { Some(&entry.view) };
            let Some(line) = line else { continue };
            let name = shell_safe(&file.name);
            let name =
                entry.name_template.as_ref().map_or(name.clone(), |it| it.replace("%s", &name));
            let (folder, path) = self.private_file(&name.replace('/', "_"), content)?;
            let passes = |test: &String| {
                self.programs.run_filter(shell(test, &path, file).0, b"", task).is_ok()
            };
            if !entry.test.iter().all(passes) {
                task.control.check()?;
                continue;
            }
            let (mut command, names_file) = shell(line, &path, file);
            if entry.is_copious || purpose == Purpose::Print {
                return Ok(Some(Viewer::Text(self.programs.run_filter(command, content, task)?)));
            }
            if !(names_file && entry.needs_terminal) {
                command.stdin(self.programs.input_file(content)?);
            }
            let launch =
                Launch { command, needs_terminal: entry.needs_terminal, folder: Some(folder) };
            return Ok(Some(Viewer::Program(Box::new(launch))));
        }
        if purpose == Purpose::Print { Ok(None) } else { self.opener(file, page.as_deref()) }
    }

    /// `target` is a URL or an absolute path, so it cannot pass for an option.
    pub fn browser(&self, target: &str) -> Launch {
        let from_environment = || shlex::split(env::var("BROWSER").ok()?.split(':').next()?);
        let words = self.settings.browser.clone().or_else(from_environment);
        let mut words =
            words.filter(|words| !words.is_empty()).unwrap_or(vec![DESKTOP_OPENER.into()]);
        words.retain(|word| word != "%s");
        words.push(target.into());
        let is_for_text = TEXT_BROWSERS.iter().any(|name| Path::new(&words[0]).ends_with(name));
        let needs_terminal = is_for_text || !has_desktop();
        let mut command = self.config_folder.command(&words);
        if !needs_terminal {
            command.stdin(Stdio::null());
        }
        Launch { command, needs_terminal, folder: None }
    }
}
