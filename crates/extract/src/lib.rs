//! The text of attached files: bytes in, text out, and no I/O. The format is told by the content.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

mod budget;
mod calendar;
mod containers;
mod format;
mod office;
mod pdf;
mod rtf;
mod text;
mod zip;

use serde::{Deserialize, Serialize};

pub use budget::{MAX_FILE_BYTES, MAX_TEXT_BYTES};
pub use format::{TELLING_BYTES, is_document};

/// Why a file was not read to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub enum Failure {
    #[error("encrypted")]
    Encrypted,
    #[error("damaged")]
    Damaged,
    #[error("past a limit")]
    PastLimit,
    #[error("packed in an unknown way")]
    UnknownPacking,
}

type Result<T = ()> = std::result::Result<T, Failure>;

/// What one file says.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FileText {
    /// Where it lies inside the file that was given. Empty for that file itself.
    pub path: String,
    pub text: String,
    /// What is searched but not shown: the targets of links, and words that the layout has split.
    pub unseen: String,
    /// The text is what came before this.
    pub failure: Option<Failure>,
}

impl FileText {
    pub fn failed(failure: Failure) -> Self {
        Self { failure: Some(failure), ..Self::default() }
    }
}

/// The text of a file, and then that of each file inside it. Those that say nothing are left out.
pub fn extract(bytes: &[u8]) -> Vec<FileText> {
    containers::read_all(bytes)
}

#[cfg(test)]
mod tests;
