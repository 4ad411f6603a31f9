//! Interns node and element names: each gets a number. They share one string, so that millions take little memory.

use std::hash::BuildHasher;

use hashbrown::hash_table::{Entry, HashTable};
use rustc_hash::FxBuildHasher;

/// Names are lower case. Those inside a subcircuit carry its path: `x1.x2.mid`.
#[derive(Clone, Debug, Default)]
pub struct Names {
    /// All the names, end to end.
    text: String,
    /// For each number, the offset in `text` at which its name ends.
    ends: Vec<u32>,
    /// Each name's number and [`short_hash`].
    index: HashTable<(u32, u32)>,
}

fn slice<'a>(text: &'a str, ends: &[u32], id: u32) -> &'a str {
    let start = id.checked_sub(1).map_or(0, |previous| ends[previous as usize]);
    &text[start as usize..ends[id as usize] as usize]
}

/// The 32-bit hash that is stored beside each number. With it, the table can grow, and can reject most other names,
/// without reading `text`.
fn short_hash(name: &str) -> u32 {
    let hash = FxBuildHasher.hash_one(name);
    (hash ^ (hash >> 32)) as u32
}

/// Spreads a short hash over 64 bits, since the table uses both the high bits and the low.
fn table_hash(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Names {
    pub fn reserve(&mut self, additional: usize) {
        self.index.reserve(additional, |&(_, hash)| table_hash(hash));
        self.ends.reserve_exact(additional);
    }

    /// The name's number, and whether it is new.
    pub fn insert(&mut self, name: &str) -> (u32, bool) {
        let Self { text, ends, index } = self;
        let hash = short_hash(name);
        let matches = |&(id, other): &(u32, u32)| other == hash && slice(text, ends, id) == name;
        match index.entry(table_hash(hash), matches, |&(_, hash)| table_hash(hash)) {
            Entry::Occupied(entry) => (entry.get().0, false),
            Entry::Vacant(entry) => {
                let id = ends.len() as u32;
                entry.insert((id, hash));
                text.push_str(name);
                ends.push(text.len() as u32);
                (id, true)
            }
        }
    }

    /// The length of all the names together.
    pub fn bytes(&self) -> usize {
        self.text.len()
    }

    pub fn find(&self, name: &str) -> Option<u32> {
        let hash = short_hash(name);
        self.index.find(table_hash(hash), |&(id, other)| other == hash && self.get(id) == name).map(|&(id, _)| id)
    }

    /// Like [`Self::find`], but also accepts ngspice's spelling of an element in a subcircuit, `r.x1.r2`, and Xyce's,
    /// `x1:r2`.
    pub fn find_element(&self, name: &str) -> Option<u32> {
        let without_letter = || name.get(1..)?.strip_prefix('.').filter(|path| path.starts_with('x'));
        self.find(name).or_else(|| self.find(without_letter()?)).or_else(|| self.find(&name.replace(':', ".")))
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
}

/// Up to three candidates within a small edit distance of `name`, the closest first. Only the first 20,000 are
/// compared, so that a typo in a huge circuit is reported quickly.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let comparable = candidates.into_iter().take(20_000).filter(|other| other.len().max(name.len()) <= 80);
    let distances = comparable.map(|other| (strsim::osa_distance(name, other), other));
    let mut close: Vec<_> = distances
        .filter(|&(distance, other)| {
            let longer = name.len().max(other.len());
            distance < longer && distance <= (longer + 1) / 3
        })
        .collect();
    close.sort_unstable();
    close.dedup();
    close.into_iter().take(3).map(|(_, other)| other).collect()
}
