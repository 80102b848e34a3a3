//! The scores of a list of articles.

/// In the order of the articles. They take no memory until one is changed, which without rules
/// never happens.
#[derive(Clone, Default)]
pub struct ScoreList {
    count: usize,
    initial: i64,
    changed: Option<Vec<i64>>,
}

impl ScoreList {
    pub(super) fn new(count: usize, initial: i64) -> Self {
        Self { count, initial, changed: None }
    }

    pub fn get(&self, index: usize) -> i64 {
        self.changed.as_ref().map_or(self.initial, |scores| scores[index])
    }

    pub fn iter(&self) -> impl Iterator<Item = i64> {
        (0..self.count).map(|index| self.get(index))
    }

    pub fn to_mut(&mut self) -> &mut [i64] {
        self.changed.get_or_insert_with(|| vec![self.initial; self.count])
    }
}
