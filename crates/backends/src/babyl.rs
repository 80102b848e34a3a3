//! Rmail's file format.

use std::path::Path;

use crate::mbox::{Addition, Format, append_to};
use crate::{Result, Stored};

/// Appends a message, creating the file if need be. On failure the file is left as it was.
pub fn append(path: &Path, message: &Stored) -> Result<()> {
    append_to(path, Format::Babyl, &[Addition::of(message)])
}
