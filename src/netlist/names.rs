//! Numbered names, stored end to end so that millions of them stay small.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// Names are lower case. Those inside a subcircuit carry its path: `x1.x2.mid`.
#[derive(Clone, Debug, Default)]
pub struct Names {
    text: String,
    ends: Vec<u32>,
    index: HashTable<u32>,
}

fn slice<'a>(text: &'a str, ends: &[u32], id: u32) -> &'a str {
    let start = id.checked_sub(1).map_or(0, |previous| ends[previous as usize]);
    &text[start as usize..ends[id as usize] as usize]
}

impl Names {
    /// The name's number, and whether it is new.
    pub fn insert(&mut self, name: &str) -> (u32, bool) {
        if let Some(id) = self.find(name) {
            return (id, false);
        }
        let id = self.ends.len() as u32;
        self.text.push_str(name);
        self.ends.push(self.text.len() as u32);
        let hash = |&id: &u32| FxBuildHasher.hash_one(slice(&self.text, &self.ends, id));
        self.index.insert_unique(hash(&id), id, hash);
        (id, true)
    }

    pub fn find(&self, name: &str) -> Option<u32> {
        self.index.find(FxBuildHasher.hash_one(name), |&id| self.get(id) == name).copied()
    }

    pub fn get(&self, id: u32) -> &str {
        slice(&self.text, &self.ends, id)
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len() as u32).map(|id| self.get(id))
    }

    /// Up to three names that look like this one, the likeliest first.
    pub fn nearest(&self, name: &str) -> Vec<&str> {
        let scores = self.iter().map(|other| (strsim::normalized_damerau_levenshtein(name, other), other));
        let mut close: Vec<_> = scores.filter(|(score, _)| *score >= 0.4).collect();
        close.sort_by(|a, b| b.0.total_cmp(&a.0));
        close.into_iter().take(3).map(|(_, other)| other).collect()
    }
}
