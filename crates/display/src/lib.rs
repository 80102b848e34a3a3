//! Making an article's text fit to read: washing, links, patches, invitations, viewers. No I/O.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

pub mod body;
pub mod calendar;
pub mod codes;
pub mod dates;
pub mod headers;
pub mod history;
pub mod lines;
pub mod links;
pub mod mailcap;
pub mod markup;
mod outlook;
pub mod patches;
pub mod preview;
pub mod restyling;
pub mod rewriting;
mod treatment;
pub mod washing;
pub mod wrapping;

pub use treatment::{Treatment, Treatments};
