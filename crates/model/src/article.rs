//! Naming articles, one at a time and in sets.

use std::collections::BTreeMap;
use std::ops::{BitAnd, BitOrAssign, Sub, SubAssign};

use roaring::{RoaringBitmap, RoaringTreemap};

/// A group's row in the state database. Never reused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GroupId(pub u32);

/// An article's number in its group. Numbers rise with arrival and are never reused.
pub type Number = u32;

/// Articles of one group.
pub type NumberSet = RoaringBitmap;

/// An article of any group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ArticleId {
    pub group: GroupId,
    pub number: Number,
}

impl ArticleId {
    pub fn new(group: GroupId, number: Number) -> Self {
        Self { group, number }
    }

    /// One integer that sorts by group, then number: the key in the cache and the index.
    pub fn packed(self) -> u64 {
        u64::from(self.group.0) << 32 | u64::from(self.number)
    }

    pub fn from_packed(packed: u64) -> Self {
        Self::new(GroupId((packed >> 32) as u32), packed as u32)
    }
}

/// Articles of any groups.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ArticleSet(RoaringTreemap);

impl ArticleSet {
    pub fn from_groups(groups: impl IntoIterator<Item = (GroupId, NumberSet)>) -> Self {
        let filled = groups.into_iter().filter(|(_, numbers)| !numbers.is_empty());
        Self(RoaringTreemap::from_bitmaps(filled.map(|(group, numbers)| (group.0, numbers))))
    }

    pub fn of_group(group: GroupId, numbers: NumberSet) -> Self {
        Self::from_groups([(group, numbers)])
    }

    pub fn groups(&self) -> impl Iterator<Item = (GroupId, &NumberSet)> {
        self.0.bitmaps().map(|(group, numbers)| (GroupId(group), numbers))
    }

    /// The articles of this set that are in `group`.
    pub fn numbers_in(&self, group: GroupId) -> NumberSet {
        self.groups()
            .find(|(id, _)| *id == group)
            .map(|(_, numbers)| numbers.clone())
            .unwrap_or_default()
    }

    pub fn iter(&self) -> impl Iterator<Item = ArticleId> {
        self.0.iter().map(ArticleId::from_packed)
    }

    pub fn insert(&mut self, id: ArticleId) -> bool {
        self.0.insert(id.packed())
    }

    pub fn remove(&mut self, id: ArticleId) -> bool {
        self.0.remove(id.packed())
    }

    pub fn contains(&self, id: ArticleId) -> bool {
        self.0.contains(id.packed())
    }

    pub fn len(&self) -> u64 {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The articles in order, at most `size` at a time and never from two groups at once.
    pub fn batches(&self, size: usize) -> impl Iterator<Item = Vec<ArticleId>> {
        self.groups().flat_map(move |(group, numbers)| {
            let mut ids = numbers.iter().map(move |number| ArticleId::new(group, number));
            std::iter::from_fn(move || {
                Some(ids.by_ref().take(size).collect::<Vec<_>>()).filter(|batch| !batch.is_empty())
            })
        })
    }

    /// The set with run-length encoding, so that a long run of numbers costs no more than a short
    /// one.
    pub fn compacted(mut self) -> Self {
        self.0.optimize();
        self
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.clone()
            .compacted()
            .0
            .serialize_into(&mut bytes)
            .expect("writing to memory cannot fail");
        bytes
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        RoaringTreemap::deserialize_from(bytes).ok().map(Self)
    }
}

/// The size of a batch of ids being collected. Fresh memory for more would cost more than it saves.
const AT_ONCE: usize = 4096;

impl FromIterator<ArticleId> for ArticleSet {
    fn from_iter<I: IntoIterator<Item = ArticleId>>(ids: I) -> Self {
        let (mut sets, mut batch) = (BTreeMap::<GroupId, NumberSet>::new(), Vec::new());
        let mut take = |batch: &mut Vec<ArticleId>| {
            batch.sort_by_key(|id| id.group);
            for run in batch.chunk_by_mut(|a, b| a.group == b.group) {
                *sets.entry(run[0].group).or_default() |= set_of(run);
            }
            batch.clear();
        };
        for id in ids {
            batch.push(id);
            if batch.len() == AT_ONCE {
                take(&mut batch);
            }
        }
        take(&mut batch);
        Self::from_groups(sets)
    }
}

/// The numbers of `ids`, quicker than by inserting them one by one.
fn set_of(ids: &mut [ArticleId]) -> NumberSet {
    let widen = |(first, last): (Number, Number), id: &ArticleId| {
        (first.min(id.number & !7), last.max(id.number))
    };
    let (first, last) = ids.iter().fold((Number::MAX, 0), widen);
    let bytes = (last - first) as usize / 8 + 1;
    if bytes <= 4 * ids.len() {
        let mut bits = vec![0_u8; bytes];
        for id in ids.iter() {
            bits[(id.number - first) as usize / 8] |= 1 << (id.number % 8);
        }
        return NumberSet::from_lsb0_bytes(first, &bits);
    }
    ids.sort_unstable();
    ids.iter().map(|id| id.number).collect()
}

impl Extend<ArticleId> for ArticleSet {
    fn extend<I: IntoIterator<Item = ArticleId>>(&mut self, ids: I) {
        *self |= &ids.into_iter().collect();
    }
}

impl BitAnd for &ArticleSet {
    type Output = ArticleSet;
    fn bitand(self, other: Self) -> ArticleSet {
        ArticleSet(&self.0 & &other.0)
    }
}

impl Sub for &ArticleSet {
    type Output = ArticleSet;
    fn sub(self, other: Self) -> ArticleSet {
        ArticleSet(&self.0 - &other.0)
    }
}

impl BitOrAssign<&ArticleSet> for ArticleSet {
    fn bitor_assign(&mut self, other: &ArticleSet) {
        self.0 |= &other.0;
    }
}

impl SubAssign<&ArticleSet> for ArticleSet {
    fn sub_assign(&mut self, other: &ArticleSet) {
        self.0 -= &other.0;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn ids_are_collected_in_any_order_and_at_any_height() {
        let mut random = fastrand::Rng::with_seed(2);
        for (count, span) in [(0, 1), (5, 9), (4096, 70_000), (9000, 20_000), (9000, 1 << 30)] {
            for lowest in [0, 65_531, Number::MAX - (span - 1)] {
                let mut id =
                    |_| ArticleId::new(GroupId(random.u32(..3)), lowest + random.u32(..span));
                let ids = Vec::from_iter((0..count).map(&mut id));
                let set = ArticleSet::from_iter(ids.iter().copied());
                let mut one_by_one = ArticleSet::default();
                for &id in ids.iter() {
                    one_by_one.insert(id);
                }
                assert!(
                    set == one_by_one && set.iter().eq(BTreeSet::from_iter(ids)),
                    "{count} {span}"
                );
            }
        }
    }
}
