//! How articles are arranged and presented: threads, order, line formats, washing. No I/O.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

pub mod article;
pub mod body;
mod format;
mod group_line;
pub mod score;
pub mod series;
mod sort;
pub mod subject;
mod summary_line;
mod thread;
pub mod wash;

pub use format::*;
pub use group_line::*;
pub use sort::*;
pub use summary_line::*;
pub use thread::*;
