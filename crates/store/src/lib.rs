//! What topi keeps on disk: the [`State`] and the [`Offline`] mail, which cannot be rebuilt, and
//! the [`Cache`], which can.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

mod abridged;
mod attachments;
mod cache;
mod database;
mod digests;
mod error;
mod lock;
mod offline;
mod state;

pub use abridged::{Abridged, AbridgedMessage};
pub use attachments::AttachmentCache;
pub use cache::{Cache, DirectoryEntry, Identified, SeenAuthor};
pub use digests::{DigestCache, DigestKind};
pub use error::{Error, Result};
pub use lock::{Lock, create_private_folder};
pub use offline::{HeldMessage, Offline, Salvaged};
pub use state::*;
