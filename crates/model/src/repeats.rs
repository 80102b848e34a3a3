//! Finding the few hashes that come more than once among very many.

/// A table of bits that tells which hashes came twice. Like a Bloom filter, it has false positives.
pub struct Repeats {
    /// For each word of slots: those that were hit once, and twice.
    words: Vec<[u64; 2]>,
}

impl Repeats {
    pub fn with_room_for(hashes: usize) -> Self {
        Self { words: vec![[0; 2]; (hashes / 4).next_power_of_two()] }
    }

    fn place(&self, hash: u64) -> (usize, u64) {
        ((hash / 64) as usize & (self.words.len() - 1), 1 << (hash % 64))
    }

    pub fn add(&mut self, hash: u64) {
        let (word, bit) = self.place(hash);
        let [once, twice] = &mut self.words[word];
        *twice |= *once & bit;
        *once |= bit;
    }

    pub fn may_have(&self, hash: u64) -> bool {
        let (word, bit) = self.place(hash);
        self.words[word][1] & bit != 0
    }
}
