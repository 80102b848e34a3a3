//! Scoring.

/// What the client keeps in memory for this.
#[derive(Default)]
pub(crate) struct Memory {}
