//! How often one mark has gone on or off each article.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

/// No user changes a mark so often, and sums below this cannot overflow.
const MAX_COUNT: u64 = 1 << 48;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Run {
    first: u64,
    last: u64,
    count: u64,
}

/// A causal-length set: an odd count is on, an even one off, and of two counts the higher holds.
/// An article with none has never been changed. Neighbours with one count are stored as a run, so
/// catching up with a newsgroup takes a few bytes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(into = "Vec<[u64; 3]>", try_from = "Vec<[u64; 3]>")]
pub(crate) struct Counts(Vec<Run>);

#[derive(Debug, thiserror::Error)]
#[error("a run of marks is out of range")]
pub(crate) struct BadRun;

/// Each run as its distance from the one before, its length less one, and its count.
impl From<Counts> for Vec<[u64; 3]> {
    fn from(counts: Counts) -> Self {
        let mut next = 0;
        let relative = |run: &Run| {
            let gap = run.first - next;
            next = run.last.wrapping_add(1);
            [gap, run.last - run.first, run.count]
        };
        counts.0.iter().map(relative).collect()
    }
}

impl TryFrom<Vec<[u64; 3]>> for Counts {
    type Error = BadRun;

    fn try_from(runs: Vec<[u64; 3]>) -> Result<Self, BadRun> {
        let (mut counts, mut next) = (Self::default(), Some(0u64));
        for [gap, more, count] in runs {
            let first = next.and_then(|next| next.checked_add(gap)).ok_or(BadRun)?;
            let last = first.checked_add(more).filter(|_| count <= MAX_COUNT).ok_or(BadRun)?;
            counts.push(Run { first, last, count });
            next = last.checked_add(1);
        }
        Ok(counts)
    }
}

impl Counts {
    /// A count of 1 for each of these, which are in order and do not overlap.
    pub fn of(ranges: impl IntoIterator<Item = RangeInclusive<u64>>) -> Self {
        let mut counts = Self::default();
        for range in ranges {
            counts.push(Run { first: *range.start(), last: *range.end(), count: 1 });
        }
        counts
    }

    fn push(&mut self, run: Run) {
        match self.0.last_mut() {
            _ if run.count == 0 => {}
            Some(last) if last.count == run.count && last.last + 1 == run.first => {
                last.last = run.last
            }
            _ => self.0.push(run),
        }
    }

    /// Combines the two counts of each article that has any.
    fn zip(&self, other: &Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        let (mut sides, mut combined, mut at) = ([&self.0[..], &other.0[..]], Self::default(), 0);
        while sides.iter().any(|runs| !runs.is_empty()) {
            let [(one, one_last), (two, two_last)] = sides.map(|runs| match runs.first() {
                None => (0, u64::MAX),
                Some(run) if run.first > at => (0, run.first - 1),
                Some(run) => (run.count, run.last),
            });
            let last = one_last.min(two_last);
            combined.push(Run { first: at, last, count: combine(one, two) });
            for runs in &mut sides {
                if runs.first().is_some_and(|run| run.last == last) {
                    *runs = &runs[1..];
                }
            }
            at = last.saturating_add(1);
        }
        combined
    }

    /// Records that the mark is now on or off `articles`.
    pub fn set(&mut self, articles: &Self, on: bool) {
        *self = self.zip(articles, |count, is_meant| match count {
            _ if is_meant == 0 => count,
            0 if !on => 2,
            _ if (count % 2 == 1) == on => count,
            _ => (count + 1).min(MAX_COUNT),
        });
    }

    pub fn merge(&mut self, other: &Self) {
        *self = self.zip(other, u64::max);
    }

    /// What merging this would add to `other`.
    pub fn beyond(&self, other: &Self) -> Self {
        self.zip(other, |own, theirs| if own > theirs { own } else { 0 })
    }

    /// Whether the mark is on, or `None` if it has never been changed.
    pub fn get(&self, article: u64) -> Option<bool> {
        let run = self.0.get(self.0.partition_point(|run| run.last < article))?;
        (run.first <= article).then_some(run.count % 2 == 1)
    }

    /// Each range that has been changed, and whether the mark is on there.
    pub fn ranges(&self) -> impl Iterator<Item = (RangeInclusive<u64>, bool)> {
        self.0.iter().map(|run| (run.first..=run.last, run.count % 2 == 1))
    }

    /// Differs after every change, since counts only rise.
    pub fn weight(&self) -> u64 {
        let of = |run: &Run| (run.last - run.first).wrapping_add(1).wrapping_mul(run.count);
        self.0.iter().map(of).fold(0, u64::wrapping_add)
    }

    pub fn runs(&self) -> usize {
        self.0.len()
    }

    pub fn chunks(&self, runs: usize) -> impl Iterator<Item = Self> {
        self.0.chunks(runs).map(|chunk| Self(chunk.into()))
    }
}
