use std::io;
use std::path::PathBuf;

use topi_model::{Cancelled, GroupName, Number};
use topi_query::nearest;
use topi_system::{Temporary, program};

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Query(#[from] topi_query::QueryError),
    #[error("{0} has no article {1}")]
    NoArticle(GroupName, Number),
    #[error("topi met a bug; the details are in crash.log in its data folder")]
    Bug,
    #[error("article {1} of {0} is not held offline")]
    NotHeld(GroupName, Number),
    /// The article's text is held, and the parts that are `missing` cannot be fetched now.
    #[error("article {number} of {group} is held without {missing} ({source})")]
    PartlyHeld { group: GroupName, number: Number, missing: String, source: Box<Error> },
    #[error("{server}: {source}")]
    Net { server: String, source: topi_net::Error },
    #[error("{0} is read-only")]
    ReadOnly(GroupName),
    #[error("cannot read {}: {source}", path.display())]
    Read { path: PathBuf, source: io::Error },
    #[error("cannot write {}: {source}", path.display())]
    Save { path: PathBuf, source: io::Error },
    #[error(transparent)]
    Backend(topi_backends::Error),
    #[error(transparent)]
    Store(#[from] topi_store::Error),
    /// One of the errors that a module or a service defines for itself.
    #[error("{source}")]
    Other { kind: ErrorKind, source: Box<dyn std::error::Error + Send + Sync> },
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

/// What can be done about an error. It decides the exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// The configuration needs mending.
    Configuration,
    /// The request makes no sense as it stands.
    Usage,
    NotFound,
    /// The request was sound, but could not be carried out.
    Failed,
}

impl Error {
    pub fn new(kind: ErrorKind, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::Other { kind, source: Box::new(source) }
    }

    pub fn usage(source: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::new(ErrorKind::Usage, source)
    }

    pub fn not_found(source: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::new(ErrorKind::NotFound, source)
    }

    pub fn failed(source: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::new(ErrorKind::Failed, source)
    }

    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Other { kind, .. } => *kind,
            Self::Query(_) => ErrorKind::Usage,
            Self::NoArticle(..) => ErrorKind::NotFound,
            _ => ErrorKind::Failed,
        }
    }

    /// The error of a module or a service, if this is one of type `E`.
    pub fn downcast_ref<E: std::error::Error + 'static>(&self) -> Option<&E> {
        if let Self::Other { source, .. } = self { source.downcast_ref() } else { None }
    }

    /// The message without the server's name, for where that has been shown already.
    pub fn without_server(&self) -> String {
        if let Self::Net { source, .. } = self { source.to_string() } else { self.to_string() }
    }
}

impl Temporary for Error {
    fn is_temporary(&self) -> bool {
        match self {
            Self::Net { source, .. } => source.is_temporary(),
            Self::PartlyHeld { source, .. } => source.is_temporary(),
            Self::Backend(source) => source.is_temporary(),
            Self::Save { source, .. } => source.is_temporary(),
            // A database that cannot be used says nothing about the work that waits in it.
            Self::Store(_) | Self::Cancelled(_) => true,
            _ => false,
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
            other => Self::failed(other),
        }
    }
}

/// A name that the user typed, and that nothing has.
#[derive(Debug, thiserror::Error)]
#[error("there is no {what} \"{typed}\"{}", advice(.suggestion))]
pub struct UnknownName {
    /// The kind of thing that was looked for, such as `group`.
    pub what: String,
    pub typed: String,
    pub suggestion: Option<String>,
}

fn advice(suggestion: &Option<String>) -> String {
    match suggestion {
        Some(name) => format!("; did you mean \"{name}\"?"),
        None => String::new(),
    }
}

/// An [`UnknownName`] that suggests the nearest of the `known` names.
pub fn not_found<'a>(what: &str, typed: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
    let suggestion = nearest(typed, known).map(String::from);
    Error::not_found(UnknownName { what: what.into(), typed: typed.into(), suggestion })
}
