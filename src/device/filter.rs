//! Realises the transfer function `H(s) = N(s) / D(s)` of a LAPLACE source as linear circuit equations.
//!
//! The form is the controllable canonical one. With the input `u` and the output `y`, it adds the unknowns `w0 ... wn`,
//! each the scaled derivative of the one before:
//!
//! ```text
//! wk = (1 / omega) d/dt w(k-1)        sum of dk wk = u        y = sum of nk wk
//! ```
//!
//! `dk` and `nk` are the coefficients of `D` and `N` as polynomials in `s / omega`, where `omega` is the geometric mean
//! of the poles' magnitudes. That scaling keeps every unknown about as large as `u`.

use super::{BuildContext, Pair, UnknownUnit};
use crate::netlist::LaplaceTransfer;

/// The geometric mean of the magnitudes of a polynomial's non-zero roots, if it has any.
fn typical_root(polynomial: &[f64]) -> Option<f64> {
    let [first, between @ .., last] = &polynomial[polynomial.iter().position(|&c| c != 0.0)?..] else { return None };
    Some((first / last).abs().powf(1.0 / (between.len() + 1) as f64))
}

/// Adds the filter's unknowns and equations, with the voltage across `input` as `u`. Returns the pair that carries `y`.
pub fn place(
    context: &mut BuildContext,
    input: Pair,
    LaplaceTransfer { numerator, denominator }: &LaplaceTransfer,
) -> Pair {
    let omega = typical_root(denominator).or_else(|| typical_root(numerator)).unwrap_or(1.0);
    let lowest = denominator.iter().zip(0..).find(|(c, _)| **c != 0.0);
    let (size, order) = lowest.map_or((1.0, 0), |(&c, power)| (c, power));
    let [first, output] = ["state", "laplace"].map(|label| context.unknowns.internal(label, UnknownUnit::Volt).alone());
    context.static_term(first, input, -1.0);
    context.conductance(output, 1.0);
    let mut state = first;
    for power in 0..numerator.len().max(denominator.len()) {
        if power > 0 {
            let next = context.unknowns.internal("state", UnknownUnit::Volt).alone();
            context.conductance(next, 1.0);
            context.dynamic_term(next, state, -1.0 / omega);
            state = next;
        }
        let scale = omega.powi(power as i32 - order) / size;
        for (row, polynomial, sign) in [(first, denominator, 1.0), (output, numerator, -1.0)] {
            if let Some(coefficient) = polynomial.get(power) {
                context.static_term(row, state, sign * coefficient * scale);
            }
        }
    }
    output
}
