use std::io;
use std::time::Duration;

use topi_model::Cancelled;
use topi_system::Temporary;

use crate::Fingerprint;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot find the host {0}; check its name and the network")]
    UnknownHost(String),
    #[error("{0} refused the connection; check the port, and that the server is running")]
    Refused(String),
    #[error("cannot reach {0}: {1}")]
    Unreachable(String, String),
    #[error("the server has not answered for {0} s")]
    TimedOut(u64),
    /// Holds the backoff that the server suggests.
    #[error("the server is throttling requests, and asks for a pause of {} s", .0.as_millis().div_ceil(1000))]
    Throttled(Duration),
    #[error("the connection was lost: {0}")]
    Lost(String),
    #[error(
        "the server's certificate is not trusted: {reason}. If you know it to be right, set ca-file, or fingerprint = \"{fingerprint}\""
    )]
    Certificate { reason: String, fingerprint: Fingerprint },
    #[error("{0}")]
    Tls(String),
    #[error("the server did not accept the user name and password: {0}")]
    WrongPassword(String),
    /// There is nothing to log in with.
    #[error("{0}")]
    Credentials(String),
    #[error("the server's reply cannot be used: {0}")]
    Protocol(String),
    #[error("not connected, as asked")]
    Unplugged,
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

impl Error {
    /// Whether trying again is pointless, or may lock the account, until the user has acted.
    pub fn needs_the_user(&self) -> bool {
        matches!(
            self,
            Self::Certificate { .. } | Self::Tls(_) | Self::WrongPassword(_) | Self::Credentials(_)
        )
    }
}

/// No failure to reach a server or to log in says anything about the work that waits for it.
impl Temporary for Error {
    fn is_temporary(&self) -> bool {
        true
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Lost(error.to_string())
    }
}
