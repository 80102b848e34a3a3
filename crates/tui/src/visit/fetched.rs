//! What a group had when its summary last fetched from it, and how much has come since.

use std::cell::Cell;

use topi_model::{GroupId, NumberSet};

use crate::group_list::GroupList;

#[derive(Clone)]
pub struct Fetched {
    numbers: NumberSet,
    /// A snapshot of the groups, and the arrivals in it. Each frame asks, and counting would take
    /// longer in a larger group.
    counted: Cell<Option<(u64, u64)>>,
}

impl Fetched {
    pub fn new(numbers: NumberSet) -> Self {
        Self { numbers, counted: Cell::new(None) }
    }

    pub fn numbers(&self) -> &NumberSet {
        &self.numbers
    }

    pub fn add(&mut self, numbers: &NumberSet) {
        self.numbers |= numbers;
        self.counted.set(None);
    }

    /// How many other articles its `group` has now.
    pub fn arrivals(&self, groups: &GroupList, group: GroupId) -> u64 {
        let count = match self.counted.get() {
            Some((snapshot, count)) if snapshot == groups.snapshot() => count,
            _ => groups.get(group).map_or(0, |it| it.marks.present.difference_len(&self.numbers)),
        };
        self.counted.set(Some((groups.snapshot(), count)));
        count
    }
}
