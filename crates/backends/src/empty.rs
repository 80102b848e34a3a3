//! The back end that stores nothing: that of a virtual group, and Gnus' nnnil.

use std::sync::Arc;

use topi_model::Control;

use crate::{Address, Backend, Entry, Error, Opened, Result, ServerType, Setup, Stored};

/// This type of server has no groups, like Gnus' nnnil.
pub const TYPE: ServerType = ServerType::new("empty", &[], |table| {
    let address = Address::of_origin("nothing", format!("empty {}", table.name), String::new());
    Ok(Setup::new(address, |_| Opened::Files(Arc::new(Empty))))
});

pub struct Empty;

impl Empty {
    /// The type of the servers of saved searches and combined groups.
    pub const VIRTUAL: ServerType = ServerType::built_in("virtual");
}

impl Backend for Empty {
    fn groups(&self) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    fn stamp(&self, _: &str) -> Result<Option<String>> {
        Ok(None)
    }

    fn list(&self, _: &str, _: &Control) -> Result<Vec<Entry>> {
        Ok(Vec::new())
    }

    fn read(&self, group: &str, _: &[u8]) -> Result<Stored> {
        Err(Error::NoSuchGroup(group.into()))
    }
}
