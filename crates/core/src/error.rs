use std::io;
use std::path::PathBuf;

use topi_model::{Cancelled, GroupName, Number};
pub use topi_query::nearest;
use topi_system::{Temporary, program};

use crate::config::ConfigError;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Config(#[from] ConfigError),
    #[error(transparent)]
    Query(#[from] topi_query::QueryError),
    #[error(transparent)]
    Draft(topi_compose::Error),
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

impl Temporary for Error {
    fn is_temporary(&self) -> bool {
        match self {
            Self::Net { source, .. } => source.is_temporary(),
            Self::Backend(source) => source.is_temporary(),
            Self::Save { source, .. } => source.is_temporary(),
            // A database that cannot be used says nothing about the work that waits in it.
            Self::Store(_) | Self::Cancelled(_) => true,
            _ => false,
        }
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
            program::Error::Cancelled(cancelled) => cancelled.into(),
            other => Self::Failed(other.to_string()),
        }
    }
}

impl From<topi_compose::Error> for Error {
    fn from(error: topi_compose::Error) -> Self {
        match error {
            topi_compose::Error::NoRandomNumbers => Self::Failed(error.to_string()),
            _ => Self::Draft(error),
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

#[cfg(test)]
mod tests {
    use topi_backends::Error as Backend;
    use topi_compose::transport::Failure;

    use super::*;

    fn is_kept_for_later(error: Error) -> bool {
        let is_temporary = error.is_temporary();
        let is_queued = matches!(Failure::from(error), Failure::Deferred(_));
        assert_eq!(is_temporary, is_queued, "filing and sending disagree");
        is_temporary
    }

    #[test]
    fn a_full_disk_is_temporary_in_every_layer() {
        use io::ErrorKind::{PermissionDenied, QuotaExceeded, StorageFull};
        for (kind, wanted) in
            [(StorageFull, true), (QuotaExceeded, true), (PermissionDenied, false)]
        {
            let in_a_store = Backend::Io { action: "write", path: "a".into(), source: kind.into() };
            let in_core = Error::Save { path: "a".into(), source: kind.into() };
            assert_eq!([in_a_store.into(), in_core].map(is_kept_for_later), [wanted; 2], "{kind}");
        }
    }

    #[test]
    fn a_refusal_is_temporary_unless_the_server_says_that_it_is_final() {
        assert!(is_kept_for_later(Backend::Deferred("busy".into()).into()));
        assert!(is_kept_for_later(Backend::OverQuota("full".into()).into()));
        assert!(!is_kept_for_later(Backend::Refused("no such folder".into()).into()));
    }

    #[test]
    fn a_wrong_password_keeps_changes_waiting_and_hands_a_message_back() {
        let source = topi_net::Error::WrongPassword("no".into());
        let error = Error::Net { server: "work".into(), source };
        assert!(error.is_temporary());
        assert!(matches!(Failure::from(error), Failure::Refused(_)));
    }
}
