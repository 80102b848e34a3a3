//! Whole jobs that take several services, each written once for all front ends.

pub mod accounts;
pub mod apply;
pub mod conversation;
pub mod doctor;
pub mod find;
pub mod folder;
pub mod import;
pub mod login;
pub(crate) mod lua;
pub mod run;
pub mod scope;
pub mod series;
pub mod share;
pub mod summary;
pub mod sync;
pub mod triage;
