//! An article with its overview, and which articles of a group to list.

use std::borrow::Cow;

use topi_model::{ArticleId, GroupMarks, NumberSet, Overview, TextReader};

#[derive(Clone, Debug)]
pub struct Article {
    pub id: ArticleId,
    /// Copies of this message in other groups. Marks reach these too.
    pub copies: Copies,
    pub overview: Overview,
    pub score: i64,
}

/// A list that takes the room of one pointer, since it is nearly always empty and there may be a
/// million of them.
#[derive(Clone, Debug, Default)]
#[expect(clippy::box_collection)]
pub struct Copies(Option<Box<Vec<ArticleId>>>);

impl Copies {
    pub fn to_mut(&mut self) -> &mut Vec<ArticleId> {
        self.0.get_or_insert_default()
    }
}

impl std::ops::Deref for Copies {
    type Target = [ArticleId];

    fn deref(&self) -> &[ArticleId] {
        self.0.as_ref().map_or(&[], |ids| ids)
    }
}

impl FromIterator<ArticleId> for Copies {
    fn from_iter<I: IntoIterator<Item = ArticleId>>(ids: I) -> Self {
        Self(Some(Vec::from_iter(ids)).filter(|ids| !ids.is_empty()).map(Box::new))
    }
}

impl Article {
    /// An article with no copies and no score.
    pub fn new(id: ArticleId, overview: Overview) -> Self {
        Self { id, copies: Copies::default(), overview, score: 0 }
    }

    /// The article with the texts of its overview, for a pass over very many.
    pub fn whole(&self, texts: &TextReader) -> Cow<'_, Self> {
        match texts.whole(&self.overview) {
            Cow::Borrowed(_) => Cow::Borrowed(self),
            Cow::Owned(overview) => {
                Cow::Owned(Self { overview, copies: self.copies.clone(), ..*self })
            }
        }
    }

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
