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
    /// The registry is kept.
    pub enabled: bool,
    /// Only this many of the newest articles are kept, besides those with marks or data.
    /// Default: no limit.
    pub max_entries: Option<u32>,
    /// These groups are not recorded.
    #[serde(deserialize_with = "super::group_patterns")]
    pub ignored_groups: Vec<Regex>,
    /// These groups are recorded, but mail is never split to them.
    /// Default: names that end in `delayed`, `drafts`, `queue` or `inbox`, or contain `archive`.
    #[serde(deserialize_with = "patterns")]
    unfollowed_groups: Option<Vec<Regex>>,
    /// This says what splitting to the parent goes by when References lead nowhere.
    pub track_extra: Vec<Tracked>,
    /// Only a subject with more characters than this is matched.
    pub minimum_subject_length: usize,
    /// This says what splitting does when several groups fit: `none` gives up, `first` takes the
    /// nearest ancestor's group, and `majority` the group with most matches.
    #[serde(deserialize_with = "super::keyword")]
    pub split_strategy: Strategy,
    /// Each key is the name of a registry mark, and its value is that mark's letter.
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
