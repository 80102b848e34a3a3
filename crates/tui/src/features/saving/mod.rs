//! Saving to files: whole articles, their MIME parts, and what has been unpacked from them.

mod articles;
pub mod parts;
pub mod unpacked;

pub use articles::SAVING;
