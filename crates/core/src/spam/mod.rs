//! Spam and NoCeM.

use crate::{Client, Result, Task};

impl Client {
    /// For `(: spam-split ARGUMENTS)`: the group for a spam message, without its server.
    pub fn spam_split(
        &self,
        _message: &topi_model::mail::Message,
        _arguments: &[String],
        _task: &Task,
    ) -> Result<Option<String>> {
        Ok(None)
    }

    /// Acts on new NoCeM notices.
    pub fn read_notices(&self, _task: &Task) -> Result<()> {
        Ok(())
    }
}

/// What the client keeps in memory for this.
#[derive(Default)]
pub(crate) struct Memory {}
