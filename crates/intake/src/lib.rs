//! New mail on its way in: taking it from its sources, washing it, and choosing its groups, here
//! or with Sieve on the server. It knows nothing of the configuration or the state.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

mod crash_box;
mod error;
mod haul;
pub mod sieve;
pub mod sources;
pub mod split;
mod wash;

pub use crash_box::{CrashBox, Waiting};
pub use error::{Error, Result};
pub use haul::{Haul, Key};
pub use wash::Wash;
