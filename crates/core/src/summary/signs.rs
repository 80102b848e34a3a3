//! How each article came to be read during a visit.

use topi_model::{ArticleId, ArticleSet};

/// The signs in the first column, each one of `RrKXYCM`. There is a set for each, so that catching
/// up a million articles is as quick as catching up ten.
#[derive(Clone, Default)]
pub struct Signs(Vec<(char, ArticleSet)>);

impl Signs {
    pub fn get(&self, id: ArticleId) -> Option<char> {
        self.0.iter().find(|(_, articles)| articles.contains(id)).map(|(sign, _)| *sign)
    }

    pub fn having(&self, sign: char) -> ArticleSet {
        self.0.iter().find(|(own, _)| *own == sign).map(|it| it.1.clone()).unwrap_or_default()
    }

    pub fn set(&mut self, articles: &ArticleSet, sign: char) {
        self.remove(articles);
        match self.0.iter_mut().find(|(own, _)| *own == sign) {
            Some((_, own)) => *own |= articles,
            None => self.0.push((sign, articles.clone())),
        }
    }

    pub fn remove(&mut self, articles: &ArticleSet) {
        self.0.iter_mut().for_each(|(_, own)| *own -= articles);
    }

    /// The articles that have a sign.
    pub fn articles(&self) -> ArticleSet {
        let mut all = ArticleSet::default();
        self.0.iter().for_each(|(_, own)| all |= own);
        all
    }
}
