//! The local mirror of every server's groups: their numbers, marks and overviews, the journal of
//! changes on their way back, filing and the trash.
//!
//! Internal to topi: anything here may change. The mirror knows no feature; what it needs decided
//! it asks of a [`Policy`]. A [`Mirror`] may be used from many threads. Its calls block, and those
//! that can take long have a [`Task`] for progress, stopping, and problems that leave the result
//! partial.

pub mod accounts;
mod article;
pub mod articles;
mod download;
mod error;
pub mod filing;
mod group;
pub mod group_lists;
pub mod groups;
pub mod held;
pub mod journal;
pub mod labels;
pub mod local;
mod locks;
mod marks;
mod mirror;
pub mod newsgroups;
mod paths;
pub mod policy;
mod recent;
mod refresh;
pub mod remote;
pub mod repairs;
mod roles;
mod server;
mod servers;
mod task;
#[cfg(test)]
mod tests;
pub mod trash;

pub use self::article::{Article, Copies, Selection};
pub use self::error::{Error, ErrorKind, Result, UnknownName, not_found};
pub use self::group::{GUIDE, Group, Virtual, is_combined};
pub use self::locks::Locks;
pub use self::mirror::{Mirror, Setup};
pub use self::paths::Paths;
pub use self::server::{
    AD_HOC_SERVER, ASIDE_SERVER, COMBINED_SERVER, GUIDE_SERVER, SAVED_SERVER, Server, ServerInfo,
    Status, Store, collected_folder, file_name, unfit_name,
};
pub(crate) use self::server::{Link, ServerContext, token_file};
pub use self::servers::Servers;
pub use self::task::{Reach, Task};
