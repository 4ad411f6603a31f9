//! What the time integrator passes to Newton.
//!
//! Every integration formula writes the charges' rate as `dq/dt = a0 q(x) + history`. So one time point is the
//! algebraic system `f(x) + a0 q(x) + bias = 0`, with `bias = history - b(time)`.

use crate::linalg::Sign;
use crate::netlist::Continuation;

/// One time point to solve.
pub struct TimeStep<'a> {
    pub time: f64,
    /// The formula's weight on the new charges, about `1/h`.
    pub a0: f64,
    /// Overwrites its argument with `history - b(time)`.
    pub write_bias: &'a dyn Fn(&mut [f64]),
    pub start: StepStart<'a>,
    pub iteration_limit: usize,
    /// What to fall back on if plain Newton fails.
    pub continuation: Continuation,
    /// The sign of the Jacobian's determinant at a stable solution, if no other solution will do.
    pub stable_sign: Option<Sign>,
}

/// The first iterate of a time step.
pub enum StepStart<'a> {
    /// The last iterate. Any start serves a linear circuit, and this one saves a matrix product.
    Unmoved,
    /// Given the last accepted solution, this writes the first iterate.
    Predicted(&'a dyn Fn(&[f64], &mut [f64])),
}
