//! Why it cannot be told when an article expires, or where it goes.

use topi_mirror::Error;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ExpiryError {
    #[error("expire-age takes seconds or \"never\", not {0}")]
    BadAge(toml::Value),
    #[error("expiry-wait: {0}")]
    BadWait(#[source] Box<dyn std::error::Error + Send + Sync>),
    #[error("{function}: {source}")]
    BadWaitAnswer { function: String, source: serde_json::Error },
    #[error("{function} gave {answer}, which is no group")]
    BadTargetAnswer { function: String, answer: serde_json::Value },
    /// The template of a fancy target has a bad date code.
    #[error(transparent)]
    BadTemplate(Box<dyn std::error::Error + Send + Sync>),
}

impl From<ExpiryError> for Error {
    fn from(error: ExpiryError) -> Self {
        match error {
            ExpiryError::BadAge(_) | ExpiryError::BadWait(_) => Self::usage(error),
            _ => Self::failed(error),
        }
    }
}
