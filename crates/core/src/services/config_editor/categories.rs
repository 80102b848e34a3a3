//! Changing which agent category a group is in.

use toml_edit::{Array, Item};
use topi_mirror::Result;
use topi_model::GroupName;

use super::document::ConfigFile;
use crate::config::parameters::DEFAULT_CATEGORY;

pub const CATEGORY: &str = "category";

/// A pattern that names this group and no other.
pub fn pattern_for(group: &GroupName) -> String {
    let name = group.to_string();
    if name.contains(['*', '?']) { format!("/^{}$/", regex::escape(&name)) } else { name }
}

impl ConfigFile {
    /// Makes the category first, if the file does not have it.
    pub fn set_in_category(
        &mut self,
        name: &str,
        key: &str,
        value: Option<toml_edit::Value>,
    ) -> Result<()> {
        if self.entry(CATEGORY, name).is_err() {
            self.add(CATEGORY, name, &toml::Table::new())?;
        }
        self.set(CATEGORY, name, key, value)
    }

    fn category_groups(&self, name: &str) -> Array {
        let entry = self.entry(CATEGORY, name).unwrap_or_default();
        entry.get("groups").and_then(Item::as_array).cloned().unwrap_or_default()
    }

    /// Has `category` name the groups, and no other do so. Wider patterns are left as they are.
    pub fn categorise(&mut self, groups: &[GroupName], category: &str) -> Result<()> {
        let patterns: Vec<String> = groups.iter().map(pattern_for).collect();
        for name in self.names(CATEGORY) {
            let mut own = self.category_groups(&name);
            let count = own.len();
            own.retain(|value| !patterns.iter().any(|it| value.as_str() == Some(it)));
            if own.len() < count {
                self.set(CATEGORY, &name, "groups", Some(own.into()))?;
            }
        }
        if category == DEFAULT_CATEGORY {
            return Ok(());
        }
        let mut own = self.category_groups(category);
        own.extend(patterns);
        self.set_in_category(category, "groups", Some(own.into()))
    }
}
