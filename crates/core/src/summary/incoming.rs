//! Articles on their way into a summary.

use std::sync::Arc;

use parking_lot::Mutex;
use topi_model::ArticleSet;

use super::{Article, Summary};

/// The reader inserts articles into a copy of its summary, and does it again if the original has
/// changed meanwhile. To allow that without a second list of a million, this hands its articles to
/// the summary and then shares that summary's list.
#[derive(Default)]
pub struct Incoming {
    ids: ArticleSet,
    /// At least the articles of `ids`.
    among: Mutex<Arc<Vec<Article>>>,
}

impl Incoming {
    pub fn new(articles: Vec<Article>) -> Self {
        let ids = articles.iter().map(|article| article.id).collect();
        Self { ids, among: Mutex::new(Arc::new(articles)) }
    }

    pub fn ids(&self) -> &ArticleSet {
        &self.ids
    }

    pub fn count(&self) -> usize {
        self.ids.len() as usize
    }

    /// As [`Summary::insert`].
    pub fn insert_into(&self, summary: &mut Summary) {
        let mut among = self.among.lock();
        let is_own = |article: &Article| self.ids.contains(article.id);
        let articles = match Arc::try_unwrap(std::mem::take(&mut *among)) {
            Ok(mut articles) => {
                articles.retain(is_own);
                articles
            }
            Err(shared) => shared.iter().filter(|article| is_own(article)).cloned().collect(),
        };
        let ids = summary.take_in(articles);
        *among = summary.articles.clone();
        drop(among);
        summary.arrange_and_index(ids);
    }
}

#[cfg(test)]
mod tests {
    use topi_model::{ArticleId, GroupId, Overview};
    use topi_rules::Threading;

    use super::*;

    fn articles(numbers: &[u32]) -> Vec<Article> {
        let article = |&it| Article::new(ArticleId::new(GroupId(1), it), Overview::placeholder(""));
        numbers.iter().map(article).collect()
    }

    #[test]
    fn the_same_articles_go_into_one_summary_after_another() {
        let incoming = Incoming::new(articles(&[2, 4]));
        let inserted = |own: &[u32]| {
            let mut summary = Summary::new(articles(own), false, Threading::default());
            incoming.insert_into(&mut summary);
            summary
        };
        let numbers =
            |summary: &Summary| Vec::from_iter(summary.listed().iter().map(|it| it.number));
        assert_eq!(numbers(&inserted(&[1, 2])), [1, 2, 4]);
        let kept = inserted(&[3]);
        assert_eq!((numbers(&kept), numbers(&inserted(&[5]))), (vec![2, 3, 4], vec![2, 4, 5]));
    }
}
