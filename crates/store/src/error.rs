use std::io;
use std::path::{Path, PathBuf};

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot use {}: {source}", path.display())]
    Io { path: PathBuf, source: io::Error },
    #[error("cannot use the database {}: {source}", path.display())]
    Database { path: PathBuf, source: rusqlite::Error },
    #[error("{} is damaged", path.display())]
    Damaged { path: PathBuf },
    #[error("{} is damaged, and there is no sound backup of it; put a copy of your own in its place, or move it away to start afresh", path.display())]
    BeyondRepair { path: PathBuf },
    #[error("{} was replaced while this topi ran; start topi again", path.display())]
    Replaced { path: PathBuf },
    #[error("{} was written by a newer topi; upgrade to open it", path.display())]
    TooNew { path: PathBuf },
    #[error("cannot bring {} up to date: {source}", path.display())]
    Migration { path: PathBuf, source: Box<rusqlite_migration::Error> },
}

pub(crate) fn at<T>(path: &Path, outcome: io::Result<T>) -> Result<T> {
    outcome.map_err(|source| Error::Io { path: path.into(), source })
}
