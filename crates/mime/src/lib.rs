//! Reading whole messages as they are really sent: MIME parts, and HTML as text. Nothing here
//! fails: damaged input gives the best reading there is, and the bytes themselves never change.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

mod alternatives;
mod documents;
mod embedded;
mod flowed;
pub mod html;
mod message;
mod parameters;
mod part;
mod seal;
pub mod tnef;
mod tree;
pub mod windows;

pub use alternatives::Choice;
pub use documents::AttachedText;
pub use message::{Message, Section};
pub use parameters::Parameters;
pub use part::{OMITTED_HEADER, Part};
pub use seal::{Method, Seal, UnknownMethod, Verdict};

#[cfg(test)]
mod mislabelled;
#[cfg(test)]
mod tests;
