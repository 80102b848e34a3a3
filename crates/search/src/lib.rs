//! Running queries: the [`Engine`] trait, the engines, and the planner that divides a query
//! between an engine and local checks so that no term is dropped.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

mod engine_type;
mod engines;
mod error;
mod hits;
mod host;
mod plain_words;
mod plan;
mod prefilter;
mod program;
mod routing;
mod search;
mod settings;

use topi_mime::Message;
use topi_model::{ArticleId, ArticleSet, GroupId, IdHash, Number, NumberSet, Overview};
use topi_query::{Expr, Folder, Term};

pub use engine_type::{Claim, EngineCapability, Indexer};
use engine_type::{EngineType, Provider};
pub use engines::index::{Index, IndexUpdate, Snapshot};
pub use engines::scan::Scan;
pub use error::{Cause, Error, Result};
pub use hits::{Hit, Order};
pub use host::{Connection, Context, Host, Request};
pub use routing::{Engines, Route, ServerEngine};
pub use search::{Search, Share};
pub use settings::{EngineName, EngineSettings, SettingsError};

/// The local copy of the groups being searched.
pub trait Mirror: Sync {
    fn group(&self, id: GroupId) -> Folder<'_>;

    /// What `expr` comes to for these articles, if their server gives folders another meaning.
    fn translate(&self, _expr: &Expr, _articles: &ArticleSet) -> Result<Option<Expr>> {
        Ok(None)
    }

    /// For articles of one group, in order. Those that have gone are left out.
    fn overviews(&self, ids: &[ArticleId]) -> Result<Vec<(ArticleId, Overview)>>;

    /// Hears that these messages, of one group and in order, are likely to be asked for next.
    fn expect(&self, _ids: &[ArticleId]) {}

    /// `None` unless it is on this machine and can be read. The mirror itself reports a failure.
    fn message(&self, id: ArticleId) -> Option<Message>;

    /// Gives to `take` those of `numbers` that can be had from their server, and reports the rest.
    fn fetch(
        &self,
        _: GroupId,
        _numbers: NumberSet,
        _take: &mut dyn FnMut(Number, Message),
    ) -> Result<()> {
        Ok(())
    }

    /// Hears that these articles went unsearched, and why.
    fn unsearched(&self, _articles: &ArticleSet, _reason: &str) {}
}

/// What hits are sorted and folded by.
#[derive(Clone, Copy, Debug)]
pub struct Facts {
    pub id: ArticleId,
    pub date: i64,
    /// See [`Overview::fingerprint`].
    pub copy_key: Option<IdHash>,
}

pub trait Engine: Sync {
    fn name(&self) -> &'static str;

    /// Whether this term is left to it.
    fn evaluates(&self, term: &Term) -> bool;

    /// Whether that holds under `not` too.
    fn negates(&self) -> bool {
        true
    }

    /// Whether it costs more than reading every overview, so that checks on those should go first.
    fn is_slow(&self) -> bool {
        false
    }

    /// Those of `within` that are known to match. The engine [`Self::evaluates`] every term of `expr`.
    fn find(&self, expr: &Expr, within: &ArticleSet) -> Result<ArticleSet>;

    fn facts(&self, articles: &ArticleSet) -> Result<Vec<Facts>>;

    /// The facts of at least those that are copies of another of them.
    fn namesakes(&self, articles: &ArticleSet) -> Result<Vec<Facts>> {
        self.facts(articles)
    }

    /// A date since which it has at least `count` articles and few more, if it can tell quickly.
    fn start_of_newest(&self, _count: u64) -> Result<Option<i64>> {
        Ok(None)
    }

    /// Those of `within` that have one of `links` as their id or among their references.
    fn linked(&self, links: &[IdHash], within: &ArticleSet) -> Result<ArticleSet>;

    /// How well articles fit the words of `expr`, if the engine can tell.
    fn relevance(&self, _expr: &Expr, _hits: &ArticleSet) -> Result<Vec<(ArticleId, f32)>> {
        Ok(Vec::new())
    }
}

#[cfg(test)]
mod tests;
