//! The current graph or the voltage graph of two-graph analysis.
//!
//! Collapsing a branch merges its two nodes into one *group*, which has one equation (in the current graph) or one
//! unknown (in the voltage graph). The collapsed branches form a spanning tree of each group.

use std::collections::BTreeMap;

use num_complex::Complex64;
use rustc_hash::FxHashMap;

use crate::device::{Pair, Unknown};
use crate::linalg::DisjointSets;

/// A collapsed branch, directed away from the root of its tree.
struct CollapsedBranch {
    parent: usize,
    child: usize,
    /// The index of the branch's current and of its equation.
    branch: usize,
    /// 1 if the child is the branch's first node, and otherwise -1.
    sign: f64,
}

pub struct CollapsedGraph {
    /// For each unknown, the lowest member of its group. Ground is therefore always a root.
    roots: Vec<usize>,
    /// Parents come before their children.
    edges: Vec<CollapsedBranch>,
    /// Each unknown's index in the reduced system, where ground's group is 0. `None` if it drops out.
    groups: Vec<Option<u32>>,
}

impl CollapsedGraph {
    /// Collapses the branches, each given as its nodes and its current. A branch that would close a loop is left as it
    /// is.
    pub fn collapse(size: usize, branches: &[(Pair, Unknown)]) -> Self {
        let mut joined = DisjointSets::new(size);
        let mut leaving = FxHashMap::<usize, Vec<CollapsedBranch>>::default();
        for &(Pair(plus, minus), branch) in branches {
            let (plus, minus, branch) = (plus.index(), minus.index(), branch.index());
            if joined.join(plus as u32, minus as u32) {
                for (parent, child, sign) in [(minus, plus, 1.0), (plus, minus, -1.0)] {
                    leaving.entry(parent).or_default().push(CollapsedBranch { parent, child, branch, sign });
                }
            }
        }
        let roots: Vec<usize> = (0..size as u32).map(|index| joined.find(index) as usize).collect();

        let mut edges = Vec::new();
        let mut waiting: Vec<usize> = (0..size).filter(|&index| roots[index] == index).collect();
        while let Some(node) = waiting.pop() {
            for edge in leaving.remove(&node).into_iter().flatten().filter(|edge| leaving.contains_key(&edge.child)) {
                waiting.push(edge.child);
                edges.push(edge);
            }
        }
        Self { roots, edges, groups: Vec::new() }
    }

    /// Numbers the groups and returns their count. A branch that the `other` graph collapses gets no number: collapsing
    /// it in the current graph removes its current from the unknowns, and in the voltage graph its row from the
    /// equations.
    pub fn number(&mut self, other: &Self) -> usize {
        self.groups = vec![Some(0); self.roots.len()];
        other.edges.iter().for_each(|edge| self.groups[edge.branch] = None);
        let mut count = 0;
        for (index, &root) in self.roots.iter().enumerate() {
            if root != index {
                self.groups[index] = self.groups[root];
            } else if let Some(group) = &mut self.groups[index] {
                *group = count;
                count += 1;
            }
        }
        count as usize
    }

    pub fn group(&self, index: usize) -> Option<u32> {
        self.groups[index]
    }

    /// `(unknown, group)` for those outside ground's group.
    pub fn members(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        let places = self.groups.iter().enumerate().filter_map(|(index, group)| Some((index, (*group)? as usize)));
        places.filter(|&(_, group)| group != 0)
    }

    /// The lowest unknown of each group, in the order of the groups.
    pub fn first_members(&self) -> Vec<usize> {
        (0..self.roots.len()).filter(|&index| self.roots[index] == index && self.groups[index].is_some()).collect()
    }

    /// The groups that have more than one member.
    pub fn joined(&self) -> impl Iterator<Item = Vec<usize>> {
        let mut groups = BTreeMap::new();
        for (index, &root) in self.roots.iter().enumerate().filter(|(index, root)| index != *root) {
            groups.entry(root).or_insert_with(|| vec![root]).push(index);
        }
        groups.into_values()
    }

    /// Each node's voltage above the root of its group. The voltage across each collapsed branch is its entry of `rhs`.
    pub fn offsets(&self, rhs: &[Complex64]) -> Vec<Complex64> {
        let mut z = vec![Complex64::ZERO; rhs.len()];
        self.edges.iter().for_each(|edge| z[edge.child] = z[edge.parent] + rhs[edge.branch] * edge.sign);
        z
    }

    /// Writes the current of each collapsed branch into `z`. By KCL, that is the sum of the residuals of the nodes
    /// below it in the tree.
    pub fn recover(&self, mut residual: Vec<Complex64>, z: &mut [Complex64]) {
        for edge in self.edges.iter().rev() {
            let flow = residual[edge.child];
            z[edge.branch] = flow * edge.sign;
            residual[edge.parent] += flow;
        }
    }
}
