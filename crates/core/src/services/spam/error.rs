//! Why a message cannot be checked, or a filter cannot be taught.

use serde_json::Value;
use topi_mirror::Error;

#[derive(Debug, thiserror::Error)]
pub(crate) enum SpamError {
    #[error("set blackhole-servers under [spam]; topi names none")]
    NoBlackholeServers,
    #[error("no name server is known; set resolver under [spam]")]
    NoResolver,
    /// `reason` is the start of what the program wrote to stderr, or else its exit status.
    #[error("{program} failed: {reason}")]
    FilterFailed { program: String, reason: String },
    #[error("{function} gave {answer}, not \"spam\", \"ham\" or nil")]
    BadVerdict { function: String, answer: Value },
}

impl From<SpamError> for Error {
    fn from(error: SpamError) -> Self {
        match error {
            SpamError::NoBlackholeServers => Self::usage(error),
            _ => Self::failed(error),
        }
    }
}
