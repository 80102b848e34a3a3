//! Gnus' score files, and the scores that they give.

pub mod adapt;
mod edit;
mod entry;
mod file;
pub mod kill;
pub mod names;
mod pattern;
mod run;
mod select;
#[cfg(test)]
mod tests;
mod text;

pub use edit::{Decay, Edit, NewEntry};
pub use entry::{Effect, ScoreEntry, date_of_day, day_of_date};
pub use file::{Adapting, ScoreFile, Thresholds};
pub use run::{EntryMatches, MessageSource, Run};
pub use text::simplify;
