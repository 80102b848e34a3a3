//! Comparisons with real Gnus, which `topi_testkit::gnus` drives.

pub mod formats;
pub mod scoring;
pub mod splitting;
pub mod threads;
