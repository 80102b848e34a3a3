//! `[registry]`.

use std::collections::BTreeMap;

use regex::Regex;
use serde::Deserialize;

const UNFOLLOWED: [&str; 2] = ["/(?i)(delayed|drafts|queue|inbox)$/", "/(?i)archive/"];
const MARKS: [(&str, char); 5] =
    [("Important", 'i'), ("Later", 'l'), ("Personal", 'p'), ("To-Do", 't'), ("Work", 'w')];

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct RegistryConfig {
    pub enabled: bool,
    pub max_entries: Option<u32>,
    #[serde(deserialize_with = "super::group_patterns")]
    pub ignored_groups: Vec<Regex>,
    #[serde(deserialize_with = "super::group_patterns")]
    pub unfollowed_groups: Vec<Regex>,
    /// What splitting goes by when References lead nowhere.
    pub track_extra: Vec<Tracked>,
    pub minimum_subject_length: usize,
    #[serde(deserialize_with = "super::keyword")]
    pub split_strategy: Strategy,
    /// Each with its letter.
    pub marks: BTreeMap<String, char>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Tracked {
    Subject,
    Sender,
    Recipient,
}

/// What to do when several groups fit.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Strategy {
    None,
    First,
    Majority,
}

impl Default for RegistryConfig {
    fn default() -> Self {
        let pattern = |text| topi_query::group_pattern(text).expect("these are well formed");
        Self {
            enabled: false,
            max_entries: None,
            ignored_groups: Vec::new(),
            unfollowed_groups: UNFOLLOWED.map(pattern).into(),
            track_extra: vec![Tracked::Subject, Tracked::Sender, Tracked::Recipient],
            minimum_subject_length: 5,
            split_strategy: Strategy::None,
            marks: MARKS.map(|(name, letter)| (name.into(), letter)).into(),
        }
    }
}

impl RegistryConfig {
    fn among(&self, tags: &[&str]) -> impl Iterator<Item = (&String, &char)> {
        self.marks.iter().filter(|(name, _)| self.enabled && tags.contains(&name.as_str()))
    }

    /// Of the registry's marks among an article's tags.
    pub fn letters(&self, tags: &[&str]) -> String {
        self.among(tags).map(|(_, letter)| letter).collect()
    }

    pub fn names(&self, tags: &[&str]) -> String {
        self.among(tags).map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(",")
    }
}
