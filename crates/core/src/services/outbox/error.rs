//! Why the outbox did not send a message.

use topi_mirror::Error;

#[derive(Debug, thiserror::Error)]
pub(crate) enum OutboxError {
    #[error(
        "the message was saved as Unicode, but its Content-Type means {label}; \
         write charset=utf-8 there"
    )]
    WrongCharset { label: String },
    #[error("the message has no From; add one, or set address under [identity]")]
    NoFrom,
    #[error("set address under [identity] first")]
    NoOwnAddress,
    #[error("\"{address}\" is not a mail address")]
    BadAddress { address: String },
    #[error("the message has no Newsgroups header, and no To, Cc or Bcc")]
    NoDestination,
    #[error("there is no recipient")]
    NoRecipient,
    #[error("it was begun from encrypted mail but is not encrypted; open it to send it")]
    WouldLeak,
    #[error("{reason}. The message is kept in drafts")]
    Refused { reason: String },
    #[error(
        "it is not known whether the server took the message, so look before sending it again: \
         {reason}. It is kept in drafts"
    )]
    InDoubt { reason: String },
}

impl From<OutboxError> for Error {
    fn from(error: OutboxError) -> Self {
        match error {
            OutboxError::Refused { .. } | OutboxError::InDoubt { .. } => Self::failed(error),
            _ => Self::usage(error),
        }
    }
}
