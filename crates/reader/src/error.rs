use std::fmt;

use topi_model::text::safe_text;

/// What the library's calls give.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call failed. Its text names the cause and the place, and may have several lines.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// What can be done about an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The configuration needs mending.
    Configuration,
    /// An argument or a query needs mending.
    Usage,
    /// There is no such group, server or article.
    NotFound,
    /// The request was sound, but could not be carried out.
    Failed,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self { kind, message: safe_text(&message.to_string()).into() }
    }

    pub(crate) fn usage(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    /// Adds what had gone wrong before, which may be the real cause.
    pub(crate) fn after(mut self, problems: Vec<String>) -> Self {
        for problem in &problems {
            self.message.extend(["\n  ", problem]);
        }
        self
    }

    /// What sort of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

#[doc(hidden)]
impl From<topi_core::Error> for Error {
    fn from(error: topi_core::Error) -> Self {
        let kind = match error.kind() {
            topi_core::ErrorKind::Configuration => ErrorKind::Configuration,
            topi_core::ErrorKind::Usage => ErrorKind::Usage,
            topi_core::ErrorKind::NotFound => ErrorKind::NotFound,
            topi_core::ErrorKind::Failed => ErrorKind::Failed,
        };
        Self::new(kind, error)
    }
}
