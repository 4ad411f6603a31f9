//! The algebraic system that Newton solves:
//!
//! ```text
//! F(x) = f(x) + a0 q(x) + bias + H(x) = 0,        J = G + a0 C + dH/dx
//! ```
//!
//! A node's row sums the currents that leave it, and a branch's row states its voltage. At DC `a0 = 0` and
//! `bias = -b`. In a time step `a0 q + history` is the integration formula's `dq/dt`, and `bias` holds the history
//! too. `H` is what a homotopy adds, and is zero on the unmodified circuit.

use std::sync::Arc;

use super::devices::LinearisedDevices;
use super::holds::{Hold, Holds};
use super::homotopy::{Homotopy, node_rows};
use super::parallel;
use super::time_step::TimeStep;
use crate::circuit::Circuit;
use crate::device::{Linearisation, LinearisationPoint, SourceTerm, UnknownUnit};
use crate::netlist::ElementId;

/// In a very short step, `C/h` of a floating capacitor can be so large that the resistance which ties it to ground is
/// lost in rounding, and the Jacobian is singular. This share of each capacitance is therefore also put from its node
/// to ground, in the Jacobian alone. The common voltage of such nodes then stays where it is for that step.
const STRAY_SHARE: f64 = 32.0 * f64::EPSILON;

pub type SourceSchedule = Arc<dyn Fn(ElementId, &SourceTerm, f64) -> f64 + Send + Sync>;

#[derive(Clone)]
pub struct Equations {
    circuit: Arc<Circuit>,
    devices: LinearisedDevices,
    /// Counts changes of the Jacobian other than through `a0`, so that its factors can be reused.
    version: u64,
    homotopy: Homotopy,
    holds: Holds,
    /// The DC values that some sources have in place of their own.
    source_values: Vec<(ElementId, f64)>,
    /// In a transient, gives the value of a source at a time.
    source_schedule: Option<SourceSchedule>,
    /// The part of `F` that does not depend on `x`.
    bias: Vec<f64>,
    a0: f64,
    time: f64,
    /// `F` at the point last evaluated.
    residual: Vec<f64>,
    /// `q` at that point.
    charge: Vec<f64>,
}

impl Equations {
    /// At DC, with every source at its DC value.
    pub fn new(circuit: Arc<Circuit>) -> Self {
        let zeros = || vec![0.0; circuit.size()];
        let mut equations = Self {
            devices: LinearisedDevices::new(&circuit),
            version: 0,
            homotopy: Homotopy::None,
            holds: Holds::default(),
            source_values: Vec::new(),
            source_schedule: None,
            bias: zeros(),
            a0: 0.0,
            time: 0.0,
            residual: zeros(),
            charge: zeros(),
            circuit,
        };
        equations.set_sources(&[]);
        equations
    }

    /// The operating point from which a transient starts. `bias` holds the sources at time zero.
    pub fn at_time_zero(circuit: Arc<Circuit>, bias: Vec<f64>, schedule: SourceSchedule) -> Self {
        Self { bias, source_schedule: Some(schedule), ..Self::new(circuit) }
    }

    /// Goes on with other values on the same unknowns.
    pub fn replace_circuit(&mut self, circuit: Arc<Circuit>) {
        *self = Self { version: self.version + 1, ..Self::new(circuit) };
    }

    /// Gives these independent sources other DC values, and the rest their own.
    pub fn set_sources(&mut self, values: &[(ElementId, f64)]) {
        values.clone_into(&mut self.source_values);
        self.bias.fill(0.0);
        for (id, source) in self.circuit.sources() {
            let flow = source.gain * self.source_value(*id, source);
            source.output.add_to(&mut self.bias, flow);
        }
    }

    /// The value that a source has in these equations.
    pub fn source_value(&self, id: ElementId, source: &SourceTerm) -> f64 {
        match &self.source_schedule {
            Some(schedule) => schedule(id, source, self.time),
            None => self.source_values.iter().find(|(other, _)| *other == id).map_or(source.dc, |&(_, value)| value),
        }
    }

    /// Holds these voltages until they are replaced, or a transient begins.
    pub fn set_holds(&mut self, holds: Vec<Hold>) {
        (self.holds, self.version) = (Holds::new(&self.circuit, holds), self.version + 1);
    }

    /// Holds the `.nodeset` nodes too, or lets them go.
    #[inline]
    pub fn hold_nodesets(&mut self, are_held: bool) {
        if are_held != self.holds.has_nodesets() {
            self.holds.set_nodesets(&self.circuit, are_held);
            self.version += 1;
        }
    }

    pub fn holds(&self) -> &Holds {
        &self.holds
    }

    pub fn time(&self) -> f64 {
        self.time
    }

    pub fn bias(&self) -> &[f64] {
        &self.bias
    }

    pub fn set_homotopy(&mut self, homotopy: Homotopy) {
        self.version += u64::from(!matches!((&self.homotopy, &homotopy), (Homotopy::None, Homotopy::None)));
        self.homotopy = homotopy;
    }

    /// Lets the `.ic` nodes go, and makes `x` the first point of a transient.
    pub fn begin_transient(&mut self, x: &[f64], bypass_fraction: f64) {
        self.version += 1;
        self.holds = Holds::default();
        self.devices.begin_transient(x, bypass_fraction);
    }

    /// Moves to another time point. The residual is out of date until the next evaluation.
    #[inline]
    pub fn set_time_step(&mut self, step: &TimeStep) {
        (self.time, self.a0) = (step.time, step.a0);
        (step.write_bias)(&mut self.bias);
    }

    /// Moves to another time point with `x` unchanged. Only `a0 q + bias` changes, so the residual is brought up to
    /// date without a matrix product.
    #[inline]
    pub fn set_time_step_in_place(&mut self, step: &TimeStep) {
        self.add_time_terms(-1.0);
        self.set_time_step(step);
        self.add_time_terms(1.0);
    }

    #[inline]
    fn add_time_terms(&mut self, sign: f64) {
        let a0 = self.a0;
        for ((f, q), bias) in self.residual.iter_mut().zip(&self.charge).zip(&self.bias) {
            *f += sign * (a0 * q + bias);
        }
        self.residual[0] = 0.0;
    }

    pub fn circuit(&self) -> &Arc<Circuit> {
        &self.circuit
    }

    pub fn devices(&self) -> &LinearisedDevices {
        &self.devices
    }

    pub fn devices_mut(&mut self) -> &mut LinearisedDevices {
        &mut self.devices
    }

    #[inline]
    pub fn linearisation(&self) -> &Linearisation {
        self.devices.linearisation(&self.circuit)
    }

    pub fn version(&self) -> u64 {
        self.version
    }

    pub fn a0(&self) -> f64 {
        self.a0
    }

    pub fn residual(&self) -> &[f64] {
        &self.residual
    }

    pub fn charge(&self) -> &[f64] {
        &self.charge
    }

    pub fn homotopy(&self) -> &Homotopy {
        &self.homotopy
    }

    pub fn in_transient(&self) -> bool {
        !self.devices.accepted().is_empty()
    }

    /// The most volts that the sources alone could put across a junction. Unbounded if any current is forced.
    pub fn source_voltage_bound(&self) -> f64 {
        let forced = self.bias.iter().zip(self.circuit.units()).skip(1).filter(|(bias, _)| **bias != 0.0);
        forced
            .map(|(bias, unit)| if *unit == UnknownUnit::Ampere { bias.abs() } else { f64::INFINITY })
            .sum::<f64>()
            .abs()
    }

    /// Linearises the devices that need it, then computes the residual and the charges.
    #[inline]
    pub fn evaluate(&mut self, x: &[f64], point: LinearisationPoint) {
        if !self.circuit.is_linear() {
            self.devices.linearise(&self.circuit, x, self.time, point);
            self.version += u64::from(self.devices.counts().evaluated > 0);
        }
        self.evaluate_linearisation(x);
    }

    /// The residual and the charges at `x`, with every device replaced by its present linearisation.
    pub fn evaluate_linearisation(&mut self, x: &[f64]) {
        let Linearisation { g, c, f0, q0, .. } = self.devices.linearisation(&self.circuit);
        let (pattern, bias, a0) = (self.circuit.pattern(), &self.bias[..], self.a0);
        let (f0, q0) = (&f0[..], &q0[..]);
        parallel::fill_both(&mut self.residual, &mut self.charge, |first, residual, charge| {
            let products = (first..).zip(pattern.products(first, g, c, x));
            for ((residual, charge), (row, [f, q])) in residual.iter_mut().zip(charge).zip(products) {
                let [f, q] = if row < f0.len() { [f + f0[row], q + q0[row]] } else { [f, q] };
                (*residual, *charge) = (f + (a0 * q + bias[row]), q);
            }
        });
        (self.residual[0], self.charge[0]) = (0.0, 0.0);
        if !self.is_plain_time_step() {
            self.add_dc_and_homotopy_terms(x);
        }
    }

    /// The usual case in a transient, in which `F` has no term beyond `f + a0 q + bias`.
    fn is_plain_time_step(&self) -> bool {
        self.in_transient() && matches!(self.homotopy, Homotopy::None)
    }

    /// Adds the held nodes, `H(x)`, and the terms that hold at DC alone.
    fn add_dc_and_homotopy_terms(&mut self, x: &[f64]) {
        let mut residual = std::mem::take(&mut self.residual);
        if !self.in_transient() {
            for term in self.circuit.dc_terms() {
                term.output.add_to(&mut residual, term.gain * term.control.of(x));
            }
        }
        self.holds.add_currents(x, &mut residual);
        self.homotopy.add_to(&self.circuit, x, &mut residual);
        residual[0] = 0.0;
        self.residual = residual;
    }

    /// The Jacobian's values, or with `linear_only` those of the linear parts.
    pub fn jacobian(&self, linear_only: bool, values: &mut Vec<f64>) {
        let Linearisation { g, c, .. } = if linear_only { self.circuit.linear() } else { self.linearisation() };
        values.clear();
        values.extend(g.iter().zip(c).map(|(g, c)| g + self.a0 * c));
        if self.in_transient() {
            for slot in self.circuit.diagonal().iter().map(|&slot| slot as usize) {
                values[slot] += STRAY_SHARE * self.a0 * c[slot];
            }
        }
        if self.is_plain_time_step() {
            return;
        }
        if !self.in_transient() {
            for term in self.circuit.dc_terms() {
                term.stamp(1.0, self.circuit.pattern(), values);
            }
        }
        let (diagonal, shunt) = (self.circuit.diagonal(), self.homotopy.shunt());
        self.holds.stamp(&self.circuit, values);
        if shunt != 0.0 {
            node_rows(&self.circuit).for_each(|row| values[diagonal[row] as usize] += shunt);
        }
        let inverse_step = self.homotopy.inverse_step();
        if inverse_step > 0.0 {
            values.iter_mut().zip(&self.circuit.linear().c).for_each(|(value, c)| *value += inverse_step * c);
        }
        values[0] = 1.0;
    }

    /// The sum of the sizes of all the terms in this row's residual. Its rounding error is in proportion.
    pub fn term_magnitudes(&self, row: usize, x: &[f64]) -> f64 {
        let Linearisation { g, c, f0, q0, .. } = self.linearisation();
        let entry = |(column, slot): (usize, usize)| (g[slot].abs() + self.a0 * c[slot].abs()) * x[column].abs();
        let mut sum = self.circuit.pattern().row(row).map(entry).sum::<f64>() + self.bias[row].abs();
        sum += f0.get(row).map_or(0.0, |f0| f0.abs() + self.a0 * q0[row].abs());
        if !self.is_plain_time_step() {
            sum += (self.homotopy.shunt() + self.holds.siemens_at(row)) * x[row].abs();
            let stored = |(column, slot): (usize, usize)| (self.circuit.linear().c[slot] * x[column]).abs();
            sum += self.homotopy.inverse_step() * self.circuit.pattern().row(row).map(stored).sum::<f64>();
        }
        sum
    }

    pub fn bytes(&self) -> usize {
        self.devices.bytes() + 8 * 7 * self.bias.len()
    }
}
