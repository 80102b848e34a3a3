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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn each_prompt_has_its_own_history_with_the_newest_last() {
        let fixture = Fixture::new("");
        let history = service!(History { state: fixture.mirror.state.clone() });
        for (prompt, entry) in [("query", "b"), ("group", "c"), ("query", "a")] {
            history.add(prompt, entry).unwrap();
        }
        assert_eq!(history.of_prompt("query").unwrap(), ["b", "a"]);
        assert_eq!(history.of_prompt("group").unwrap(), ["c"]);
    }
}
