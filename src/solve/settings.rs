//! What can be changed between two iterations, and where the first one starts.

use crate::device::Unknown;
use crate::netlist::{Continuation, Damping, Options};

/// The matrix that turns a residual into a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The Jacobian at the present iterate.
    Newton,
    /// The linear parts alone, with the nonlinear currents held at their last values.
    Substitution,
}

impl Method {
    pub(crate) const NAMES: &[(&str, Self)] = &[("newton", Self::Newton), ("substitution", Self::Substitution)];
}

/// How a solve proceeds. Take the present settings, change a field, and hand them back.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Newton or successive substitution.
    pub method: Method,
    /// How a step is shortened.
    pub damping: Damping,
    /// Log damping turns a component `s` into `(gamma/kappa) sign(s) ln(1 + kappa |s|)`.
    pub gamma: f64,
    /// See `gamma`.
    pub kappa: f64,
    /// The easier circuits through which the solution is approached.
    pub continuation: Continuation,
    /// The relative part of both stopping tests.
    pub reltol: f64,
    /// Their absolute part, in amperes.
    pub abstol: f64,
    /// Their absolute part, in volts.
    pub vntol: f64,
    /// The iteration limit of plain Newton, SPICE's `itl1`.
    pub patience: usize,
    /// A bound on all iterations, through every stage of a continuation.
    pub max_iterations: Option<usize>,
}

impl Settings {
    pub(crate) fn of(options: &Options) -> Self {
        Self {
            method: Method::Newton,
            damping: options.damping,
            gamma: options.gamma,
            kappa: options.kappa,
            continuation: options.continuation,
            reltol: options.reltol,
            abstol: options.abstol,
            vntol: options.vntol,
            patience: options.itl1,
            max_iterations: None,
        }
    }
}

/// Where a solve starts.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct InitialGuess {
    /// Start from `x = 0` exactly. Otherwise `.nodeset` applies, and junctions are first linearised near conduction.
    pub zero: bool,
    /// Values that replace those of the start.
    pub guesses: Vec<(Unknown, f64)>,
}
