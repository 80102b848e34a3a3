//! Putting groups in order.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use topi_mirror::Group;

use super::Layout;
use crate::config::parameters::GroupOrder;

impl Layout {
    /// As in Gnus, the last of the `keys` counts most. Groups that tie keep their order.
    pub fn sort(&self, groups: &mut [Group], keys: &[GroupOrder]) {
        let score = |group: &Group| Reverse(self.score(&group.name));
        for key in keys {
            match key {
                GroupOrder::Alphabet => {
                    groups.sort_by_cached_key(|it| it.name.to_string().to_lowercase());
                }
                GroupOrder::RealName => groups.sort_by_cached_key(|it| it.name.name.to_lowercase()),
                GroupOrder::Level => groups.sort_by_key(|it| it.level),
                GroupOrder::Score => groups.sort_by_cached_key(score),
                GroupOrder::Rank => groups.sort_by_cached_key(|it| (it.level, score(it))),
                GroupOrder::Unread => groups.sort_by_cached_key(|it| it.marks.unread().len()),
                GroupOrder::Method => groups.sort_by_key(Group::type_name),
                GroupOrder::Server => groups.sort_by_cached_key(|it| it.name.server.to_lowercase()),
            }
        }
    }
}

/// Puts those of `items` that `order` has into that order, in the places they hold between them.
pub fn rearrange<T: Clone + Eq + Hash>(items: &mut [T], order: &[T]) {
    let places: HashMap<T, usize> = items.iter().cloned().zip(0..).collect();
    let mut seen = HashSet::new();
    let moving = order.iter().filter(|item| places.contains_key(item) && seen.insert(*item));
    let moving: Vec<&T> = moving.collect();
    let mut free: Vec<usize> = moving.iter().map(|item| places[item]).collect();
    free.sort_unstable();
    for (place, item) in free.into_iter().zip(moving) {
        items[place] = item.clone();
    }
}
