//! What articles have become by being edited or brought back, which gives them new numbers.

use std::sync::Arc;

use topi_core::Article;
use topi_model::{ArticleId, ArticleSet, GroupId, NumberSet};

/// The new ids that one command has given. A job makes this, since they may be very many.
pub struct Succession {
    olds: ArticleSet,
    news: foldhash::HashMap<ArticleId, ArticleId>,
}

impl Succession {
    /// Each article comes with the id that it had.
    pub fn new(pairs: &[(ArticleId, Article)]) -> Arc<Self> {
        let changed = pairs.iter().map(|(old, new)| (*old, new.id)).filter(|(old, new)| old != new);
        let olds = changed.clone().map(|(old, _)| old).collect();
        Arc::new(Self { olds, news: changed.collect() })
    }

    pub fn of(&self, id: ArticleId) -> Option<ArticleId> {
        self.news.get(&id).copied()
    }
}

/// The successions so far, the latest last. A clone shares them.
#[derive(Clone, Default)]
pub struct Successors(Vec<Arc<Succession>>);

impl Successors {
    pub fn add(&mut self, succession: Arc<Succession>) {
        if !succession.news.is_empty() {
            self.0.push(succession);
        }
    }

    /// The id that an article has now.
    pub fn latest(&self, id: ArticleId) -> ArticleId {
        self.0.iter().fold(id, |id, succession| succession.of(id).unwrap_or(id))
    }

    /// Puts the numbers that articles have now in the place of those that they had.
    pub fn renumber(&self, group: GroupId, numbers: &mut NumberSet) {
        for succession in &self.0 {
            let moved = succession.olds.numbers_in(group) & &*numbers;
            *numbers -= &moved;
            let news = moved.iter().filter_map(|it| succession.of(ArticleId::new(group, it)));
            numbers.extend(news.map(|id| id.number));
        }
    }
}

#[cfg(test)]
mod tests {
    use topi_model::Overview;

    use super::*;

    #[test]
    fn an_article_is_followed_even_back_to_a_number_that_it_had() {
        let id = |number| ArticleId::new(GroupId(1), number);
        let mut successors = Successors::default();
        for pairs in [&[(1, 5), (2, 6), (3, 3)][..], &[(5, 7)], &[(6, 2)]] {
            let pair = |&(old, new)| (id(old), Article::new(id(new), Overview::placeholder("")));
            successors.add(Succession::new(&Vec::from_iter(pairs.iter().map(pair))));
        }
        assert_eq!([1, 2, 3, 5, 6].map(|it| successors.latest(id(it)).number), [7, 2, 3, 7, 2]);
        for (group, wanted) in [(1, [2, 4, 7]), (2, [1, 2, 4])] {
            let mut numbers = NumberSet::from([1, 2, 4]);
            successors.renumber(GroupId(group), &mut numbers);
            assert_eq!(numbers, NumberSet::from(wanted));
        }
    }
}
