//! The history of prompts.

use std::sync::Arc;

use topi_mirror::Result;
use topi_store::State;

/// Remembers what was typed at each prompt.
pub struct History {
    pub(crate) state: Arc<State>,
}

impl History {
    /// What was typed at a prompt, oldest first.
    pub fn of_prompt(&self, prompt: &str) -> Result<Vec<String>> {
        Ok(self.state.history(prompt)?)
    }

    pub fn add(&self, prompt: &str, entry: &str) -> Result<()> {
        Ok(self.state.add_history(prompt, entry)?)
    }
}
