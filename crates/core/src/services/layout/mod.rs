//! How the user has laid out the groups: the topics, and what is noted about each group.

mod claiming;
mod error;
mod forms;
mod parameters;
mod sorting;
mod topics;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use parking_lot::Mutex;
use topi_mirror::{Error, Locks, Result};
use topi_model::{Control, GroupName};
use topi_store::State;
use topi_store::topics::{LayoutRecord, NotesRecord, TopicRecord};

use self::error::LayoutError;
pub use self::forms::{GroupInfo, ParameterOwner};
pub use self::parameters::{Layers, ParameterOrigin};
pub use self::sorting::rearrange;
pub use self::topics::{Topic, Topics};
use crate::config::groups::ParameterRule;
use crate::config::parameters::check_parameters;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Notes {
    /// The group's own parameters, without those that it inherits.
    pub parameters: toml::Table,
    pub score: i64,
    /// When it was last entered, in seconds since 1970.
    pub entered: Option<i64>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    pub topics: Topics,
    /// `None` until the user has chosen.
    pub shows_topics: Option<bool>,
    notes: BTreeMap<GroupName, Notes>,
}

impl Layout {
    pub fn notes(&self, group: &GroupName) -> Option<&Notes> {
        self.notes.get(group)
    }

    pub fn all_notes(&self) -> impl Iterator<Item = (&GroupName, &Notes)> {
        self.notes.iter()
    }

    /// The group need not be known yet.
    pub fn notes_mut(&mut self, group: &GroupName) -> &mut Notes {
        self.notes.entry(group.clone()).or_default()
    }

    pub fn score(&self, group: &GroupName) -> i64 {
        self.notes(group).map_or(0, |notes| notes.score)
    }

    /// Whether groups are listed by topic. Unless the user has chosen, as soon as there is one.
    pub fn is_by_topic(&self) -> bool {
        self.shows_topics.unwrap_or(self.topics.all().len() > 1)
    }

    /// The notes that differ from those in `before`.
    pub fn notes_changed_from<'a>(
        &'a self,
        before: &'a Self,
    ) -> impl Iterator<Item = (&'a GroupName, &'a Notes)> {
        self.notes.iter().filter(|(group, notes)| before.notes(group) != Some(notes))
    }

    fn from_record(record: LayoutRecord) -> Result<Self> {
        let table = |text: &str| {
            let damaged = |error| Error::from(LayoutError::Damaged(error));
            text.parse::<toml::Table>().map_err(damaged)
        };
        let topic = |TopicRecord { name, depth, is_folded, parameters, groups }| {
            let parameters = table(&parameters)?;
            Ok(Topic { name, depth: depth as usize, is_folded, parameters, groups })
        };
        let notes = |NotesRecord { group, parameters, score, entered }| {
            Ok((group, Notes { parameters: table(&parameters)?, score, entered }))
        };
        let topics = record.topics.into_iter().flatten().map(topic).collect::<Result<_>>()?;
        Ok(Self {
            topics: Topics::new(topics)?,
            shows_topics: record.shows_topics,
            notes: record.notes.into_iter().map(notes).collect::<Result<_>>()?,
        })
    }

    /// Fails if any new parameters are wrong.
    fn changes_from(&self, before: &Self) -> Result<LayoutRecord> {
        let topic = |topic: &Topic| {
            if !before.topics.all().iter().any(|old| old.parameters == topic.parameters) {
                check_parameters(&topic.parameters, true)?;
            }
            Ok(TopicRecord {
                name: topic.name.clone(),
                depth: topic.depth as u32,
                is_folded: topic.is_folded,
                parameters: topic.parameters.to_string(),
                groups: topic.groups.clone(),
            })
        };
        let notes = |(group, notes): (&GroupName, &Notes)| {
            if before.notes(group).is_none_or(|old| old.parameters != notes.parameters) {
                check_parameters(&notes.parameters, false)?;
            }
            let (score, entered) = (notes.score, notes.entered);
            let parameters = notes.parameters.to_string();
            Ok(NotesRecord { group: group.clone(), parameters, score, entered })
        };
        let topics = || self.topics.all().iter().map(topic).collect::<Result<_>>();
        Ok(LayoutRecord {
            topics: (self.topics != before.topics).then(topics).transpose()?,
            notes: self.notes_changed_from(before).map(notes).collect::<Result<_>>()?,
            shows_topics: self.shows_topics,
        })
    }
}

/// Keeps the topics and the groups' parameters in the state, and a copy in memory.
pub struct LayoutStore {
    pub(crate) settings: Arc<Vec<ParameterRule>>,
    pub(crate) locks: Arc<Locks>,
    pub(crate) state: Arc<State>,
    /// As last read from the state, with its revision there.
    pub(crate) layout: Mutex<Option<(String, Arc<Layout>)>>,
    /// Held while the layout is read, so that an older one never replaces a newer.
    pub(crate) loading: Mutex<()>,
    /// The topic that each group was last entered from.
    pub(crate) entered_from: Mutex<HashMap<GroupName, String>>,
}

impl LayoutStore {
    pub fn set_to_list(&self, group: &GroupName, address: &str) -> Result<()> {
        self.edit(|layout| {
            layout.notes_mut(group).parameters.insert("to-list".into(), address.into());
            Ok(())
        })
    }

    /// The layout as it was last loaded or edited. Once it has been, this never waits.
    pub fn current(&self) -> Arc<Layout> {
        let known = self.layout.lock().as_ref().map(|(_, layout)| layout.clone());
        // If the state cannot be read, listing the groups will say so.
        known.unwrap_or_else(|| self.load().unwrap_or_default())
    }

    /// The layout as the state has it now.
    pub(crate) fn load(&self) -> Result<Arc<Layout>> {
        let _turn = self.loading.lock();
        let revision = self.state.layout_revision()?;
        let known = self.layout.lock().clone();
        if let Some((_, layout)) = known.filter(|(own, _)| *own == revision) {
            return Ok(layout);
        }
        let layout = Arc::new(Layout::from_record(self.state.layout()?)?);
        *self.layout.lock() = Some((revision, layout.clone()));
        Ok(layout)
    }

    /// Changes topics, parameters and scores, wholly or not at all. Parameters are checked.
    pub fn edit<T>(&self, edit: impl FnOnce(&mut Layout) -> Result<T>) -> Result<T> {
        self.edit_and_save(edit, |_, changes| {
            Ok(changes.map_or(Ok(()), |changes| self.state.change_layout(changes))?)
        })
    }

    /// Like [`Self::edit`], but `save` writes the changes, if any, together with more of its own.
    pub(crate) fn edit_and_save<T>(
        &self,
        edit: impl FnOnce(&mut Layout) -> Result<T>,
        save: impl FnOnce(&T, Option<&LayoutRecord>) -> Result<()>,
    ) -> Result<T> {
        let _lock = self.locks.wait_for("layout", &Control::default())?;
        let before = self.load()?;
        let mut after = Layout::clone(&before);
        let outcome = edit(&mut after)?;
        let changes = (after != *before).then(|| after.changes_from(&before)).transpose()?;
        save(&outcome, changes.as_ref())?;
        if changes.is_some() {
            self.load()?;
        }
        Ok(outcome)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::parameters::ParameterError;
    use crate::services::fixture::Fixture;

    #[test]
    fn a_groups_own_parameter_is_stored_and_overrides_the_configuration() {
        let fixture = Fixture::new("[[parameters]]\ngroups = ['lists']\nto-list = 'a@example.org'");
        let (store, group) = (fixture.layout(), GroupName::new("mail", "lists"));
        assert_eq!(store.parameters(&group).text("to-list"), Some("a@example.org"));
        store.set_to_list(&group, "b@example.org").unwrap();
        assert_eq!(fixture.layout().parameters(&group).text("to-list"), Some("b@example.org"));
    }

    #[test]
    fn an_edit_with_a_wrong_parameter_changes_nothing() {
        let fixture = Fixture::new("");
        let (store, group) = (fixture.layout(), GroupName::new("mail", "lists"));
        let outcome = store.edit(|layout| {
            layout.notes_mut(&group).parameters.insert("subscribe".into(), "*".into());
            layout.topics.create("Work", "All")
        });
        let error = outcome.unwrap_err();
        assert!(matches!(error.downcast_ref(), Some(ParameterError::OnlyForTopics { .. })));
        assert_eq!(store.load().unwrap().topics, Topics::default());
    }
}
