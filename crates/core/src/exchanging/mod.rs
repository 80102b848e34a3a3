//! Exports, feeds, documents, the diary and SOUP.

use crate::{Client, Result, Task};

impl Client {
    /// Fetches the feeds, and raises the diary's reminders.
    pub fn fetch_feeds_and_reminders(&self, _task: &Task) -> Result<()> {
        Ok(())
    }
}
