use topi_model::Cancelled;

pub type Result<T> = std::result::Result<T, Error>;

/// An error whose type belongs to one engine, or to the crate that implements [`crate::Mirror`].
pub type Cause = Box<dyn std::error::Error + Send + Sync>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the search index failed: {0}")]
    Index(#[from] tantivy::TantivyError),
    #[error("the search index failed: {0}")]
    Io(#[from] std::io::Error),
    /// A program or a server failed. The search goes on with the other engines, and is partial.
    #[error(transparent)]
    Engine(Cause),
    #[error(transparent)]
    Mirror(Cause),
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

impl Error {
    pub(crate) fn engine(cause: impl Into<Cause>) -> Self {
        Self::Engine(cause.into())
    }
}

impl From<topi_mirror::Error> for Error {
    fn from(error: topi_mirror::Error) -> Self {
        match error {
            topi_mirror::Error::Cancelled(cancelled) => cancelled.into(),
            other => Self::Mirror(other.into()),
        }
    }
}

impl From<Error> for topi_mirror::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Cancelled(cancelled) => cancelled.into(),
            other => Self::failed(other),
        }
    }
}
