//! The matrix read as a network: which unknowns are nodes, inductors and voltage sources, judged by values alone.

use super::super::Pattern;
use super::super::graph::NONE;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A positive diagonal, or a zero one beside a branch.
    Node,
    /// A negative diagonal.
    Inductor,
    /// A zero diagonal, with `+1` and `-1` mirrored in its row and column: a voltage source, or an inductor at DC.
    Source,
    /// Anything else, such as a controlled source. It stays in the system.
    Other,
    Eliminated,
}

/// Eliminating an unknown with two neighbours joins them through the two slots that pointed at it, so the network
/// changes in place and a row may come to hold a column twice.
pub struct Network<'a> {
    pub pattern: &'a Pattern,
    pub values: &'a [f64],
    /// The column that each slot stands for now, or `NONE` if it is zero or used up.
    pub columns: Vec<u32>,
    /// For a slot off the diagonal, the slot of the transposed entry, or `NONE`.
    pub mirrors: Vec<u32>,
    pub diagonals: Vec<u32>,
    pub roles: Vec<Role>,
    /// Whether it has a diagonal slot and every entry of its row and column has a mirror.
    pub is_regular: Vec<bool>,
}

impl<'a> Network<'a> {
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
        let mut network = Self { pattern, values, columns, mirrors, diagonals, roles: Vec::new(), is_regular };
        network.assign_roles();
        network
    }

    pub fn size(&self) -> usize {
        self.pattern.size()
    }

    pub fn diagonal(&self, unknown: usize) -> f64 {
        self.values.get(self.diagonals[unknown] as usize).copied().unwrap_or(0.0)
    }

    /// `(column, slot)` for what is left of a row.
    pub fn entries(&self, row: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
        let slots = self.pattern.slots(row).filter(|&slot| self.columns[slot] != NONE);
        slots.map(|slot| (self.columns[slot] as usize, slot))
    }

    /// Likewise, without the diagonal slot.
    pub fn links(&self, row: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
        self.entries(row).filter(move |&(_, slot)| slot as u32 != self.diagonals[row])
    }

    pub fn has_at_most_two_links(&self, unknown: usize) -> bool {
        self.is_regular[unknown] && self.links(unknown).nth(2).is_none()
    }

    /// A node that only branches touch has a zero diagonal and entries of ±1, just as a source has. Nodes and branches
    /// alternate, so roles spread outwards from the unknowns whose diagonal tells.
    fn assign_roles(&mut self) {
        let by_sign = |diagonal: f64| match diagonal {
            0.0 => None,
            ..0.0 => Some(Role::Inductor),
            _ => Some(Role::Node),
        };
        let mut roles: Vec<Option<Role>> = (0..self.size()).map(|unknown| by_sign(self.diagonal(unknown))).collect();
        let mut pending: Vec<u32> = (0..self.size() as u32).filter(|&at| roles[at as usize].is_some()).collect();
        let mut unvisited = 0..self.size();
        loop {
            while let Some(unknown) = pending.pop() {
                let is_node = roles[unknown as usize] == Some(Role::Node);
                for (other, _) in self.links(unknown as usize) {
                    if roles[other].is_none() {
                        roles[other] = Some(if is_node { Role::Source } else { Role::Node });
                        pending.push(other as u32);
                    }
                }
            }
            // Where no diagonal tells, nodes are numbered before their branches.
            let Some(first) = unvisited.find(|&unknown| roles[unknown].is_none()) else { break };
            roles[first] = Some(Role::Node);
            pending.push(first as u32);
        }
        self.roles = roles.into_iter().flatten().collect();
        for unknown in 0..self.size() {
            if self.roles[unknown] == Role::Source && !self.is_plain_source(unknown) {
                self.roles[unknown] = Role::Other;
            }
        }
    }

    fn is_plain_source(&self, branch: usize) -> bool {
        let is_terminal = |(node, slot): (usize, usize)| {
            let value = self.values[slot];
            self.roles[node] == Role::Node && value.abs() == 1.0 && self.values[self.mirrors[slot] as usize] == value
        };
        let (count, sum) =
            self.links(branch).fold((0, 0.0), |(count, sum), (_, slot)| (count + 1, sum + self.values[slot]));
        self.has_at_most_two_links(branch)
            && self.links(branch).all(is_terminal)
            && (count == 1 || count == 2 && sum == 0.0)
    }
}
