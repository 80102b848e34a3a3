//! The states of a series of patches, as search terms.

use std::fmt::{self, Display, Formatter};

/// What has become of the series that an article is part of. The searcher turns this into
/// [`crate::Term::Among`].
#[derive(Clone, Debug, PartialEq)]
pub enum SeriesState {
    Any,
    Incomplete,
    Superseded,
    Reviewed,
    Unreviewed,
    Rejected,
    /// In this repository, or else in the usual one.
    Applied(Option<String>),
}

impl SeriesState {
    /// What `is:` takes.
    pub(crate) const NAMED: [(&str, Self); 7] = [
        ("series", Self::Any),
        ("incomplete", Self::Incomplete),
        ("superseded", Self::Superseded),
        ("reviewed", Self::Reviewed),
        ("unreviewed", Self::Unreviewed),
        ("rejected", Self::Rejected),
        ("applied", Self::Applied(None)),
    ];

    pub(crate) fn named(word: &str) -> Option<Self> {
        Self::NAMED.into_iter().find(|(name, _)| word.eq_ignore_ascii_case(name)).map(|it| it.1)
    }
}

impl Display for SeriesState {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Self::Applied(Some(repository)) = self {
            return write!(f, "applied:{}", crate::quoted(repository));
        }
        let named = Self::NAMED.into_iter().find(|(_, state)| state == self);
        write!(f, "is:{}", named.map_or("", |(name, _)| name))
    }
}
