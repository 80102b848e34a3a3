//! Topics, parameters and the upkeep of groups and servers.

mod bugs;
mod categories;
mod config_file;
mod forms;
mod layout;
mod parameters;
mod schema;
mod sorting;
mod topics;
mod upkeep;

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;
use topi_model::GroupName;

pub use categories::*;
pub use config_file::*;
pub use forms::*;
pub use layout::*;
pub use parameters::*;
pub use schema::*;
pub use sorting::*;
pub use topics::*;
pub use upkeep::*;

/// What the client keeps in memory for this.
#[derive(Default)]
pub(crate) struct Memory {
    /// As last read from the state, with its revision there.
    layout: Mutex<Option<(String, Arc<Layout>)>>,
    /// Held while it is read, so that an older one never replaces a newer.
    loading: Mutex<()>,
    /// The topic that each group was last entered from.
    entered_from: Mutex<HashMap<GroupName, String>>,
}
