//! A summary from beginning to end: opening it, filling its lines, and leaving it.

pub mod leave;
pub mod line;
pub mod open;
mod select;
