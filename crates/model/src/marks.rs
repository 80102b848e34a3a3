//! Marks: on one article, on a whole group, and changes to them.

use std::collections::BTreeMap;
use std::ops::{BitAnd, BitOr, Sub};
use std::sync::LazyLock;

use crate::{GroupId, Number, NumberSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Mark {
    Read,
    Ticked,
    Dormant,
    Expirable,
    Replied,
    Forwarded,
    Saved,
    Draft,
    Deleted,
    Spam,
    /// A draft or queued message that is held back.
    Unsendable,
    /// To be fetched for offline reading.
    Download,
    /// To be held offline for good, even once the server has dropped it.
    Persistent,
    /// No mail reader has noticed the article yet. Only its store sets this.
    Recent,
    /// The article has been in a summary (Gnus' `seen`).
    Listed,
    /// A copy is held offline.
    Held,
}

impl Mark {
    pub const ALL: [Self; 16] = [
        Self::Read,
        Self::Ticked,
        Self::Dormant,
        Self::Expirable,
        Self::Replied,
        Self::Forwarded,
        Self::Saved,
        Self::Draft,
        Self::Deleted,
        Self::Spam,
        Self::Unsendable,
        Self::Download,
        Self::Persistent,
        Self::Recent,
        Self::Listed,
        Self::Held,
    ];

    /// The name in JSON and in the state database.
    pub fn name(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Ticked => "ticked",
            Self::Dormant => "dormant",
            Self::Expirable => "expirable",
            Self::Replied => "replied",
            Self::Forwarded => "forwarded",
            Self::Saved => "saved",
            Self::Draft => "draft",
            Self::Deleted => "deleted",
            Self::Spam => "spam",
            Self::Unsendable => "unsendable",
            Self::Download => "download",
            Self::Persistent => "persistent",
            Self::Held => "held",
            Self::Recent => "recent",
            Self::Listed => "listed",
        }
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|mark| mark.name() == name)
    }

    /// Reads a mark as users spell it. The flag is false for `unread`.
    pub fn from_spelling(spelling: &str) -> Option<(Self, bool)> {
        let mark = match spelling.to_ascii_lowercase().as_str() {
            "unread" => return Some((Self::Read, false)),
            "flag" | "flagged" | "tick" | "!" => Self::Ticked,
            "seen" | "r" => Self::Read,
            "answered" | "a" => Self::Replied,
            "new" | "n" => Self::Recent,
            "?" => Self::Dormant,
            "$" => Self::Spam,
            "%" => Self::Download,
            "*" | "cached" => Self::Persistent,
            "e" => Self::Expirable,
            "f" => Self::Forwarded,
            name => Self::from_name(name).filter(|&mark| mark != Self::Listed)?,
        };
        Some((mark, true))
    }
}

/// The marks of one article.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MarkSet(u32);

impl MarkSet {
    pub const NONE: Self = Self(0);
    /// The marks that users set and see; the rest is bookkeeping.
    pub const SETTABLE: Self = Self((1 << Mark::Recent as u32) - 1);
    /// An article has at most one of these.
    pub const EXCLUSIVE: Self = Self::of(&[Mark::Ticked, Mark::Dormant, Mark::Expirable]);

    pub const fn of(marks: &[Mark]) -> Self {
        match marks {
            [] => Self::NONE,
            [first, rest @ ..] => Self(1 << *first as u32 | Self::of(rest).0),
        }
    }

    pub fn has(self, mark: Mark) -> bool {
        !(self & mark.into()).is_empty()
    }

    pub fn is_empty(self) -> bool {
        self == Self::NONE
    }

    /// Ticked and dormant articles are kept in view, and spared by a catch-up.
    pub fn is_kept(self) -> bool {
        self.has(Mark::Ticked) || self.has(Mark::Dormant)
    }

    /// Neither read nor kept: what `n` goes to and the group list counts.
    pub fn is_unread(self) -> bool {
        !self.has(Mark::Read) && !self.is_kept()
    }

    pub fn iter(self) -> impl Iterator<Item = Mark> {
        Mark::ALL.into_iter().filter(move |&mark| self.has(mark))
    }
}

impl From<Mark> for MarkSet {
    fn from(mark: Mark) -> Self {
        Self(1 << mark as u32)
    }
}

impl FromIterator<Mark> for MarkSet {
    fn from_iter<I: IntoIterator<Item = Mark>>(marks: I) -> Self {
        marks.into_iter().fold(Self::NONE, |set, mark| set | mark.into())
    }
}

impl BitOr for MarkSet {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for MarkSet {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for MarkSet {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// Marks to put on and take off. Others stay as they are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MarkEdit {
    pub add: MarkSet,
    pub remove: MarkSet,
}

impl MarkEdit {
    /// Sets or clears one mark, with what that implies: an expirable article is read, and only
    /// one of ticked, dormant and expirable holds at a time.
    pub fn new(mark: Mark, on: bool) -> Self {
        let one = MarkSet::from(mark);
        let with_expirable = MarkSet::of(&[Mark::Read, Mark::Expirable]);
        match (mark, on) {
            (Mark::Expirable, true) => {
                Self { add: with_expirable, remove: MarkSet::EXCLUSIVE - one }
            }
            (Mark::Ticked | Mark::Dormant, true) => {
                Self { add: one, remove: MarkSet::EXCLUSIVE - one }
            }
            (Mark::Spam, true) => Self { add: one | Mark::Read.into(), remove: MarkSet::NONE },
            (_, true) => Self { add: one, remove: MarkSet::NONE },
            (Mark::Read, false) => Self { add: MarkSet::NONE, remove: with_expirable },
            (_, false) => Self { add: MarkSet::NONE, remove: one },
        }
    }

    /// Makes `marks` the first column of the summary, whatever was there.
    pub fn primary(marks: &[Mark]) -> Self {
        let add = MarkSet::of(marks);
        Self { add, remove: (MarkSet::EXCLUSIVE | MarkSet::of(&[Mark::Read, Mark::Spam])) - add }
    }

    pub fn apply(self, marks: MarkSet) -> MarkSet {
        (marks - self.remove) | self.add
    }

    /// One edit with the effect of this one and then `later`.
    pub fn then(self, later: Self) -> Self {
        Self { add: later.apply(self.add), remove: (self.remove - later.add) | later.remove }
    }
}

/// One mark going on or off some articles: the unit of the journal and of undo.
#[derive(Clone, Debug, PartialEq)]
pub struct MarkChange {
    pub group: GroupId,
    pub numbers: NumberSet,
    pub mark: Mark,
    pub on: bool,
}

impl MarkChange {
    pub fn inverse(&self) -> Self {
        Self { on: !self.on, ..self.clone() }
    }
}

/// The articles with each mark. There may be thousands of groups, and each uses only a few marks.
#[derive(Clone, Debug, Default)]
struct MarkedSets(Vec<(Mark, NumberSet)>);

impl MarkedSets {
    fn get(&self, mark: Mark) -> &NumberSet {
        static NONE: LazyLock<NumberSet> = LazyLock::new(NumberSet::new);
        self.0.iter().find(|(own, _)| *own == mark).map_or_else(|| &*NONE, |(_, numbers)| numbers)
    }

    fn get_mut(&mut self, mark: Mark) -> &mut NumberSet {
        let index = self.0.iter().position(|(own, _)| *own == mark).unwrap_or_else(|| {
            self.0.push((mark, NumberSet::new()));
            self.0.len() - 1
        });
        &mut self.0[index].1
    }
}

impl PartialEq for MarkedSets {
    fn eq(&self, other: &Self) -> bool {
        Mark::ALL.into_iter().all(|mark| self.get(mark) == other.get(mark))
    }
}

/// Which articles a group has, and their marks.
///
/// Marks outlive their article, so that one which comes back is as it was left.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GroupMarks {
    pub present: NumberSet,
    marks: MarkedSets,
    /// Keywords of the store, by name.
    pub tags: BTreeMap<String, NumberSet>,
}

impl GroupMarks {
    pub fn get(&self, mark: Mark) -> &NumberSet {
        self.marks.get(mark)
    }

    pub fn get_mut(&mut self, mark: Mark) -> &mut NumberSet {
        self.marks.get_mut(mark)
    }

    /// The present articles that have `mark`.
    pub fn with(&self, mark: Mark) -> NumberSet {
        self.get(mark) & &self.present
    }

    pub fn of(&self, number: Number) -> MarkSet {
        let having = self.marks.0.iter().filter(|(_, numbers)| numbers.contains(number));
        having.map(|&(mark, _)| mark).collect()
    }

    pub fn kept(&self) -> NumberSet {
        self.with(Mark::Ticked) | self.with(Mark::Dormant)
    }

    pub fn unread(&self) -> NumberSet {
        self.without_kept(&self.present - self.get(Mark::Read))
    }

    /// The unread articles among `numbers`. The time depends on `numbers` and not on the group.
    pub fn unread_among(&self, numbers: &NumberSet) -> NumberSet {
        self.without_kept((numbers - self.get(Mark::Read)) & &self.present)
    }

    fn without_kept(&self, numbers: NumberSet) -> NumberSet {
        numbers - self.get(Mark::Ticked) - self.get(Mark::Dormant)
    }

    /// Takes every mark and tag off these articles.
    pub fn clear(&mut self, numbers: &NumberSet) {
        let marked = self.marks.0.iter_mut().map(|(_, set)| set);
        for set in marked.chain(self.tags.values_mut()) {
            *set -= numbers;
        }
        self.tags.retain(|_, set| !set.is_empty());
    }

    /// Adds these articles of `other`, with their marks and tags.
    pub fn adopt(&mut self, other: &Self, numbers: &NumberSet) {
        self.present |= numbers;
        for (mark, theirs) in &other.marks.0 {
            *self.get_mut(*mark) |= theirs & numbers;
        }
        for (tag, theirs) in other.tags.iter().filter(|(_, theirs)| !theirs.is_disjoint(numbers)) {
            *self.tags.entry(tag.clone()).or_default() |= theirs & numbers;
        }
    }

    pub fn tags_of(&self, number: Number) -> Vec<&str> {
        self.tags
            .iter()
            .filter(|(_, numbers)| numbers.contains(number))
            .map(|(tag, _)| tag.as_str())
            .collect()
    }

    pub fn apply(&mut self, change: &MarkChange) {
        if change.on {
            *self.get_mut(change.mark) |= &change.numbers;
        } else {
            *self.get_mut(change.mark) -= &change.numbers;
        }
    }

    /// What `edit` would really change among `numbers`, so that the inverse undoes just that.
    pub fn changes(&self, group: GroupId, numbers: &NumberSet, edit: MarkEdit) -> Vec<MarkChange> {
        let added = edit.add.iter().map(|mark| (mark, true, numbers - self.get(mark)));
        let removed = edit.remove.iter().map(|mark| (mark, false, numbers & self.get(mark)));
        added
            .chain(removed)
            .filter(|(_, _, numbers)| !numbers.is_empty())
            .map(|(mark, on, numbers)| MarkChange { group, numbers, mark, on })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticking_takes_an_article_out_of_expiry() {
        let expirable = MarkEdit::new(Mark::Expirable, true).apply(MarkSet::NONE);
        assert_eq!(expirable, MarkSet::of(&[Mark::Read, Mark::Expirable]));
        let ticked = MarkEdit::new(Mark::Ticked, true).apply(expirable);
        assert_eq!(ticked, MarkSet::of(&[Mark::Read, Mark::Ticked]));
    }

    #[test]
    fn marks_are_equal_in_whatever_order_they_came_and_went() {
        let with = |marks: &[Mark]| {
            let mut group = GroupMarks::default();
            for &mark in marks.iter() {
                group.get_mut(mark).insert(7);
            }
            group
        };
        let mut cleared = with(&[Mark::Held, Mark::Saved, Mark::Read]);
        assert_ne!(cleared, with(&[Mark::Read, Mark::Held]));
        cleared.get_mut(Mark::Saved).clear();
        assert_eq!(cleared, with(&[Mark::Read, Mark::Held]));
        assert_eq!(cleared.of(7), MarkSet::of(&[Mark::Read, Mark::Held]));
    }

    #[test]
    fn unread_articles_are_present_and_neither_read_nor_kept() {
        let mut marks = GroupMarks { present: (1..=6).collect(), ..GroupMarks::default() };
        for (mark, number) in
            [Mark::Read, Mark::Ticked, Mark::Dormant, Mark::Saved].into_iter().zip(1..)
        {
            marks.get_mut(mark).insert(number);
        }
        assert_eq!(marks.unread(), [4, 5, 6].into());
        assert_eq!(marks.unread_among(&[1, 2, 3, 4, 6, 9].into()), [4, 6].into());
    }

    #[test]
    fn the_inverse_of_a_change_spares_articles_it_did_not_touch() {
        let mut marks = GroupMarks::default();
        marks.get_mut(Mark::Read).insert(1);
        let before = marks.clone();
        let changes = marks.changes(GroupId(1), &(1..4).collect(), MarkEdit::new(Mark::Read, true));
        for change in changes.iter() {
            marks.apply(change);
        }
        assert_eq!(marks.get(Mark::Read).len(), 3);
        for change in changes.iter() {
            marks.apply(&change.inverse());
        }
        assert_eq!(marks, before);
    }
}
