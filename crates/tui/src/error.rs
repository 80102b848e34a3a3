//! Why the reader, or one of its commands, has failed.

use std::io;
use std::path::PathBuf;
use std::process::ExitStatus;

use topi_model::GroupName;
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
    Schedule(#[from] topi_core::services::diary::ScheduleError),
    #[error(transparent)]
    CommandLine(#[from] topi_core::typed::CommandError),
    #[error(transparent)]
    Pattern(#[from] topi_core::config::PatternError),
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

/// Why a job of the reader's own has failed, where no service has.
#[derive(Debug, thiserror::Error)]
pub enum JobError {
    #[error("This article gives no address in List-Post")]
    NoListAddress,
    #[error("There is no draft")]
    NoDraft,
    #[error("It carries no keys")]
    NoKeys,
    #[error("no line here looks like a boundary")]
    NoBoundary,
    #[error("this part lies encoded inside another, and cannot be changed by itself")]
    NestedPart,
    #[error("cannot read {}: {source}", path.display())]
    Image { path: PathBuf, source: image::ImageError },
    #[error("the image has too much detail for a Face")]
    FaceTooLarge,
    #[error("cannot use a file for the editor: {0}")]
    EditorFile(#[source] io::Error),
    #[error("cannot open {typed}: {source}")]
    Open { typed: String, source: io::Error },
    #[error("{} has no numbered files; G D reads any folder", .0.display())]
    NoNumberedFiles(PathBuf),
    #[error("a pattern of the category {category} takes {group}; J c lets you edit it")]
    InOtherCategory { group: GroupName, category: String },
    /// The last problem that the job's task has noted.
    #[error("{0}")]
    Partial(String),
}

impl From<JobError> for topi_core::Error {
    fn from(error: JobError) -> Self {
        Self::failed(error)
    }
}
