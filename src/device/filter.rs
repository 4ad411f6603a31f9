//! A signal `u` through `H(s) = N(s) / D(s)`, on a chain of unknowns `w0 ... wn`:
//!
//! ```text
//! wk = (1 / omega) d/dt w(k-1)        sum of dk wk = u        y = sum of nk wk
//! ```
//!
//! `omega` is the geometric mean of the poles' sizes, and `dk` and `nk` are the coefficients in `s / omega`. That keeps
//! every unknown about as large as `u`.

use super::{BuildContext, Pair, Unit};
use crate::netlist::Transfer;

/// The geometric mean of the sizes of a polynomial's roots other than zero, if it has any.
fn typical_root(polynomial: &[f64]) -> Option<f64> {
    let [first, between @ .., last] = &polynomial[polynomial.iter().position(|&c| c != 0.0)?..] else { return None };
    Some((first / last).abs().powf(1.0 / (between.len() + 1) as f64))
}

/// Returns the output.
pub fn place(site: &mut BuildContext, input: Pair, Transfer { numerator, denominator }: &Transfer) -> Pair {
    let omega = typical_root(denominator).or_else(|| typical_root(numerator)).unwrap_or(1.0);
    let lowest = denominator.iter().zip(0..).find(|(c, _)| **c != 0.0);
    let (size, order) = lowest.map_or((1.0, 0), |(&c, power)| (c, power));
    let [first, output] = ["state", "laplace"].map(|label| site.unknowns.internal(label, Unit::Volt).alone());
    site.term(first, input, -1.0);
    site.conductance(output, 1.0);
    let mut state = first;
    for power in 0..numerator.len().max(denominator.len()) {
        if power > 0 {
            let next = site.unknowns.internal("state", Unit::Volt).alone();
            site.conductance(next, 1.0);
            site.stored_term(next, state, -1.0 / omega);
            state = next;
        }
        let scale = omega.powi(power as i32 - order) / size;
        for (row, polynomial, sign) in [(first, denominator, 1.0), (output, numerator, -1.0)] {
            if let Some(coefficient) = polynomial.get(power) {
                site.term(row, state, sign * coefficient * scale);
            }
        }
    }
    output
}
