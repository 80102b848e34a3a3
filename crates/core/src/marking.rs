//! Changing marks.

use topi_model::{ArticleSet, MarkChange, MarkEdit};

use crate::{Client, Result};

impl Client {
    /// Records the changes durably. [`Self::push`] then carries them to the stores.
    pub fn change_marks(&self, changes: &[MarkChange]) -> Result<()> {
        let changes = [changes, &self.in_crossposts(changes)?].concat();
        let known = self.known.lock().clone();
        let is_for_store = |change: &MarkChange| {
            known
                .get(&change.group)
                .and_then(|group| group.server.held_marks())
                .is_some_and(|held| held.has(change.mark))
        };
        Ok(self.state.change_marks(&changes, is_for_store)?)
    }

    /// Applies one edit to many articles.
    pub fn edit_marks(&self, articles: &ArticleSet, edit: MarkEdit) -> Result<()> {
        let mut changes = Vec::new();
        for (group, numbers) in articles.groups() {
            changes.extend(self.state.marks(group)?.changes(group, numbers, edit));
        }
        self.change_marks(&changes)
    }
}
