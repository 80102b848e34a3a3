//! Making an article's text fit to read.

pub mod calendar;
pub mod codes;
pub mod dates;
pub mod headers;
pub mod lines;
pub mod links;
pub mod mailcap;
pub mod markup;
mod outlook;
pub mod patches;
pub mod rewriting;
mod treatment;
pub mod washing;

pub use treatment::{Treatment, Treatments};
