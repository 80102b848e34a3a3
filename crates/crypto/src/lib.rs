//! Signing and encryption through gpg and gpgsm.
//!
//! Internal to topi: anything here may change. Programs use `topi-recipient`.

mod armor;
mod error;
mod gnupg;
mod header_signature;
mod keys;
mod own;
mod reading;
mod revocation;
mod signature;
mod text;
mod writing;

pub use error::{Error, Result};
pub use gnupg::{Ask, Gnupg, Network};
pub use keys::{Key, KeyFile};
pub use own::OwnKeys;
pub use reading::{Policy, is_encrypted};
pub use topi_mime::Method;
pub use writing::{Parties, Protection, Unsealed, is_sealed_draft};
