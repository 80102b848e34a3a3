//! An article with its overview, and which articles of a group to list.

use topi_model::{ArticleId, GroupMarks, NumberSet, Overview};

#[derive(Clone, Debug)]
pub struct Article {
    pub id: ArticleId,
    /// Copies of this message in other groups. Marks reach these too.
    pub copies: Vec<ArticleId>,
    pub overview: Overview,
    pub score: i64,
}

impl Article {
    pub fn with_copies(&self) -> impl Iterator<Item = ArticleId> {
        self.copies.iter().copied().chain([self.id])
    }
}

/// Which articles of a group to list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selection {
    /// Unread, ticked and dormant.
    Pending,
    All,
    Newest(u64),
    Oldest(u64),
}

impl Selection {
    pub fn of(self, marks: &GroupMarks) -> NumberSet {
        let mut numbers = marks.present.clone();
        match self {
            Self::Pending => return marks.unread() | marks.kept(),
            Self::All => {}
            Self::Newest(count) => numbers.remove_smallest(numbers.len().saturating_sub(count)),
            Self::Oldest(count) => numbers.remove_biggest(numbers.len().saturating_sub(count)),
        }
        numbers
    }
}
