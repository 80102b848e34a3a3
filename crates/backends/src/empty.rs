//! The back end that stores nothing: that of a virtual group, and Gnus' nnnil.

use topi_model::Control;

use crate::{Backend, Entry, Error, Result, Stored};

pub struct Empty;

impl Backend for Empty {
    fn kind(&self) -> &'static str {
        "virtual"
    }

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
