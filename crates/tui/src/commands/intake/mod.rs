//! Splitting, Sieve and expiry.

mod expiry;
mod sieve;
mod splitting;

use super::Topic;
pub use expiry::{auto_expire_changes, expire_groups, left, shown};

pub const TOPICS: &[Topic] = &[
    expiry::FROM_GROUPS,
    expiry::FROM_SUMMARY,
    splitting::RESPOOLING,
    splitting::HISTORY,
    sieve::SIEVE,
];
