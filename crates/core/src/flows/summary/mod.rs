//! A summary from beginning to end: opening it, filling its lines, and leaving it.

pub mod arrivals;
pub mod leave;
pub mod line;
pub mod mail_fields;
pub mod open;
mod select;

/// A long list begins with so many of its newest articles. They fill any screen, and are read and
/// threaded within a frame or two.
pub const FIRST_ARTICLES: u64 = 500;
