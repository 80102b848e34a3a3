//! Handing a message over, and knowing for certain whether that happened.

mod program;
mod smtp;

pub use program::{pipe_to, probe_program};
pub use smtp::{Auth, Connection, Smtp, UnknownAuth};

use crate::Finished;

/// A message with its envelope.
pub struct Mail<'a> {
    pub sender: &'a str,
    pub recipients: &'a [String],
    pub message: &'a Finished<'a>,
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum Failure {
    /// The message was not taken, and a later try may succeed.
    #[error("{0}")]
    Deferred(String),
    /// The message was not taken, and the user must act.
    #[error("{0}")]
    Refused(String),
    /// The server may or may not have taken the message.
    #[error("{0}")]
    Unknown(String),
    /// The message was not taken, but will be if it goes to at most `limit` recipients at a time.
    #[error("the server takes at most {limit} recipients at a time")]
    TooManyRecipients { limit: usize },
}

impl From<crate::Error> for Failure {
    fn from(error: crate::Error) -> Self {
        Self::Refused(error.to_string())
    }
}

/// Called at the last moment at which the message has certainly not been taken.
pub type Commit<'a> = &'a mut dyn FnMut() -> Result<(), Failure>;
