//! `[registry]`.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use regex::Regex;
use serde::Deserialize;

/// Compiled when first wanted, since every start would pay for it.
static UNFOLLOWED: LazyLock<Vec<Regex>> = LazyLock::new(|| {
    let pattern = |text| topi_query::group_pattern(text).expect("these are well formed");
    ["/(?i)(delayed|drafts|queue|inbox)$/", "/(?i)archive/"].map(pattern).into()
});
const MARKS: [(&str, char); 5] =
    [("Important", 'i'), ("Later", 'l'), ("Personal", 'p'), ("To-Do", 't'), ("Work", 'w')];

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct RegistryConfig {
    pub enabled: bool,
    pub max_entries: Option<u32>,
    #[serde(deserialize_with = "super::group_patterns")]
    pub ignored_groups: Vec<Regex>,
    #[serde(deserialize_with = "patterns")]
    unfollowed_groups: Option<Vec<Regex>>,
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

fn patterns<'de, D: serde::Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Vec<Regex>>, D::Error> {
    super::group_patterns(deserializer).map(Some)
}

impl RegistryConfig {
    pub fn unfollowed_groups(&self) -> &[Regex] {
        self.unfollowed_groups.as_deref().unwrap_or_else(|| &UNFOLLOWED)
    }
}

impl Default for RegistryConfig {
    fn default() -> Self {
        Self {
            enabled: false,
            max_entries: None,
            ignored_groups: Vec::new(),
            unfollowed_groups: None,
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
