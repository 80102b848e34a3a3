//! Files, programs and threads, and the rule for which failures are temporary.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

pub mod confinement;
pub mod files;
pub mod log;
pub mod paths;
pub mod program;
pub mod scratch;
mod temporary;
pub mod text_file;
pub mod threads;

pub use temporary::Temporary;
