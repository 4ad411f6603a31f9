//! Merging of the nodes that voltage sources tie together.
//!
//! The sources form trees, each rooted at ground or at one kept node. A source with sign `s` states
//! `v(child) = v(parent) + s b`, so every node is its root plus a known offset, and the rows of a tree are summed,
//! which cancels the source currents. Afterwards each current follows from its child's row, leaves first.

use std::cmp::Reverse;

use super::super::graph::NONE;
use super::super::{Pattern, Singular};
use super::network::{Network, Role};

#[derive(Clone, Copy, Debug)]
struct Tie {
    source: u32,
    child: u32,
    /// The parent and the source above it, or `NONE` for both when the parent is a root.
    parent: u32,
    parent_source: u32,
    /// The index of its root in the condensed system; one past the last for ground.
    group: u32,
    sign: f32,
}

/// For each tie, a list of entries: an index, and the slot of its value.
#[derive(Debug)]
struct Lists {
    starts: Vec<u32>,
    indexes: Vec<u32>,
    slots: Vec<u32>,
}

impl Lists {
    /// Entries are `(tie, index, slot)`.
    fn new(count: usize, entries: impl Iterator<Item = (u32, u32, u32)> + Clone) -> Self {
        let mut starts = vec![0u32; count + 2];
        entries.clone().for_each(|(tie, ..)| starts[tie as usize + 2] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut indexes = vec![0; starts[count + 1] as usize];
        let mut slots = indexes.clone();
        entries.for_each(|(tie, index, slot)| {
            let next = &mut starts[tie as usize + 1];
            (indexes[*next as usize], slots[*next as usize]) = (index, slot);
            *next += 1;
        });
        Self { starts, indexes, slots }
    }

    fn gather(&self, values: &[f64]) -> Vec<f64> {
        self.slots.iter().map(|&slot| values[slot as usize]).collect()
    }

    #[inline]
    fn of(&self, tie: usize, values: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        let span = self.starts[tie] as usize..self.starts[tie + 1] as usize;
        self.indexes[span.clone()].iter().zip(&values[span]).map(|(&index, &value)| (index as usize, value))
    }
}

#[derive(Debug)]
pub struct Ties {
    /// Parents come before their children.
    ties: Vec<Tie>,
    /// The unknown behind each one of the condensed system.
    pub kept: Vec<u32>,
    /// Each child's row, by condensed column, and its column, by original row.
    rows: Lists,
    columns: Lists,
    /// For each original slot, the condensed slot that it adds to, or `NONE`.
    targets: Vec<u32>,
}

/// The values of `Ties::rows` and `Ties::columns`.
#[derive(Debug)]
pub struct ChildValues {
    rows: Vec<f64>,
    columns: Vec<f64>,
}

impl Ties {
    /// Also returns the pattern of the condensed system. Fails on a loop of sources.
    pub fn new(network: &Network) -> Result<(Self, Pattern), Singular> {
        let size = network.size();
        let mut forest = Forest { network, ties: Vec::new(), tie_of: vec![NONE; size], is_reached: vec![false; size] };
        forest.grow_all()?;
        let Forest { mut ties, tie_of, .. } = forest;

        let is_left = |unknown: usize| !matches!(network.roles[unknown], Role::Source | Role::Eliminated);
        let kept: Vec<u32> =
            (0..size as u32).filter(|&at| is_left(at as usize) && tie_of[at as usize] == NONE).collect();
        let mut group_of = super::super::graph::places(&kept, size);
        for tie in &mut ties {
            group_of[tie.child as usize] = group_of.get(tie.group as usize).copied().unwrap_or(NONE);
            tie.group = group_of[tie.child as usize].min(kept.len() as u32);
        }

        let entries = (0..size).filter(|&row| is_left(row)).flat_map(|row| {
            network.entries(row).filter(|&(column, _)| is_left(column)).map(move |(column, slot)| (row, column, slot))
        });
        let of_rows = entries.clone().map(|(row, column, slot)| (tie_of[row], group_of[column], slot as u32));
        let rows = Lists::new(ties.len(), of_rows.filter(|&(tie, group, _)| tie != NONE && group != NONE));
        let of_columns = entries.clone().map(|(row, column, slot)| (tie_of[column], row as u32, slot as u32));
        let columns = Lists::new(ties.len(), of_columns.filter(|&(tie, ..)| tie != NONE));

        let merged = entries.map(|(row, column, slot)| (group_of[row], group_of[column], slot));
        let merged = merged.filter(|&(row, column, _)| row != NONE && column != NONE);
        let unmirrored = merged.clone().filter(|&(row, column, slot)| row != column && network.mirrors[slot] == NONE);
        let positions = (merged.clone().map(|(row, column, _)| (row, column)))
            .chain(unmirrored.map(|(row, column, _)| (column, row)))
            .chain((0..kept.len() as u32).map(|at| (at, at)));
        let pattern = Pattern::from_entries(kept.len(), positions);
        let mut targets = vec![NONE; network.values.len()];
        merged.for_each(|(row, column, slot)| {
            targets[slot] = pattern.slot(row as usize, column as usize).map_or(NONE, |target| target as u32);
        });
        Ok((Self { ties, kept, rows, columns, targets }, pattern))
    }

    /// Adds the values into those of the condensed system.
    pub fn factor(&self, values: &[f64], condensed: &mut [f64]) -> ChildValues {
        for (&target, value) in self.targets.iter().zip(values).filter(|&(&target, _)| target != NONE) {
            condensed[target as usize] += value;
        }
        ChildValues { rows: self.rows.gather(values), columns: self.columns.gather(values) }
    }

    /// Fills `condensed` with its right-hand side. Each source's place in `x` is left holding its child's offset.
    pub fn reduce(&self, values: &ChildValues, x: &mut [f64], condensed: &mut Vec<f64>) {
        for (index, tie) in self.ties.iter().enumerate() {
            let above = x.get(tie.parent_source as usize).copied().unwrap_or(0.0);
            let offset = above + f64::from(tie.sign) * x[tie.source as usize];
            x[tie.source as usize] = offset;
            if offset != 0.0 {
                self.columns.of(index, &values.columns).for_each(|(row, value)| x[row] -= value * offset);
            }
        }
        condensed.clear();
        condensed.extend(self.kept.iter().map(|&unknown| x[unknown as usize]));
        for tie in &self.ties {
            if let Some(sum) = condensed.get_mut(tie.group as usize) {
                *sum += x[tie.child as usize];
            }
        }
    }

    /// Completes `x`, as `reduce` left it, from the condensed solution.
    pub fn recover(&self, values: &ChildValues, x: &mut [f64], condensed: &[f64]) {
        for (index, tie) in self.ties.iter().enumerate().rev() {
            let row = self.rows.of(index, &values.rows);
            let flow = row.fold(x[tie.child as usize], |flow, (group, value)| flow - value * condensed[group]);
            if let Some(parent) = x.get_mut(tie.parent as usize) {
                *parent += flow;
            }
            let root = condensed.get(tie.group as usize).copied().unwrap_or(0.0);
            x[tie.child as usize] = root + x[tie.source as usize];
            x[tie.source as usize] = f64::from(tie.sign) * flow;
        }
        self.kept.iter().zip(condensed).for_each(|(&unknown, &value)| x[unknown as usize] = value);
    }
}

impl ChildValues {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.rows[..]) + size_of_val(&self.columns[..])
    }
}

/// The trees while they grow. Until they are numbered, a tie's `group` is its root, or `NONE` for ground.
struct Forest<'a> {
    network: &'a Network<'a>,
    ties: Vec<Tie>,
    /// For a child, its tie.
    tie_of: Vec<u32>,
    is_reached: Vec<bool>,
}

impl Forest<'_> {
    fn grow_all(&mut self) -> Result<(), Singular> {
        let network = self.network;
        let sources = (0..network.size()).filter(|&unknown| network.roles[unknown] == Role::Source);
        for source in sources.clone().filter(|&source| network.links(source).count() == 1) {
            self.attach(source, NONE, NONE)?;
        }
        self.spread(0)?;
        for source in sources {
            // The busier end is the root, since a child's row and column are stored.
            let busyness = |&(node, _): &(usize, usize)| (network.pattern.slots(node).len(), Reverse(node));
            if let Some((root, _)) = network.links(source).max_by_key(busyness).filter(|_| !self.is_reached[source]) {
                let first = self.ties.len();
                self.is_reached[root] = true;
                self.attach_all(root, root as u32)?;
                self.spread(first)?;
            }
        }
        Ok(())
    }

    fn spread(&mut self, mut next: usize) -> Result<(), Singular> {
        while let Some(&tie) = self.ties.get(next) {
            self.attach_all(tie.child as usize, tie.group)?;
            next += 1;
        }
        Ok(())
    }

    fn attach_all(&mut self, parent: usize, root: u32) -> Result<(), Singular> {
        let network = self.network;
        for (source, _) in network.links(parent) {
            if network.roles[source] == Role::Source && !self.is_reached[source] {
                self.attach(source, parent as u32, root)?;
            }
        }
        Ok(())
    }

    fn attach(&mut self, source: usize, parent: u32, root: u32) -> Result<(), Singular> {
        self.is_reached[source] = true;
        for (child, slot) in self.network.links(source).filter(|&(node, _)| node as u32 != parent) {
            if std::mem::replace(&mut self.is_reached[child], true) {
                return Err(self.loop_through(source, [parent, child as u32]));
            }
            let (parent, parent_source) = self.tie_above(parent).map_or((NONE, NONE), |tie| (parent, tie.source));
            let sign = self.network.values[slot] as f32;
            self.tie_of[child] = self.ties.len() as u32;
            self.ties.push(Tie {
                source: source as u32,
                child: child as u32,
                parent,
                parent_source,
                group: root,
                sign,
            });
        }
        Ok(())
    }

    fn tie_above(&self, node: u32) -> Option<&Tie> {
        self.ties.get(*self.tie_of.get(node as usize)? as usize)
    }

    /// The sources of the loop that `source` closes between two nodes of one tree.
    fn loop_through(&self, source: usize, ends: [u32; 2]) -> Singular {
        let [mut left, mut right] = ends.map(|end| {
            let path = std::iter::successors(self.tie_above(end), |tie| self.tie_above(tie.parent));
            path.map(|tie| tie.source as usize).collect::<Vec<_>>()
        });
        while !left.is_empty() && left.last() == right.last() {
            left.pop();
            right.pop();
        }
        let mut unknowns = [left, right, vec![source]].concat();
        unknowns.sort_unstable();
        Singular { unknowns }
    }
}
