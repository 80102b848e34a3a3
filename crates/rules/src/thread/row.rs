//! One line of a summary. There may be millions, so its indexes have 32 bits.

use std::num::NonZeroU32;

/// An index or none, in a quarter of the room.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Link(Option<NonZeroU32>);

impl Link {
    pub fn to(index: usize) -> Self {
        Self(NonZeroU32::new(index as u32 + 1))
    }

    #[inline]
    pub fn get(self) -> Option<usize> {
        self.0.map(|index| index.get() as usize - 1)
    }
}

/// A line that is no article.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placeholder {
    Dummy,
    /// An absent ancestor: the reference of the row's article that is this far from the last.
    Missing(u16),
}

/// One line of a summary. Rows come in display order, each before its replies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Row {
    pub(super) article: u32,
    pub(super) parent: Link,
    pub(super) end: u32,
    pub(super) depth: u32,
    /// The article was gathered with an earlier one, and is no reply to it.
    pub adopted: bool,
    pub placeholder: Option<Placeholder>,
    /// The score of the row's article together with those of all rows under it.
    pub total_score: i64,
}

impl Row {
    /// The only row of a list.
    pub fn alone(score: i64) -> Self {
        Self {
            article: 0,
            parent: Link::default(),
            end: 1,
            depth: 0,
            adopted: false,
            placeholder: None,
            total_score: score,
        }
    }

    /// Index into the articles that were arranged. A placeholder has one that lies under it.
    #[inline]
    pub fn article(&self) -> usize {
        self.article as usize
    }

    /// The row it is shown under.
    #[inline]
    pub fn parent(&self) -> Option<usize> {
        self.parent.get()
    }

    /// The row after its last descendant.
    #[inline]
    pub fn end(&self) -> usize {
        self.end as usize
    }

    #[inline]
    pub fn depth(&self) -> usize {
        self.depth as usize
    }

    pub fn with_article(self, article: usize) -> Self {
        Self { article: article as u32, ..self }
    }

    /// The row in another place of the list.
    pub fn moved(self, parent: Option<usize>, end: usize) -> Self {
        Self { parent: parent.map(Link::to).unwrap_or_default(), end: end as u32, ..self }
    }
}
