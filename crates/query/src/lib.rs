//! The search language: parsing it, and matching one article. No I/O.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

mod ast;
mod candidate;
mod complete;
mod dates;
pub mod diff;
mod error;
mod keys;
mod lexer;
mod matching;
mod names;
mod parser;
mod patch;
mod pattern;
mod places;
mod quotes;
mod raw;
mod series;
mod terms;
pub mod words;

pub use ast::{Expr, Item, Purpose, Query, Raw, Term, Zone};
pub use candidate::Candidate;
pub use complete::{Completion, Vocabulary, complete, quoted};
pub use error::{QueryError, QueryErrorKind, RegexError, nearest};
pub use matching::{Folder, names_group};
pub use names::with_headers_spelt_out;
pub use parser::{Context, ME, parse};
pub use patch::{PatchTerm, Quoting, Region, may_be_same_object, stretches};
pub use pattern::{NEAR_DISTANCE, Needle, Phrase, WordPattern};
pub use places::{FolderRole, TriageState};
pub use quotes::quoted_ranges;
pub use raw::{is_imap_key, with_raw_part_last};
pub use series::SeriesState;
pub use terms::{group_pattern, regex};

#[cfg(test)]
mod tests;
