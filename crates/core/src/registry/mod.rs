//! Where each Message-ID lives.

use topi_model::GroupName;

use crate::{Client, Result, Task};

impl Client {
    /// Records what has come to the groups and what has left them.
    pub fn update_registry(&self, _task: &Task) -> Result<()> {
        Ok(())
    }

    /// The groups that the registry knows to hold these messages.
    pub fn registered_groups(&self, _message_ids: &[String]) -> Result<Vec<GroupName>> {
        Ok(Vec::new())
    }

    /// For `(: gnus-registry-split-fancy-with-parent)`: a group of `server`, without that.
    pub fn registry_split(
        &self,
        _message: &topi_model::mail::Message,
        _server: &str,
    ) -> Result<Option<String>> {
        Ok(None)
    }
}

/// What the client keeps in memory for this.
#[derive(Default)]
pub(crate) struct Memory {}
