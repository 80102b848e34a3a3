//! New mail on its way in: taking it from its sources, washing it, and choosing its groups, here
//! or with Sieve on the server. It knows nothing of the configuration or the state.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

mod crash_box;
mod error;
mod session;
pub mod sieve;
pub mod sources;
pub mod split;
mod wash;

pub use crash_box::{CrashBox, PendingMessage};
pub use error::{Error, Refusal, Result};
pub use session::{FetchSession, MessageKey};
pub use wash::Wash;
