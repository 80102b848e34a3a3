//! Why the reader, or one of its commands, has failed.

use std::io;
use std::process::ExitStatus;

use topi_system::text_file;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Core(#[from] topi_core::Error),
    #[error("the terminal failed: {0}")]
    Terminal(#[from] io::Error),
    #[error("the reader needs a terminal; for scripts, see topi --help")]
    NoTerminal,
}

/// What a command, a hook or the end of a job gives.
pub type Outcome<T = ()> = Result<T, CommandError>;

/// Its text goes on the bottom line, and the reader goes on.
#[derive(Debug, thiserror::Error)]
pub enum CommandError {
    /// The command does not apply here, or to what was typed. The text tells the user what does.
    #[error("{0}")]
    Refused(String),
    #[error("No summary is open")]
    NoSummary,
    #[error("That group is no longer there")]
    GroupGone,
    #[error("Cannot use a file for the editor: {0}")]
    EditorFile(#[source] io::Error),
    #[error("In the edited text, {0}")]
    EditedText(#[from] text_file::DecodeError),
    #[error("Cannot run {program}: {source}")]
    CannotRun { program: String, source: io::Error },
    #[error("{program} failed ({status})")]
    ProgramFailed { program: String, status: ExitStatus },
    /// A failure, after what it means for the user, such as "Not sent".
    #[error("{consequence}: {source}")]
    Caused { consequence: String, source: topi_core::Error },
    #[error(transparent)]
    Core(#[from] topi_core::Error),
    #[error(transparent)]
    Lisp(#[from] topi_lisp::Error),
    #[error(transparent)]
    Regex(#[from] topi_query::RegexError),
    #[error(transparent)]
    Compose(#[from] topi_compose::Error),
    #[error(transparent)]
    Invitation(#[from] topi_display::calendar::ReplyError),
}

impl From<String> for CommandError {
    fn from(reason: String) -> Self {
        Self::Refused(reason)
    }
}

impl From<&str> for CommandError {
    fn from(reason: &str) -> Self {
        Self::Refused(reason.into())
    }
}
