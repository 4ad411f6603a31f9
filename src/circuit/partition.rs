//! Disjoint sets.

/// Items `0..n` in groups that can be joined. A group is named by its smallest item.
#[derive(Clone, Debug, Default)]
pub struct Partition {
    parents: Vec<u32>,
}

impl Partition {
    /// Adds single items until there are `size`.
    pub fn grow(&mut self, size: usize) {
        self.parents.extend(self.parents.len() as u32..size as u32);
    }

    pub fn group(&mut self, mut item: u32) -> u32 {
        while self.parents[item as usize] != item {
            let grandparent = self.parents[self.parents[item as usize] as usize];
            self.parents[item as usize] = grandparent;
            item = grandparent;
        }
        item
    }

    /// False if they were in one group already.
    pub fn join(&mut self, a: u32, b: u32) -> bool {
        let (a, b) = (self.group(a), self.group(b));
        self.parents[a.max(b) as usize] = a.min(b);
        a != b
    }
}
