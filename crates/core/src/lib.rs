//! Configuration and every use case, for the terminal reader and the library alike.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.
//!
//! A [`Client`] may be used from many threads. Its calls block, and those that can take long
//! have a [`Task`] for progress, stopping, and problems that leave the result partial.

mod accounts;
mod address_books;
mod agent;
mod articles;
mod backlog;
mod checking;
mod client;
pub mod composing;
pub mod config;
mod contacts;
mod delivery;
mod doctor;
mod error;
pub mod exchanging;
pub mod expiry;
mod filing;
mod folders;
mod groups;
pub mod handling;
pub mod importing;
mod indexing;
pub mod intake;
pub mod journal;
mod marking;
mod mirror;
mod news;
mod notifying;
pub mod organising;
mod paths;
pub mod registry;
mod repair;
mod roles;
mod saving;
pub mod scoring;
pub mod scripting;
pub mod sealing;
mod searching;
mod server;
mod sources;
pub mod spam;
mod summary;
mod task;
pub mod trash;
pub mod typed;
pub mod viewing;
mod virtual_groups;

pub use accounts::Orphan;
pub use client::Client;
pub use doctor::Finding;
pub use error::{Error, Result, nearest};
pub use filing::{Destinations, describe_articles, destinations};
pub use groups::*;
pub use paths::Paths;
pub use saving::*;
pub use server::*;
pub use summary::*;
pub use task::{Reach, Task};
pub use topi_backends::network::{NewGroups, RemoteConfig};
pub use topi_backends::{Capability, Stored};
pub use topi_search::{Hit, Order};
pub use topi_store::{Definition, DirectoryEntry, Filing};
pub use topi_system::paths::expand_home;
pub use virtual_groups::*;
