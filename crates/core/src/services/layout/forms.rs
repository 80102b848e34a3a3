//! Parameters, and all that is known of a group, as text to be edited.

use std::collections::BTreeMap;
use std::fmt::Write;

use serde::Deserialize;
use toml::{Spanned, Table, Value};
use topi_mirror::{Group, Result};
use topi_model::encode::ranges;
use topi_model::text::safe_line;
use topi_model::{GroupMarks, GroupName, Level, Mark, MarkSet, Number, NumberSet};

use super::Layout;
use super::error::LayoutError;
use super::parameters::Layers;
use crate::config::parameters::{PARAMETERS, Parameter};
use crate::config::{Config, ValueError};
use crate::services::config_editor::mistake_in;

/// What parameters are set on.
#[derive(Clone, Debug, PartialEq)]
pub enum ParameterOwner {
    Group(GroupName),
    Topic(String),
}

impl std::fmt::Display for ParameterOwner {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Group(name) => name.fmt(f),
            Self::Topic(name) => write!(f, "topic {name}"),
        }
    }
}

type Written = BTreeMap<Spanned<String>, Value>;

fn parsed<T: serde::de::DeserializeOwned>(what: &str, text: &str) -> Result<T> {
    toml::from_str(text).map_err(|error: toml::de::Error| {
        mistake_in(what, text, error.span(), ValueError::from(error))
    })
}

fn checked(written: Written, is_topic: bool, what: &str, text: &str) -> Result<Table> {
    let entry = |(name, value): (Spanned<String>, Value)| {
        Parameter::named_for(name.get_ref(), is_topic)
            .and_then(|parameter| parameter.check(&value))
            .map_err(|error| mistake_in(what, text, Some(name.span()), error))?;
        Ok((name.into_inner(), value))
    };
    written.into_iter().map(entry).collect()
}

/// A line for each, tables too, so that a line added at the end does not fall into one.
fn lines_of(parameters: &Table) -> String {
    parameters.iter().map(|(name, value)| format!("{name} = {value}\n")).collect()
}

impl ParameterOwner {
    pub fn is_topic(&self) -> bool {
        matches!(self, Self::Topic(_))
    }

    /// The parameters that it may have.
    pub fn choices(&self) -> impl Iterator<Item = &'static Parameter> {
        PARAMETERS.iter().filter(|parameter| self.is_topic() || !parameter.is_for_topics())
    }

    pub fn own(&self, layout: &Layout) -> Result<Table> {
        Ok(match self {
            Self::Group(name) => {
                layout.notes(name).map(|notes| notes.parameters.clone()).unwrap_or_default()
            }
            Self::Topic(name) => layout.topics[layout.topics.find(name)?].parameters.clone(),
        })
    }

    pub fn own_mut<'a>(&self, layout: &'a mut Layout) -> Result<&'a mut Table> {
        Ok(match self {
            Self::Group(name) => &mut layout.notes_mut(name).parameters,
            Self::Topic(name) => &mut layout.topics.named(name)?.parameters,
        })
    }

    /// With no `value`, takes the parameter away.
    pub fn set(&self, layout: &mut Layout, name: &str, value: Option<Value>) -> Result<()> {
        let own = self.own_mut(layout)?;
        match value {
            Some(value) => own.insert(name.into(), value),
            None => own.remove(name),
        };
        Ok(())
    }

    /// `through` is as for [`Layout::layers_of_group`].
    pub fn layers(
        &self,
        layout: &Layout,
        config: &Config,
        through: Option<&str>,
    ) -> Result<Layers> {
        Ok(match self {
            Self::Group(name) => layout.layers_of_group(&config.parameters, name, through),
            Self::Topic(name) => layout.layers_of_topic(layout.topics.find(name)?),
        })
    }

    /// Its own parameters, then as comments what it inherits and what else there is.
    pub fn form(&self, own: &Table, layers: &Layers) -> String {
        let mut text = format!("# The parameters of {}, in TOML.\n", safe_line(&self.to_string()));
        text += &lines_of(own);
        text += "\n";
        for (name, value) in layers.merged().0.iter().filter(|(name, _)| !own.contains_key(*name)) {
            let source = layers.source_of(name).map(ToString::to_string).unwrap_or_default();
            writeln!(text, "# From the {source}: {name} = {}", safe_line(&value.to_string())).ok();
        }
        text += "# There are:\n";
        for Parameter { name, help, .. } in self.choices() {
            writeln!(text, "#   {name:26}{help}").ok();
        }
        text
    }

    pub fn read_form(&self, text: &str) -> Result<Table> {
        checked(parsed("Parameters", text)?, self.is_topic(), "Parameters", text)
    }
}

/// What Gnus calls a group's info.
#[derive(Clone, Debug, PartialEq)]
pub struct GroupInfo {
    pub level: Level,
    pub score: i64,
    /// Of the articles that are present.
    pub marks: BTreeMap<Mark, NumberSet>,
    pub parameters: Table,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenInfo {
    level: Spanned<i64>,
    #[serde(default)]
    score: i64,
    #[serde(default)]
    marks: BTreeMap<Spanned<String>, String>,
    #[serde(default)]
    parameters: Written,
}

fn read_ranges(text: &str, marks: &GroupMarks) -> Option<NumberSet> {
    let (mut numbers, highest) = (NumberSet::new(), marks.present.max().unwrap_or(0));
    for range in text.split(',').filter(|range| !range.trim().is_empty()) {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        let (first, last): (Number, Number) =
            (first.trim().parse().ok()?, last.trim().parse().ok()?);
        if first > last {
            return None;
        }
        numbers.insert_range(first..=last.min(highest));
    }
    Some(numbers & &marks.present)
}

impl GroupInfo {
    pub fn of(group: &Group, layout: &Layout) -> Self {
        let notes = layout.notes(&group.name).cloned().unwrap_or_default();
        let own_marks = MarkSet::SETTABLE.iter().filter(|_| group.view.is_none());
        Self {
            level: group.level,
            score: notes.score,
            marks: own_marks.map(|mark| (mark, group.marks.with(mark))).collect(),
            parameters: notes.parameters,
        }
    }

    pub fn form(&self, name: &GroupName) -> String {
        let mut text = format!("# {}, in TOML.\n", safe_line(&name.to_string()));
        writeln!(text, "level = {}\nscore = {}", self.level.get(), self.score).ok();
        text += "\n# Article numbers, such as \"1-5,7\".\n[marks]\n";
        for (mark, numbers) in &self.marks {
            writeln!(text, "{} = \"{}\"", mark.name(), ranges(numbers)).ok();
        }
        format!("{text}\n[parameters]\n{}", lines_of(&self.parameters))
    }

    /// A mark that the text leaves out stays as it is in `self`.
    pub fn read_form(&self, text: &str, marks: &GroupMarks) -> Result<Self> {
        let written: WrittenInfo = parsed("Group", text)?;
        let mistake = |span, error: LayoutError| mistake_in("Group", text, Some(span), error);
        let level = Level::new(*written.level.get_ref())
            .ok_or_else(|| mistake(written.level.span(), LayoutError::BadLevel))?;
        let mut edited = self.marks.clone();
        for (name, numbers) in &written.marks {
            let set = Mark::from_name(name.get_ref()).and_then(|mark| edited.get_mut(&mark));
            let set = set.ok_or_else(|| mistake(name.span(), LayoutError::UnknownMark))?;
            *set = read_ranges(numbers, marks)
                .ok_or_else(|| mistake(name.span(), LayoutError::BadRanges))?;
        }
        let parameters = checked(written.parameters, false, "Group", text)?;
        Ok(Self { level, score: written.score, marks: edited, parameters })
    }
}
