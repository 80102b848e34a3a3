//! Getting new mail, and splitting it.

use crate::{Client, Result, Task};

impl Client {
    /// Empties the mail sources and splits what is new.
    pub fn take_in_mail(&self, _task: &Task) -> Result<()> {
        Ok(())
    }
}

/// What the client keeps in memory for this.
#[derive(Default)]
pub(crate) struct Memory {}
