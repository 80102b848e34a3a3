//! What is shown beside hits: a snippet of each, and the facets of all.

use std::collections::HashMap;

use rayon::prelude::*;
use topi_backends::Extent;
use topi_mirror::{Result, Task};
use topi_model::{ArticleId, ArticleSet};
use topi_query::Expr;
use topi_search::Mirror as _;
use topi_search::{Counter, Facet, Highlighter, Hit, Snippet};

use super::Searcher;
use super::view::View;

impl Searcher {
    /// A snippet for each article, unless its text is neither on this machine nor within the
    /// reach of the task.
    pub fn snippets(
        &self,
        ids: &[ArticleId],
        words: &Highlighter,
        task: &Task,
    ) -> Result<Vec<Option<Snippet>>> {
        let view = View::new(self, &Expr::everything().into(), task)?;
        let of = |mut message| {
            self.indexer.attachments.attach_cached(&mut message);
            Snippet::of(&message, words)
        };
        let is_there = |id: &ArticleId| view.groups.contains_key(&id.group);
        let at_hand = |id: &ArticleId| {
            task.control.check()?;
            Ok(is_there(id).then(|| view.message(*id)).flatten().map(of))
        };
        let mut snippets = ids.par_iter().map(at_hand).collect::<Result<Vec<_>>>()?;
        let lacking = ids
            .iter()
            .copied()
            .zip(0..)
            .filter(|&(id, at)| is_there(&id) && snippets[at].is_none());
        let lacking = HashMap::<ArticleId, usize>::from_iter(lacking);
        view.fetch(&lacking.keys().copied().collect(), Extent::Text, &mut |id, message| {
            if let Some(&at) = lacking.get(&id) {
                snippets[at] = Some(of(message));
            }
        })?;
        Ok(snippets)
    }

    pub fn facets(&self, hits: &[Hit], task: &Task) -> Result<Vec<Facet>> {
        let view = View::new(self, &Expr::everything().into(), task)?;
        let is_there = |id: &ArticleId| view.groups.contains_key(&id.group);
        // A group may have gone since the search.
        let mut hits = Vec::from_iter(hits.iter().filter(|hit| is_there(&hit.id)).cloned());
        hits.iter_mut().for_each(|hit| hit.copies.retain(is_there));
        let mut articles = ArticleSet::from_iter(hits.iter().map(|hit| hit.id));
        let everything = Expr::everything().into();
        let remote = &view.remote_indexes(&everything, &mut articles)?;
        let indexed = self.indexed(&articles, &view)?;
        let counter = Counter {
            mirror: &view,
            control: &task.control,
            index: indexed.as_ref().map(|indexed| &indexed.snapshot),
            remote,
            time_zone: jiff::tz::TimeZone::system(),
        };
        self.minding_damage(|| counter.facets(&hits))
    }
}
