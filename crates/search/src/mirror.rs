//! How a search reads the articles that it covers.

use topi_backends::Extent;
use topi_mime::Message;
use topi_model::{ArticleId, ArticleSet, GroupId, Overview};
use topi_query::{Expr, Folder};

use crate::Result;

/// The local copy of the groups being searched.
pub trait Mirror: Sync {
    fn group(&self, id: GroupId) -> Folder<'_>;

    /// What `expr` comes to for these articles, if their server gives folders another meaning.
    fn translate(&self, _expr: &Expr, _articles: &ArticleSet) -> Result<Option<Expr>> {
        Ok(None)
    }

    /// The overviews of articles of one group, in order. Articles that have gone are left out.
    fn overviews(&self, ids: &[ArticleId]) -> Result<Vec<(ArticleId, Overview)>>;

    /// Hears that these messages, of one group and in order, are likely to be asked for next.
    fn prefetch(&self, _ids: &[ArticleId]) {}

    /// `None` unless the message is on this machine and can be read. The mirror itself reports a failure.
    fn message(&self, id: ArticleId) -> Option<Message>;

    /// Gives to `take` those of `articles` that can be had from their servers, and reports the rest.
    fn fetch(
        &self,
        _articles: &ArticleSet,
        _: Extent,
        _take: &mut dyn FnMut(ArticleId, Message),
    ) -> Result<()> {
        Ok(())
    }

    /// Hears that these articles went unsearched, and why.
    fn unsearched(&self, _articles: &ArticleSet, _reason: &str) {}
}
