//! Finding the marks that have changed here, and those that are to change.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use topi_model::{Number, NumberSet};

use crate::Replica;
use crate::counts::Counts;
use crate::replica::Row;
use crate::shared::Tracks;

/// Another machine may know of so many articles of a newsgroup that this one has yet to list.
const NUMBERS_AHEAD: Number = 1 << 20;

/// The articles with each mark, by its name.
pub type MarkSets = BTreeMap<String, NumberSet>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MarkedGroup {
    pub name: String,
    /// The news server whose numbers name the articles. Without one, Message-IDs do.
    pub numbered_by: Option<String>,
}

/// A group as this machine has it.
#[derive(Clone)]
pub struct LocalMarks {
    pub group: MarkedGroup,
    /// Differs once the group has been renumbered.
    pub id: u32,
    pub present: NumberSet,
    pub marks: MarkSets,
    /// The marks that the store itself has, which every machine sees.
    pub stored: MarkSets,
}

/// What articles are called on every machine.
pub enum Naming {
    Numbers,
    /// Digests of Message-IDs. An article that is not among them has to wait.
    Digests(Vec<(Number, u64)>),
}

/// A mark that another machine has put on or taken off.
#[derive(Debug, PartialEq)]
pub struct TakenMark {
    pub name: String,
    pub on: bool,
    pub numbers: NumberSet,
}

/// What a group had when it was last compared. Its sets are counts of 1, which store compactly.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Basis {
    id: u32,
    epoch: u64,
    present: Counts,
    marks: BTreeMap<String, Counts>,
    /// The articles that have been given the shared marks, when those had this `weight`.
    examined: Counts,
    weight: u64,
}

fn counts_of(numbers: &NumberSet) -> Counts {
    let mut rest = numbers.iter();
    let ranges = std::iter::from_fn(|| rest.next_range());
    Counts::of(ranges.map(|range| u64::from(*range.start())..=u64::from(*range.end())))
}

fn numbers_of(ranges: impl Iterator<Item = RangeInclusive<u64>>, highest: Number) -> NumberSet {
    let mut numbers = NumberSet::new();
    for range in ranges.filter(|range| *range.start() <= highest.into()) {
        numbers
            .insert_range(*range.start() as Number..=*range.end().min(&highest.into()) as Number);
    }
    numbers
}

fn set_of(counts: &Counts) -> NumberSet {
    numbers_of(counts.ranges().map(|(range, _)| range), Number::MAX)
}

impl Naming {
    /// Those of `numbers` that have a name.
    fn among(&self, numbers: &NumberSet) -> NumberSet {
        let Self::Digests(digests) = self else { return numbers.clone() };
        NumberSet::from_iter(digests.iter().map(|&(number, _)| number)) & numbers
    }

    fn names_of(&self, numbers: &NumberSet) -> Counts {
        let Self::Digests(digests) = self else { return counts_of(numbers) };
        let meant = digests.iter().filter(|(number, _)| numbers.contains(*number));
        let sorted = BTreeSet::from_iter(meant.map(|&(_, digest)| digest));
        Counts::of(sorted.into_iter().map(|digest| digest..=digest))
    }

    /// The articles on which `counts` has the mark on, or else off.
    fn having(&self, counts: &Counts, on: bool, highest: Number) -> NumberSet {
        let Self::Digests(digests) = self else {
            return numbers_of(counts.ranges().filter(|it| it.1 == on).map(|it| it.0), highest);
        };
        digests.iter().filter(|it| counts.get(it.1) == Some(on)).map(|it| it.0).collect()
    }
}

impl Replica {
    fn basis(&self, local: &LocalMarks) -> Basis {
        let epoch = self.shared.marks.get(&local.group).map_or(0, |tracks| tracks.epoch);
        let epoch = match self.bases.get(&local.group) {
            Some(basis) if basis.id == local.id => return basis.clone(),
            Some(basis) if local.group.numbered_by.is_some() => {
                epoch.max(basis.epoch.saturating_add(1))
            }
            _ => epoch,
        };
        Basis { id: local.id, epoch, ..Basis::default() }
    }

    fn set_basis(&mut self, group: &MarkedGroup, mut basis: Basis) {
        basis.marks.retain(|_, counts| counts.runs() > 0);
        if self.bases.get(group) != Some(&basis) {
            self.bases.insert(group.clone(), basis);
            self.unsaved.insert(Row::Basis(group.clone()));
        }
    }

    /// Each mark's name, the articles that had it, and those on which it has changed since.
    fn differences(&self, local: &LocalMarks) -> Vec<(String, NumberSet, NumberSet)> {
        let basis = self.basis(local);
        let new = &local.present - set_of(&basis.present);
        let names = basis.marks.keys().chain(local.marks.keys()).chain(local.stored.keys());
        let difference = |name: &String| {
            let of = |sets: &MarkSets| sets.get(name).cloned().unwrap_or_default();
            let before = basis.marks.get(name).map(set_of).unwrap_or_default();
            let before = before | (of(&local.stored) & &new);
            let mut changed = of(&local.marks) ^ &before;
            if local.group.numbered_by.is_none() {
                changed &= &local.present;
            }
            (name.clone(), before, changed)
        };
        BTreeSet::from_iter(names).into_iter().map(difference).collect()
    }

    /// Whether another machine has seen the group renumbered, and this one has not. Until
    /// [`Self::adopt_numbering`], its marks are not exchanged.
    pub fn is_behind(&self, local: &LocalMarks) -> bool {
        self.shared.marks.get(&local.group).is_some_and(|it| it.epoch > self.basis(local).epoch)
    }

    /// For a group that has just been checked, and so has the server's numbers of today.
    pub fn adopt_numbering(&mut self, group: &MarkedGroup) {
        self.bases.remove(group);
        self.unsaved.insert(Row::Basis(group.clone()));
    }

    /// The articles whose names [`Self::capture_marks`] needs.
    pub fn marks_to_capture(&self, local: &LocalMarks) -> NumberSet {
        self.differences(local).into_iter().fold(NumberSet::new(), |all, it| all | it.2)
    }

    /// Records the user's changes to a group's marks.
    pub fn capture_marks(&mut self, local: &LocalMarks, naming: &Naming) {
        if self.is_behind(local) {
            return;
        }
        let mut basis = self.basis(local);
        for (name, before, changed) in self.differences(local) {
            let changed = naming.among(&changed);
            if !changed.is_empty() {
                let tracks = self.shared.marks.entry(local.group.clone()).or_default();
                tracks.merge(&Tracks { epoch: basis.epoch, ..Tracks::default() });
                let counts = tracks.marks.entry(name.clone()).or_default();
                counts.set(&naming.names_of(&(&changed & &before)), false);
                counts.set(&naming.names_of(&(&changed - &before)), true);
                self.unsaved.insert(Row::Marks(local.group.clone()));
                self.status.has_unsent = true;
            }
            basis.marks.insert(name, counts_of(&(before ^ changed)));
        }
        basis.present.merge(&counts_of(&local.present));
        self.set_basis(&local.group, basis);
    }

    fn tracks(&self, local: &LocalMarks) -> Option<&Tracks> {
        self.shared.marks.get(&local.group).filter(|it| it.epoch == self.basis(local).epoch)
    }

    /// The articles whose names [`Self::take_marks`] needs.
    pub fn marks_to_take(&self, local: &LocalMarks) -> NumberSet {
        let basis = self.basis(local);
        match self.tracks(local) {
            None => NumberSet::new(),
            Some(it) if it.weight() == basis.weight => &local.present - set_of(&basis.examined),
            Some(_) => local.present.clone(),
        }
    }

    /// The changes that give `local`, which has been captured, the shared marks whose names are
    /// `allowed`. The caller is to make them.
    pub fn take_marks(
        &mut self,
        local: &LocalMarks,
        naming: &Naming,
        allowed: impl Fn(&str) -> bool,
    ) -> Vec<TakenMark> {
        let Some(tracks) = self.tracks(local) else { return Vec::new() };
        let (mut basis, mut taken) = (self.basis(local), Vec::new());
        let highest = local.present.max().unwrap_or(0).saturating_add(NUMBERS_AHEAD);
        // A change that could not be captured yet must not be undone.
        let waiting = self.marks_to_capture(local);
        for (name, counts) in tracks.marks.iter().filter(|(name, _)| allowed(name)) {
            let own = basis.marks.get(name).map(set_of).unwrap_or_default();
            let on = naming.having(counts, true, highest) - &own - &waiting;
            let off = (naming.having(counts, false, highest) & &own) - &waiting;
            basis.marks.insert(name.clone(), counts_of(&((own | &on) - &off)));
            for (on, numbers) in [(false, off), (true, on)] {
                if !numbers.is_empty() {
                    taken.push(TakenMark { name: name.clone(), on, numbers });
                }
            }
        }
        if basis.weight != tracks.weight() {
            (basis.weight, basis.examined) = (tracks.weight(), Counts::default());
        }
        basis.examined.merge(&counts_of(&(naming.among(&local.present) - waiting)));
        self.set_basis(&local.group, basis);
        taken
    }

    /// The news servers by whose numbers a group of this name has marks, other than its own.
    pub fn other_numberings<'a>(&'a self, own: &'a MarkedGroup) -> impl Iterator<Item = &'a str> {
        let first = MarkedGroup { name: own.name.clone(), numbered_by: None };
        let alike = self.shared.marks.range(first..).take_while(|it| it.0.name == own.name);
        alike.filter(move |it| it.0 != own).filter_map(|it| it.0.numbered_by.as_deref())
    }
}
