//! Searching articles by way of others that are the same message, as under Gmail's labels. The
//! index then needs only one of them.

use foldhash::HashMap;
use topi_model::{ArticleId, ArticleSet, IdHash};
use topi_query::{Expr, Term};

use crate::{Engine, HitKey, Result};

/// Answers for copies with what an engine says of their originals.
pub struct Copies<'a> {
    pub engine: &'a dyn Engine,
    /// Each copy with its original.
    pub pairs: Vec<(ArticleId, ArticleId)>,
}

impl Copies<'_> {
    pub fn articles(&self) -> ArticleSet {
        self.pairs.iter().map(|(copy, _)| *copy).collect()
    }

    fn among(&self, copies: &ArticleSet) -> impl Iterator<Item = &(ArticleId, ArticleId)> {
        self.pairs.iter().filter(|(copy, _)| copies.contains(*copy))
    }

    fn originals(&self, copies: &ArticleSet) -> ArticleSet {
        self.among(copies).map(|(_, original)| *original).collect()
    }

    /// Those of `within` whose originals are `found`.
    fn like(&self, found: &ArticleSet, within: &ArticleSet) -> ArticleSet {
        self.among(within).filter(|(_, it)| found.contains(*it)).map(|(copy, _)| *copy).collect()
    }
}

impl Engine for Copies<'_> {
    fn name(&self) -> &'static str {
        self.engine.name()
    }

    fn evaluates(&self, term: &Term) -> bool {
        self.engine.evaluates(term)
    }

    fn negates(&self) -> bool {
        self.engine.negates()
    }

    fn find(&self, expr: &Expr, within: &ArticleSet) -> Result<ArticleSet> {
        Ok(self.like(&self.engine.find(expr, &self.originals(within))?, within))
    }

    fn hit_keys(&self, articles: &ArticleSet) -> Result<Vec<HitKey>> {
        let keys = self.engine.hit_keys(&self.originals(articles))?;
        let keys = HashMap::from_iter(keys.into_iter().map(|key| (key.id, key)));
        let own = |&(id, original): &(_, _)| Some(HitKey { id, ..*keys.get(&original)? });
        Ok(self.among(articles).filter_map(own).collect())
    }

    fn linked(&self, links: &[IdHash], within: &ArticleSet) -> Result<ArticleSet> {
        Ok(self.like(&self.engine.linked(links, &self.originals(within))?, within))
    }

    fn relevance(&self, expr: &Expr, hits: &ArticleSet) -> Result<Vec<(ArticleId, f32)>> {
        let ranks = HashMap::from_iter(self.engine.relevance(expr, &self.originals(hits))?);
        Ok(self.among(hits).filter_map(|(copy, it)| Some((*copy, *ranks.get(it)?))).collect())
    }
}
