//! Finding a node by its Message-ID.
//!
//! Among a million, each look into the table waits for the memory. Those waits overlap only in a
//! loop that does little else, so hashing is done apart from it.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use topi_model::IdHash;

pub struct Ids {
    of_nodes: Vec<IdHash>,
    /// The first node with each id. It holds no ids itself, which keeps it small.
    table: HashTable<u32>,
    hasher: RandomState,
}

impl Ids {
    pub fn new(of_nodes: Vec<IdHash>) -> Self {
        let table = HashTable::with_capacity(of_nodes.len());
        let mut ids = Self { of_nodes, table, hasher: RandomState::default() };
        for node in 0..ids.of_nodes.len() {
            ids.enter(node);
        }
        ids
    }

    /// Records the id of a node that has just been added.
    pub fn push(&mut self, id: IdHash) {
        self.of_nodes.push(id);
        self.enter(self.of_nodes.len() - 1);
    }

    fn enter(&mut self, node: usize) {
        let id = |node: &u32| self.of_nodes[*node as usize];
        let (node, hash) = (node as u32, |node: &u32| self.hasher.hash_one(id(node)));
        self.table.entry(hash(&node), |other| id(other) == id(&node), hash).or_insert(node);
    }

    pub fn of(&self, node: usize) -> IdHash {
        self.of_nodes[node]
    }

    pub fn node(&self, id: IdHash) -> Option<usize> {
        let found = self.table.find(self.hasher.hash_one(id), |&node| self.of(node as usize) == id);
        found.map(|&node| node as usize)
    }
}
