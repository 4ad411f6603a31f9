//! The graph of an MNA matrix, with each unknown classed as a node voltage, an inductor's current or a voltage source's
//! current. Only the matrix's values decide this, never a name.

use super::super::Pattern;
use super::super::graph::NONE;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnknownClass {
    /// A node voltage: its diagonal is positive, or is zero and a branch current is among its neighbours.
    Node,
    /// An inductor's current: its diagonal, `-a0 L`, is negative.
    Inductor,
    /// The current of a voltage source, or of an inductor at DC: its diagonal is zero, and its row and column both hold
    /// `+1` and `-1` at its terminals.
    Source,
    /// Anything else, such as a controlled source. It stays in the system.
    Other,
    Eliminated,
}

/// The graph is changed in place as unknowns are eliminated. Eliminating one with two neighbours joins those
/// neighbours, by reusing the two slots that pointed at it. A row may therefore come to hold a column twice.
pub struct MnaGraph<'a> {
    pub pattern: &'a Pattern,
    pub values: &'a [f64],
    /// The column that each slot now stands for. `NONE` if the entry is zero or has been eliminated.
    pub columns: Vec<u32>,
    /// For a slot off the diagonal, the slot of the transposed entry, or `NONE`.
    pub mirrors: Vec<u32>,
    /// The slot of each unknown's diagonal entry, or `NONE`.
    pub diagonals: Vec<u32>,
    pub classes: Vec<UnknownClass>,
    /// For each unknown, whether it has a diagonal slot and its row and column have the same nonzero pattern.
    pub is_regular: Vec<bool>,
}

impl<'a> MnaGraph<'a> {
    pub fn new(pattern: &'a Pattern, values: &'a [f64]) -> Self {
        let size = pattern.size();
        let mut columns = pattern.columns().to_vec();
        let mut mirrors = vec![NONE; columns.len()];
        let mut diagonals = vec![NONE; size];
        let mut is_regular = vec![true; size];
        for row in 0..size {
            for (column, slot) in pattern.row(row) {
                if column == row {
                    diagonals[row] = slot as u32;
                } else if values[slot] == 0.0 {
                    columns[slot] = NONE;
                } else if mirrors[slot] == NONE {
                    match pattern.slot(column, row).filter(|&mirror| values[mirror] != 0.0) {
                        Some(mirror) => (mirrors[slot], mirrors[mirror]) = (mirror as u32, slot as u32),
                        None => (is_regular[row], is_regular[column]) = (false, false),
                    }
                }
            }
            is_regular[row] &= diagonals[row] != NONE;
        }
        let mut graph = Self { pattern, values, columns, mirrors, diagonals, classes: Vec::new(), is_regular };
        graph.classify();
        graph
    }

    pub fn size(&self) -> usize {
        self.pattern.size()
    }

    pub fn diagonal(&self, unknown: usize) -> f64 {
        self.values.get(self.diagonals[unknown] as usize).copied().unwrap_or(0.0)
    }

    /// `(column, slot)` for each entry that is left in a row.
    pub fn entries(&self, row: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
        let slots = self.pattern.slots(row).filter(|&slot| self.columns[slot] != NONE);
        slots.map(|slot| (self.columns[slot] as usize, slot))
    }

    /// The same without the diagonal slot: the unknown's edges in the graph.
    pub fn links(&self, row: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
        self.entries(row).filter(move |&(_, slot)| slot as u32 != self.diagonals[row])
    }

    pub fn has_at_most_two_links(&self, unknown: usize) -> bool {
        self.is_regular[unknown] && self.links(unknown).nth(2).is_none()
    }

    /// The sign of a nonzero diagonal tells a node from an inductor. A zero diagonal is ambiguous: a node that only
    /// branches touch has one, with entries of ±1 beside it, just as a source has. But nodes and branches alternate in
    /// the graph, so such an unknown is a source if it is reached from a node, and otherwise a node.
    fn classify(&mut self) {
        let by_sign = |diagonal: f64| match diagonal {
            0.0 => None,
            ..0.0 => Some(UnknownClass::Inductor),
            _ => Some(UnknownClass::Node),
        };
        let mut classes: Vec<Option<UnknownClass>> =
            (0..self.size()).map(|unknown| by_sign(self.diagonal(unknown))).collect();
        let mut pending: Vec<u32> = (0..self.size() as u32).filter(|&at| classes[at as usize].is_some()).collect();
        let mut unvisited = 0..self.size();
        loop {
            while let Some(unknown) = pending.pop() {
                let is_node = classes[unknown as usize] == Some(UnknownClass::Node);
                for (other, _) in self.links(unknown as usize) {
                    if classes[other].is_none() {
                        classes[other] = Some(if is_node { UnknownClass::Source } else { UnknownClass::Node });
                        pending.push(other as u32);
                    }
                }
            }
            // In a component whose diagonals are all zero, the first unknown is a node, since MNA numbers nodes first.
            let Some(first) = unvisited.find(|&unknown| classes[unknown].is_none()) else { break };
            classes[first] = Some(UnknownClass::Node);
            pending.push(first as u32);
        }
        self.classes = classes.into_iter().flatten().collect();
        for unknown in 0..self.size() {
            if self.classes[unknown] == UnknownClass::Source && !self.is_plain_source(unknown) {
                self.classes[unknown] = UnknownClass::Other;
            }
        }
    }

    /// Whether the branch's row and column are just those of an ideal voltage source, between two nodes or from one
    /// node to ground.
    fn is_plain_source(&self, branch: usize) -> bool {
        let is_terminal = |(node, slot): (usize, usize)| {
            let value = self.values[slot];
            self.classes[node] == UnknownClass::Node
                && value.abs() == 1.0
                && self.values[self.mirrors[slot] as usize] == value
        };
        let (count, sum) =
            self.links(branch).fold((0, 0.0), |(count, sum), (_, slot)| (count + 1, sum + self.values[slot]));
        self.has_at_most_two_links(branch)
            && self.links(branch).all(is_terminal)
            && (count == 1 || count == 2 && sum == 0.0)
    }
}
