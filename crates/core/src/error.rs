use std::io;
use std::path::PathBuf;

use topi_model::{Cancelled, GroupName, Number};
pub use topi_query::nearest;
use topi_system::program;

use crate::config::ConfigError;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Config(#[from] ConfigError),
    #[error(transparent)]
    Query(#[from] topi_query::QueryError),
    /// The request makes no sense as it stands.
    #[error("{0}")]
    Usage(String),
    #[error("{0}")]
    NotFound(String),
    /// With the whole reason, for people to read.
    #[error("{0}")]
    Failed(String),
    #[error("{0} has no article {1}")]
    NoArticle(GroupName, Number),
    #[error("topi met a bug; the details are in crash.log in its data folder")]
    Bug,
    #[error("article {1} of {0} is not held offline")]
    NotHeld(GroupName, Number),
    #[error("{server}: {source}")]
    Net { server: String, source: topi_net::Error },
    #[error("{0} is read-only")]
    ReadOnly(GroupName),
    #[error("cannot write {}: {source}", path.display())]
    Save { path: PathBuf, source: io::Error },
    #[error(transparent)]
    Backend(topi_backends::Error),
    #[error(transparent)]
    Store(#[from] topi_store::Error),
    #[error(transparent)]
    Search(topi_search::Error),
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

impl Error {
    /// For where the server has been named already.
    pub fn without_server(&self) -> String {
        if let Self::Net { source, .. } = self { source.to_string() } else { self.to_string() }
    }
}

impl From<Error> for topi_search::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Cancelled(cancelled) => cancelled.into(),
            other => Self::Mirror(other.into()),
        }
    }
}

impl From<topi_backends::Error> for Error {
    fn from(error: topi_backends::Error) -> Self {
        match error {
            topi_backends::Error::Cancelled(cancelled) => cancelled.into(),
            other => Self::Backend(other),
        }
    }
}

impl From<program::Error> for Error {
    fn from(error: program::Error) -> Self {
        match error {
            program::Error::Failed(reason) => Self::Failed(reason),
            program::Error::Cancelled(cancelled) => cancelled.into(),
        }
    }
}

impl From<topi_search::Error> for Error {
    fn from(error: topi_search::Error) -> Self {
        match error {
            topi_search::Error::Cancelled(cancelled) => cancelled.into(),
            other => Self::Search(other),
        }
    }
}

pub(crate) fn not_found<'a>(
    what: &str,
    typed: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Error {
    let advice =
        nearest(typed, known).map(|name| format!("; did you mean \"{name}\"?")).unwrap_or_default();
    Error::NotFound(format!("there is no {what} \"{typed}\"{advice}"))
}
