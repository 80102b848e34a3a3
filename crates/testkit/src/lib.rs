//! Running a program as a user would: in a scratch home, and on a terminal.
//!
//! Internal to topi's tests and benchmark. Everything here panics when it fails.

mod home;
mod screen;

pub use home::{Home, Ran};
pub use screen::{Screen, eventually};
