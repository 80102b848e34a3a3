//! Which postings are versions of the same work.

use std::collections::{BTreeMap, VecDeque};

use foldhash::HashMap;

use super::{Catalogue, Posting};

/// A title such as "Fixes" comes back, so after this long it names other work.
const NEXT_VERSION_SECONDS: u64 = 60 * 86_400;
/// So many of the latest postings with a title are compared with a new one that has it.
const NAMESAKES: usize = 4;
/// Trailers are carried over from at most so many earlier postings.
const MAX_SOURCES: usize = 50;

/// What a later posting is to an earlier one.
enum Relation {
    NextVersion,
    /// It has only some of the patches, and leaves the others as they were.
    PartialVersion,
    /// It is this one patch of the series, on its own.
    Renewal(usize),
    Absorbs,
}

impl Catalogue {
    /// The last version of a posting, with the patches that were renewed since in their places.
    pub fn latest(&self, index: usize) -> Posting {
        let mut posting = self.postings[self.last_version(index)].clone();
        for (number, patch) in std::mem::take(&mut posting.renewals) {
            let renewal = self.homes[patch].map(|home| &self.postings[self.last_version(home)]);
            let newest = renewal.filter(|it| it.total == 1).and_then(|it| it.patches.get(&1));
            posting.patches.insert(number, newest.copied().unwrap_or(patch));
        }
        posting
    }

    /// The patch of a series that this posting sends again on its own, as a posting.
    pub fn renewed_by(&self, index: usize) -> Option<Posting> {
        let renewal = self.postings[index].first;
        self.postings.iter().rev().find_map(|posting| {
            let (&number, _) = posting.renewals.iter().find(|(_, patch)| **patch == renewal)?;
            let patches = [(1, *posting.patches.get(&number)?)].into();
            Some(Posting { version: posting.version, total: 1, patches, ..Posting::default() })
        })
    }

    /// The postings in which the patches of this one may have been sent before, the nearest first.
    pub fn history(&self, posting: &Posting) -> Vec<&Posting> {
        let homes = posting.patches.values().filter_map(|&patch| self.homes[patch]);
        let mut waiting = VecDeque::from_iter(homes.map(|home| &self.postings[home]));
        let mut found = Vec::new();
        while let Some(later) = waiting.pop_front() {
            for &source in later.sources.iter().rev() {
                if found.len() < MAX_SOURCES && !found.contains(&source) {
                    found.push(source);
                    waiting.push_back(&self.postings[source]);
                }
            }
        }
        found.into_iter().map(|index| &self.postings[index]).collect()
    }

    fn last_version(&self, mut index: usize) -> usize {
        while let Some(next) = self.postings[index].next {
            index = next;
        }
        index
    }

    pub(super) fn link_versions(&mut self) {
        let mut order = Vec::from_iter(0..self.postings.len());
        order.sort_by_key(|&index| (self.postings[index].date, self.postings[index].version));
        let mut is_earlier = vec![false; order.len()];
        let mut by_title: HashMap<(usize, String), Vec<usize>> = HashMap::default();
        for index in order {
            let new = &self.postings[index];
            let sender = self.senders[new.first];
            let answered = self.above[new.first].and_then(|above| self.homes[above]);
            let answered = answered.filter(|&old| self.senders[self.postings[old].first] == sender);
            let answered = answered.filter(|&old| is_earlier[old]).map(|it| self.last_version(it));
            let mut candidates = Vec::from_iter(answered);
            for member in new.members() {
                let namesakes = by_title.entry((sender, self.title_of(member).into())).or_default();
                candidates.extend(namesakes.iter().rev().take(NAMESAKES));
                namesakes.push(index);
            }
            candidates.retain(|&old| old != index);
            candidates.sort_by_key(|&old| (self.postings[old].date, old));
            candidates.dedup();
            let related = candidates.into_iter().filter_map(|old| {
                Some((old, self.relation(new, &self.postings[old], answered == Some(old))?))
            });
            for (old, relation) in Vec::from_iter(related) {
                self.link(index, old, relation);
            }
            is_earlier[index] = true;
        }
    }

    fn link(&mut self, new: usize, old: usize, relation: Relation) {
        self.postings[new].sources.push(old);
        match relation {
            Relation::Absorbs => self.postings[old].is_absorbed = true,
            Relation::Renewal(number) => {
                let patch = self.postings[new].first;
                self.postings[old].renewals.insert(number, patch);
            }
            Relation::NextVersion | Relation::PartialVersion => {
                if matches!(relation, Relation::PartialVersion) {
                    let Posting { cover, mut patches, .. } = self.latest(old);
                    patches.append(&mut self.postings[new].patches);
                    (self.postings[new].cover, self.postings[new].patches) = (cover, patches);
                }
                self.postings[old].next.get_or_insert(new);
                self.postings[new].previous = Some(old);
            }
        }
    }

    fn relation(&self, new: &Posting, old: &Posting, is_reply: bool) -> Option<Relation> {
        let (label, old_label) = (self.label(new.first)?, self.label(old.first)?);
        let is_higher = new.version > old.version;
        let is_soon = new.date.abs_diff(old.date) < NEXT_VERSION_SECONDS;
        // The count starts again when an RFC becomes a patch.
        let is_lower = new.version < old.version
            && label.version.is_some()
            && (label.is_rfc || !old_label.is_rfc);
        let is_other_branch = label.backport() != old_label.backport() && !(is_reply && is_higher);
        if is_lower || is_other_branch || !(is_higher || is_soon) {
            return None;
        }
        let numbers = old.patches.iter().map(|(&number, &patch)| (self.title_of(patch), number));
        let numbers = BTreeMap::from_iter(numbers);
        if new.total == 1 && old.total > 1 && new.cover.is_none() {
            return numbers.get(&*label.title).map(|&number| Relation::Renewal(number));
        }
        let is_partial = new.cover.is_none() && new.patches.len() < new.total;
        let is_kept = |patch: &&usize| numbers.contains_key(self.title_of(**patch));
        let kept = new.patches.values().filter(is_kept).count();
        if is_partial && is_reply && new.total == old.total && (is_higher || kept > 0) {
            return Some(Relation::PartialVersion);
        }
        let has_title = self.title(new) == self.title(old);
        let is_sequel = is_higher && is_soon && label.tree == old_label.tree;
        let is_same_work = kept * 3 >= new.total.max(old.total) * 2
            || (is_higher && is_reply)
            || (is_sequel && kept > 1 && kept * 2 >= old.total)
            || (has_title && (kept > 0 || is_sequel));
        if is_same_work {
            return Some(Relation::NextVersion);
        }
        (kept >= old.total).then_some(Relation::Absorbs)
    }
}

#[cfg(test)]
mod tests {
    use crate::patches::catalogue::tests::catalogue;

    #[test]
    fn a_higher_version_may_have_a_new_title_and_only_half_of_the_patches() {
        let found = catalogue(&[
            ("[PATCH 1/4] A", ""),
            ("[PATCH 2/4] B", "<0@x>"),
            ("[PATCH 3/4] C", "<0@x>"),
            ("[PATCH 4/4] D", "<0@x>"),
            ("[PATCH v2 1/4] E", ""),
            ("[PATCH v2 2/4] B", "<4@x>"),
            ("[PATCH v2 3/4] C", "<4@x>"),
            ("[PATCH v2 4/4] F", "<4@x>"),
        ]);
        assert_eq!(found.latest(0).version, 2);
    }

    #[test]
    fn the_latest_version_is_found_across_threads_and_partial_postings() {
        let found = catalogue(&[
            ("[PATCH 0/2] Work", ""),
            ("[PATCH 1/2] One", "<0@x>"),
            ("[PATCH 2/2] Two", "<0@x>"),
            ("[PATCH v2 0/2] Work", ""),
            ("[PATCH 2/2] Second", "<3@x>"),
            ("[PATCH 1/2] First", "<3@x>"),
            ("[PATCH v3 2/2] Second", "<3@x> <4@x>"),
            ("[PATCH v9] Other work", "<3@x>"),
            ("[PATCH v4] First", "<3@x> <5@x>"),
            ("[PATCHSET] Fixes", ""),
            ("[PATCH 1/2] A", "<9@x>"),
            ("[PATCH 2/2] B", "<9@x>"),
            ("[PATCH 0/2] Fixes", ""),
            ("[PATCH 1/2] C", "<12@x>"),
            ("[RFC v3] Idea", ""),
            ("[PATCH v1] Idea", ""),
            ("[PATCH 5.10] Idea", ""),
            ("[PATCH library v2 0/1] Fixes", ""),
        ]);
        let latest = |index| {
            let posting = found.latest(found.posting_of(index).unwrap());
            (posting.version, Vec::from_iter(posting.members()))
        };
        assert_eq!(latest(2), (3, vec![3, 8, 6]));
        assert_eq!(latest(6), latest(2));
        assert_eq!(latest(9), (1, vec![9, 10, 11]));
        assert_eq!(latest(14), (1, vec![15]));
        assert_eq!((found.cover_of(5), found.cover_of(6)), (Some(3), None));
    }
}
