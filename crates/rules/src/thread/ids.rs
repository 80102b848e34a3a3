//! Finding a node by its Message-ID.
//!
//! Among a million, each look into the table waits for the memory. Those waits overlap only in a
//! loop that does little else, so ids are read apart from it.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use topi_model::IdHash;

use super::Entries;

/// So many ids are entered or looked up together.
pub const AT_ONCE: usize = 1024;

pub struct Ids<'a, 'b> {
    /// The first nodes.
    entries: &'a Entries<'b>,
    of_placeholders: Vec<IdHash>,
    /// The first node with each id. It holds no ids itself, which keeps it small.
    table: HashTable<u32>,
    hasher: RandomState,
}

impl<'a, 'b> Ids<'a, 'b> {
    pub fn new(entries: &'a Entries<'b>) -> Self {
        let (table, hasher) = (HashTable::with_capacity(entries.count), RandomState::default());
        let mut ids = Self { entries, of_placeholders: Vec::new(), table, hasher };
        for start in (0..entries.count).step_by(AT_ONCE) {
            let batch = Vec::from_iter((start..entries.count).take(AT_ONCE).map(|it| ids.of(it)));
            for (id, node) in batch.into_iter().zip(start..) {
                ids.enter(id, node);
            }
        }
        ids
    }

    /// Records the id of a placeholder that has just been added.
    pub fn push(&mut self, id: IdHash) {
        self.of_placeholders.push(id);
        self.enter(id, self.entries.count + self.of_placeholders.len() - 1);
    }

    fn enter(&mut self, id: IdHash, node: usize) {
        let mut table = std::mem::take(&mut self.table);
        let (of, hash) = (|node: &u32| self.of(*node as usize), |id| self.hasher.hash_one(id));
        table.entry(hash(id), |it| of(it) == id, |it| hash(of(it))).or_insert(node as u32);
        self.table = table;
    }

    pub fn of(&self, node: usize) -> IdHash {
        match node.checked_sub(self.entries.count) {
            None => self.entries.links(node).id(),
            Some(placeholder) => self.of_placeholders[placeholder],
        }
    }

    pub fn node(&self, id: IdHash) -> Option<usize> {
        let found = self.table.find(self.hasher.hash_one(id), |&node| self.of(node as usize) == id);
        found.map(|&node| node as usize)
    }
}
