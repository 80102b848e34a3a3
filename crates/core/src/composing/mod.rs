//! Writing and sending.

mod posting;

use crate::config::ServerConfig;
use crate::{Client, Result, Task};

/// The servers that hold drafts and sent mail, beside those `configured`.
pub(crate) fn own_servers(
    _paths: &crate::Paths,
    _configured: &[ServerConfig],
) -> Result<Vec<ServerConfig>> {
    Ok(Vec::new())
}

impl Client {
    /// Sends what is queued and due.
    pub fn send_due(&self, _task: &Task) -> Result<()> {
        Ok(())
    }
}

/// What the client keeps in memory for this.
#[derive(Default)]
pub(crate) struct Memory {}
