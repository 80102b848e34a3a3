//! The fuzzy hits under the exact ones.
//!
//! They are left out of [`Summary::shown`], so whatever counts or marks a whole summary passes
//! over them.

use topi_model::ArticleSet;
use topi_rules::Row;

use super::{Article, Summary};

impl Summary {
    /// Lists `articles` after all others, in the order given.
    pub fn add_fuzzy(&mut self, articles: Vec<Article>) {
        self.fuzzy = articles.iter().map(|article| article.id).zip(0..).collect();
        let limits = self.limits.clone();
        let ids = self.take_in(articles);
        self.limits = limits;
        self.arrange_and_index(ids);
    }

    /// The fuzzy hits, with their copies.
    pub fn fuzzy_hits(&self) -> ArticleSet {
        let ids = &ArticleSet::from_iter(self.fuzzy.keys().copied()) - &self.limits[0];
        self.among(&ids).flat_map(Article::with_copies).collect()
    }

    pub fn first_fuzzy_row(&self) -> Option<usize> {
        (self.fuzzy_from < self.rows.len()).then_some(self.fuzzy_from)
    }

    /// A limit hides them all.
    pub(super) fn fuzzy_rows(&self) -> Vec<Row> {
        if self.fuzzy.is_empty() || self.limit_depth() > 0 {
            return Vec::new();
        }
        let ids = &ArticleSet::from_iter(self.fuzzy.keys().copied()) - self.shown();
        let mut rows = self.rows_by_rank(&ids, &self.fuzzy);
        for row in &mut rows {
            *row = row.moved(None, row.end() + self.fuzzy_from);
        }
        rows
    }
}

#[cfg(test)]
mod tests {
    use topi_mime::Message;
    use topi_model::{ArticleId, GroupId};
    use topi_rules::Threading;

    use super::*;

    fn article(number: u32) -> Article {
        let text = format!("Message-ID: <{number}@example.org>\nReferences: <1@example.org>\n\n");
        let overview = Message::parse(text.into(), None).overview(number.into());
        Article::new(ArticleId::new(GroupId(1), number), overview)
    }

    fn numbers(summary: &Summary) -> Vec<u32> {
        (0..summary.rows().len()).map(|row| summary.article(row).id.number).collect()
    }

    #[test]
    fn fuzzy_hits_follow_by_rank_and_are_no_part_of_the_whole() {
        let mut summary = Summary::new(vec![article(1), article(4)], true, Threading::default());
        summary.add_fuzzy(vec![article(5), article(2), article(3)]);
        assert_eq!((numbers(&summary), summary.first_fuzzy_row()), (vec![1, 4, 5, 2, 3], Some(2)));
        assert_eq!(summary.thread_of(3), 3..4);
        assert_eq!((summary.listed().len(), summary.listed_where(|_| true).len()), (2, 2));

        let mut later = Summary::new(vec![article(1)], true, Threading::default());
        later.replace(&summary);
        later.remove(&ArticleSet::from_iter([article(2).id]));
        assert_eq!((numbers(&later), later.first_fuzzy_row()), (vec![1, 4, 5, 3], Some(2)));
    }
}
