//! Elimination of voltage sources, by merging the nodes that they tie together: the supernodes of nodal analysis.
//!
//! The sources form trees, each rooted at ground or at one node that is kept. A source with right-hand side `b` states
//! `v(child) = v(parent) + s b`, where `s = ±1` is its orientation, so every node is its root's voltage plus a known
//! offset. The KCL rows of a tree's nodes are summed, which cancels the source currents. After the solve, each source's
//! current follows from the KCL row of its child, leaves first.

use std::cmp::Reverse;

use super::super::graph::NONE;
use super::super::{Pattern, Singular};
use super::mna_graph::{MnaGraph, UnknownClass};

/// One voltage source in a tree.
#[derive(Clone, Copy, Debug)]
struct TreeEdge {
    /// The unknown that is the source's current.
    source: u32,
    /// Its node that is further from the root.
    child: u32,
    /// Its other node, and the source whose child that is. Both are `NONE` when that node is the root.
    parent: u32,
    parent_source: u32,
    /// The index of the tree's root in the condensed system; one past the last for ground.
    group: u32,
    /// `s`: 1 if the child is the source's positive node, and otherwise -1.
    sign: f32,
}

/// One sparse vector for each tree edge, in compressed form. An entry is an index and the slot of its value in the
/// original matrix.
#[derive(Debug)]
struct EdgeVectors {
    starts: Vec<u32>,
    indexes: Vec<u32>,
    slots: Vec<u32>,
}

impl EdgeVectors {
    /// Entries are `(edge, index, slot)`, in any order.
    fn new(count: usize, entries: impl Iterator<Item = (u32, u32, u32)> + Clone) -> Self {
        let mut starts = vec![0u32; count + 2];
        entries.clone().for_each(|(edge, ..)| starts[edge as usize + 2] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut indexes = vec![0; starts[count + 1] as usize];
        let mut slots = indexes.clone();
        entries.for_each(|(edge, index, slot)| {
            let next = &mut starts[edge as usize + 1];
            (indexes[*next as usize], slots[*next as usize]) = (index, slot);
            *next += 1;
        });
        Self { starts, indexes, slots }
    }

    fn gather(&self, values: &[f64]) -> Vec<f64> {
        self.slots.iter().map(|&slot| values[slot as usize]).collect()
    }

    /// `(index, value)` for each entry of one edge's vector. `values` is the result of `gather`.
    #[inline]
    fn of(&self, edge: usize, values: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        let span = self.starts[edge] as usize..self.starts[edge + 1] as usize;
        self.indexes[span.clone()].iter().zip(&values[span]).map(|(&index, &value)| (index as usize, value))
    }
}

#[derive(Debug)]
pub struct SourceTrees {
    /// Parents come before their children.
    edges: Vec<TreeEdge>,
    /// For each unknown of the condensed system, its index in the original one.
    pub kept: Vec<u32>,
    /// Each child's row of the matrix, indexed by condensed column. It gives the source's current.
    rows: EdgeVectors,
    /// Each child's column, indexed by original row. It moves the child's offset to the right-hand side.
    columns: EdgeVectors,
    /// For each original slot, the condensed slot that it adds to, or `NONE`.
    targets: Vec<u32>,
}

/// The values of the entries in `SourceTrees::rows` and `SourceTrees::columns`.
#[derive(Debug)]
pub struct ChildValues {
    rows: Vec<f64>,
    columns: Vec<f64>,
}

impl SourceTrees {
    /// Also returns the pattern of the condensed system. Fails on a loop of sources.
    pub fn new(graph: &MnaGraph) -> Result<(Self, Pattern), Singular> {
        let size = graph.size();
        let mut builder =
            TreeBuilder { graph, edges: Vec::new(), edge_of: vec![NONE; size], is_reached: vec![false; size] };
        builder.build()?;
        let TreeBuilder { mut edges, edge_of, .. } = builder;

        let is_left =
            |unknown: usize| !matches!(graph.classes[unknown], UnknownClass::Source | UnknownClass::Eliminated);
        let kept: Vec<u32> =
            (0..size as u32).filter(|&at| is_left(at as usize) && edge_of[at as usize] == NONE).collect();
        let mut group_of = super::super::graph::inverse_order(&kept, size);
        for edge in &mut edges {
            group_of[edge.child as usize] = group_of.get(edge.group as usize).copied().unwrap_or(NONE);
            edge.group = group_of[edge.child as usize].min(kept.len() as u32);
        }

        let entries = (0..size).filter(|&row| is_left(row)).flat_map(|row| {
            graph.entries(row).filter(|&(column, _)| is_left(column)).map(move |(column, slot)| (row, column, slot))
        });
        let of_rows = entries.clone().map(|(row, column, slot)| (edge_of[row], group_of[column], slot as u32));
        let rows = EdgeVectors::new(edges.len(), of_rows.filter(|&(edge, group, _)| edge != NONE && group != NONE));
        let of_columns = entries.clone().map(|(row, column, slot)| (edge_of[column], row as u32, slot as u32));
        let columns = EdgeVectors::new(edges.len(), of_columns.filter(|&(edge, ..)| edge != NONE));

        let merged = entries.map(|(row, column, slot)| (group_of[row], group_of[column], slot));
        let merged = merged.filter(|&(row, column, _)| row != NONE && column != NONE);
        let unmirrored = merged.clone().filter(|&(row, column, slot)| row != column && graph.mirrors[slot] == NONE);
        // The condensed pattern is made symmetric, and holds the whole diagonal.
        let positions = (merged.clone().map(|(row, column, _)| (row, column)))
            .chain(unmirrored.map(|(row, column, _)| (column, row)))
            .chain((0..kept.len() as u32).map(|at| (at, at)));
        let pattern = Pattern::from_entries(kept.len(), positions);
        let mut targets = vec![NONE; graph.values.len()];
        merged.for_each(|(row, column, slot)| {
            targets[slot] = pattern.slot(row as usize, column as usize).map_or(NONE, |target| target as u32);
        });
        Ok((Self { edges, kept, rows, columns, targets }, pattern))
    }

    /// Sums the original matrix's `values` into the condensed matrix.
    pub fn factor(&self, values: &[f64], condensed: &mut [f64]) -> ChildValues {
        for (&target, value) in self.targets.iter().zip(values).filter(|&(&target, _)| target != NONE) {
            condensed[target as usize] += value;
        }
        ChildValues { rows: self.rows.gather(values), columns: self.columns.gather(values) }
    }

    /// Computes the condensed right-hand side from `x`. Each source's entry of `x` is left holding the offset of its
    /// child from the root.
    pub fn reduce(&self, values: &ChildValues, x: &mut [f64], condensed: &mut Vec<f64>) {
        for (index, edge) in self.edges.iter().enumerate() {
            let above = x.get(edge.parent_source as usize).copied().unwrap_or(0.0);
            let offset = above + f64::from(edge.sign) * x[edge.source as usize];
            x[edge.source as usize] = offset;
            if offset != 0.0 {
                self.columns.of(index, &values.columns).for_each(|(row, value)| x[row] -= value * offset);
            }
        }
        condensed.clear();
        condensed.extend(self.kept.iter().map(|&unknown| x[unknown as usize]));
        for edge in &self.edges {
            if let Some(sum) = condensed.get_mut(edge.group as usize) {
                *sum += x[edge.child as usize];
            }
        }
    }

    /// Completes `x`, as `reduce` left it, from the condensed solution.
    pub fn recover(&self, values: &ChildValues, x: &mut [f64], condensed: &[f64]) {
        for (index, edge) in self.edges.iter().enumerate().rev() {
            let row = self.rows.of(index, &values.rows);
            let flow = row.fold(x[edge.child as usize], |flow, (group, value)| flow - value * condensed[group]);
            if let Some(parent) = x.get_mut(edge.parent as usize) {
                *parent += flow;
            }
            let root = condensed.get(edge.group as usize).copied().unwrap_or(0.0);
            x[edge.child as usize] = root + x[edge.source as usize];
            x[edge.source as usize] = f64::from(edge.sign) * flow;
        }
        self.kept.iter().zip(condensed).for_each(|(&unknown, &value)| x[unknown as usize] = value);
    }
}

impl ChildValues {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.rows[..]) + size_of_val(&self.columns[..])
    }
}

/// Builds the trees by breadth-first search along the sources. During this, an edge's `group` is its root's index in
/// the original system, or `NONE` for ground.
struct TreeBuilder<'a> {
    graph: &'a MnaGraph<'a>,
    edges: Vec<TreeEdge>,
    /// For each node that is a child, the index of the edge to its parent. Otherwise `NONE`.
    edge_of: Vec<u32>,
    /// Whether each node or source is in a tree yet.
    is_reached: Vec<bool>,
}

impl TreeBuilder<'_> {
    /// Builds the tree that is rooted at ground, and then the floating ones.
    fn build(&mut self) -> Result<(), Singular> {
        let graph = self.graph;
        let sources = (0..graph.size()).filter(|&unknown| graph.classes[unknown] == UnknownClass::Source);
        for source in sources.clone().filter(|&source| graph.links(source).count() == 1) {
            self.attach(source, NONE, NONE)?;
        }
        self.attach_descendants(0)?;
        for source in sources {
            // The end with more entries becomes the root, since only the children's rows and columns are copied.
            let entry_count = |&(node, _): &(usize, usize)| (graph.pattern.slots(node).len(), Reverse(node));
            if let Some((root, _)) = graph.links(source).max_by_key(entry_count).filter(|_| !self.is_reached[source]) {
                let first = self.edges.len();
                self.is_reached[root] = true;
                self.attach_children(root, root as u32)?;
                self.attach_descendants(first)?;
            }
        }
        Ok(())
    }

    /// Adds everything below the edges from index `next` on.
    fn attach_descendants(&mut self, mut next: usize) -> Result<(), Singular> {
        while let Some(&edge) = self.edges.get(next) {
            self.attach_children(edge.child as usize, edge.group)?;
            next += 1;
        }
        Ok(())
    }

    fn attach_children(&mut self, parent: usize, root: u32) -> Result<(), Singular> {
        let graph = self.graph;
        for (source, _) in graph.links(parent) {
            if graph.classes[source] == UnknownClass::Source && !self.is_reached[source] {
                self.attach(source, parent as u32, root)?;
            }
        }
        Ok(())
    }

    /// Adds one source below `parent`. Fails if its other node is in a tree already.
    fn attach(&mut self, source: usize, parent: u32, root: u32) -> Result<(), Singular> {
        self.is_reached[source] = true;
        for (child, slot) in self.graph.links(source).filter(|&(node, _)| node as u32 != parent) {
            if std::mem::replace(&mut self.is_reached[child], true) {
                return Err(self.loop_through(source, [parent, child as u32]));
            }
            let (parent, parent_source) = self.edge_above(parent).map_or((NONE, NONE), |edge| (parent, edge.source));
            let sign = self.graph.values[slot] as f32;
            self.edge_of[child] = self.edges.len() as u32;
            self.edges.push(TreeEdge {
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

    fn edge_above(&self, node: u32) -> Option<&TreeEdge> {
        self.edges.get(*self.edge_of.get(node as usize)? as usize)
    }

    /// The sources of the loop that `source` closes between two nodes of one tree.
    fn loop_through(&self, source: usize, ends: [u32; 2]) -> Singular {
        let [mut left, mut right] = ends.map(|end| {
            let path = std::iter::successors(self.edge_above(end), |edge| self.edge_above(edge.parent));
            path.map(|edge| edge.source as usize).collect::<Vec<_>>()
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
