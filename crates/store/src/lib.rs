//! What topi keeps on disk: the [`State`] that cannot be rebuilt, and the [`Cache`] that can.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

mod cache;
mod database;
mod error;
mod lock;
mod state;

pub use cache::Cache;
pub use error::{Error, Result};
pub use lock::{Lock, create_private_folder};
pub use state::{GroupRecord, JournalEntry, Listed, State};
