//! Why signing, encrypting, decrypting or handling a key failed.

use std::io;

use topi_model::Cancelled;
use topi_system::program;

pub type Result<T> = std::result::Result<T, Error>;

/// A `reason` is in the words of gpg or gpgsm, or says what their status code means.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Program(program::Error),
    #[error("cannot use a temporary file: {0}")]
    TemporaryFile(#[source] io::Error),
    #[error("{reason}")]
    Gnupg { reason: String },
    #[error("no passphrase was given for {owner}")]
    NoPassphrase { owner: String },
    #[error("wrong passphrase for {owner}")]
    WrongPassphrase { owner: String },
    #[error("cannot {action} {name}: {reason}")]
    UnusableKey { action: &'static str, name: String, reason: String },
    #[error("there is nobody to encrypt to")]
    NoRecipients,
    #[error("inline PGP covers only plain text; use PGP/MIME for attachments")]
    InlineNeedsPlainText,
    #[error("its encrypted part is missing")]
    NoEncryptedPart,
    #[error("it has no X-PGP-Sig header")]
    NoHeaderSignature,
    #[error("its X-PGP-Sig header holds no signature")]
    EmptyHeaderSignature,
    #[error("the signed header {0} is there twice")]
    RepeatedSignedHeader(String),
    #[error("it has over {limit} files of keys")]
    TooManyKeyFiles { limit: usize },
    #[error("cannot read a key: {reason}")]
    UnreadableKey { reason: String },
    #[error("it holds a secret key; topi imports none")]
    SecretKey,
    #[error("no key was imported: {reason}")]
    NothingImported { reason: String },
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

impl From<program::Error> for Error {
    fn from(error: program::Error) -> Self {
        match error {
            program::Error::Cancelled(cancelled) => cancelled.into(),
            other => Self::Program(other),
        }
    }
}
