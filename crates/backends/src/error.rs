use std::io;
use std::path::{Path, PathBuf};

use topi_model::{Cancelled, NumberSet};
use topi_system::Temporary;

use crate::collected::feed::FeedError;
use crate::collected::forum::ForumError;
use crate::diary::ScheduleError;
use crate::public_inbox::ArchiveError;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// An error of a library whose types this crate does not name, such as the HTTP client's.
pub type Cause = Box<dyn std::error::Error + Send + Sync>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot {action} {}: {source}", path.display())]
    Io { action: &'static str, path: PathBuf, source: io::Error },
    /// Something is wrong with what a file or folder holds.
    #[error("{} {problem}", path.display())]
    Content { path: PathBuf, problem: String },
    /// A file is not in the format that it was read as.
    #[error("{} {source}", path.display())]
    Format { path: PathBuf, source: FormatError },
    #[error(transparent)]
    Feed(#[from] FeedError),
    #[error(transparent)]
    Archive(#[from] ArchiveError),
    #[error(transparent)]
    Forum(#[from] ForumError),
    /// A diary was given a message that is no event.
    #[error(transparent)]
    Schedule(#[from] ScheduleError),
    #[error("there is no group {0}")]
    NoSuchGroup(String),
    /// A store shows none of the groups that it had, as a mount point without its disk does.
    #[error(
        "none of its groups is there; is its disk mounted? If it is meant to be empty, start it afresh with topi folder create"
    )]
    Vanished,
    /// The store cannot do what was asked. The text is the whole reason.
    #[error("{0}")]
    Unfit(String),
    /// Another program has renamed, rewritten or removed the article. List the group again.
    #[error("another program keeps moving the article")]
    Moved,
    /// The server could not be asked.
    #[error(transparent)]
    Net(topi_net::Error),
    /// The server said no for good.
    #[error("the server refused: {0}")]
    Refused(String),
    /// The server said no to one command, and not that this is final.
    #[error("the server refused: {0}")]
    Deferred(String),
    /// The account is full, for now.
    #[error("the server refused: {0}")]
    OverQuota(String),
    /// These articles may well be there. All the others that were asked for have been given.
    #[error("the server did not give {}: {reason}", which(numbers))]
    Unfetched { numbers: NumberSet, reason: String },
    /// One request got a reply that is malformed or too large. Others may well succeed.
    #[error("the server's reply cannot be used: {0}")]
    BadReply(String),
    /// The server points to other places than the user has named, so the login was not sent there.
    #[error(
        "the server wants your login sent to {}; if that is your provider's, set trusted-origins = {origins:?}",
        origins.join(" and ")
    )]
    Untrusted { origins: Vec<String> },
    #[error("the server wants a login")]
    LoginWanted,
    #[error("the server has renumbered the group")]
    Renumbered,
    #[error(
        "it is not known whether the server took the article, so look before sending it again: {0}"
    )]
    Unconfirmed(String),

    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

/// Why bytes could not be split into messages. Each text continues the name of their file or article.
#[derive(Debug, thiserror::Error)]
pub enum FormatError {
    #[error("is not a mail file: it starts with neither a \"From \" line nor headers")]
    NotMail,
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("has no \"#! rnews\" line at byte {offset}, where article {number} should start")]
    NoRnewsLine { number: usize, offset: usize },
    #[error("is cut short in article {number}, which starts at byte {offset}")]
    ShortArticle { number: usize, offset: usize },
    #[error("is cut short in message {number}")]
    ShortMessage { number: usize },
    #[error("is cut short: a message goes on at byte {offset}")]
    MissingBlock { offset: usize },
    #[error("cannot be read, since there is no encoding \"{0}\"")]
    UnknownEncoding(String),
    #[error("is no digest, forwarded mail or other document that topi knows")]
    UnknownDocument,
    #[error("holds no articles as a document of the type {0}")]
    NoArticles(String),
}

/// A setting's value that is not among those that it can have.
#[derive(Debug, thiserror::Error)]
#[error("there is no {setting} \"{value}\"; use {choices}")]
pub struct UnknownChoice {
    pub(crate) setting: &'static str,
    pub(crate) value: String,
    pub(crate) choices: String,
}

fn which(numbers: &NumberSet) -> String {
    match (numbers.min(), numbers.len()) {
        (Some(number), 1) => format!("article {number}"),
        (_, count) => format!("{count} articles"),
    }
}

impl From<topi_net::Error> for Error {
    fn from(error: topi_net::Error) -> Self {
        match error {
            topi_net::Error::Cancelled(cancelled) => cancelled.into(),
            other => Self::Net(other),
        }
    }
}

impl Temporary for Error {
    fn is_temporary(&self) -> bool {
        match self {
            Self::Net(error) => error.is_temporary(),
            Self::Forum(error) => error.is_temporary(),
            Self::Deferred(_)
            | Self::OverQuota(_)
            | Self::Unfetched { .. }
            | Self::BadReply(_)
            | Self::Untrusted { .. }
            | Self::LoginWanted
            | Self::Renumbered
            | Self::Moved
            | Self::Vanished
            | Self::Cancelled(_) => true,
            Self::Io { source, .. } => source.is_temporary(),
            Self::Content { .. }
            | Self::Format { .. }
            | Self::Feed(_)
            | Self::Archive(_)
            | Self::Schedule(_)
            | Self::NoSuchGroup(_)
            | Self::Unfit(_)
            | Self::Refused(_)
            | Self::Unconfirmed(_) => false,
        }
    }
}

impl Error {
    /// Whether a server said no to a command, for now or for good.
    pub fn is_refusal(&self) -> bool {
        matches!(self, Self::Refused(_) | Self::Deferred(_) | Self::OverQuota(_))
    }

    /// Whether a file or folder is not there.
    pub fn is_missing(&self) -> bool {
        matches!(self, Self::Io { source, .. } if source.kind() == io::ErrorKind::NotFound)
    }

    pub(crate) fn content(path: &Path, problem: impl Into<String>) -> Self {
        Self::Content { path: path.into(), problem: problem.into() }
    }

    pub(crate) fn format(path: &Path, source: FormatError) -> Self {
        Self::Format { path: path.into(), source }
    }

    pub(crate) fn too_large(path: &Path) -> Self {
        let limit = topi_model::mail::MAX_MESSAGE_BYTES >> 20;
        Self::content(path, format!("holds a message over the limit of {limit} MiB"))
    }
}

pub(crate) trait IoContext<T> {
    fn during(self, action: &'static str, path: &Path) -> Result<T>;

    /// Like `during`, for an article's file, which others may have renamed.
    fn or_moved(self, action: &'static str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn during(self, action: &'static str, path: &Path) -> Result<T> {
        self.map_err(|source| Error::Io { action, path: path.into(), source })
    }

    fn or_moved(self, action: &'static str, path: &Path) -> Result<T> {
        match self {
            Err(error)
                if error.kind() == io::ErrorKind::NotFound && path.symlink_metadata().is_err() =>
            {
                Err(Error::Moved)
            }
            other => other.during(action, path),
        }
    }
}
