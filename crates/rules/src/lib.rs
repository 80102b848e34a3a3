//! How articles are arranged and presented: threads, order, line formats, scores. No I/O.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

mod format;
mod group_line;
mod line_style;
mod replies;
pub mod score;
mod sort;
pub mod subject;
mod summary_line;
mod thread;

pub use format::*;
pub use group_line::*;
pub use line_style::*;
pub use replies::*;
pub use sort::*;
pub use summary_line::*;
pub use thread::*;
