//! Gnus' data: s-expressions and Emacs regexps. Nothing here evaluates anything.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

mod constant;
mod print;
mod read;
mod regexp;
mod sexp;
#[cfg(test)]
mod tests;

pub use constant::{Lookup, constant};
pub use read::{MAX_DEPTH, Reader, read, read_all, read_optional};
pub use regexp::{AfterPrefix, Captures, Regexp, RegexpError, RegexpErrorKind, Syntax, quote};
pub use sexp::{Error, Position, Sexp, Value};
