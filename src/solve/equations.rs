//! The algebraic system that Newton solves:
//!
//! ```text
//! F(x) = f(x) + a0 q(x) + bias + aid(x) = 0,        J = G + a0 C + d aid/dx
//! ```
//!
//! At DC `a0 = 0` and `bias = -b`. In a time step `a0 q + history` is the integration formula's `dq/dt`, and `bias`
//! holds the history too. `aid` is what a continuation adds, and is zero on the unmodified circuit.

use std::sync::Arc;

use super::blocks;
use crate::circuit::Circuit;
use crate::device::{
    DeviceGroups, EvaluationContext, EvaluationCounts, Linearisation, LinearisationPoint, Unit, Unknown,
};

/// Siemens that hold a node at its `.ic` or `.nodeset` value.
const PIN: f64 = 1e10;
/// The farads that a pseudo-transient gives every node.
const NODE_CAPACITANCE: f64 = 1e-12;
/// Sums of changes gather rounding error, so the tangent is stamped afresh this often.
const PASSES_BETWEEN_STAMPS: u32 = 64;

/// A modification that makes the circuit easier to solve.
#[derive(Clone, Debug, Default)]
pub enum Homotopy {
    #[default]
    None,
    /// Holds the `.nodeset` nodes.
    Nodesets,
    /// Subtracts `(1 - scale) F(0)`, which scales the sources and any offset of the devices.
    Sources { scale: f64, at_zero: Arc<[f64]> },
    /// A conductance from every node to ground.
    Gmin(f64),
    /// A backward Euler step from `last`, with a capacitor on every node whose `C/h` is `siemens`. The circuit's own
    /// capacitors and inductors take part, since they are what keeps a feedback amplifier stable.
    Inertia { siemens: f64, last: Arc<[f64]> },
}

impl Homotopy {
    /// `1/h` of a pseudo-transient.
    fn rate(&self) -> f64 {
        if let Self::Inertia { siemens, .. } = self { siemens / NODE_CAPACITANCE } else { 0.0 }
    }

    pub fn shunt(&self) -> f64 {
        match *self {
            Self::Gmin(siemens) | Self::Inertia { siemens, .. } => siemens,
            _ => 0.0,
        }
    }
}

#[derive(Clone)]
pub struct Equations {
    circuit: Arc<Circuit>,
    pub banks: DeviceGroups,
    /// Empty in a linear circuit, whose tangent is the circuit's own.
    tangent: Linearisation,
    /// Counts changes of the Jacobian other than through `a0`.
    version: u64,
    /// Passes that may still add to the tangent before it is stamped afresh.
    credit: u32,
    aid: Homotopy,
    /// Nodes held at their `.ic` values.
    pins: Vec<(Unknown, f64)>,
    pub bias: Vec<f64>,
    pub a0: f64,
    pub time: f64,
    /// The share of its reach over which a kernel may rest.
    pub slack: f64,
    /// In a transient, the last accepted solution. Otherwise empty.
    pub accepted: Vec<f64>,
    pub epoch: u32,
    pub holds_meyer: bool,
    pub holds_switches: bool,
    pub residual: Vec<f64>,
    pub charge: Vec<f64>,
    pub activity: EvaluationCounts,
}

impl Equations {
    /// At DC, with every source at its DC value.
    pub fn new(circuit: Arc<Circuit>) -> Self {
        let zeros = || vec![0.0; circuit.size()];
        let mut bias = zeros();
        circuit.sources().iter().for_each(|(_, drive)| drive.output.add_to(&mut bias, drive.gain * drive.dc));
        Self {
            banks: circuit.device_groups().clone(),
            tangent: if circuit.is_linear() { Linearisation::default() } else { circuit.linear().clone() },
            version: 0,
            credit: 0,
            aid: Homotopy::None,
            pins: Vec::new(),
            bias,
            a0: 0.0,
            time: 0.0,
            slack: 0.0,
            accepted: Vec::new(),
            epoch: 0,
            holds_meyer: false,
            holds_switches: false,
            residual: zeros(),
            charge: zeros(),
            activity: EvaluationCounts::default(),
            circuit,
        }
    }

    /// Goes on with other values on the same unknowns.
    pub fn replace_circuit(&mut self, circuit: Arc<Circuit>) {
        *self = Self { version: self.version + 1, ..Self::new(circuit) };
    }

    pub fn circuit(&self) -> &Arc<Circuit> {
        &self.circuit
    }

    #[inline]
    pub fn tangent(&self) -> &Linearisation {
        if self.banks.is_empty() { self.circuit.linear() } else { &self.tangent }
    }

    pub fn version(&self) -> u64 {
        self.version
    }

    pub fn in_transient(&self) -> bool {
        !self.accepted.is_empty()
    }

    pub fn aid(&self) -> &Homotopy {
        &self.aid
    }

    pub fn set_aid(&mut self, aid: Homotopy) {
        self.version += u64::from(!matches!((&self.aid, &aid), (Homotopy::None, Homotopy::None)));
        self.aid = aid;
    }

    pub fn set_pins(&mut self, pins: Vec<(Unknown, f64)>) {
        self.version += 1;
        self.pins = pins;
    }

    fn held(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        let nodesets =
            if matches!(self.aid, Homotopy::Nodesets) { &self.circuit.netlist().commands.nodesets[..] } else { &[] };
        let nodesets = nodesets.iter().map(|&(node, volts)| (Unknown(node.0), volts));
        let free = nodesets.filter(|(node, _)| self.pins.iter().all(|(pinned, _)| pinned != node));
        self.pins.iter().copied().chain(free).map(|(node, volts)| (node.index(), volts))
    }

    fn node_rows(&self) -> impl Iterator<Item = usize> + '_ {
        self.circuit.units().iter().enumerate().skip(1).filter(|(_, unit)| **unit == Unit::Volt).map(|(row, _)| row)
    }

    /// The most volts that the sources alone could put across a junction. Unbounded if any current is forced.
    pub fn headroom(&self) -> f64 {
        let forced = self.bias.iter().zip(self.circuit.units()).skip(1).filter(|(bias, _)| **bias != 0.0);
        forced.map(|(bias, unit)| if *unit == Unit::Ampere { bias.abs() } else { f64::INFINITY }).sum::<f64>().abs()
    }

    /// Linearises the devices that need it, then computes the residual and the charges.
    #[inline]
    pub fn evaluate(&mut self, x: &[f64], aim: LinearisationPoint) {
        if !self.banks.is_empty() {
            self.linearise(x, aim);
        }
        self.follow_tangent(x);
    }

    fn linearise(&mut self, x: &[f64], aim: LinearisationPoint) {
        let incremental = self.credit > 0;
        if !incremental {
            let (tangent, linear) = (&mut self.tangent, self.circuit.linear());
            tangent.g.copy_from_slice(&linear.g);
            tangent.c.copy_from_slice(&linear.c);
            [&mut tangent.f0, &mut tangent.q0, &mut tangent.flow_magnitudes]
                .into_iter()
                .for_each(|sums| sums.fill(0.0));
        }
        let accepted = self.in_transient().then_some((&self.accepted[..], self.epoch));
        let pass = EvaluationContext {
            x,
            time: self.time,
            point: aim,
            bypass_fraction: self.slack,
            accepted,
            holds_meyer: self.holds_meyer,
            holds_switches: self.holds_switches,
            incremental,
        };
        self.activity = self.banks.update(&pass, &mut self.tangent);
        (self.tangent.g[0], self.tangent.c[0]) = (1.0, 0.0);
        self.version += u64::from(self.activity.evaluated > 0);
        // Taking a wild tangent out again would leave its rounding error behind.
        self.credit = match self.credit {
            _ if self.slack == 0.0 || self.activity.limited > 0 => 0,
            0 => PASSES_BETWEEN_STAMPS,
            credit => credit - u32::from(self.activity.evaluated > 0),
        };
    }

    /// Makes the next evaluation stamp everything afresh.
    pub fn distrust_sums(&mut self) {
        self.credit = 0;
    }

    /// The residual and the charges, with every device on its present tangent.
    pub fn follow_tangent(&mut self, x: &[f64]) {
        let tangent = if self.banks.is_empty() { self.circuit.linear() } else { &self.tangent };
        let (pattern, bias, a0) = (self.circuit.pattern(), &self.bias[..], self.a0);
        let (f0, q0) = (&tangent.f0[..], &tangent.q0[..]);
        blocks::fill_both(&mut self.residual, &mut self.charge, |first, residual, charge| {
            let products = (first..).zip(pattern.products(first, &tangent.g, &tangent.c, x));
            for ((residual, charge), (row, [f, q])) in residual.iter_mut().zip(charge).zip(products) {
                let [f, q] = if row < f0.len() { [f + f0[row], q + q0[row]] } else { [f, q] };
                (*residual, *charge) = (f + (a0 * q + bias[row]), q);
            }
        });
        (self.residual[0], self.charge[0]) = (0.0, 0.0);
        if !self.is_plain_time_step() {
            self.add_extras(x);
        }
    }

    /// Adds `sign (a0 q + bias)` to the residual. Taking it out, changing it and putting it back in moves a linear
    /// circuit to the next time point without a matrix product.
    #[inline]
    pub fn add_time_terms(&mut self, sign: f64) {
        let a0 = self.a0;
        for ((f, q), bias) in self.residual.iter_mut().zip(&self.charge).zip(&self.bias) {
            *f += sign * (a0 * q + bias);
        }
        self.residual[0] = 0.0;
    }

    fn is_plain_time_step(&self) -> bool {
        self.in_transient() && matches!(self.aid, Homotopy::None)
    }

    fn add_extras(&mut self, x: &[f64]) {
        let mut residual = std::mem::take(&mut self.residual);
        if !self.in_transient() {
            for (term, _) in self.circuit.delays() {
                term.output.add_to(&mut residual, term.gain * term.control.of(x));
            }
        }
        self.held().for_each(|(row, volts)| residual[row] += PIN * (x[row] - volts));
        match &self.aid {
            Homotopy::None | Homotopy::Nodesets => {}
            Homotopy::Sources { scale, at_zero } => {
                residual.iter_mut().zip(at_zero.iter()).for_each(|(f, offset)| *f -= (1.0 - scale) * offset);
            }
            Homotopy::Gmin(siemens) => self.node_rows().for_each(|row| residual[row] += siemens * x[row]),
            Homotopy::Inertia { siemens, last } => {
                self.node_rows().for_each(|row| residual[row] += siemens * (x[row] - last[row]));
                let speeds: Vec<f64> =
                    x.iter().zip(last.iter()).map(|(x, last)| self.aid.rate() * (x - last)).collect();
                self.circuit.pattern().multiply_add(&self.circuit.linear().c, &speeds, &mut residual);
            }
        }
        residual[0] = 0.0;
        self.residual = residual;
    }

    /// The Jacobian's values, or with `linear_only` those of the linear parts.
    pub fn jacobian(&self, linear_only: bool, values: &mut Vec<f64>) {
        let tangent = if linear_only { self.circuit.linear() } else { self.tangent() };
        values.clear();
        values.extend(tangent.g.iter().zip(&tangent.c).map(|(g, c)| g + self.a0 * c));
        if self.is_plain_time_step() {
            return;
        }
        if !self.in_transient() {
            for (term, _) in self.circuit.delays() {
                term.stamp(1.0, self.circuit.pattern(), values);
            }
        }
        let diagonal = self.circuit.diagonal();
        self.held().for_each(|(row, _)| values[diagonal[row] as usize] += PIN);
        if self.aid.shunt() > 0.0 {
            self.node_rows().for_each(|row| values[diagonal[row] as usize] += self.aid.shunt());
        }
        if self.aid.rate() > 0.0 {
            values.iter_mut().zip(&self.circuit.linear().c).for_each(|(value, c)| *value += self.aid.rate() * c);
        }
        values[0] = 1.0;
    }

    /// The sum of the sizes of everything that was added to make this row's residual.
    pub fn magnitude(&self, row: usize, x: &[f64]) -> f64 {
        let tangent = self.tangent();
        let entry = |(column, slot): (usize, usize)| {
            (tangent.g[slot].abs() + self.a0 * tangent.c[slot].abs()) * x[column].abs()
        };
        let mut sum = self.circuit.pattern().row(row).map(entry).sum::<f64>() + self.bias[row].abs();
        sum += tangent.f0.get(row).map_or(0.0, |f0| f0.abs() + self.a0 * tangent.q0[row].abs());
        if !self.is_plain_time_step() {
            let pins = self.held().filter(|&(held, _)| held == row).count() as f64;
            sum += (self.aid.shunt() + pins * PIN) * x[row].abs();
            let stored = |(column, slot): (usize, usize)| (self.circuit.linear().c[slot] * x[column]).abs();
            sum += self.aid.rate() * self.circuit.pattern().row(row).map(stored).sum::<f64>();
        }
        sum
    }

    pub fn bytes(&self) -> usize {
        self.banks.bytes() + 8 * (2 * self.tangent.g.len() + 7 * self.bias.len())
    }
}
