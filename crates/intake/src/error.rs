use std::io;
use std::path::{Path, PathBuf};

use topi_model::Cancelled;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot {action} {}: {source}", path.display())]
    Io { action: &'static str, path: PathBuf, source: io::Error },
    /// With the whole reason, for people to read.
    #[error("{0}")]
    Failed(String),
    #[error(transparent)]
    Net(topi_net::Error),
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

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
            other => Self::Failed(other.to_string()),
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
