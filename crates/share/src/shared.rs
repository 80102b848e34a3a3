//! The state that machines exchange, and how two of them merge.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::counts::Counts;
use crate::{Key, MarkedGroup};

/// How many of the versions that it replaces a version remembers.
pub(crate) const LINEAGE: usize = 8;

/// One value of a key. Of two versions the greater holds: the one with more changes behind it, and
/// among equals a value rather than a removal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Version {
    /// 0 for a default, which any choice of the user's replaces.
    pub generation: u64,
    /// `None` once it has been removed.
    pub value: Option<String>,
    /// The stamps of the versions before it, the latest first.
    pub lineage: Vec<u32>,
}

impl Version {
    fn stamp(&self) -> u32 {
        let text = self.value.as_ref().map(|value| format!("={value}")).unwrap_or_default();
        xxh3_64_with_seed(text.as_bytes(), self.generation) as u32
    }

    /// The version that replaces all of `earlier`.
    pub fn after(earlier: &[&Self], value: Option<String>) -> Self {
        let older = earlier.iter().flat_map(|it| it.lineage.iter().copied());
        let stamps = earlier.iter().map(|it| it.stamp()).chain(older);
        let generation = earlier.iter().map(|it| it.generation).max().unwrap_or(0);
        let lineage = stamps.take(LINEAGE).collect();
        Self { generation: generation.saturating_add(1), value, lineage }
    }

    /// Whether this was made in knowledge of `other`. `None` if that is too long ago to tell.
    pub fn follows(&self, other: &Self) -> Option<bool> {
        let is_known = other.generation == 0 || self.lineage.contains(&other.stamp());
        let is_recent = self.generation.saturating_sub(other.generation) <= LINEAGE as u64;
        (is_known || is_recent).then_some(is_known)
    }
}

/// The marks of one group.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Tracks {
    /// Rises when a news server renumbers the group. The marks of an earlier epoch are void.
    pub epoch: u64,
    /// By the name of the mark.
    pub marks: BTreeMap<String, Counts>,
}

impl Tracks {
    pub fn merge(&mut self, other: &Self) {
        if other.epoch > self.epoch {
            *self = other.clone();
        } else if other.epoch == self.epoch {
            for (name, counts) in other.marks.iter().filter(|(_, counts)| counts.runs() > 0) {
                self.marks.entry(name.clone()).or_default().merge(counts);
            }
        }
    }

    fn beyond(&self, other: Option<&Self>) -> Option<Self> {
        let Some(other) = other.filter(|it| it.epoch >= self.epoch) else {
            return Some(self.clone());
        };
        let mut marks = self.marks.clone();
        marks.retain(|name, counts| {
            if let Some(theirs) = other.marks.get(name) {
                *counts = counts.beyond(theirs);
            }
            counts.runs() > 0 && other.epoch == self.epoch
        });
        (!marks.is_empty()).then_some(Self { epoch: self.epoch, marks })
    }

    pub fn weight(&self) -> u64 {
        self.marks.values().map(Counts::weight).fold(0, u64::wrapping_add)
    }
}

/// Everything that is shared, or any part of it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Shared {
    pub(crate) values: BTreeMap<Key, Version>,
    pub(crate) marks: BTreeMap<MarkedGroup, Tracks>,
}

impl Shared {
    pub fn is_empty(&self) -> bool {
        self.values.is_empty() && self.marks.is_empty()
    }

    pub(crate) fn merge_value(&mut self, key: Key, version: Version) {
        if self.values.get(&key).is_none_or(|own| *own < version) {
            self.values.insert(key, version);
        }
    }

    /// Commutative, associative and idempotent.
    pub fn merge(&mut self, other: &Self) {
        for (key, version) in &other.values {
            self.merge_value(key.clone(), version.clone());
        }
        for (group, tracks) in &other.marks {
            self.marks.entry(group.clone()).or_default().merge(tracks);
        }
    }

    /// What merging this would add to `other`.
    pub fn beyond(&self, other: &Self) -> Self {
        let mut added = Self::default();
        for (key, version) in &self.values {
            if other.values.get(key).is_none_or(|theirs| theirs < version) {
                added.values.insert(key.clone(), version.clone());
            }
        }
        for (group, tracks) in &self.marks {
            added.marks.extend(tracks.beyond(other.marks.get(group)).map(|it| (group.clone(), it)));
        }
        added
    }
}
