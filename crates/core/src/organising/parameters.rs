//! Group parameters, and how they are inherited.

use topi_model::GroupName;
use topi_query::names_group;

use crate::Client;

/// What holds for one group, by Gnus' names.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Parameters(pub toml::Table);

impl Parameters {
    pub fn get(&self, name: &str) -> Option<&toml::Value> {
        self.0.get(name)
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        self.get(name)?.as_str()
    }

    pub fn flag(&self, name: &str) -> Option<bool> {
        self.get(name)?.as_bool()
    }

    /// A list, or one text.
    pub fn texts(&self, name: &str) -> Vec<&str> {
        match self.get(name) {
            Some(toml::Value::Array(values)) => {
                values.iter().filter_map(|it| it.as_str()).collect()
            }
            _ => Vec::from_iter(self.text(name)),
        }
    }
}

impl Client {
    /// This never waits.
    pub fn parameters(&self, group: &GroupName) -> Parameters {
        let rules = self
            .config
            .parameters
            .iter()
            .filter(|rule| rule.groups.iter().any(|pattern| names_group(pattern, group)));
        Parameters(rules.flat_map(|rule| rule.values.clone()).collect())
    }
}
