//! The determinant-sign test for an unstable operating point, such as a latch balanced between its two states.
//!
//! Put the same capacitance from every node to ground. The circuit's natural frequencies are then the roots `s` of
//!
//! ```text
//! p(s) = det(J + s C)
//! ```
//!
//! where `J` is the DC Jacobian and `C` is 1 on the diagonal of each node's row. If `p` has different signs near
//! `s = 0` and at a very large `s`, a real root lies between them, and its mode `exp(s t)` grows.
//!
//! The test cannot prove stability: an even number of such roots, or a growing oscillation, leaves the sign alone.

use super::{Newton, Outcome};
use crate::device::UnknownUnit;
use crate::netlist::Diagnostic;

/// The determinant is taken on a dense matrix, so a circuit with more rows than this is not tested.
const LARGEST_TESTED: usize = 200;
/// The two values of `s C`, as multiples of the largest conductance. The first is not zero, so that rounding cannot
/// decide the sign of a nearly singular matrix.
const SHUNTS: [f64; 2] = [1e-12, 1e6];

/// What every front end says of such a point, after "this point" or "the operating point".
pub const IS_UNSTABLE: &str = "is unstable: the least push would leave it";

/// Whether a DC solve has converged on a point with a growing mode. Linear and large circuits are not tested.
pub fn is_unstable(newton: &Newton) -> bool {
    let circuit = newton.circuit();
    let size = circuit.size();
    if newton.outcome() != Some(Outcome::Converged) || size > LARGEST_TESTED || circuit.is_linear() {
        return false;
    }
    let (pattern, jacobian) = (circuit.pattern(), newton.jacobian());
    let is_node = |row: usize| circuit.units()[row] == UnknownUnit::Volt;
    let nodes = || (1..size).filter(|&row| is_node(row));
    let conductances = nodes().flat_map(|row| pattern.row(row)).filter(|&(column, _)| column != 0 && is_node(column));
    let largest = conductances.map(|(_, slot)| jacobian[slot].abs()).fold(0.0, f64::max);
    let [low, high] = SHUNTS.map(|shunt| {
        let mut rows = vec![vec![0.0; size]; size];
        for (index, row) in rows.iter_mut().enumerate() {
            pattern.row(index).for_each(|(column, slot)| row[column] = jacobian[slot]);
        }
        nodes().for_each(|node| rows[node][node] += shunt * largest);
        determinant_sign(rows)
    });
    low * high < 0.0
}

/// The warning that a batch run gives if [`is_unstable`].
pub fn instability_warning(newton: &Newton) -> Option<Diagnostic> {
    is_unstable(newton).then(|| {
        Diagnostic::warning(format!("the operating point {IS_UNSTABLE}"))
            .hint("if the circuit has a stable state, such as a latch's, give a `.nodeset` near it")
    })
}

/// 1, -1, or 0 for a singular matrix, by Gaussian elimination with partial pivoting.
///
/// It skips rows that are already zero in the pivot's column. On a circuit's matrix that is most of them, which makes
/// the test cheap enough for every `.op`, as a library's dense LU would not be.
fn determinant_sign(mut rows: Vec<Vec<f64>>) -> f64 {
    let mut sign = 1.0;
    for k in 0..rows.len() {
        let best = (k..rows.len()).max_by(|&a, &b| rows[a][k].abs().total_cmp(&rows[b][k].abs())).unwrap_or(k);
        rows.swap(k, best);
        let (above, below) = rows.split_at_mut(k + 1);
        let pivot_row = &above[k][k..];
        if pivot_row[0] == 0.0 {
            return 0.0;
        }
        sign *= if best == k { pivot_row[0].signum() } else { -pivot_row[0].signum() };
        for row in below.iter_mut().filter(|row| row[k] != 0.0) {
            let multiplier = row[k] / pivot_row[0];
            row[k..].iter_mut().zip(pivot_row).for_each(|(entry, pivot)| *entry -= multiplier * pivot);
        }
    }
    sign
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::determinant_sign;

    #[test]
    fn the_sign_is_that_of_nalgebras_determinant() {
        let mut random = fastrand::Rng::with_seed(1);
        for size in (1..12).cycle().take(200) {
            let entry = |row, column| if row == column || random.bool() { random.f64() - 0.5 } else { 0.0 };
            let matrix = DMatrix::from_fn(size, size, entry);
            let rows = matrix.row_iter().map(|row| row.iter().copied().collect()).collect();
            assert_eq!(determinant_sign(rows), matrix.determinant().signum(), "{matrix}");
        }
        assert_eq!(determinant_sign(vec![vec![1.0, 2.0], vec![2.0, 4.0]]), 0.0);
    }
}
