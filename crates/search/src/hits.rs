//! From matching articles to the list that the user sees.

use std::cmp::Reverse;

use foldhash::HashMap;
use topi_model::ArticleId;

use crate::Facts;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    #[default]
    Newest,
    Oldest,
    Relevance,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Hit {
    pub id: ArticleId,
    /// The same message in other groups.
    pub copies: Vec<ArticleId>,
    pub date: i64,
    /// Higher is better. Zero unless sorting by it.
    pub relevance: f32,
}

/// Makes one hit of a message that is in several groups. Within one group a repeated
/// Message-ID may be another message, so those stay apart.
pub fn fold_copies(mut facts: Vec<Facts>, relevance: &HashMap<ArticleId, f32>) -> Vec<Hit> {
    facts.sort_unstable_by_key(|fact| (fact.copy_key, fact.id));
    let mut hits: Vec<Hit> = Vec::with_capacity(facts.len());
    for namesakes in facts.chunk_by(|a, b| a.copy_key.is_some() && a.copy_key == b.copy_key) {
        let first = hits.len();
        for in_group in namesakes.chunk_by(|a, b| a.id.group == b.id.group) {
            for (index, &Facts { id, date, .. }) in in_group.iter().enumerate() {
                match hits.get_mut(first + index) {
                    Some(hit) => hit.copies.push(id),
                    None => {
                        let relevance = relevance.get(&id).copied().unwrap_or_default();
                        hits.push(Hit { id, copies: Vec::new(), date, relevance });
                    }
                }
            }
        }
    }
    hits
}

pub fn sort(hits: &mut [Hit], order: Order) {
    match order {
        Order::Newest => hits.sort_unstable_by_key(|hit| Reverse((hit.date, hit.id))),
        Order::Oldest => hits.sort_unstable_by_key(|hit| (hit.date, hit.id)),
        Order::Relevance => hits.sort_unstable_by(|a, b| {
            b.relevance.total_cmp(&a.relevance).then((b.date, b.id).cmp(&(a.date, a.id)))
        }),
    }
}
