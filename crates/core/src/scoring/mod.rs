//! Scoring: finding a group's score files, applying them, and keeping them up.
//!
//! Applying changes nothing. It gives a [`Scoring`], which says what should be marked and what the
//! files should learn, and the caller has that done if the articles are really being read.

mod applying;
mod batch;
mod files;
mod global;
mod judging;
mod learning;
mod lookup;
mod source;

use std::collections::HashMap;
use std::path::PathBuf;

use parking_lot::Mutex;
pub use topi_rules::score::{NewEntry, ScoreFile};

pub use applying::{Files, Reason, Request};
pub use batch::{Batched, Converted};
pub(crate) use files::files_under;
pub use files::{MAX_FILE_BYTES, today};
pub use judging::{Judgement, Scoring};
pub use learning::Upkeep;
pub use lookup::{GroupRules, Loaded};

/// What the client keeps in memory for this.
#[derive(Default)]
pub(crate) struct Memory {
    files: Mutex<HashMap<PathBuf, files::Cached>>,
    /// The file that the user last made the current one.
    current_file: Mutex<Option<PathBuf>>,
}
