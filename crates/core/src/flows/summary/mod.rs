//! A summary from beginning to end: opening it, filling its lines, and leaving it.

pub mod arrivals;
pub mod leave;
pub mod line;
pub mod mail_fields;
pub mod open;
mod select;
