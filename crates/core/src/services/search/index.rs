//! Using topi's own index in a search.

use std::panic::AssertUnwindSafe;

use topi_mirror::{Error, Result};
use topi_model::{ArticleId, ArticleSet};
use topi_search::Snapshot;

use super::view::View;
use super::{SearchError, Searcher};

/// topi's index as it is now, and what it answers for in one search.
pub(super) struct Indexed {
    pub snapshot: Snapshot,
    pub articles: ArticleSet,
    /// The articles that it has under another label, each with that one.
    pub copies: Vec<(ArticleId, ArticleId)>,
}

impl Searcher {
    /// `None` if none of `articles` belong in topi's index.
    pub(super) fn indexed(&self, articles: &ArticleSet, view: &View) -> Result<Option<Indexed>> {
        let answered_for = self.indexer.answered_for(view.groups.values());
        let wanted = articles & &answered_for;
        if wanted.is_empty() {
            return Ok(None);
        }
        let mut snapshot = self.indexer.index()?.snapshot()?;
        snapshot.own_addresses = self.identities.own_addresses();
        let articles = &wanted & snapshot.coverage();
        let (rest, mut copies) = (&wanted - &articles, Vec::new());
        if !rest.is_empty() {
            copies = self.mirror.labels().repeats(&answered_for);
            copies.retain(|&(copy, it)| rest.contains(copy) && snapshot.coverage().contains(it));
        }
        Ok(Some(Indexed { snapshot, articles, copies }))
    }

    /// If `work` fails because the index is damaged, says so and has it built afresh.
    pub(super) fn minding_damage<T>(
        &self,
        work: impl FnOnce() -> topi_search::Result<T>,
    ) -> Result<T> {
        // tantivy trusts its files, so damage to them may show as a panic.
        let outcome = std::panic::catch_unwind(AssertUnwindSafe(|| work().map_err(Error::from)))
            .unwrap_or(Err(Error::Bug));
        let may_be_damage = |error: &Error| {
            matches!(error, Error::Bug) || error.downcast_ref::<topi_search::Error>().is_some()
        };
        if outcome.as_ref().is_err_and(may_be_damage)
            && self.indexer.index.get().is_some_and(|index| !index.is_sound())
        {
            self.mirror.repairs().mark_index_damaged();
            return Err(SearchError::DamagedIndex.into());
        }
        outcome
    }
}
