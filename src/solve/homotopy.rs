//! The terms `H(x, p)` that continuation adds to the circuit's equations, each with its parameter `p`.

use std::sync::Arc;

use crate::circuit::Circuit;
use crate::device::UnknownUnit;

/// Gmin stepping goes from `10^FIRST_DECADE` siemens at `p = 0` down through `GMIN_DECADES` at `p = 1`. What is
/// left there is taken off throughout, so that the shunt reaches zero with no jump.
const FIRST_DECADE: f64 = -2.0;
pub const GMIN_DECADES: f64 = 10.0;
/// The farads that a pseudo-transient gives every node.
const NODE_CAPACITANCE: f64 = 1e-12;

#[derive(Clone, Debug, Default)]
pub enum Homotopy {
    #[default]
    None,
    /// `H = -(1 - p) F(0)`, which scales the sources and any offset of the devices.
    Sources { scale: f64, at_zero: Arc<[f64]> },
    /// `H = g x` on the node rows: a conductance from every node to ground, which falls exponentially with `p`.
    Gmin { position: f64 },
    /// A backward Euler step from `last`, with a capacitor on every node whose `C/h` is `siemens`. The circuit's own
    /// capacitors and inductors take part, since they are what keeps a feedback amplifier stable.
    PseudoTransient { siemens: f64, last: Arc<[f64]> },
    /// `H = (p - built) dF/dp`: the quantity that a DC sweep varies is at `p`, in a circuit that was built with
    /// another value. For a source this is exact.
    Swept { value: f64, built: f64, slope: Arc<[f64]> },
}

/// The rows that sum the currents at a node.
pub fn node_rows(circuit: &Circuit) -> impl Iterator<Item = usize> + '_ {
    circuit.units().iter().enumerate().skip(1).filter(|(_, unit)| **unit == UnknownUnit::Volt).map(|(row, _)| row)
}

fn unshifted_gmin(position: f64) -> f64 {
    10f64.powf(FIRST_DECADE - GMIN_DECADES * position)
}

impl Homotopy {
    /// Whether a solution with this term is one of the circuit that was asked for.
    pub fn is_circuit_itself(&self) -> bool {
        matches!(self, Self::None | Self::Swept { .. })
    }

    /// The factor on the sources.
    pub fn source_scale(&self) -> f64 {
        if let Self::Sources { scale, .. } = self { *scale } else { 1.0 }
    }

    /// The siemens that gmin stepping puts on every node.
    pub fn gmin(&self) -> f64 {
        if let Self::Gmin { position } = self { unshifted_gmin(*position) - unshifted_gmin(1.0) } else { 0.0 }
    }

    /// `1/h` of a pseudo-transient.
    pub fn inverse_step(&self) -> f64 {
        if let Self::PseudoTransient { siemens, .. } = self { siemens / NODE_CAPACITANCE } else { 0.0 }
    }

    /// What it adds to each node's diagonal entry.
    pub fn shunt(&self) -> f64 {
        if let Self::PseudoTransient { siemens, .. } = self { *siemens } else { self.gmin() }
    }

    /// `p`, for the terms whose solutions lie on a curve. Otherwise zero.
    pub fn parameter(&self) -> f64 {
        match *self {
            Self::Sources { scale: p, .. } | Self::Gmin { position: p } | Self::Swept { value: p, .. } => p,
            Self::None | Self::PseudoTransient { .. } => 0.0,
        }
    }

    pub fn with_parameter(&self, parameter: f64) -> Self {
        let mut moved = self.clone();
        if let Self::Sources { scale: p, .. } | Self::Gmin { position: p } | Self::Swept { value: p, .. } = &mut moved {
            *p = parameter;
        }
        moved
    }

    /// Adds `H(x)`.
    pub fn add_to(&self, circuit: &Circuit, x: &[f64], residual: &mut [f64]) {
        let mut add = |factor: f64, terms: &[f64]| residual.iter_mut().zip(terms).for_each(|(f, it)| *f += factor * it);
        match self {
            Self::None => {}
            Self::Sources { scale, at_zero } => add(scale - 1.0, at_zero),
            Self::Swept { value, built, slope } => add(value - built, slope),
            Self::Gmin { .. } => {
                let siemens = self.gmin();
                node_rows(circuit).for_each(|row| residual[row] += siemens * x[row]);
            }
            Self::PseudoTransient { siemens, last } => {
                node_rows(circuit).for_each(|row| residual[row] += siemens * (x[row] - last[row]));
                let inverse_step = self.inverse_step();
                let rates: Vec<f64> = x.iter().zip(last.iter()).map(|(x, last)| inverse_step * (x - last)).collect();
                circuit.pattern().multiply_add(&circuit.linear().c, &rates, residual);
            }
        }
    }

    /// Writes `dH/dp` at `x`.
    pub fn slope(&self, circuit: &Circuit, x: &[f64], slope: &mut Vec<f64>) {
        slope.clear();
        slope.resize(x.len(), 0.0);
        match self {
            Self::Sources { at_zero: terms, .. } | Self::Swept { slope: terms, .. } => slope.copy_from_slice(terms),
            Self::Gmin { position } => {
                let rate = -GMIN_DECADES * std::f64::consts::LN_10 * unshifted_gmin(*position);
                node_rows(circuit).for_each(|row| slope[row] = rate * x[row]);
            }
            Self::None | Self::PseudoTransient { .. } => {}
        }
        slope[0] = 0.0;
    }
}
