//! Starting a circuit whose formulas divide by an unknown.
//!
//! A solve starts at zero, where `1/v` has a pole, and its linearisation there says nothing about any solution. So in
//! the first few iterations an equation that meets a pole keeps only its linear parts. A constant-power load then first
//! sees its supply unloaded, and Newton comes down from there to the higher of its two roots, which is the stable one.

use crate::circuit::Circuit;
use crate::device::{Linearisation, UnknownUnit};

/// A formula gives `1/0` the value 1e32. No circuit has a current or a conductance near this.
const POLE: f64 = 1e24;
/// The siemens that stand in for the devices at a node, in case nothing linear is connected there.
const STAND_IN: f64 = 1e-9;
/// A divisor may itself come from a formula that divides, and each iteration gets one link further along such a chain.
pub const ITERATIONS_WITHOUT_POLES: u8 = 4;

pub fn is_pole(value: f64) -> bool {
    value.is_nan() || value.abs() >= POLE
}

/// Takes the devices out of each row of `sums` that has a pole, and returns the number of such rows.
pub fn omit(circuit: &Circuit, sums: &mut Linearisation) -> usize {
    let (linear, mut count) = (circuit.linear(), 0);
    for row in 1..circuit.size() {
        let slots = circuit.pattern().slots(row);
        let values = sums.g[slots.clone()].iter().chain(&sums.c[slots.clone()]).chain([&sums.f0[row], &sums.q0[row]]);
        if !values.copied().any(is_pole) {
            continue;
        }
        sums.g[slots.clone()].copy_from_slice(&linear.g[slots.clone()]);
        sums.c[slots.clone()].copy_from_slice(&linear.c[slots]);
        (sums.f0[row], sums.q0[row], sums.flow_magnitudes[row]) = (0.0, 0.0, 0.0);
        if circuit.units()[row] == UnknownUnit::Volt {
            sums.g[circuit.diagonal()[row] as usize] += STAND_IN;
        }
        count += 1;
    }
    count
}
