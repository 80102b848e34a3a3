//! Signing and encryption through gpg and gpgsm.
//!
//! Internal to topi: anything here may change. Programs use `topi-recipient`.

mod armor;
mod gnupg;
mod header_signature;
mod keys;

mod reading;
mod revocation;
mod signature;
mod text;
mod writing;

use topi_system::program;

pub use gnupg::{Ask, Gnupg, Network};
pub use keys::{Key, KeyFile};
pub use reading::{Policy, is_encrypted};
pub use topi_mime::Method;
pub use writing::{Parties, Protection, Unsealed, is_sealed_draft};

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// With the whole reason, for people to read.
    #[error("{0}")]
    Failed(String),
    #[error(transparent)]
    Cancelled(#[from] topi_model::Cancelled),
}

impl From<program::Error> for Error {
    fn from(error: program::Error) -> Self {
        match error {
            program::Error::Cancelled(cancelled) => cancelled.into(),
            other => Self::Failed(other.to_string()),
        }
    }
}
