//! Working on articles: editing, saving, piping, decoding.

/// What the client keeps in memory for this.
#[derive(Default)]
pub(crate) struct Memory {}
