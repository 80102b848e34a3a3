//! The configuration, the services and the flows, for the terminal reader and the library alike.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

#[macro_use]
mod assembly;
mod client;
pub mod config;
pub mod files;
pub mod flows;
mod policy;
pub mod services;
mod summary;
pub mod typed;

pub use topi_backends::network::{NewGroups, RemoteConfig};
pub use topi_backends::{Capability, Error as BackendError, jmap};
pub use topi_mirror::articles::MANY;
pub use topi_mirror::filing::{Destinations, describe_articles, destinations};
pub use topi_mirror::labels::count_messages;
pub use topi_mirror::newsgroups::Catalogue;
pub use topi_mirror::{
    Article, Copies, Error, ErrorKind, GUIDE, Group, Paths, Reach, Result, Selection, ServerInfo,
    Status, Task, unfit_name,
};
pub use topi_mirror::{journal, trash};
pub use topi_search::{
    Facet, FacetKind, FacetValue, Fuzzy, Highlighter, Hit, LastWord, Order, Snippet,
};
pub use topi_store::{Definition, DirectoryEntry, Filing};

pub use self::client::Client;
pub use self::summary::*;
