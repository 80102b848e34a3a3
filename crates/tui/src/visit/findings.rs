//! What a search has found besides its hits.

use std::collections::HashMap;
use std::sync::Arc;

use topi_core::{Facet, FacetKind, FacetValue, Highlighter, Snippet};
use topi_model::ArticleId;

/// The keys that narrow by a facet's values, in their order.
const KEYS: &str = "123456789abcdefghijklmnop";
const VALUES_OF_A_FACET: usize = 4;
const YEARS: usize = 8;

#[derive(Default)]
pub struct Findings {
    /// The words that were asked for, with their stems and corrections.
    pub words: Highlighter,
    /// The query with its spelling corrected.
    pub correction: Option<String>,
    /// The subject of the message that the fuzzy hits are like, if they were found that way.
    pub like: Option<String>,
    /// Of the exact hits.
    pub facets: Vec<Facet>,
    /// `None` for an article whose text is not on this machine.
    pub snippets: HashMap<ArticleId, Option<Snippet>>,
    /// A job that is making snippets has a copy.
    pub ticket: Arc<()>,
}

/// A value that the hits can be narrowed by.
pub struct Choice<'a> {
    pub key: &'static str,
    pub kind: FacetKind,
    pub value: &'a FacetValue,
}

impl Findings {
    /// The first values of each facet, but for those that all `hits` have.
    pub fn choices(&self, hits: usize) -> Vec<Choice<'_>> {
        let mut choices = Vec::new();
        for facet in self.facets.iter().filter(|facet| facet.kind != FacetKind::Date) {
            let narrowing = facet.values.iter().filter(|value| value.count < hits as u64);
            for value in narrowing.take(if facet.kind == FacetKind::Year {
                YEARS
            } else {
                VALUES_OF_A_FACET
            }) {
                if let Some(key) = KEYS.get(choices.len()..=choices.len()) {
                    choices.push(Choice { key, kind: facet.kind, value });
                }
            }
        }
        choices
    }

    /// The periods of the histogram, the oldest first.
    pub fn periods(&self) -> &[FacetValue] {
        let facet = self.facets.iter().find(|facet| facet.kind == FacetKind::Date);
        facet.map_or(&[], |facet| &facet.values)
    }
}
