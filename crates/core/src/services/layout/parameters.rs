//! Group parameters, and how they are inherited.

use regex::Captures;
use toml::{Table, Value};
use topi_mime::Message;
use topi_mirror::{Group, Result};
use topi_model::GroupName;
use topi_model::mail::Charset;
use topi_query::names_group;

use super::{Layout, LayoutStore};
use crate::config::groups::ParameterRule;
use crate::config::parameters::{Parameter, Parameters};

/// The parameters whose values are names of groups.
const NAMING_GROUPS: [&str; 5] = [
    "expiry-target",
    "expire-group",
    "gcc-self",
    "spam-process-destination",
    "ham-process-destination",
];

/// Where a parameter is set.
#[derive(Clone, Debug, PartialEq)]
pub enum ParameterOrigin {
    Configuration,
    Topic(String),
    Group,
}

impl std::fmt::Display for ParameterOrigin {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Configuration => f.write_str("configuration"),
            Self::Topic(name) => write!(f, "topic {name}"),
            Self::Group => f.write_str("group"),
        }
    }
}

/// Sets of parameters. Each overrides those before it.
pub struct Layers(Vec<(ParameterOrigin, Table)>);

impl Layers {
    pub fn merged(&self) -> Parameters {
        let mut merged = Table::new();
        for (name, value) in self.0.iter().flat_map(|(_, table)| table) {
            match merged.get_mut(name).filter(|_| name == "posting-style") {
                Some(inherited) => overlay(inherited, value),
                None => drop(merged.insert(name.clone(), value.clone())),
            }
        }
        Parameters(merged)
    }

    pub fn source_of(&self, name: &str) -> Option<&ParameterOrigin> {
        self.0.iter().rfind(|(_, table)| table.contains_key(name)).map(|(source, _)| source)
    }
}

fn overlay(under: &mut Value, over: &Value) {
    let (Value::Table(under), Value::Table(over)) = (&mut *under, over) else {
        return *under = over.clone();
    };
    for (name, value) in over {
        overlay(under.entry(name).or_insert_with(|| value.clone()), value);
    }
}

/// Puts what a rule's regexp matched in place of `\1` to `\9`.
fn expand(value: &mut Value, captures: &Captures) {
    match value {
        Value::String(text) => {
            let mut pieces = text.split('\\');
            let mut expanded = pieces.next().unwrap_or_default().to_owned();
            for piece in pieces {
                let digit = piece.chars().next().and_then(|c| c.to_digit(10));
                match digit.map(|it| it as usize).filter(|it| (1..captures.len()).contains(it)) {
                    Some(number) => expanded
                        .extend([captures.get(number).map_or("", |it| it.as_str()), &piece[1..]]),
                    None => expanded.extend(["\\", piece]),
                }
            }
            *text = expanded;
        }
        Value::Array(values) => values.iter_mut().for_each(|value| expand(value, captures)),
        Value::Table(table) => table.iter_mut().for_each(|(_, value)| expand(value, captures)),
        _ => {}
    }
}

impl ParameterRule {
    fn values_for(&self, group: &GroupName, full_name: &str) -> Option<Table> {
        let captures = self.groups.iter().find_map(|pattern| {
            pattern.captures(&group.name).or_else(|| pattern.captures(full_name))
        })?;
        let mut values = self.values.clone();
        values.iter_mut().for_each(|(_, value)| expand(value, &captures));
        Some(values)
    }
}

impl Layout {
    /// From the root down to a topic. What only topics can have is not inherited.
    fn layers_down_to(&self, topic: usize) -> Vec<(ParameterOrigin, Table)> {
        let layer = |index: usize| {
            let mut table = self.topics[index].parameters.clone();
            table.retain(|name, _| !Parameter::named(name).is_ok_and(Parameter::is_for_topics));
            (ParameterOrigin::Topic(self.topics[index].name.clone()), table)
        };
        let mut layers: Vec<_> = self.topics.ancestry(topic).map(layer).collect();
        layers.reverse();
        layers
    }

    pub fn layers_of_topic(&self, index: usize) -> Layers {
        let (mut layers, topic) = (self.layers_down_to(index), &self.topics[index]);
        layers.push((ParameterOrigin::Topic(topic.name.clone()), topic.parameters.clone()));
        Layers(layers)
    }

    /// One flag of many groups at once. A group in several topics inherits through the first.
    pub fn flags(
        &self,
        rules: &[ParameterRule],
        name: &str,
        groups: &[Group],
    ) -> Vec<Option<bool>> {
        let flag = |table: &Table| table.get(name)?.as_bool();
        let mut inherited = vec![None; groups.len()];
        if self.topics.all().iter().any(|topic| flag(&topic.parameters).is_some()) {
            let members = self.topics.members(groups.iter().map(|group| &group.name));
            for (topic, members) in members.iter().enumerate().rev() {
                let value =
                    self.topics.ancestry(topic).find_map(|it| flag(&self.topics[it].parameters));
                for &member in members {
                    inherited[member] = value;
                }
            }
        }
        let configured = |group: &GroupName| {
            let names = |rule: &ParameterRule| rule.groups.iter().any(|it| names_group(it, group));
            rules.iter().rev().find_map(|rule| flag(&rule.values).filter(|_| names(rule)))
        };
        let in_force = |(group, inherited): (&Group, Option<bool>)| {
            let own = self.notes(&group.name).and_then(|notes| flag(&notes.parameters));
            own.or(inherited).or_else(|| configured(&group.name))
        };
        groups.iter().zip(inherited).map(in_force).collect()
    }

    /// A group in several topics inherits `through` the one named, or else the first.
    pub fn layers_of_group(
        &self,
        rules: &[ParameterRule],
        group: &GroupName,
        through: Option<&str>,
    ) -> Layers {
        let full_name = group.to_string();
        let configured = rules.iter().filter_map(|rule| rule.values_for(group, &full_name));
        let mut layers: Vec<_> =
            configured.map(|table| (ParameterOrigin::Configuration, table)).collect();
        if self.topics.all().iter().any(|topic| !topic.parameters.is_empty()) {
            let is_other = |&index: &usize| Some(self.topics[index].name.as_str()) != through;
            let topic = self.topics.holding(group).min_by_key(is_other);
            layers.append(&mut self.layers_down_to(topic.unwrap_or(0)));
        }
        layers.extend(
            self.notes(group).map(|notes| (ParameterOrigin::Group, notes.parameters.clone())),
        );
        Layers(layers)
    }
}

fn rename_in(parameters: &mut toml::Table, new_name: &impl Fn(&GroupName) -> Option<GroupName>) {
    for (_, value) in parameters.iter_mut().filter(|(key, _)| NAMING_GROUPS.contains(&key.as_str()))
    {
        let values = match value {
            Value::Array(values) => &mut values[..],
            value => std::slice::from_mut(value),
        };
        for value in values {
            if let Some(new) =
                value.as_str().and_then(GroupName::parse).and_then(|it| new_name(&it))
            {
                *value = new.to_string().into();
            }
        }
    }
}

impl LayoutStore {
    pub(crate) fn rename_in_parameters(
        &self,
        new_name: impl Fn(&GroupName) -> Option<GroupName>,
    ) -> Result<()> {
        self.edit(|layout| {
            let before = layout.clone();
            for (group, _) in before.notes_changed_from(&Layout::default()) {
                rename_in(&mut layout.notes_mut(group).parameters, &new_name);
            }
            for topic in before.topics.all() {
                rename_in(&mut layout.topics.named(&topic.name)?.parameters, &new_name);
            }
            Ok(())
        })
    }

    /// The group's own, over those of its topics, over those of the configuration. This never waits.
    pub fn parameters(&self, group: &GroupName) -> Parameters {
        let through = self.entered_from.lock().get(group).cloned();
        self.current().layers_of_group(&self.settings, group, through.as_deref()).merged()
    }

    /// Has a group that is in several topics inherit from this one.
    pub fn inherit_through(&self, group: &GroupName, topic: &str) {
        self.entered_from.lock().insert(group.clone(), topic.into());
    }

    /// Applies the parameters `charset` and `ignored-charsets`.
    pub(crate) fn assume_charsets(&self, message: &mut Message, group: &GroupName) {
        let parameters = self.parameters(group);
        let distrusted = parameters.texts("ignored-charsets").into_iter().map(String::from);
        let fallback = parameters.text("charset").and_then(Charset::from_label);
        message.assume_charsets(fallback, distrusted.collect());
    }
}
