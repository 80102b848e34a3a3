//! Comparisons with other programs: mostly real Gnus, which `topi_testkit::gnus` drives.

pub mod formats;
pub mod patches;
pub mod scoring;
pub mod series;
pub mod splitting;
pub mod threads;
