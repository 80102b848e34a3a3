//! The search language: parsing it, and matching one article. No I/O.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

mod ast;
mod candidate;
mod complete;
mod dates;
mod error;
mod keys;
mod lexer;
mod matching;
mod parser;
mod pattern;
mod terms;
pub mod words;

pub use ast::{Expr, Item, Query, Raw, Term, Zone};
pub use candidate::Candidate;
pub use complete::{Completion, Vocabulary, complete};
pub use error::QueryError;
pub use matching::names_group;
pub use parser::{Context, parse};
pub use pattern::{NEAR_DISTANCE, Needle, Phrase, WordPattern};
pub use terms::{group_pattern, regex};

#[cfg(test)]
mod tests;
