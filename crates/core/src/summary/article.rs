//! Choosing and fetching the articles of a summary.

use topi_model::{ArticleId, ArticleSet, GroupMarks, NumberSet, Overview};
use topi_search::Hit;

use crate::{Client, Result, Task};

#[derive(Clone, Debug)]
pub struct Article {
    pub id: ArticleId,
    /// The same message in other groups. Marks reach these too.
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

impl Client {
    pub fn articles(&self, articles: &ArticleSet, task: &Task) -> Result<Vec<Article>> {
        self.map_overviews(articles, task, |id, overview| Article {
            id,
            copies: Vec::new(),
            overview,
            score: 0,
        })
    }

    /// In the order of the hits.
    pub fn articles_of_hits(&self, hits: &[Hit], task: &Task) -> Result<Vec<Article>> {
        let rank: foldhash::HashMap<ArticleId, usize> =
            hits.iter().map(|hit| hit.id).zip(0..).collect();
        let mut articles = self.articles(&hits.iter().map(|hit| hit.id).collect(), task)?;
        articles.sort_by_cached_key(|article| rank[&article.id]);
        articles
            .iter_mut()
            .for_each(|article| article.copies.clone_from(&hits[rank[&article.id]].copies));
        Ok(articles)
    }
}
