//! Gaussian elimination of unknowns with at most two neighbours, which causes no fill: inductor currents, the nodes
//! inside series R-L branches, and stubs that hang off the mesh. Eliminating unknown `p` changes its neighbours `i` and
//! `j` by
//!
//! ```text
//! a[i][j] -= a[i][p] a[p][j] / a[p][p]        b[i] -= a[i][p] b[p] / a[p][p]
//! ```
//!
//! The node inside a series R-L is eliminated before its inductor. The inductor's pivot is then `-(R + a0 L)`, which
//! stays well away from zero however long the time step is.

use super::super::graph::NONE;
use super::super::{LinearError, Singular};
use super::mna_graph::{MnaGraph, UnknownClass};

#[derive(Clone, Copy, Debug)]
struct SeriesPivot {
    unknown: u32,
    /// A missing neighbour is the unknown itself, with a multiplier of zero.
    neighbours: [u32; 2],
}

/// The slots of `a[p][i]` (outward) and `a[i][p]` (inward) for each neighbour `i` of pivot `p`. `NONE` for a missing
/// neighbour.
#[derive(Clone, Copy, Debug)]
struct PivotSlots {
    outward: [u32; 2],
    inward: [u32; 2],
}

#[derive(Debug, Default)]
pub struct SeriesElimination {
    /// In the order of elimination.
    pivots: Vec<SeriesPivot>,
    /// One for each pivot. They are kept apart because a solve does not read them.
    slots: Vec<PivotSlots>,
    /// The slot of each unknown's diagonal entry.
    diagonals: Vec<u32>,
}

/// The factors, for each pivot `p` and its two neighbours `i`.
#[derive(Debug)]
pub struct SeriesMultipliers {
    /// `1 / a[p][p]`
    reciprocals: Vec<f64>,
    /// `a[i][p] / a[p][p]`
    columns: Vec<[f64; 2]>,
    /// `a[p][i] / a[p][p]`. `None` when these equal the columns, as in a symmetric matrix.
    rows: Option<Vec<[f64; 2]>>,
}

impl SeriesElimination {
    /// Chooses the pivots, and removes them from the graph.
    pub fn new(graph: &mut MnaGraph) -> Self {
        let mut series = Self::default();
        // At the corner of a grid, both ends of an inductor look like the inner node of a series R-L. Such an inductor
        // waits for the second pass, when its neighbours have taken their own inner nodes.
        for most_choices in [1, 2] {
            for unknown in 0..graph.size() {
                if graph.classes[unknown] != UnknownClass::Inductor || !graph.has_at_most_two_links(unknown) {
                    continue;
                }
                if inner_nodes(graph, unknown).count() <= most_choices {
                    if let Some((node, _)) = inner_nodes(graph, unknown).min_by(|a, b| a.1.total_cmp(&b.1)) {
                        series.eliminate(graph, node);
                    }
                    series.eliminate(graph, unknown);
                }
            }
        }
        // The nodes that a voltage source ties to ground.
        let mut is_grounded = vec![false; graph.size()];
        for source in (0..graph.size()).filter(|&unknown| graph.classes[unknown] == UnknownClass::Source) {
            if graph.links(source).count() == 1 {
                graph.links(source).for_each(|(node, _)| is_grounded[node] = true);
            }
        }
        let stubs: Vec<usize> = (0..graph.size()).filter(|&node| is_stub(graph, &is_grounded, node)).collect();
        stubs.into_iter().for_each(|node| series.eliminate(graph, node));
        series.diagonals = graph.diagonals.clone();
        series.pivots.shrink_to_fit();
        series.slots.shrink_to_fit();
        series
    }

    /// Records `unknown` as a pivot and joins its neighbours in the graph, unless it cannot safely be eliminated.
    fn eliminate(&mut self, graph: &mut MnaGraph, unknown: usize) {
        let mut pivot = SeriesPivot { unknown: unknown as u32, neighbours: [unknown as u32; 2] };
        let mut slots = PivotSlots { outward: [NONE; 2], inward: [NONE; 2] };
        for (side, (neighbour, slot)) in graph.links(unknown).enumerate() {
            // A neighbouring source's entries must stay ±1. An edge from the unknown to itself holds part of the pivot
            // outside the diagonal slot.
            if neighbour == unknown
                || graph.classes[neighbour] == UnknownClass::Source
                || graph.diagonals[neighbour] == NONE
            {
                return;
            }
            (pivot.neighbours[side], slots.outward[side]) = (neighbour as u32, slot as u32);
            slots.inward[side] = graph.mirrors[slot];
        }
        for side in (0..2).filter(|&side| slots.inward[side] != NONE) {
            let (slot, opposite) = (slots.inward[side] as usize, slots.inward[1 - side]);
            graph.columns[slot] = if opposite == NONE { NONE } else { pivot.neighbours[1 - side] };
            graph.mirrors[slot] = opposite;
        }
        graph.columns[graph.pattern.slots(unknown)].fill(NONE);
        graph.classes[unknown] = UnknownClass::Eliminated;
        self.pivots.push(pivot);
        self.slots.push(slots);
    }

    /// Turns `values` into the Schur complement, in place.
    pub fn factor(&self, values: &mut [f64]) -> Result<SeriesMultipliers, LinearError> {
        let count = self.pivots.len();
        let (mut reciprocals, mut columns) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let mut rows: Option<Vec<[f64; 2]>> = None;
        for (pivot, slots) in self.pivots.iter().zip(&self.slots) {
            let reciprocal = 1.0 / values[self.diagonals[pivot.unknown as usize] as usize];
            let read = |slot: u32| values.get(slot as usize).copied().unwrap_or(0.0);
            let (column, row) = (slots.inward.map(read), slots.outward.map(read));
            if !reciprocal.is_finite() && slots.inward[0] == NONE {
                return Err(Singular { unknowns: vec![pivot.unknown as usize] }.into());
            } else if !reciprocal.is_finite() {
                return Err(LinearError::not_applicable("a series branch has no impedance"));
            }
            for side in (0..2).filter(|&side| slots.inward[side] != NONE) {
                let diagonal = self.diagonals[pivot.neighbours[side] as usize] as usize;
                values[diagonal] -= column[side] * row[side] * reciprocal;
                values[slots.inward[side] as usize] = -column[side] * row[1 - side] * reciprocal;
            }
            if row != column || rows.is_some() {
                rows.get_or_insert_with(|| columns.clone()).push(row.map(|value| value * reciprocal));
            }
            columns.push(column.map(|value| value * reciprocal));
            reciprocals.push(reciprocal);
        }
        Ok(SeriesMultipliers { reciprocals, columns, rows })
    }

    /// Forward substitution on the right-hand side `x`.
    pub fn reduce(&self, multipliers: &SeriesMultipliers, x: &mut [f64]) {
        for (pivot, column) in self.pivots.iter().zip(&multipliers.columns) {
            let value = x[pivot.unknown as usize];
            x[pivot.neighbours[0] as usize] -= column[0] * value;
            x[pivot.neighbours[1] as usize] -= column[1] * value;
        }
    }

    /// Back substitution: computes the eliminated unknowns, once `x` holds the others.
    pub fn recover(&self, multipliers: &SeriesMultipliers, x: &mut [f64]) {
        let rows = multipliers.rows.as_ref().unwrap_or(&multipliers.columns);
        for ((pivot, row), reciprocal) in self.pivots.iter().zip(rows).zip(&multipliers.reciprocals).rev() {
            let known = row[0] * x[pivot.neighbours[0] as usize] + row[1] * x[pivot.neighbours[1] as usize];
            x[pivot.unknown as usize] = x[pivot.unknown as usize] * reciprocal - known;
        }
    }
}

impl SeriesMultipliers {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.reciprocals[..]) * if self.rows.is_some() { 5 } else { 3 }
    }
}

/// The ends of an inductor that could be the inner node of a series R-L, having at most one conductance to another
/// node. Each comes with the fraction of its diagonal that is a conductance to ground.
fn inner_nodes(graph: &MnaGraph, inductor: usize) -> impl Iterator<Item = (usize, f64)> {
    let shunted_fraction = move |node: usize| {
        if graph.classes[node] != UnknownClass::Node || !graph.has_at_most_two_links(node) {
            return None;
        }
        let mut series = 0.0;
        for (other, slot) in graph.links(node).filter(|&(other, _)| other != inductor) {
            // A slot that an earlier elimination has pointed at another column does not hold a plain conductance.
            if graph.classes[other] != UnknownClass::Node || graph.pattern.columns()[slot] as usize != other {
                return None;
            }
            series = graph.values[slot].abs();
        }
        let diagonal = graph.diagonal(node);
        (diagonal > 0.0 && series <= diagonal).then(|| (node, 1.0 - series / diagonal))
    };
    graph.links(inductor).filter_map(move |(node, _)| shunted_fraction(node))
}

/// Whether a node is isolated, or hangs off a junction of the mesh by one edge, as a decoupling capacitor behind its
/// resistor or a supply pin does. Edges to nodes that a source ties to ground do not count.
fn is_stub(graph: &MnaGraph, is_grounded: &[bool], node: usize) -> bool {
    if graph.classes[node] != UnknownClass::Node || graph.diagonal(node) <= 0.0 || !graph.has_at_most_two_links(node) {
        return false;
    }
    let mut free = graph.links(node).filter(|&(other, _)| !is_grounded[other]);
    match (free.next(), free.next()) {
        (None, _) => graph.links(node).next().is_none(),
        (Some((other, _)), None) => graph.classes[other] == UnknownClass::Node && graph.links(other).nth(2).is_some(),
        _ => false,
    }
}
