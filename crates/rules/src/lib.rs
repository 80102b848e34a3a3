//! How articles are arranged and presented: threads, order, line formats, washing. No I/O.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

pub mod body;
mod format;
mod group_line;
mod sort;
pub mod subject;
mod summary_line;
mod thread;
pub mod wash;

pub use format::{FormatError, LineFormat, Span, plain_text};
pub use group_line::GroupLine;
pub use sort::{Sort, SortKey};
pub use summary_line::{SummaryLine, primary_mark, secondary_mark};
pub use thread::{Gather, Row, Threading, arrange};
