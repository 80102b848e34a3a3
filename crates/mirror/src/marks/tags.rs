//! Changing tags, and carrying them to the stores.

use topi_backends::{Backend, Error as BackendError, Writer};
use topi_model::{ArticleId, ArticleSet, NumberSet, TagChange};
use topi_store::JournalEntry;

use crate::local::ATTEMPTS;
use crate::{Error, Group, Link, Mirror, Result, Task};

impl Mirror {
    /// Records the changes durably. [`Self::push`] then carries them to the stores.
    pub fn change_tags(&self, changes: &[TagChange]) -> Result<()> {
        let known = self.known.lock().clone();
        let is_for_store =
            |change: &TagChange| known.get(&change.group).is_some_and(|it| it.is_writable());
        Ok(self.state.change_tags(changes, is_for_store)?)
    }

    /// Puts a tag on or off many articles, and gives what that really changed.
    pub fn edit_tag(&self, articles: &ArticleSet, tag: &str, on: bool) -> Result<Vec<TagChange>> {
        let mut changes = Vec::new();
        let mut all = articles.clone();
        for (group, numbers) in articles.groups() {
            // Without its label an article leaves that label's group, so a copy has to take it.
            if self.known_group(group).is_ok_and(|it| it.has_labels() && it.name.name == tag) {
                all |= &self.labels().copies(&ArticleSet::of_group(group, numbers.clone()));
            }
        }
        for (group, numbers) in all.groups() {
            changes.extend(self.state.keywords(group)?.tag_changes(group, numbers, tag, on));
        }
        self.change_tags(&changes).map(|()| changes)
    }

    /// Carries the journal's `entries`, which are all of tags, to a server.
    pub(crate) fn store_tags(
        &self,
        group: &Group,
        link: &Link,
        entries: &[JournalEntry],
        task: &Task,
    ) -> Result<()> {
        let changes = Vec::from_iter(entries.iter().filter_map(|it| it.tag_change(group.id)));
        let stored = link
            .marks(task, |server, control| server.store_tags(group.on_server(), &changes, control));
        let unkept = match stored {
            Err(Error::Backend(refusal @ BackendError::Refused(_))) => {
                task.note(&group.name, format!("{refusal}; these tags are kept in topi alone"));
                changes.into_iter().map(|change| change.tag).collect()
            }
            outcome => outcome?,
        };
        Ok(self.state.settle_tags(group.id, entries, &unkept)?)
    }

    /// Carries the journal's tags to the files. The caller holds the group's lock.
    pub(crate) fn write_tags(
        &self,
        group: &Group,
        files: &dyn Backend,
        writer: &dyn Writer,
        task: &Task,
    ) -> Result<()> {
        for entry in self.state.journal(group.id)? {
            let Some(change) = entry.tag_change(group.id) else { continue };
            let is_kept = self.write_tag(group, files, writer, &change, task)?;
            writer.flush(&group.name.name)?;
            let unkept = Vec::from_iter((!is_kept).then_some(change.tag));
            self.state.settle_tags(group.id, &[entry], &unkept)?;
        }
        Ok(())
    }

    /// False if the store cannot hold the tag.
    fn write_tag(
        &self,
        group: &Group,
        files: &dyn Backend,
        writer: &dyn Writer,
        change: &TagChange,
        task: &Task,
    ) -> Result<bool> {
        let mut left = change.numbers.clone();
        for _ in 0..ATTEMPTS {
            let mut places = Vec::new();
            for number in &left {
                task.control.check()?;
                let place = self.cache.place(ArticleId::new(group.id, number))?;
                let Some(place) = place else { continue };
                match writer.set_tag(&group.name.name, &place, &change.tag, change.on) {
                    Ok(Some(place)) => places.push((number, place)),
                    Ok(None) => return Ok(false),
                    Err(BackendError::Moved) => {}
                    Err(error) => return Err(error.into()),
                }
            }
            self.cache.set_places(group.id, &places)?;
            left -= NumberSet::from_iter(places.iter().map(|(number, _)| *number));
            if !left.is_empty() {
                left &= NumberSet::from_iter(self.local().list(group, files, &task.control)?);
            }
            if left.is_empty() {
                return Ok(true);
            }
        }
        Err(BackendError::Moved.into())
    }
}
