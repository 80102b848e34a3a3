//! Where each Message-ID lives, and the marks and data that follow it there.
//!
//! Places are not noted as mail is filed, but by comparing each group with what was recorded. So
//! the registry also follows what other programs do, and nothing else needs to know of it.

mod splitting;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use serde::Serialize;
use serde_json::Value;
use topi_mirror::{Error, Group, Mirror, Reach, Result, Task, not_found};
use topi_model::mail::bracketed;
use topi_model::{ArticleId, ArticleSet, GroupId, GroupName, Number, NumberSet, Overview};
use topi_query::names_group;
use topi_store::State;
use topi_store::registry::{Note, RegistryRecord};

use crate::config::registry::RegistryConfig;
use crate::services::identities::Identities;
use crate::services::layout::LayoutStore;
use crate::services::search_scope::SearchScope;

const BATCH: usize = 10_000;
const MAX_VALUE_BYTES: usize = 1 << 20;

#[derive(Debug, thiserror::Error)]
pub(crate) enum RegistryError {
    #[error("the registry is off; set enabled = true under [registry]")]
    Disabled,
    #[error("the value of {key} is over the limit of 1 MiB")]
    ValueTooLarge { key: String },
}

impl From<RegistryError> for Error {
    fn from(error: RegistryError) -> Self {
        Self::usage(error)
    }
}

/// All that the registry knows of a message.
#[derive(Clone, Debug, Default, Serialize)]
pub struct RegistryEntry {
    pub message_id: String,
    pub groups: Vec<String>,
    pub marks: Vec<String>,
    pub data: BTreeMap<String, Value>,
}

impl std::fmt::Display for RegistryEntry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let list =
            |items: &[String]| if items.is_empty() { "none".into() } else { items.join(", ") };
        writeln!(f, "Message-ID: {}", self.message_id)?;
        write!(f, "Groups: {}\nMarks: {}", list(&self.groups), list(&self.marks))?;
        self.data.iter().try_for_each(|(key, value)| write!(f, "\n{key} = {value}"))
    }
}

fn data_note<'a>(key: &'a str, value: &Value) -> Result<Note<'a>> {
    let json = (!value.is_null()).then(|| value.to_string());
    if json.as_ref().is_some_and(|json| json.len() > MAX_VALUE_BYTES) {
        return Err(RegistryError::ValueTooLarge { key: key.into() }.into());
    }
    Ok(Note::Data { key, json })
}

/// Records where each Message-ID lives.
pub struct Registry {
    pub(crate) settings: Arc<RegistryConfig>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) state: Arc<State>,
    pub(crate) identities: Arc<Identities>,
    pub(crate) layout: Arc<LayoutStore>,
    pub(crate) search_scope: Arc<SearchScope>,
    /// When splitting last brought the registry up to date.
    pub(crate) caught_up: Mutex<Option<Instant>>,
}

impl Registry {
    /// The fields of a summary line that tell of the registry's marks.
    pub fn line_field(&self, field: &str, group: &Group, number: Number) -> Option<String> {
        match field {
            "registry-marks" => Some(self.settings.letters(&group.marks.tags_of(number))),
            "registry-mark-names" => Some(self.settings.names(&group.marks.tags_of(number))),
            _ => None,
        }
    }

    pub fn check_enabled(&self) -> Result<()> {
        if self.settings.enabled { Ok(()) } else { Err(RegistryError::Disabled.into()) }
    }

    fn is_registered(&self, group: &Group) -> bool {
        let ignored = &self.settings.ignored_groups;
        group.level.is_alive()
            && !group.is_ad_hoc()
            && !ignored.iter().any(|pattern| names_group(pattern, &group.name))
            && self.layout.parameters(&group.name).flag("registry-ignore") != Some(true)
    }

    fn register(&self, group: GroupId, articles: &[(ArticleId, Overview)]) -> Result<()> {
        let place = |(id, overview): &(ArticleId, Overview)| RegistryRecord {
            number: id.number,
            message_id: overview.message_id().into(),
            date: overview.date,
            traits: self.traits(overview).concat(),
        };
        let places: Vec<RegistryRecord> = articles.iter().map(place).collect();
        Ok(self.state.register(group, &places, &NumberSet::new())?)
    }

    /// Records what has come to the groups and what has left them. No server is asked.
    pub fn update(&self, task: &Task) -> Result<()> {
        if !self.settings.enabled {
            return Ok(());
        }
        let mut registered = self.state.registered_numbers()?;
        let mut has_grown = false;
        for group in self.mirror.groups()?.iter().filter(|group| self.is_registered(group)) {
            let recorded = registered.remove(&group.id).unwrap_or_default();
            let gone = &recorded - &group.marks.present;
            if !gone.is_empty() {
                self.state.register(group.id, &[], &gone)?;
            }
            let mut new = &group.marks.present - recorded;
            if group.is_remote() && !new.is_empty() {
                new = self.mirror.mirrored(group, &new)?;
            }
            let total = new.len();
            for (batch, done) in group.select(new).batches(BATCH).zip((0..).step_by(BATCH)) {
                task.control.step("Registering", done, total)?;
                let articles = batch.into_iter().collect();
                self.register(
                    group.id,
                    &self.mirror.overviews(&articles, &task.within(Reach::None))?,
                )?;
                has_grown = true;
            }
        }
        match self.settings.max_entries {
            Some(most) if has_grown => Ok(self.state.prune_registry(most)?),
            _ => Ok(()),
        }
    }

    /// The groups that the registry knows to hold these messages, in their order.
    pub fn registered_groups(&self, message_ids: &[String]) -> Result<Vec<GroupName>> {
        if !self.settings.enabled {
            return Ok(Vec::new());
        }
        let mut names = Vec::new();
        for id in message_ids {
            for place in self.state.registered_places(id)? {
                names.extend(self.state.group_name(place.group)?);
            }
        }
        Ok(names)
    }

    /// The entry of an unknown message is empty.
    pub fn entry(&self, message_id: &str) -> Result<RegistryEntry> {
        self.check_enabled()?;
        let message_id = bracketed(message_id);
        let groups = self.registered_groups(std::slice::from_ref(&message_id))?;
        let mut groups: Vec<String> = groups.iter().map(GroupName::to_string).collect();
        groups.dedup();
        let decoded = |(key, json): (_, String)| Some((key, serde_json::from_str(&json).ok()?));
        Ok(RegistryEntry {
            groups,
            marks: self.state.registry_marks(&message_id)?,
            data: self.state.registry_data(&message_id)?.into_iter().filter_map(decoded).collect(),
            message_id,
        })
    }

    /// The configured mark of this name, in any letter case. This never waits.
    pub fn mark_named(&self, name: &str) -> Result<&str> {
        self.check_enabled()?;
        let known = || self.settings.marks.keys().map(String::as_str);
        let found = known().find(|known| known.eq_ignore_ascii_case(name));
        found.ok_or_else(|| not_found("registry mark", name, known()))
    }

    pub fn set_mark(&self, message_ids: &[String], mark: &str, on: bool) -> Result<()> {
        self.check_enabled()?;
        // A mark that is no longer configured can still be taken off.
        let name = self.mark_named(mark).or_else(|error| if on { Err(error) } else { Ok(mark) })?;
        let notes = message_ids.iter().map(|id| (bracketed(id), Note::Mark { name, on }));
        Ok(self.state.add_registry_notes(&Vec::from_iter(notes))?)
    }

    /// Also records the articles, wherever they are. Gives the Message-IDs that it changed.
    pub fn mark_articles(
        &self,
        articles: &ArticleSet,
        mark: &str,
        on: bool,
        task: &Task,
    ) -> Result<Vec<String>> {
        let mark = self.mark_named(mark)?;
        let overviews = self.mirror.overviews(articles, task)?;
        for of_group in overviews.chunk_by(|a, b| a.0.group == b.0.group) {
            self.register(of_group[0].0.group, of_group)?;
        }
        let mut changed = Vec::new();
        for id in overviews.iter().map(|(_, overview)| overview.message_id()) {
            if self.state.registry_marks(id)?.iter().any(|own| own == mark) != on {
                changed.push(id.to_owned());
            }
        }
        self.set_mark(&changed, mark, on)?;
        Ok(changed)
    }

    /// Null removes the key.
    pub fn set_data(&self, message_id: &str, key: &str, value: &Value) -> Result<()> {
        self.check_enabled()?;
        Ok(self.state.add_registry_notes(&[(bracketed(message_id), data_note(key, value)?)])?)
    }

    /// Adds the entries' marks and data, even while the registry is off. `update` finds the groups.
    pub(crate) fn import(&self, entries: &[RegistryEntry]) -> Result<()> {
        let mut notes = Vec::new();
        for entry in entries {
            let id = bracketed(&entry.message_id);
            notes
                .extend(entry.marks.iter().map(|name| (id.clone(), Note::Mark { name, on: true })));
            for (key, value) in &entry.data {
                notes.push((id.clone(), data_note(key, value)?));
            }
        }
        Ok(self.state.add_registry_notes(&notes)?)
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::services::fixture::Fixture;

    pub(crate) fn registry(fixture: &Fixture) -> Arc<Registry> {
        let Fixture { config, mirror, .. } = fixture;
        let identities = fixture.identities();
        let search_scope = fixture.search_scope();
        service!(Registry {
            settings: config.registry.clone(),
            mirror,
            state: mirror.state.clone(),
            identities,
            layout: fixture.layout(),
            search_scope,
            caught_up: Default::default()
        })
    }

    #[test]
    fn an_entry_has_the_messages_group_and_data() {
        let fixture = Fixture::new("registry.enabled = true");
        let registry = registry(&fixture);
        fixture.deliver("work", "Message-ID: <1@example.org>\nSubject: a\n\nb");
        registry.update(&Task::default()).unwrap();
        registry.set_data("1@example.org", "hours", &Value::from(3)).unwrap();
        assert_eq!(
            registry.entry("1@example.org").unwrap().to_string(),
            "Message-ID: <1@example.org>\nGroups: mail:work\nMarks: none\nhours = 3"
        );
    }

    #[test]
    fn a_registry_that_is_off_gives_no_entry() {
        let fixture = Fixture::new("registry.enabled = false");
        let error = registry(&fixture).entry("1@example.org").unwrap_err();
        assert!(matches!(error.downcast_ref::<RegistryError>(), Some(RegistryError::Disabled)));
    }
}
