//! Configuration and every use case, for the terminal reader and the library alike.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.
//!
//! A [`Client`] may be used from many threads. Its calls block, and those that can take long
//! have a [`Task`] for progress, stopping, and problems that leave the result partial.

mod address_books;
mod agent;
mod articles;
mod backlog;
mod client;
pub mod clock;
pub mod config;
mod contacts;
mod doctor;
mod engines;
mod error;
mod filing;
mod folders;
mod groups;
mod indexing;
mod marking;
mod mirror;
mod news;
mod paths;
mod saving;
mod searching;
mod server;

mod checking;
pub mod composing;
mod delivery;
pub mod exchanging;
pub mod expiry;
pub mod handling;
pub mod importing;
pub mod intake;
mod notifying;
pub mod organising;
pub mod registry;
mod repair;
pub mod scoring;
pub mod scripting;
pub mod sealing;
mod sources;
pub mod spam;
mod summary;
mod task;
pub mod viewing;
mod virtual_groups;

pub use client::Client;
pub use doctor::Finding;
pub use error::{Error, Result, nearest};
pub use groups::*;
pub use paths::{Paths, expand_home};
pub use saving::*;
pub use server::*;
pub use summary::*;
pub use task::{Reach, Task};
pub use topi_backends::Stored;
pub use topi_search::{Hit, Order};
pub use topi_store::{Definition, DirectoryEntry, Filing};
pub use virtual_groups::*;
