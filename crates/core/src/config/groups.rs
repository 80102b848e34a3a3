//! `[groups]` and `[[parameters]]`.

use serde::Deserialize;
use topi_rules::{GroupLine, LineFormat};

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
#[derive(Deserialize)]
pub struct ParameterRule {
    #[serde(deserialize_with = "super::group_patterns")]
    pub groups: Vec<regex::Regex>,
    #[serde(flatten)]
    pub values: toml::Table,
}
