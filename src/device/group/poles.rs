//! Starting a circuit whose formulas divide by an unknown.
//!
//! A solve starts at zero, where `1/v` has a pole, and its linearisation there says nothing about any solution. So in
//! the first few iterations a kernel that is at a pole is left out. A constant-power load then first sees its supply
//! unloaded, and Newton comes down from there to the higher of its two roots, which is the stable one.

use crate::device::Pair;
use crate::device::dynamic_kernel::Derivatives;

/// A formula gives `1/0` the value 1e32. No circuit has a current or a conductance near this.
const POLE: f64 = 1e24;
/// The siemens that stand in for the kernel, in case nothing else determines its voltage.
const STAND_IN: f64 = 1e-9;

pub fn is_pole(value: f64) -> bool {
    value.is_nan() || value.abs() >= POLE
}

/// If a kernel with these controls and flows is at a pole, replaces its values with the stand-in's and returns true.
pub fn omit(kernel: &mut Derivatives, controls: &[Pair], flows: &[Pair]) -> bool {
    if !kernel.values.iter().chain(&kernel.slopes).chain(&kernel.meyer).copied().any(is_pole) {
        return false;
    }
    [&mut kernel.values, &mut kernel.slopes, &mut kernel.meyer].into_iter().for_each(|values| values.fill(0.0));
    for (m, flow) in flows.iter().enumerate() {
        if let Some(n) = controls.iter().position(|control| control == flow) {
            kernel.slopes[m * controls.len() + n] = STAND_IN;
        }
    }
    true
}
