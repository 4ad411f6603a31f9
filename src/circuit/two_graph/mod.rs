//! Two-graph modified nodal analysis: Kirchhoff's current law on a current graph, and his voltage law on a voltage
//! graph. It gives a smaller small-signal system than MNA does.
//!
//! A branch whose current nothing depends on is collapsed in the current graph: its nodes' equations are added, and its
//! current drops out. A branch with no voltage across it is collapsed in the voltage graph: its nodes share one
//! unknown, and its own equation drops out. An ideal op-amp does the first at its output and the second at its input.
//!
//! Let `T = G + jwC` be the MNA matrix. With `P` adding the rows of each group of merged nodes, and `Q` copying each
//! group's unknown to its members, the reduced matrix is `P T Q`. The collapsed branches form a forest in each graph,
//! along which the unknowns that dropped out are recovered.

mod graph;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use num_complex::Complex64;

use self::graph::CollapsedGraph;
use super::Circuit;
use crate::device::{ModelCache, Pair, Part, Unknown};
use crate::linalg::{Lu, Pattern, Singular};
use crate::netlist::NodeId;

pub struct TwoGraph {
    /// Groups the equations.
    current: CollapsedGraph,
    /// Groups the unknowns.
    voltage: CollapsedGraph,
    /// The pattern of `T`.
    full: Arc<Pattern>,
    /// The pattern of `P T Q`.
    reduced: Arc<Pattern>,
    /// Each slot of the full matrix that survives, and the slot of the reduced one that it is added to.
    slots: Vec<(u32, u32)>,
}

/// The nodes that each graph joins, by name. Nodes that stand alone are left out.
pub struct MergedNodes {
    pub current: Vec<Vec<String>>,
    pub voltage: Vec<Vec<String>>,
}

/// Which unknowns some part depends on, and which equations some part adds to. A branch's own ±1 entries do not count.
/// A branch can be collapsed in the current graph if its current is not `read`, and in the voltage graph if its
/// equation is not `written`.
struct UnknownUses {
    read: Vec<bool>,
    written: Vec<bool>,
}

impl UnknownUses {
    fn mark(&mut self, outputs: &[Pair], controls: &[Pair]) {
        for (pairs, marks) in [(outputs, &mut self.written), (controls, &mut self.read)] {
            pairs.iter().flat_map(|pair| [pair.0, pair.1]).for_each(|unknown| marks[unknown.index()] = true);
        }
    }
}

impl TwoGraph {
    pub fn new(circuit: &Circuit) -> Self {
        let (size, netlist) = (circuit.size(), circuit.netlist());
        let mut uses = UnknownUses { read: vec![false; size], written: vec![false; size] };
        let (mut current_branches, mut voltage_branches, mut models) = (Vec::new(), Vec::new(), ModelCache::default());
        for part in netlist.element_ids().filter_map(|id| circuit.parts_in(netlist, id, &mut models)).flatten() {
            match part {
                Part::Branch { across, current } => {
                    current_branches.push((across, current));
                    voltage_branches.push((across, current));
                }
                Part::Nullor { output, input, current } => {
                    current_branches.push((output, current));
                    voltage_branches.push((input, current));
                }
                Part::Static(term) | Part::Dynamic(term) | Part::SmallSignal(term) | Part::Delayed(term, _) => {
                    uses.mark(&[term.output], &[term.control]);
                }
                Part::Nonlinear(kernel) => {
                    uses.mark(kernel.flows(), kernel.controls());
                    uses.mark(kernel.meyer(), kernel.meyer());
                }
                // A voltage source with no AC value is a short circuit to small signals, so it can be collapsed.
                Part::Source(source) if source.ac != Complex64::ZERO => uses.mark(&[source.output], &[]),
                Part::Source(_) | Part::WhiteNoise { .. } | Part::Initial { .. } => {}
            }
        }
        current_branches.retain(|(_, current)| !uses.read[current.index()]);
        voltage_branches.retain(|(_, row)| !uses.written[row.index()]);
        let (mut current, mut voltage) =
            (CollapsedGraph::collapse(size, &current_branches), CollapsedGraph::collapse(size, &voltage_branches));
        let count = current.number(&voltage);
        voltage.number(&current);

        let full = Arc::clone(circuit.pattern());
        let place = |row: usize, column: usize| match (current.group(row)?, voltage.group(column)?) {
            (0, _) | (_, 0) => (row == 0 && column == 0).then_some((0, 0)),
            place => Some(place),
        };
        let kept: Vec<_> = (0..size)
            .flat_map(|row| full.row(row).filter_map(move |(column, slot)| Some((slot as u32, place(row, column)?))))
            .collect();
        let reduced = Pattern::from_entries(count, kept.iter().map(|&(_, place)| place));
        let slot = |(from, (row, column)): (u32, (u32, u32))| Some((from, reduced.slot(row as _, column as _)? as u32));
        let slots = kept.into_iter().filter_map(slot).collect();
        Self { current, voltage, full, reduced: Arc::new(reduced), slots }
    }

    /// The size of the reduced system. Ground is not counted.
    pub fn unknowns(&self) -> usize {
        self.reduced.size() - 1
    }

    pub fn groups(&self, circuit: &Circuit) -> MergedNodes {
        let netlist = circuit.netlist();
        let name = |index: usize| match index < netlist.nodes.len() {
            true => netlist.node_name(NodeId(index as u32)).to_owned(),
            false => circuit.unknown_name(Unknown(index as u32)).trim_start_matches("v(").replace(')', ""),
        };
        let named =
            |graph: &CollapsedGraph| graph.joined().map(|group| group.into_iter().map(name).collect()).collect();
        MergedNodes { current: named(&self.current), voltage: named(&self.voltage) }
    }
}

/// Groups of nodes as text, `{0 1 3} {4 5}`, with no more than about `most` names.
pub fn describe(groups: &[Vec<String>], most: usize) -> String {
    let (mut words, mut left) = (Vec::new(), most);
    for (index, group) in groups.iter().enumerate() {
        if left < 2 {
            words.push(format!("and {} more", groups.len() - index));
            break;
        }
        let shown = group.len().min(left);
        let rest = if shown < group.len() { format!(" and {} more", group.len() - shown) } else { String::new() };
        words.push(format!("{{{}{rest}}}", group[..shown].join(" ")));
        left -= shown;
    }
    if words.is_empty() { "no nodes are joined".into() } else { words.join(" ") }
}

/// The factors of `P T Q`. It takes and gives vectors in the circuit's own numbering.
#[derive(Clone)]
pub struct TwoGraphLu {
    graphs: Arc<TwoGraph>,
    lu: Lu<Complex64>,
    /// `T` itself.
    values: Vec<Complex64>,
}

impl TwoGraphLu {
    pub fn new(graphs: Arc<TwoGraph>) -> Self {
        Self { lu: Lu::new(Arc::clone(&graphs.reduced)), graphs, values: Vec::new() }
    }

    pub fn factor_entries(&self) -> usize {
        self.lu.factor_entries()
    }

    pub fn factor(&mut self, values: &[Complex64]) -> Result<(), Singular> {
        let graphs = &self.graphs;
        values.clone_into(&mut self.values);
        let mut reduced = vec![Complex64::ZERO; graphs.reduced.slot_count()];
        graphs.slots.iter().for_each(|&(from, to)| reduced[to as usize] += values[from as usize]);
        self.lu.factor(&reduced).map_err(|singular| {
            let members = graphs.voltage.first_members();
            Singular { unknowns: singular.unknowns.iter().map(|&group| members[group]).collect() }
        })
    }

    /// Replaces `rhs` with the solution of `T z = rhs`, or of `T' z = rhs`. Transposing `T` exchanges the two graphs.
    pub fn solve(&mut self, rhs: &mut [Complex64], transposed: bool) {
        let TwoGraph { current, voltage, full, reduced, .. } = &*self.graphs;
        let (rows, columns) = if transposed { (voltage, current) } else { (current, voltage) };
        let residual = |z: &[Complex64]| {
            let mut residual = rhs.to_vec();
            for row in 0..full.size() {
                for (column, slot) in full.row(row) {
                    let (row, column) = if transposed { (column, row) } else { (row, column) };
                    residual[row] -= self.values[slot] * z[column];
                }
            }
            residual
        };

        // `z = offsets + Q u`, where `P T Q u = P (rhs - T offsets)`. The collapsed currents then follow from the
        // residual.
        let mut z = columns.offsets(rhs);
        let mut grouped = vec![Complex64::ZERO; reduced.size()];
        let left = residual(&z);
        rows.members().for_each(|(row, group)| grouped[group] += left[row]);
        if transposed {
            self.lu.solve_transposed(&mut grouped)
        } else {
            self.lu.solve(&mut grouped)
        }
        columns.members().for_each(|(column, group)| z[column] += grouped[group]);
        rows.recover(residual(&z), &mut z);
        rhs.copy_from_slice(&z);
    }
}
