//! Why mail cannot be split.

use std::io;
use std::path::PathBuf;

use serde_json::Value;
use topi_lisp::RegexpError;
use topi_mirror::Error;
use topi_model::GroupName;
use topi_system::text_file::DecodeError;

use super::rules::MAX_FILE_BYTES;

#[derive(Debug, thiserror::Error)]
pub(crate) enum SplitError {
    #[error("set split.server to the server that mail is to go to")]
    NoServer,
    #[error("the server {0} is read-only")]
    ReadOnlyServer(String),
    #[error("[split.imap.{server}] and [split] have no rules")]
    NoRules { server: String },
    /// One table has rules of several kinds.
    #[error(transparent)]
    ConflictingRules(Box<dyn std::error::Error + Send + Sync>),
    #[error("there is no such inbox to split")]
    NoInbox,
    #[error("cannot read {}: {source}", path.display())]
    Unreadable { path: PathBuf, source: io::Error },
    #[error("cannot read {}: {source}", path.display())]
    Undecodable { path: PathBuf, source: DecodeError },
    #[error("{} is over the limit of {} MiB", .0.display(), MAX_FILE_BYTES >> 20)]
    TooLarge(PathBuf),
    #[error("{origin}, {source}")]
    Syntax { origin: String, source: topi_lisp::Error },
    #[error("{table}.methods: {source}")]
    BadMethod { table: String, source: RegexpError },
    #[error("the parameters of {group}: {source}")]
    BadParameters { group: GroupName, source: RegexpError },
    /// What a Lua function has returned.
    #[error("it gave {0}, which is no group and no split")]
    BadAnswer(Value),
}

impl From<SplitError> for Error {
    fn from(error: SplitError) -> Self {
        match error {
            SplitError::NoInbox => Self::not_found(error),
            SplitError::BadAnswer(_) => Self::failed(error),
            _ => Self::usage(error),
        }
    }
}
