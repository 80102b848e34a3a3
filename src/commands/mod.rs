//! One file per subcommand.

pub mod change;
pub mod groups;
pub mod keys;
pub mod list;
pub mod search;
pub mod show;
pub mod sync;
