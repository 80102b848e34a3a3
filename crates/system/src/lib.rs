//! Writing files safely, and running programs in a way that can be stopped.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

pub mod files;
pub mod program;
pub mod scratch;
pub mod threads;
