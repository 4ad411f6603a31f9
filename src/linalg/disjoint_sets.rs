//! Union-find with path halving.

/// Items `0..n` in sets that can be joined. A set is identified by its smallest item, so the set that holds ground is
/// always 0.
#[derive(Clone, Debug, Default)]
pub struct DisjointSets {
    parents: Vec<u32>,
}

impl DisjointSets {
    /// Each of `size` items in a set of its own.
    pub fn new(size: usize) -> Self {
        Self { parents: (0..size as u32).collect() }
    }

    /// Adds items, each in a set of its own, until there are `size`.
    pub fn grow(&mut self, size: usize) {
        self.parents.extend(self.parents.len() as u32..size as u32);
    }

    /// The smallest item of the set that holds `item`.
    pub fn find(&mut self, mut item: u32) -> u32 {
        while self.parents[item as usize] != item {
            let grandparent = self.parents[self.parents[item as usize] as usize];
            self.parents[item as usize] = grandparent;
            item = grandparent;
        }
        item
    }

    /// Merges the sets of `a` and `b`. Returns false if they were one set already.
    pub fn join(&mut self, a: u32, b: u32) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        self.parents[a.max(b) as usize] = a.min(b);
        a != b
    }
}
