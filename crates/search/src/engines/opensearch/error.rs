//! How a cluster can fail.

use topi_model::Cancelled;

pub type Result<T> = std::result::Result<T, ClusterError>;

#[derive(Debug, thiserror::Error)]
pub enum ClusterError {
    #[error("OpenSearch at {url} failed: {source}")]
    Node { url: String, source: topi_net::Error },
    #[error("OpenSearch is too busy or not ready, and stayed so: {0}")]
    Busy(String),
    #[error("OpenSearch refused the request: {reason} (status {status})")]
    Refused { status: u16, kind: String, reason: String },
    #[error("{missing} of the {total} shards of the OpenSearch index {index} did not answer")]
    Incomplete { index: String, missing: u64, total: u64 },
    #[error("OpenSearch ran out of time before it had searched all of the index {0}")]
    TimedOut(String),
    #[error("the reply of OpenSearch lacks {0}; check search.url")]
    Lacks(&'static str),
    #[error(
        "the OpenSearch index {0} was not made by this version of topi; delete it, or name another in search.index"
    )]
    ForeignIndex(String),
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

impl ClusterError {
    /// Whether the cluster refused with this type of exception.
    pub fn is(&self, exception: &str) -> bool {
        matches!(self, Self::Refused { kind, .. } if kind == exception)
    }

    pub fn is_missing_index(&self) -> bool {
        self.is("index_not_found_exception")
    }
}

impl From<ClusterError> for crate::Error {
    fn from(error: ClusterError) -> Self {
        match error {
            ClusterError::Cancelled(cancelled) => cancelled.into(),
            other => Self::engine(other),
        }
    }
}
