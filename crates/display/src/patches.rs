//! Patch series: which articles make a posting, its versions and trailers, and what git is given.

mod applying;
mod catalogue;
mod label;
mod range_diff;
mod trailers;
mod versions;

pub use applying::{Pick, PickError, Text, base_commit, for_git};
pub use catalogue::{Catalogue, Posting};
pub use label::Label;
pub use range_diff::{Change, Pair, Version, range_diff};
pub use trailers::{Meaning, Trailer, trailers_in, trailers_of_log};
