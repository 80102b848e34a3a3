//! Finding articles and their rows in a summary.

use std::ops::Range;

use topi_model::{ArticleId, ArticleSet, IdHash, NumberSet};

use super::{Article, NO_ROW, Summary};

impl Summary {
    /// Finds an article even if a limit hides it.
    pub fn get(&self, id: ArticleId) -> Option<&Article> {
        Some(&self.articles[self.positions.of(id)?])
    }

    /// Those of `ids` that have been fetched.
    pub fn among(&self, ids: &ArticleSet) -> impl Iterator<Item = &Article> {
        ids.iter().filter_map(|id| self.get(id))
    }

    pub fn with_copies(&self, ids: &ArticleSet) -> ArticleSet {
        let mut all = ids & self.own_ids();
        all.extend(self.among(&(ids & &self.copied)).flat_map(Article::with_copies));
        all
    }

    /// Those of `ids` that have a row.
    pub fn having_rows(&self, ids: &ArticleSet) -> ArticleSet {
        let mut all = self.listed();
        all.extend((self.fuzzy_from..self.rows.len()).map(|row| self.article(row).id));
        &all & ids
    }

    /// The first article with this Message-ID, even if a limit hides it.
    pub fn with_message_id(&self, message_id: &str) -> Option<&Article> {
        let id = IdHash::of(message_id);
        self.articles.iter().find(|article| article.overview.id_hash() == id)
    }

    pub fn row_of(&self, id: ArticleId) -> Option<usize> {
        let row = self.own_rows[self.positions.of(id)?];
        (row != NO_ROW).then_some(row as usize)
    }

    /// The rows of those of `ids` that have one.
    pub fn rows_of(&self, ids: &ArticleSet) -> NumberSet {
        // Rows come in any order, and plain bits take them far quicker than the set would.
        let mut bits = vec![0_u8; self.rows.len().div_ceil(8)];
        ids.iter().filter_map(|id| self.row_of(id)).for_each(|row| bits[row / 8] |= 1 << (row % 8));
        NumberSet::from_lsb0_bytes(0, &bits)
    }

    /// The rows of `ids` that are `within` a range, from its start or else from its end. The time
    /// depends on the number of `ids` at most, and not on how far apart they are.
    pub fn rows_among(
        &self,
        ids: &ArticleSet,
        within: Range<usize>,
        forward: bool,
    ) -> impl Iterator<Item = usize> {
        let Range { start, end } = within;
        let walked = within.len().min(ids.len() as usize);
        let near = (0..walked).map(move |step| if forward { start + step } else { end - 1 - step });
        let near = near.filter(|&row| {
            self.rows[row].placeholder.is_none() && ids.contains(self.article(row).id)
        });
        let rest = if forward { start + walked..end } else { start..end - walked };
        let far = (!rest.is_empty()).then_some(rest).into_iter().flat_map(move |rest| {
            let rows = ids.iter().filter_map(|id| self.row_of(id));
            let mut rows = Vec::from_iter(rows.filter(|row| rest.contains(row)));
            rows.sort_unstable_by_key(|&row| if forward { row } else { end - row });
            rows
        });
        near.chain(far)
    }

    /// The first of `rows` whose article passes `test`, or else the last.
    pub fn find(
        &self,
        mut rows: Range<usize>,
        forward: bool,
        test: impl Fn(&Article) -> bool,
    ) -> Option<usize> {
        let passes = |&row: &usize| self.rows[row].placeholder.is_none() && test(self.article(row));
        if forward { rows.find(passes) } else { rows.rfind(passes) }
    }

    /// The listed articles that pass `test`, without the fuzzy hits.
    pub fn listed_where(&self, test: impl Fn(&Article) -> bool) -> ArticleSet {
        let rows = self.articles.iter().zip(self.own_rows.iter());
        let listed = rows.filter(|(_, row)| (**row as usize) < self.fuzzy_from);
        listed.filter(|(article, _)| test(article)).map(|(article, _)| article.id).collect()
    }

    pub fn listed(&self) -> ArticleSet {
        self.shown() & self.own_ids()
    }

    /// The rows of the whole thread that a row is in.
    pub fn thread_of(&self, row: usize) -> Range<usize> {
        let root = std::iter::successors(Some(row), |&row| self.rows[row].parent()).last();
        root.map(|root| root..self.rows[root].end()).unwrap_or_default()
    }
}
