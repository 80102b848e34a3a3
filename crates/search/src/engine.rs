//! What the planner asks of an engine during one search.

use topi_model::{ArticleId, ArticleSet, IdHash};
use topi_query::{Expr, Term};

use crate::Result;

/// What hits are sorted and folded by.
#[derive(Clone, Copy, Debug)]
pub struct HitKey {
    pub id: ArticleId,
    pub date: i64,
    /// See [`topi_model::Overview::fingerprint`].
    pub copy_key: Option<IdHash>,
}

/// An engine during one search.
pub trait Engine: Sync {
    /// The name that `--explain` shows.
    fn name(&self) -> &'static str;

    /// Whether the planner leaves this term to the engine.
    fn evaluates(&self, term: &Term) -> bool;

    /// Whether the engine also evaluates its terms under `not`.
    fn negates(&self) -> bool {
        true
    }

    /// Whether asking the engine costs more than reading every overview, so that checks on
    /// overviews should go first.
    fn is_slow(&self) -> bool {
        false
    }

    /// Whether finding takes fetching messages from a server.
    fn fetches(&self) -> bool {
        false
    }

    /// At least those of `within` that [`Self::find`] gives, as far as can be told without reading them.
    fn candidates(&self, _expr: &Expr, within: &ArticleSet) -> Result<ArticleSet> {
        Ok(within.clone())
    }

    /// Those of `within` that are known to match. The engine [`Self::evaluates`] every term of `expr`.
    fn find(&self, expr: &Expr, within: &ArticleSet) -> Result<ArticleSet>;

    fn hit_keys(&self, articles: &ArticleSet) -> Result<Vec<HitKey>>;

    /// The keys of at least those of `articles` that are copies of another of them.
    fn possible_copies(&self, articles: &ArticleSet) -> Result<Vec<HitKey>> {
        self.hit_keys(articles)
    }

    /// A date since which the engine has at least `count` articles and few more, if it can tell quickly.
    fn start_of_newest(&self, _count: u64) -> Result<Option<i64>> {
        Ok(None)
    }

    /// Enough of the matches to make the newest `count` hits, if the engine can stop at those.
    /// `expr` may have any term.
    fn newest(&self, _: &Expr, _within: &ArticleSet, _count: usize) -> Result<Option<ArticleSet>> {
        Ok(None)
    }

    /// Those of `within` that have one of `links` as their id or among their references.
    fn linked(&self, links: &[IdHash], within: &ArticleSet) -> Result<ArticleSet>;

    /// How well articles fit the words of `expr`, if the engine can tell.
    fn relevance(&self, _expr: &Expr, _hits: &ArticleSet) -> Result<Vec<(ArticleId, f32)>> {
        Ok(Vec::new())
    }
}
