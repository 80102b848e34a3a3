//! Topics, parameters and the upkeep of groups and servers.

mod parameters;

pub use parameters::*;

/// What the client keeps in memory for this.
#[derive(Default)]
pub(crate) struct Memory {}
