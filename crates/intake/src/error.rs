use std::io;
use std::path::{Path, PathBuf};

use topi_model::Cancelled;
use topi_model::mail::MAX_MESSAGE_BYTES;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot {action} {}: {source}", path.display())]
    Io { action: &'static str, path: PathBuf, source: io::Error },
    #[error("{} is not a file", .0.display())]
    NotAFile(PathBuf),
    #[error("{} is no Maildir (a folder with cur and new)", .0.display())]
    NotAMaildir(PathBuf),
    #[error("{} grew although locked, so it was not emptied", .0.display())]
    SpoolGrew(PathBuf),
    #[error("{} is over the limit of {} MiB", .0.display(), MAX_MESSAGE_BYTES >> 20)]
    TooLarge(PathBuf),
    #[error(transparent)]
    Program(topi_system::program::Error),
    #[error("{program} failed: {reason}")]
    ProgramFailed { program: String, reason: String },
    #[error("its command is still running from an earlier fetch")]
    StillRunning,
    #[error("the server refused: {0}")]
    Refused(#[from] Refusal),
    #[error("the server is busy: {0}")]
    Busy(#[source] Refusal),
    #[error("the server kept fetched mail: {0}")]
    NotDeleted(#[source] Refusal),
    #[error("the server has no UIDL, which leave needs")]
    NoUidl,
    #[error("the server cannot search for that")]
    CannotSearch,
    #[error("you may not flag mail there")]
    CannotFlag,
    #[error("{name}: {source}")]
    InMailbox { name: String, source: Box<Error> },
    #[error("the rules give a message over {limit} groups")]
    TooManyGroups { limit: usize },
    #[error("the rules match over {limit} times")]
    TooManyMatches { limit: usize },
    #[error("functions are nested over {limit} deep")]
    NestedTooDeep { limit: usize },
    #[error(transparent)]
    Regexp(#[from] topi_lisp::RegexpError),
    #[error("{name}: {source}")]
    SplitFunction { name: String, source: Box<dyn std::error::Error + Send + Sync> },
    #[error(transparent)]
    SourceFunction(Box<dyn std::error::Error + Send + Sync>),
    #[error(transparent)]
    Backend(topi_backends::Error),
    #[error(transparent)]
    Net(topi_net::Error),
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

/// The text with which a POP3 or ManageSieve server turns a command down.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Refusal(pub String);

impl From<topi_net::Error> for Error {
    fn from(error: topi_net::Error) -> Self {
        match error {
            topi_net::Error::Cancelled(cancelled) => cancelled.into(),
            other => Self::Net(other),
        }
    }
}

impl From<topi_backends::Error> for Error {
    fn from(error: topi_backends::Error) -> Self {
        match error {
            topi_backends::Error::Cancelled(cancelled) => cancelled.into(),
            topi_backends::Error::Net(error) => error.into(),
            other => Self::Backend(other),
        }
    }
}

pub(crate) trait IoContext<T> {
    fn during(self, action: &'static str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn during(self, action: &'static str, path: &Path) -> Result<T> {
        self.map_err(|source| Error::Io { action, path: path.into(), source })
    }
}
