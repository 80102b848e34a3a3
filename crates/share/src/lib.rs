//! Merging the state of a user's machines. No I/O.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.
//!
//! A record holds any part of a [`Shared`] state, and records may be merged in any order and any
//! number of times. Nothing here names a machine or reads a clock, so a home may be copied or
//! restored. A [`Replica`] is one machine's side: it finds what has changed there by comparing.

mod counts;
mod key;
mod marks;
pub mod record;
mod replica;
pub mod scores;
mod shared;
#[cfg(test)]
mod tests;
pub mod topics;

pub use key::{Key, Kind, Values};
pub use marks::{LocalMarks, MarkSets, MarkedGroup, Naming, TakenMark};
pub use replica::{Conflict, Replica, Status};
pub use shared::Shared;
use topi_query::{Expr, SeriesState, Term};

/// Whether a query may come from another machine. A raw one would reach a program as it stands,
/// and `applied:` has git run in a folder that it names.
pub fn is_safe_query(text: &str) -> bool {
    let context =
        topi_query::Context { now: jiff::ZonedDateTime::now(), addresses_of: &|_| Vec::new() };
    topi_query::parse(text, &context).is_ok_and(|it| it.raw.is_none() && names_no_folder(&it.expr))
}

fn names_no_folder(expr: &Expr) -> bool {
    expr.all_terms(&|term| match term {
        Term::Thread(inner) => names_no_folder(inner),
        _ => !matches!(term, Term::Series(SeriesState::Applied(Some(_)))),
    })
}

/// Whether this is one printable line, as every name must be.
pub fn is_name(text: &str) -> bool {
    const MAX_BYTES: usize = 1000;
    !text.is_empty()
        && text.len() <= MAX_BYTES
        && text.trim() == text
        && !text.contains(char::is_control)
        && topi_model::text::safe_line(text) == text
}
