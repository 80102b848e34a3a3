//! Sieve: the script that group parameters make, and its way to the server.

mod script;
mod upload;

pub use script::{Rule, ScriptError, regenerate};
pub use upload::{Upload, upload};
