//! Changing marks.

mod tags;

use std::collections::HashMap;

use topi_model::{ArticleId, ArticleSet, MarkChange, MarkEdit, MarkSet};

use crate::{Mirror, Result};

impl Mirror {
    /// Adds marks to articles, including the marks that their store cannot hold.
    pub fn restore_marks(&self, marked: impl Iterator<Item = (ArticleId, MarkSet)>) -> Result<()> {
        let mut by_marks: HashMap<MarkSet, ArticleSet> = HashMap::new();
        for (id, marks) in marked {
            by_marks.entry(marks).or_default().insert(id);
        }
        for (add, articles) in by_marks {
            self.edit_marks(&articles, MarkEdit { add, remove: MarkSet::NONE })?;
        }
        Ok(())
    }

    /// Records the changes durably. [`Self::push`] then carries them to the stores.
    pub fn change_marks(&self, changes: &[MarkChange]) -> Result<()> {
        let changes = [
            changes,
            &self.newsgroups().in_crossposts(changes)?,
            &self.labels().in_copies(changes),
        ]
        .concat();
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
