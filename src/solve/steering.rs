//! Two changes to the Newton step `a = -J^-1 F` that decide which solution it heads for. Neither needs other factors.
//!
//! With a **hyperplane** `n'x + m p = c`, the homotopy's parameter `p` is one more unknown, and by block elimination
//!
//! ```text
//! b = J^-1 dF/dp,        dp = (c - n'(x + a) - m p) / (m - n'b),        dx = a - b dp
//! ```
//!
//! **Deflation** solves `M(x) F(x) = 0`, where `M` is the product of `1 + 1/d^2` over the distances `d` to the known
//! solutions. Those are then no roots, and the Newton step is `a / (1 - a' grad ln M)`.

use std::sync::Arc;

use super::equations::Equations;
use super::homotopy::node_rows;

#[derive(Clone, Debug)]
pub enum Steering {
    Within(Hyperplane),
    /// Distances are those between the node voltages, over `volts`.
    AwayFrom {
        solutions: Vec<Arc<[f64]>>,
        volts: f64,
    },
}

#[derive(Clone, Debug)]
pub struct Hyperplane {
    /// `n`, `m` and `c`.
    normal: Arc<[f64]>,
    parameter_normal: f64,
    offset: f64,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Hyperplane {
    pub fn through(x: &[f64], parameter: f64, normal: Arc<[f64]>, parameter_normal: f64) -> Self {
        Self { offset: dot(&normal, x) + parameter_normal * parameter, normal, parameter_normal }
    }

    /// Turns `step` from `a` into `dx`, given `response = b`, and returns the new `p`.
    pub fn constrain(&self, x: &[f64], parameter: f64, response: &[f64], step: &mut [f64]) -> f64 {
        let missed = self.offset - dot(&self.normal, x) - dot(&self.normal, step) - self.parameter_normal * parameter;
        let change = missed / (self.parameter_normal - dot(&self.normal, response));
        step.iter_mut().zip(response).for_each(|(step, response)| *step -= change * response);
        parameter + change
    }
}

/// Turns `step` from `a` into the deflated step.
pub fn deflate(equations: &Equations, solutions: &[Arc<[f64]>], volts: f64, x: &[f64], step: &mut [f64]) {
    let slope = |solution: &Arc<[f64]>| {
        let apart = || node_rows(equations.circuit()).map(|row| ((x[row] - solution[row]) / volts, step[row] / volts));
        let (square, along) = apart().fold((0.0, 0.0), |(square, along), (d, a)| (square + d * d, along + d * a));
        -2.0 * along / (square * (1.0 + square))
    };
    let factor = (1.0 - solutions.iter().map(slope).sum::<f64>()).recip();
    if factor.is_finite() {
        step.iter_mut().for_each(|step| *step *= factor);
    }
}
