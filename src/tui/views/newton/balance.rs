//! Whether an operating point is one that a real circuit would leave, as a latch leaves the middle of its swing.
//!
//! With a capacitor on every node, the circuit's modes are the roots `s` of `det(J + s C)`. If that changes sign
//! between `s = 0` and a very large `s`, a real root lies between, and its mode grows. An even number of such modes,
//! or a growing oscillation, is not seen.

use nalgebra::DMatrix;

use crate::device::Unit;
use crate::solve::Newton;

/// The determinant is taken densely.
const LARGEST: usize = 200;
/// The two shunts, as shares of the largest conductance. The first keeps rounding from deciding the sign.
const SHUNTS: [f64; 2] = [1e-12, 1e6];

pub fn is_unstable(newton: &Newton) -> bool {
    let circuit = newton.circuit();
    let size = circuit.size();
    if size > LARGEST || circuit.is_linear() {
        return false;
    }
    let values = newton.jacobian();
    let is_node = |row: usize| circuit.units()[row] == Unit::Volt;
    let entry = |row, column| circuit.pattern().slot(row, column).map_or(0.0, |slot| values[slot]);
    let nodes = || (1..size).filter(|&row| is_node(row));
    let largest = nodes().flat_map(|row| nodes().map(move |column| entry(row, column).abs())).fold(0.0, f64::max);
    let sign = |share: f64| {
        let shunt = |row, column| if row == column && is_node(row) { share * largest } else { 0.0 };
        let lu = DMatrix::from_fn(size, size, |row, column| entry(row, column) + shunt(row, column)).lu();
        let pivots = lu.u().diagonal().map(|pivot| pivot / pivot.abs());
        pivots.product() * lu.p().determinant::<f64>()
    };
    sign(SHUNTS[0]) * sign(SHUNTS[1]) < 0.0
}
