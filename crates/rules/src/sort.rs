//! The order of threads, or of articles when there are no threads.

use std::str::FromStr;

use topi_model::Field;
use topi_model::mail::Mailbox;

use crate::subject::without_re;
use crate::{Entries, ThreadItem};

const MAX_TIES: usize = 7;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SortKey {
    /// The order the articles came in.
    #[default]
    Number,
    Date,
    Author,
    Recipient,
    Subject,
    Lines,
    Chars,
    /// The thread with the latest article first.
    MostRecentNumber,
    MostRecentDate,
    /// The highest score first, here and with `TotalScore`.
    Score,
    TotalScore,
    Random,
    /// What the user's function gives.
    Function,
}

const NAMES: [(&str, SortKey); 12] = [
    ("number", SortKey::Number),
    ("date", SortKey::Date),
    ("author", SortKey::Author),
    ("recipient", SortKey::Recipient),
    ("subject", SortKey::Subject),
    ("lines", SortKey::Lines),
    ("chars", SortKey::Chars),
    ("most-recent-number", SortKey::MostRecentNumber),
    ("most-recent-date", SortKey::MostRecentDate),
    ("score", SortKey::Score),
    ("total-score", SortKey::TotalScore),
    ("random", SortKey::Random),
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sort {
    pub key: SortKey,
    pub reverse: bool,
}

#[derive(Debug, thiserror::Error)]
pub enum SortError {
    #[error("cannot sort by \"{name}\"; the keys are {keys}", name = .0, keys = NAMES.map(|(name, _)| name).join(", "))]
    UnknownKey(String),
    #[error("the list of sort keys is empty")]
    NoKeys,
    #[error("there may be at most {} sort keys", MAX_TIES + 1)]
    TooManyKeys,
}

impl FromStr for Sort {
    type Err = SortError;

    /// A key's name, with `-` before it for the reverse.
    fn from_str(text: &str) -> Result<Self, SortError> {
        let name = text.trim_start_matches('-');
        let (_, key) = NAMES
            .into_iter()
            .find(|&(known, _)| known.eq_ignore_ascii_case(name))
            .ok_or_else(|| SortError::UnknownKey(name.into()))?;
        Ok(Self { key, reverse: text.starts_with('-') })
    }
}

/// The orders that decide between equals, the weakest first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TieBreakers([Option<Sort>; MAX_TIES + 1]);

impl TieBreakers {
    /// Adds `sort` as the strongest order. There is room for one more than a list may give.
    pub fn then(mut self, sort: Sort) -> Self {
        if let Some(free) = self.0.iter_mut().find(|place| place.is_none()) {
            *free = Some(sort);
        }
        self
    }
}

/// What a thread is sorted by.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SortValue(i64, String);

impl SortValue {
    pub fn of_number(number: f64) -> Self {
        // The bits of a float order as it does, once those of a negative one are flipped.
        let bits = number.to_bits() as i64;
        Self(if bits < 0 { bits ^ i64::MAX } else { bits }, String::new())
    }

    pub(crate) fn highest_first(value: i64) -> Self {
        Self(!value, String::new())
    }

    pub fn of_text(text: &str) -> Self {
        Self(0, text.to_lowercase())
    }
}

impl SortKey {
    /// The sort value of the thread with the article `root` and these `members`.
    pub(crate) fn value(
        self,
        root: usize,
        members: impl Iterator<Item = usize>,
        entries: &Entries,
        seed: u64,
    ) -> SortValue {
        let ThreadItem { overview, score, key, .. } = entries.get(root);
        let number = |value: i64| SortValue(value, String::new());
        let highest_first = |value: Option<i64>| SortValue::highest_first(value.unwrap_or(0));
        match self {
            Self::Number => number(root as i64),
            Self::Date => number(overview.date),
            Self::Author => SortValue::of_text(entries.whole(root).author().label()),
            Self::Recipient => SortValue::of_text(
                Mailbox::parse_author(entries.whole(root).get(Field::To)).label(),
            ),
            Self::Subject => SortValue::of_text(without_re(entries.whole(root).subject())),
            Self::Lines => number(overview.lines.into()),
            Self::Chars => number(overview.bytes.into()),
            Self::MostRecentNumber => highest_first(members.map(|index| index as i64).max()),
            Self::MostRecentDate => {
                highest_first(members.map(|index| entries.get(index).overview.date).max())
            }
            Self::Score => highest_first(Some(score)),
            Self::TotalScore => highest_first(
                members.map(|index| entries.get(index).score).reduce(i64::saturating_add),
            ),
            Self::Random => number(fastrand::Rng::with_seed(overview.id_hash().0 ^ seed).i64(..)),
            Self::Function => key.cloned().unwrap_or_default(),
        }
    }
}

impl Sort {
    /// Parts a list of orders into the primary one and the rest. As in Gnus, the last decides
    /// first.
    pub fn of_list(mut list: Vec<Self>) -> Result<(Self, TieBreakers), SortError> {
        let primary = list.pop().ok_or(SortError::NoKeys)?;
        if list.len() > MAX_TIES {
            return Err(SortError::TooManyKeys);
        }
        Ok((primary, list.into_iter().fold(TieBreakers::default(), TieBreakers::then)))
    }

    pub(crate) fn uses_scores(self, ties: TieBreakers) -> bool {
        let mut sorts = ties.0.into_iter().flatten().chain([self]);
        sorts.any(|sort| matches!(sort.key, SortKey::Score | SortKey::TotalScore))
    }

    /// Orders `roots`, which come in order of arrival.
    pub(crate) fn apply(
        self,
        ties: TieBreakers,
        roots: &mut [usize],
        value: impl Fn(SortKey, usize) -> SortValue,
    ) {
        for (round, sort) in ties.0.into_iter().flatten().chain([self]).enumerate() {
            // Reversing twice leaves equals as the weaker keys have put them.
            if sort.reverse && round > 0 {
                roots.reverse();
            }
            roots.sort_by_cached_key(|&root| value(sort.key, root));
            if sort.reverse {
                roots.reverse();
            }
        }
    }
}
