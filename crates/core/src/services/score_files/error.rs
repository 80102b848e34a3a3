//! Why a score file cannot be read, fetched, changed or applied.

use std::io;
use std::path::{Path, PathBuf};

use serde_json::Value;
use topi_mirror::Error;
use topi_system::text_file::DecodeError;

use super::MAX_FILE_BYTES;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ScoreError {
    #[error("{}: {source}", path.display())]
    Unreadable { path: PathBuf, source: io::Error },
    #[error("{}: {source}", path.display())]
    Undecodable { path: PathBuf, source: DecodeError },
    #[error("{}: {source}", path.display())]
    Syntax { path: PathBuf, source: topi_lisp::Error },
    #[error("{}: there is no such score file", .0.display())]
    Missing(PathBuf),
    #[error("{}: this is not a file", .0.display())]
    NotAFile(PathBuf),
    #[error("{}: this is not a file named KILL or GROUP.KILL", .0.display())]
    NotAKillFile(PathBuf),
    #[error("{}: this is larger than {} MiB", .0.display(), MAX_FILE_BYTES >> 20)]
    TooLarge(PathBuf),
    #[error("{}: this file is marked read-only", .0.display())]
    ReadOnly(PathBuf),
    #[error("{function} must return a number, not {answer}")]
    NotANumber { function: String, answer: Value },
    /// The URL of a global score file is not one that may be fetched.
    #[error(transparent)]
    BadUrl(Box<dyn std::error::Error + Send + Sync>),
    /// `status` is the HTTP code with its phrase.
    #[error("the server answered {status}")]
    Refused { status: String },
}

impl From<ScoreError> for Error {
    fn from(error: ScoreError) -> Self {
        Self::failed(error)
    }
}

impl ScoreError {
    pub(crate) fn syntax(path: &Path, source: topi_lisp::Error) -> Self {
        Self::Syntax { path: path.into(), source }
    }
}
