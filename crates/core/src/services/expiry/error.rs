//! Why it cannot be told when an article expires, or where it goes.

use topi_mirror::Error;

use crate::config::intake::{FancyTargetError, WaitError};

#[derive(Debug, thiserror::Error)]
pub(crate) enum ExpiryError {
    #[error("expire-age takes seconds or \"never\", not {0}")]
    Age(toml::Value),
    #[error("expiry-wait: {0}")]
    Wait(#[source] WaitError),
    #[error("{function}: {source}")]
    WaitAnswer { function: String, source: serde_json::Error },
    #[error("{function} gave {answer}, which is no group")]
    TargetAnswer { function: String, answer: serde_json::Value },
    /// The template of a fancy target has a bad date code.
    #[error(transparent)]
    Template(FancyTargetError),
}

impl From<ExpiryError> for Error {
    fn from(error: ExpiryError) -> Self {
        match error {
            ExpiryError::Age(_) | ExpiryError::Wait(_) => Self::usage(error),
            _ => Self::failed(error),
        }
    }
}
