//! Two-graph modified nodal analysis: KCL on a current graph, and KVL on a voltage graph.
//!
//! A branch whose current nothing reads is collapsed in the current graph: its nodes' equations are added, and its
//! current drops out. A branch with no voltage is collapsed in the voltage graph: its nodes share one unknown, and
//! its own equation drops out. An ideal op-amp does the first at its output and the second at its input.
//!
//! With `P` adding the rows of each group and `Q` repeating each group's unknown, the matrix is `P T Q`. The collapsed
//! branches form a forest in each graph, along which whatever dropped out is recovered.

mod graph;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use num_complex::Complex64;

use self::graph::Graph;
use super::Circuit;
use crate::device::{ModelCache, Pair, Part, Unknown};
use crate::linalg::{Lu, Pattern, Singular};
use crate::netlist::NodeId;

pub struct TwoGraph {
    /// Groups the equations.
    current: Graph,
    /// Groups the unknowns.
    voltage: Graph,
    full: Arc<Pattern>,
    reduced: Arc<Pattern>,
    /// Each slot of the full matrix that survives, and the slot of the reduced one that it is added to.
    slots: Vec<(u32, u32)>,
}

/// The nodes that each graph joins, by name. Nodes that stand alone are left out.
pub struct Groups {
    pub current: Vec<Vec<String>>,
    pub voltage: Vec<Vec<String>>,
}

/// Which unknowns something reads, and which equations something adds to, apart from their own branch.
struct Uses {
    read: Vec<bool>,
    written: Vec<bool>,
}

impl Uses {
    fn mark(&mut self, outputs: &[Pair], controls: &[Pair]) {
        for (pairs, marks) in [(outputs, &mut self.written), (controls, &mut self.read)] {
            pairs.iter().flat_map(|pair| [pair.0, pair.1]).for_each(|unknown| marks[unknown.index()] = true);
        }
    }
}

impl TwoGraph {
    pub fn new(circuit: &Circuit) -> Self {
        let (size, netlist) = (circuit.size(), circuit.netlist());
        let mut uses = Uses { read: vec![false; size], written: vec![false; size] };
        let (mut flowing, mut stating, mut models) = (Vec::new(), Vec::new(), ModelCache::default());
        for part in netlist.element_ids().filter_map(|id| circuit.parts_in(netlist, id, &mut models)).flatten() {
            match part {
                Part::Branch { across, current } => {
                    flowing.push((across, current));
                    stating.push((across, current));
                }
                Part::Nullor { output, input, current } => {
                    flowing.push((output, current));
                    stating.push((input, current));
                }
                Part::Static(term) | Part::Dynamic(term) | Part::SmallSignal(term) | Part::Delayed(term, _) => {
                    uses.mark(&[term.output], &[term.control]);
                }
                Part::Nonlinear(kernel) => {
                    uses.mark(kernel.flows(), kernel.controls());
                    uses.mark(kernel.meyer(), kernel.meyer());
                }
                // To small signals, a supply is a short circuit.
                Part::Source(drive) if drive.ac != Complex64::ZERO => uses.mark(&[drive.output], &[]),
                Part::Source(_) | Part::WhiteNoise { .. } | Part::Initial { .. } => {}
            }
        }
        flowing.retain(|(_, current)| !uses.read[current.index()]);
        stating.retain(|(_, row)| !uses.written[row.index()]);
        let (mut current, mut voltage) = (Graph::collapse(size, &flowing), Graph::collapse(size, &stating));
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

    /// Ground is not counted.
    pub fn unknowns(&self) -> usize {
        self.reduced.size() - 1
    }

    pub fn groups(&self, circuit: &Circuit) -> Groups {
        let netlist = circuit.netlist();
        let name = |index: usize| match index < netlist.nodes.len() {
            true => netlist.node_name(NodeId(index as u32)).to_owned(),
            false => circuit.unknown_name(Unknown(index as u32)).trim_start_matches("v(").replace(')', ""),
        };
        let named = |graph: &Graph| graph.joined().map(|group| group.into_iter().map(name).collect()).collect();
        Groups { current: named(&self.current), voltage: named(&self.voltage) }
    }
}

/// `{0 1 3} {4 5}`, with no more than about `most` names.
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

    /// Transposing `T` exchanges the two graphs.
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
