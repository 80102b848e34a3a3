//! Running a program as a user would: in a scratch home, on a terminal, against real servers.
//!
//! Internal to topi's tests and benchmark. Everything here panics when it fails.

pub mod cyrus;
mod daemon;
mod dovecot;
pub mod faults;
mod gmail;
pub mod gnus;
mod home;
mod kerberos;
mod keyring;
pub mod keys;
mod news;
pub mod opensearch;
mod proxy;
mod radicale;
mod screen;
mod slow_link;
pub mod smtp;
pub mod web;

pub use cyrus::Cyrus;
pub use daemon::free_port;
pub use dovecot::Dovecot;
pub use home::{Home, Ran};
pub use kerberos::Kerberos;
pub use keyring::Keyring;
pub use news::{Inn, PublicInbox};
pub use proxy::{Proxy, Verdict};
pub use radicale::Radicale;
pub use screen::{Screen, eventually};
pub use slow_link::{SlowLink, Traffic};
