//! `[groups]` and `[[parameters]]`.

use serde::de::{DeserializeSeed, Error as _, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use topi_rules::{GroupLine, LineFormat};

use crate::organising::Parameter;

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct GroupsConfig {
    #[serde(deserialize_with = "super::parsed")]
    pub line_format: LineFormat,
}

impl Default for GroupsConfig {
    fn default() -> Self {
        Self { line_format: super::built_in(GroupLine::DEFAULT_FORMAT) }
    }
}

/// Parameters for the groups that a pattern names.
pub struct ParameterRule {
    pub groups: Vec<regex::Regex>,
    pub values: toml::Table,
}

// Each name and value is checked while it is read, so that a mistake shows its own line.

/// `None` for `groups`.
struct RuleKey(Option<&'static Parameter>);

#[derive(Deserialize)]
#[serde(transparent)]
struct Patterns(#[serde(deserialize_with = "super::group_patterns")] Vec<regex::Regex>);

struct RuleVisitor;

impl<'de> Deserialize<'de> for RuleKey {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        let parameter = (name != "groups").then(|| Parameter::named_for(&name, false));
        parameter.transpose().map(Self).map_err(D::Error::custom)
    }
}

impl<'de> DeserializeSeed<'de> for &Parameter {
    type Value = toml::Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<toml::Value, D::Error> {
        let value = toml::Value::deserialize(deserializer)?;
        self.check(&value).map(|()| value).map_err(D::Error::custom)
    }
}

impl<'de> Visitor<'de> for RuleVisitor {
    type Value = ParameterRule;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("a table of groups and parameters")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<ParameterRule, A::Error> {
        let (mut groups, mut values) = (None, toml::Table::new());
        while let Some(RuleKey(key)) = map.next_key()? {
            match key {
                Some(key) => drop(values.insert(key.name.into(), map.next_value_seed(key)?)),
                None => groups = Some(map.next_value::<Patterns>()?.0),
            }
        }
        Ok(ParameterRule {
            groups: groups.ok_or_else(|| A::Error::missing_field("groups"))?,
            values,
        })
    }
}

impl<'de> Deserialize<'de> for ParameterRule {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(RuleVisitor)
    }
}
