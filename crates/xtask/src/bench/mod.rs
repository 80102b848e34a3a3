//! The benchmarks of docs/performance.md.

pub mod cluster;
pub mod imap;
pub mod inbox;
pub mod keys;
pub mod local;
pub mod newsletter;
pub mod scale;
mod scale_keys;
mod scale_stalls;
pub mod search;
pub mod sending;
pub mod slow_link;
pub mod stores;
pub mod trash;
