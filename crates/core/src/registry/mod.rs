//! Where each Message-ID lives, and the marks and data that follow it there.
//!
//! Places are not noted as mail is filed, but by comparing each group with what was recorded. So
//! the registry also follows what other programs do, and nothing else needs to know of it.

mod splitting;

use std::collections::BTreeMap;
use std::time::Instant;

use parking_lot::Mutex;
use serde::Serialize;
use serde_json::Value;
use topi_model::mail::bracketed;
use topi_model::{ArticleId, ArticleSet, GroupId, GroupName, NumberSet, Overview};
use topi_query::names_group;
use topi_store::registry::{Note, RegistryRecord};

use crate::error::not_found;
use crate::{Client, Error, Group, Reach, Result, Task};

const BATCH: usize = 10_000;
const MAX_VALUE_BYTES: usize = 1 << 20;

/// All that the registry knows of a message.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Entry {
    pub message_id: String,
    pub groups: Vec<String>,
    pub marks: Vec<String>,
    pub data: BTreeMap<String, Value>,
}

impl std::fmt::Display for Entry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let list =
            |items: &[String]| if items.is_empty() { "none".into() } else { items.join(", ") };
        writeln!(f, "Message-ID: {}", self.message_id)?;
        write!(f, "Groups: {}\nMarks: {}", list(&self.groups), list(&self.marks))?;
        self.data.iter().try_for_each(|(key, value)| write!(f, "\n{key} = {value}"))
    }
}

/// What the client keeps in memory for this.
#[derive(Default)]
pub(crate) struct Memory {
    /// When splitting last brought the registry up to date.
    caught_up: Mutex<Option<Instant>>,
}

fn data_note<'a>(key: &'a str, value: &Value) -> Result<Note<'a>> {
    let json = (!value.is_null()).then(|| value.to_string());
    if json.as_ref().is_some_and(|json| json.len() > MAX_VALUE_BYTES) {
        return Err(Error::Usage(format!("the value of {key} is over the limit of 1 MiB")));
    }
    Ok(Note::Data { key, json })
}

impl Client {
    pub fn check_registry(&self) -> Result<()> {
        let advice = "the registry is off; set enabled = true under [registry]";
        self.config.registry.enabled.then_some(()).ok_or_else(|| Error::Usage(advice.into()))
    }

    fn is_registered(&self, group: &Group) -> bool {
        let ignored = &self.config.registry.ignored_groups;
        group.level.is_alive()
            && !group.is_ad_hoc()
            && !ignored.iter().any(|pattern| names_group(pattern, &group.name))
            && self.parameters(&group.name).flag("registry-ignore") != Some(true)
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
    pub fn update_registry(&self, task: &Task) -> Result<()> {
        if !self.config.registry.enabled {
            return Ok(());
        }
        let mut registered = self.state.registered_numbers()?;
        let mut has_grown = false;
        for group in self.groups()?.iter().filter(|group| self.is_registered(group)) {
            let recorded = registered.remove(&group.id).unwrap_or_default();
            let gone = &recorded - &group.marks.present;
            if !gone.is_empty() {
                self.state.register(group.id, &[], &gone)?;
            }
            let mut new = &group.marks.present - recorded;
            if group.is_remote() && !new.is_empty() {
                new = self.mirrored(group, &new)?;
            }
            let total = new.len();
            for (batch, done) in group.select(new).batches(BATCH).zip((0..).step_by(BATCH)) {
                task.control.step("Registering", done, total)?;
                let articles = batch.into_iter().collect();
                self.register(group.id, &self.overviews(&articles, &task.within(Reach::None))?)?;
                has_grown = true;
            }
        }
        match self.config.registry.max_entries {
            Some(most) if has_grown => Ok(self.state.prune_registry(most)?),
            _ => Ok(()),
        }
    }

    /// The groups that the registry knows to hold these messages, in their order.
    pub fn registered_groups(&self, message_ids: &[String]) -> Result<Vec<GroupName>> {
        let mut names = Vec::new();
        for id in message_ids.iter().filter(|_| self.config.registry.enabled) {
            for place in self.state.registered_places(id)? {
                names.extend(self.state.group_name(place.group)?);
            }
        }
        Ok(names)
    }

    /// It is empty for a message that is unknown.
    pub fn registry_entry(&self, message_id: &str) -> Result<Entry> {
        self.check_registry()?;
        let message_id = bracketed(message_id);
        let groups = self.registered_groups(std::slice::from_ref(&message_id))?;
        let mut groups: Vec<String> = groups.iter().map(GroupName::to_string).collect();
        groups.dedup();
        let decoded = |(key, json): (_, String)| Some((key, serde_json::from_str(&json).ok()?));
        Ok(Entry {
            groups,
            marks: self.state.registry_marks(&message_id)?,
            data: self.state.registry_data(&message_id)?.into_iter().filter_map(decoded).collect(),
            message_id,
        })
    }

    /// The configured mark of this name, in any letter case. This never waits.
    pub fn registry_mark(&self, name: &str) -> Result<&str> {
        self.check_registry()?;
        let known = || self.config.registry.marks.keys().map(String::as_str);
        let found = known().find(|known| known.eq_ignore_ascii_case(name));
        found.ok_or_else(|| not_found("registry mark", name, known()))
    }

    pub fn set_registry_mark(&self, message_ids: &[String], mark: &str, on: bool) -> Result<()> {
        self.check_registry()?;
        // One that is no longer configured can still be taken off.
        let name =
            self.registry_mark(mark).or_else(|error| if on { Err(error) } else { Ok(mark) })?;
        let notes = message_ids.iter().map(|id| (bracketed(id), Note::Mark { name, on }));
        Ok(self.state.add_registry_notes(&Vec::from_iter(notes))?)
    }

    /// Also records the articles, wherever they are. Gives the Message-IDs that it changed.
    pub fn mark_in_registry(
        &self,
        articles: &ArticleSet,
        mark: &str,
        on: bool,
        task: &Task,
    ) -> Result<Vec<String>> {
        let mark = self.registry_mark(mark)?;
        let overviews = self.overviews(articles, task)?;
        for of_group in overviews.chunk_by(|a, b| a.0.group == b.0.group) {
            self.register(of_group[0].0.group, of_group)?;
        }
        let mut changed = Vec::new();
        for id in overviews.iter().map(|(_, overview)| overview.message_id()) {
            if self.state.registry_marks(id)?.iter().any(|own| own == mark) != on {
                changed.push(id.to_owned());
            }
        }
        self.set_registry_mark(&changed, mark, on).map(|()| changed)
    }

    /// Null removes the key.
    pub fn set_registry_data(&self, message_id: &str, key: &str, value: &Value) -> Result<()> {
        self.check_registry()?;
        Ok(self.state.add_registry_notes(&[(bracketed(message_id), data_note(key, value)?)])?)
    }

    /// Adds the marks and data, also while the registry is off. It finds the groups itself.
    pub fn import_registry(&self, entries: &[Entry]) -> Result<()> {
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
