//! Elimination of unknowns with at most two neighbours, which causes no fill.
//!
//! The node inside a series R-L goes before its inductor. The inductor's pivot is then `-(R + a0 L)`, which stays well
//! away from zero however long the time step is.

use super::super::graph::NONE;
use super::super::{LinearError, Singular};
use super::network::{Network, Role};

#[derive(Clone, Copy, Debug)]
struct Pivot {
    unknown: u32,
    /// A missing neighbour is the unknown itself, with a multiplier of zero.
    neighbours: [u32; 2],
}

/// The slots that lead from a pivot to its neighbours, and from them to it. `NONE` for a missing neighbour.
#[derive(Clone, Copy, Debug)]
struct Slots {
    outward: [u32; 2],
    inward: [u32; 2],
}

#[derive(Debug, Default)]
pub struct Series {
    pivots: Vec<Pivot>,
    slots: Vec<Slots>,
    diagonals: Vec<u32>,
}

/// For each pivot: its reciprocal, and its column and its row divided by it.
#[derive(Debug)]
pub struct Multipliers {
    reciprocals: Vec<f64>,
    columns: Vec<[f64; 2]>,
    /// `None` when they equal the columns.
    rows: Option<Vec<[f64; 2]>>,
}

impl Series {
    pub fn new(network: &mut Network) -> Self {
        let mut series = Self::default();
        // An inductor with a choice of inner node, as at the corner of a grid, waits until the others have taken theirs.
        for most_choices in [1, 2] {
            for unknown in 0..network.size() {
                if network.roles[unknown] != Role::Inductor || !network.has_at_most_two_links(unknown) {
                    continue;
                }
                if inner_nodes(network, unknown).count() <= most_choices {
                    if let Some((node, _)) = inner_nodes(network, unknown).min_by(|a, b| a.1.total_cmp(&b.1)) {
                        series.eliminate(network, node);
                    }
                    series.eliminate(network, unknown);
                }
            }
        }
        let mut is_grounded = vec![false; network.size()];
        for source in (0..network.size()).filter(|&unknown| network.roles[unknown] == Role::Source) {
            if network.links(source).count() == 1 {
                network.links(source).for_each(|(node, _)| is_grounded[node] = true);
            }
        }
        let stubs: Vec<usize> = (0..network.size()).filter(|&node| is_stub(network, &is_grounded, node)).collect();
        stubs.into_iter().for_each(|node| series.eliminate(network, node));
        series.diagonals = network.diagonals.clone();
        series.pivots.shrink_to_fit();
        series.slots.shrink_to_fit();
        series
    }

    fn eliminate(&mut self, network: &mut Network, unknown: usize) {
        let mut pivot = Pivot { unknown: unknown as u32, neighbours: [unknown as u32; 2] };
        let mut slots = Slots { outward: [NONE; 2], inward: [NONE; 2] };
        for (side, (neighbour, slot)) in network.links(unknown).enumerate() {
            // A source's entries must stay ±1, and a link to itself would hide part of the pivot.
            if neighbour == unknown || network.roles[neighbour] == Role::Source || network.diagonals[neighbour] == NONE
            {
                return;
            }
            (pivot.neighbours[side], slots.outward[side]) = (neighbour as u32, slot as u32);
            slots.inward[side] = network.mirrors[slot];
        }
        for side in (0..2).filter(|&side| slots.inward[side] != NONE) {
            let (slot, opposite) = (slots.inward[side] as usize, slots.inward[1 - side]);
            network.columns[slot] = if opposite == NONE { NONE } else { pivot.neighbours[1 - side] };
            network.mirrors[slot] = opposite;
        }
        network.columns[network.pattern.slots(unknown)].fill(NONE);
        network.roles[unknown] = Role::Eliminated;
        self.pivots.push(pivot);
        self.slots.push(slots);
    }

    /// Turns `values` into the Schur complement, in place.
    pub fn factor(&self, values: &mut [f64]) -> Result<Multipliers, LinearError> {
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
        Ok(Multipliers { reciprocals, columns, rows })
    }

    pub fn reduce(&self, multipliers: &Multipliers, x: &mut [f64]) {
        for (pivot, column) in self.pivots.iter().zip(&multipliers.columns) {
            let value = x[pivot.unknown as usize];
            x[pivot.neighbours[0] as usize] -= column[0] * value;
            x[pivot.neighbours[1] as usize] -= column[1] * value;
        }
    }

    pub fn recover(&self, multipliers: &Multipliers, x: &mut [f64]) {
        let rows = multipliers.rows.as_ref().unwrap_or(&multipliers.columns);
        for ((pivot, row), reciprocal) in self.pivots.iter().zip(rows).zip(&multipliers.reciprocals).rev() {
            let known = row[0] * x[pivot.neighbours[0] as usize] + row[1] * x[pivot.neighbours[1] as usize];
            x[pivot.unknown as usize] = x[pivot.unknown as usize] * reciprocal - known;
        }
    }
}

impl Multipliers {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.reciprocals[..]) * if self.rows.is_some() { 5 } else { 3 }
    }
}

/// The ends of an inductor that lead on through one conductance alone, each with the share of its diagonal that is
/// shunted to ground.
fn inner_nodes(network: &Network, inductor: usize) -> impl Iterator<Item = (usize, f64)> {
    let shunted_share = move |node: usize| {
        if network.roles[node] != Role::Node || !network.has_at_most_two_links(node) {
            return None;
        }
        let mut series = 0.0;
        for (other, slot) in network.links(node).filter(|&(other, _)| other != inductor) {
            // A slot that an elimination has redirected no longer holds its value.
            if network.roles[other] != Role::Node || network.pattern.columns()[slot] as usize != other {
                return None;
            }
            series = network.values[slot].abs();
        }
        let diagonal = network.diagonal(node);
        (diagonal > 0.0 && series <= diagonal).then(|| (node, 1.0 - series / diagonal))
    };
    network.links(inductor).filter_map(move |(node, _)| shunted_share(node))
}

/// A node that hangs off the mesh, such as a decoupling capacitor behind its resistor, or a supply pin.
fn is_stub(network: &Network, is_grounded: &[bool], node: usize) -> bool {
    if network.roles[node] != Role::Node || network.diagonal(node) <= 0.0 || !network.has_at_most_two_links(node) {
        return false;
    }
    let mut free = network.links(node).filter(|&(other, _)| !is_grounded[other]);
    match (free.next(), free.next()) {
        (None, _) => network.links(node).next().is_none(),
        (Some((other, _)), None) => network.roles[other] == Role::Node && network.links(other).nth(2).is_some(),
        _ => false,
    }
}
