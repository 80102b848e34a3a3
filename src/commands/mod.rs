//! One file per subcommand.

pub mod agent;
pub mod change;
pub mod composing;
mod consent;
pub mod doctor;
pub mod exchanging;
pub mod folder;
pub mod generate;
pub mod groups;
pub mod importing;
pub mod init;
pub mod intake;
pub mod journal;
pub mod keys;
pub mod list;
pub mod login;
pub mod organising;
mod questions;
pub mod scoring;
pub mod search;
pub mod show;
pub mod spam;
pub mod sync;
pub mod trash;
