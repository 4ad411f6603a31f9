//! Voltages that are held during a DC solve, as `.ic` and `.nodeset` hold them: each by a conductance `g` in series
//! with a source, which passes `g (v - volts)`.

use crate::circuit::Circuit;
use crate::device::{LinearTerm, Pair, Unknown};

/// The siemens that hold a node against ground.
const TO_GROUND: f64 = 1e10;
/// Between two nodes, so large a conductance would drown the others at both in rounding. There it is this many times
/// the larger of theirs, and at least `LEAST_FLOATING`.
const FLOATING_RATIO: f64 = 1e7;
const LEAST_FLOATING: f64 = 1e3;
/// A weak hold has this many siemens, or this share of its node's conductance if that is more.
const WEAK: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hold {
    pub across: Pair,
    pub volts: f64,
    siemens: f64,
}

fn conductance_at(circuit: &Circuit, node: Unknown) -> f64 {
    circuit.linear().g[circuit.diagonal()[node.index()] as usize].abs()
}

impl Hold {
    /// One that no element can resist, unless it fixes that voltage itself.
    pub fn firm(circuit: &Circuit, across: Pair, volts: f64) -> Self {
        if across.0 == Unknown::GROUND || across.1 == Unknown::GROUND {
            return Self { across, volts, siemens: TO_GROUND };
        }
        let own = conductance_at(circuit, across.0).max(conductance_at(circuit, across.1));
        Self { across, volts, siemens: (FLOATING_RATIO * own).clamp(LEAST_FLOATING, TO_GROUND) }
    }

    /// One that decides a node's voltage only if nothing else does.
    pub fn weak(circuit: &Circuit, node: Unknown, volts: f64) -> Self {
        Self { across: node.alone(), volts, siemens: WEAK * conductance_at(circuit, node).max(1.0) }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Holds {
    /// Those that last for the whole solve, then those of the `.nodeset` cards.
    all: Vec<Hold>,
    /// The number of the former.
    lasting: usize,
    /// The siemens at each row. Empty if nothing is held.
    diagonal: Vec<f64>,
}

impl Holds {
    pub fn new(circuit: &Circuit, lasting: Vec<Hold>) -> Self {
        let mut holds = Self { lasting: lasting.len(), all: lasting, diagonal: Vec::new() };
        holds.set_nodesets(circuit, false);
        holds
    }

    /// Holds the `.nodeset` nodes too, or lets them go. A node that is held firmly already keeps its value.
    pub fn set_nodesets(&mut self, circuit: &Circuit, are_held: bool) {
        self.all.truncate(self.lasting);
        let nodesets = if are_held { &circuit.netlist().commands.nodesets[..] } else { &[] };
        self.diagonal = vec![0.0; if self.all.is_empty() && nodesets.is_empty() { 0 } else { circuit.size() }];
        for Hold { across, siemens, .. } in &self.all {
            [across.0, across.1].into_iter().for_each(|end| self.diagonal[end.index()] += siemens);
        }
        for &(node, volts) in nodesets {
            if self.diagonal[node.0 as usize] < LEAST_FLOATING {
                self.all.push(Hold::firm(circuit, Unknown(node.0).alone(), volts));
                self.diagonal[node.0 as usize] += TO_GROUND;
            }
        }
    }

    pub fn has_nodesets(&self) -> bool {
        self.all.len() > self.lasting
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn siemens_at(&self, row: usize) -> f64 {
        self.diagonal.get(row).copied().unwrap_or(0.0)
    }

    pub fn add_currents(&self, x: &[f64], residual: &mut [f64]) {
        self.all.iter().for_each(|hold| hold.across.add_to(residual, hold.siemens * (hold.across.of(x) - hold.volts)));
    }

    pub fn stamp(&self, circuit: &Circuit, jacobian: &mut [f64]) {
        for &Hold { across, siemens, .. } in &self.all {
            LinearTerm { output: across, control: across, gain: siemens }.stamp(1.0, circuit.pattern(), jacobian);
        }
    }
}
