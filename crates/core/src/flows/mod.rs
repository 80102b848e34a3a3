//! Whole jobs that take several services, each written once for all front ends.

pub mod choosing;
pub mod doctor;
pub mod import;
pub(crate) mod lua;
pub mod sync;
