//! One machine's side: the shared state as far as it is known, and what the machine had when it
//! was last compared with that.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::marks::Basis;
use crate::shared::Version;
use crate::{Key, Kind, MarkedGroup, Shared, Values, scores};

const MAX_CONFLICTS: usize = 1000;

/// A value that had to give way, because another machine changed the same thing meanwhile.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Conflict {
    pub key: Key,
    pub set_aside: String,
    /// `None` if it was removed.
    pub kept: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Status {
    /// The Message-IDs of the records that have been merged.
    pub records: BTreeSet<String>,
    /// Those records may lack something that is known here.
    pub has_unsent: bool,
    /// All that has been merged was signed by the user.
    pub is_signed: bool,
    /// How many messages in the group were no records.
    pub strangers: usize,
    /// The oldest first.
    pub conflicts: Vec<Conflict>,
}

/// What is stored under one name.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Row {
    Status,
    Value(Key),
    Marks(MarkedGroup),
    Basis(MarkedGroup),
}

#[derive(Clone, Default)]
pub struct Replica {
    pub status: Status,
    pub(crate) shared: Shared,
    /// A local value that differs from this one is a change of the user's.
    base: Values,
    pub(crate) bases: BTreeMap<MarkedGroup, Basis>,
    pub(crate) unsaved: BTreeSet<Row>,
    saved_status: Status,
    /// The keys that the user has changed since the last exchange, with what they held then.
    fresh: BTreeMap<Key, Option<String>>,
    /// The keys that merging has changed since the replica was loaded.
    arrived: BTreeSet<Key>,
    untold: Vec<Conflict>,
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("its maps have texts for keys")
}

/// An order holds nothing that could be lost, and neither does a score that topi keeps up.
fn is_worth_keeping(key: &Key, value: &str) -> bool {
    match key {
        Key::TopicOrder | Key::MemberOrder { .. } => false,
        Key::Score { .. } => !scores::is_passing(value),
        _ => true,
    }
}

impl Replica {
    /// From all the rows that [`Self::take_rows`] has given.
    pub fn load(rows: impl IntoIterator<Item = (String, String)>) -> serde_json::Result<Self> {
        let mut replica = Self::default();
        for (name, text) in rows {
            match serde_json::from_str(&name)? {
                Row::Status => replica.status = serde_json::from_str(&text)?,
                Row::Value(key) => {
                    let (version, base): (Option<_>, Option<_>) = serde_json::from_str(&text)?;
                    replica.base.extend(base.map(|base| (key.clone(), base)));
                    replica.shared.values.extend(version.map(|version| (key, version)));
                }
                Row::Marks(group) => {
                    replica.shared.marks.insert(group, serde_json::from_str(&text)?);
                }
                Row::Basis(group) => {
                    replica.bases.insert(group, serde_json::from_str(&text)?);
                }
            }
        }
        replica.saved_status = replica.status.clone();
        Ok(replica)
    }

    /// The rows that have changed since the last call. One without a text is to be removed.
    pub fn take_rows(&mut self) -> Vec<(String, Option<String>)> {
        if self.status != self.saved_status {
            self.saved_status = self.status.clone();
            self.unsaved.insert(Row::Status);
        }
        let unsaved = std::mem::take(&mut self.unsaved);
        let text = |row: &Row| match row {
            Row::Status => Some(json(&self.status)),
            Row::Value(key) => match (self.shared.values.get(key), self.base.get(key)) {
                (None, None) => None,
                pair => Some(json(&pair)),
            },
            Row::Marks(group) => self.shared.marks.get(group).map(json),
            Row::Basis(group) => self.bases.get(group).map(json),
        };
        unsaved.iter().map(|row| (json(row), text(row))).collect()
    }

    pub fn shared(&self) -> &Shared {
        &self.shared
    }

    /// The value that every machine is to have.
    pub fn value(&self, key: &Key) -> Option<&str> {
        self.shared.values.get(key)?.value.as_deref()
    }

    /// All the values of one kind that every machine is to have.
    pub fn values(&self, kind: Kind) -> Values {
        let all = self.shared.values.iter().filter(|(key, _)| key.kind() == kind);
        all.filter_map(|(key, version)| Some((key.clone(), version.value.clone()?))).collect()
    }

    /// Whether this machine had a value when it was last compared.
    pub fn has_had(&self, key: &Key) -> bool {
        self.base.contains_key(key)
    }

    /// Whether the value has just come from another machine.
    pub fn has_arrived(&self, key: &Key) -> bool {
        self.arrived.contains(key)
    }

    /// Notes what this machine has now, without taking that for a change of the user's.
    pub fn settle(&mut self, key: &Key, value: Option<&str>) {
        if self.base.get(key).map(String::as_str) != value {
            match value {
                Some(value) => self.base.insert(key.clone(), value.into()),
                None => self.base.remove(key),
            };
            self.unsaved.insert(Row::Value(key.clone()));
        }
    }

    /// The keys at which `local` is not what this machine had.
    fn changed(&self, kind: Kind, local: &Values) -> Vec<Key> {
        let gone = self.base.keys().filter(|key| key.kind() == kind && !local.contains_key(key));
        let other = local.iter().filter(|(key, value)| self.base.get(key) != Some(value));
        gone.chain(other.map(|(key, _)| key)).cloned().collect()
    }

    /// [`Self::settle`] for all the keys of a kind.
    pub fn settle_all(&mut self, kind: Kind, local: &Values) {
        for key in self.changed(kind, local) {
            self.settle(&key, local.get(&key).map(String::as_str));
        }
    }

    fn put(&mut self, key: &Key, version: Version) {
        self.shared.values.insert(key.clone(), version);
        self.unsaved.insert(Row::Value(key.clone()));
    }

    /// Shares a value that the user has not chosen, unless another is known.
    pub fn offer_default(&mut self, key: &Key, value: &str) {
        if !self.shared.values.contains_key(key) {
            self.put(key, Version { generation: 0, value: Some(value.into()), lineage: vec![] });
            self.status.has_unsent = true;
        }
    }

    /// Records the user's changes to the values of one kind. A key that `local` lacks counts as
    /// removed only if it `is_removal`; otherwise this machine cannot tell.
    pub fn capture(&mut self, kind: Kind, local: &Values, is_removal: impl Fn(&Key) -> bool) {
        for key in self.changed(kind, local) {
            let value = local.get(&key).map(String::as_str);
            if value.is_none() && !is_removal(&key) {
                continue;
            }
            if self.value(&key) != value {
                // A value that was merged but never taken is one that the user has not seen.
                let known = self.shared.values.get(&key).filter(|it| it.generation > 0);
                if let Some(unseen) = known.and_then(|it| it.value.clone())
                    && self.base.get(&key) != Some(&unseen)
                {
                    self.set_aside(&key, unseen, value);
                }
                self.fresh.insert(key.clone(), self.base.get(&key).cloned());
                let earlier = Vec::from_iter(self.shared.values.get(&key));
                self.put(&key, Version::after(&earlier, value.map(String::from)));
                self.status.has_unsent = true;
            }
            self.settle(&key, value);
        }
    }

    /// The values of one kind that `local` does not have yet. `None` is a removal.
    pub fn incoming(&self, kind: Kind, local: &Values) -> Vec<(Key, Option<String>)> {
        let all = self.shared.values.iter().filter(|(key, _)| key.kind() == kind);
        let other = all.filter(|(key, version)| local.get(key) != version.value.as_ref());
        other.map(|(key, version)| (key.clone(), version.value.clone())).collect()
    }

    /// Both sides' changes to one score, added up.
    fn combined(&self, key: &Key, own: &Version, theirs: &Version) -> Option<Version> {
        let is_rival = theirs.generation >= own.generation
            && theirs.value != own.value
            && theirs.follows(own) == Some(false);
        let before = self.fresh.get(key).filter(|_| is_rival && key.kind() == Kind::Scores)?;
        // Before its first exchange, a machine may have a copy of the other's entries.
        if before.is_none() && self.status.records.is_empty() {
            return None;
        }
        let sum = scores::combine(before.as_deref(), own.value.as_ref()?, theirs.value.as_ref()?)?;
        Some(Version::after(&[theirs, own], Some(sum)))
    }

    fn set_aside(&mut self, key: &Key, value: String, kept: Option<&str>) {
        if is_worth_keeping(key, &value) {
            let conflict =
                Conflict { key: key.clone(), set_aside: value, kept: kept.map(Into::into) };
            let all = &mut self.status.conflicts;
            all.push(conflict.clone());
            all.drain(..all.len().saturating_sub(MAX_CONFLICTS));
            self.untold.push(conflict);
        }
    }

    /// The conflicts that have been added to the status since the last call.
    pub fn take_new_conflicts(&mut self) -> Vec<Conflict> {
        std::mem::take(&mut self.untold)
    }

    /// Takes in what other machines have shared.
    pub fn merge(&mut self, remote: &Shared) {
        for (key, theirs) in &remote.values {
            let own = self.shared.values.get(key);
            if let Some(sum) = own.and_then(|own| self.combined(key, own, theirs)) {
                self.put(key, sum);
                self.status.has_unsent = true;
                continue;
            }
            if own.is_some_and(|own| own >= theirs) {
                continue;
            }
            if let Some(own) = own.filter(|own| own.value != theirs.value)
                && let Some(value) = &own.value
                && !theirs.follows(own).unwrap_or(!self.fresh.contains_key(key))
            {
                self.set_aside(key, value.clone(), theirs.value.as_deref());
            }
            self.put(key, theirs.clone());
            self.arrived.insert(key.clone());
        }
        for (group, tracks) in &remote.marks {
            self.shared.marks.entry(group.clone()).or_default().merge(tracks);
            self.unsaved.insert(Row::Marks(group.clone()));
        }
    }
}
