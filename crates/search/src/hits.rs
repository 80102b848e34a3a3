//! From matching articles to the list that the user sees.

use foldhash::HashMap;
use topi_model::{ArticleId, Repeats};

use crate::HitKey;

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
    /// Higher is better. Zero unless the hits are sorted by relevance.
    pub relevance: f32,
}

/// Takes out the keys of articles that may be copies of another. They are few, and only they need
/// sorting.
fn take_possible_copies(keys: &mut Vec<HitKey>) -> Vec<HitKey> {
    let mut repeats = Repeats::with_room_for(keys.len());
    for copy_key in keys.iter().filter_map(|key| key.copy_key) {
        repeats.add(copy_key.0);
    }
    keys.extract_if(.., |key| key.copy_key.is_some_and(|it| repeats.may_have(it.0))).collect()
}

/// Makes one hit of a message that is in several groups. Lookalikes within one group may be
/// different messages, so those stay apart.
pub fn fold_copies(mut keys: Vec<HitKey>, relevance: &HashMap<ArticleId, f32>) -> Vec<Hit> {
    let mut copies = take_possible_copies(&mut keys);
    copies.sort_unstable_by_key(|key| (key.copy_key, key.id));
    keys.append(&mut copies);
    let mut hits: Vec<Hit> = Vec::with_capacity(keys.len());
    for copies in keys.chunk_by(|a, b| a.copy_key.is_some() && a.copy_key == b.copy_key) {
        let first = hits.len();
        for in_group in copies.chunk_by(|a, b| a.id.group == b.id.group) {
            for (index, &HitKey { id, date, .. }) in in_group.iter().enumerate() {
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

/// Sorts, and keeps the first `count`.
pub fn keep_first(hits: &mut Vec<Hit>, order: Order, count: usize) {
    let compare = |a: &Hit, b: &Hit| {
        let oldest_first = (a.date, a.id).cmp(&(b.date, b.id));
        match order {
            Order::Newest => oldest_first.reverse(),
            Order::Oldest => oldest_first,
            Order::Relevance => b.relevance.total_cmp(&a.relevance).then(oldest_first.reverse()),
        }
    };
    if count < hits.len() {
        hits.select_nth_unstable_by(count, compare);
        hits.truncate(count);
    }
    hits.sort_unstable_by(compare);
}
