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

    /// Its articles in one group.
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

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut compact = self.0.clone();
        compact.optimize();
        let mut bytes = Vec::new();
        compact.serialize_into(&mut bytes).expect("writing to memory cannot fail");
        bytes
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        RoaringTreemap::deserialize_from(bytes).ok().map(Self)
    }
}

impl FromIterator<ArticleId> for ArticleSet {
    fn from_iter<I: IntoIterator<Item = ArticleId>>(ids: I) -> Self {
        let mut by_group: BTreeMap<GroupId, Vec<Number>> = BTreeMap::new();
        for run in Vec::from_iter(ids).chunk_by(|a, b| a.group == b.group) {
            by_group.entry(run[0].group).or_default().extend(run.iter().map(|id| id.number));
        }
        Self::from_groups(by_group.into_iter().map(|(group, all)| (group, set_of(all))))
    }
}

/// Quicker than inserting them one by one.
fn set_of(mut numbers: Vec<Number>) -> NumberSet {
    let bytes = numbers.iter().max().map_or(0, |&last| last as usize / 8 + 1);
    if bytes <= numbers.len() {
        let mut bits = vec![0_u8; bytes];
        numbers.iter().for_each(|&number| bits[number as usize / 8] |= 1 << (number % 8));
        return NumberSet::from_lsb0_bytes(0, &bits);
    }
    numbers.sort();
    numbers.dedup();
    NumberSet::from_sorted_iter(numbers).expect("they are sorted")
}

impl Extend<ArticleId> for ArticleSet {
    fn extend<I: IntoIterator<Item = ArticleId>>(&mut self, ids: I) {
        self.0.extend(ids.into_iter().map(ArticleId::packed));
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
