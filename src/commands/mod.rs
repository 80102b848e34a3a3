//! One file per subcommand.

pub mod agent;
pub mod change;
pub mod doctor;
pub mod folder;
pub mod groups;
pub mod init;
pub mod keys;
pub mod list;
pub mod login;
pub mod search;

pub mod composing;
pub mod exchanging;
pub mod generate;
pub mod importing;
pub mod intake;
pub mod organising;
pub mod scoring;
pub mod show;
pub mod spam;
pub mod sync;
