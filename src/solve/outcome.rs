//! What a solve reports: how it ended, and the figures of each iteration.

use super::{DampingApplied, Strategy};

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The step and the residual are small on the unmodified circuit.
    Converged,
    /// The iterates repeat with this period.
    Cycle(usize),
    /// The iterates overflowed, or grew without bound.
    Diverged,
    /// The Jacobian has no inverse.
    Singular,
    /// The iterations ran out.
    Limit,
}

impl Outcome {
    /// `converged`, `cycle`, `diverged`, `singular` or `limit`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::Cycle(_) => "cycle",
            Self::Diverged => "diverged",
            Self::Singular => "singular",
            Self::Limit => "limit",
        }
    }
}

/// The figures of one iteration. Norms are the largest component.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct IterationSummary {
    /// The iteration's number, counted through every stage of a continuation.
    pub k: usize,
    /// The norm of `F`. A junction that was limited counts with its linearisation, not its true current.
    pub residual: f64,
    /// The norm of the step taken, after damping.
    pub step: f64,
    /// The worst residual as a multiple of its tolerance. At most 1 passes.
    pub residual_excess: f64,
    /// The worst undamped step, likewise.
    pub step_excess: f64,
    pub damped: DampingApplied,
    /// The observed order of convergence, while the steps clearly shrink.
    pub order: Option<f64>,
    pub strategy: Strategy,
    /// The factor on the sources: 1 except in source stepping.
    pub source_scale: f64,
    /// The siemens from every node to ground: 0 except in gmin stepping.
    pub gmin: f64,
    /// `C/h` of a pseudo-transient, in siemens.
    pub pseudo_conductance: f64,
    /// Whether the `.nodeset` nodes are held.
    pub holds_nodesets: bool,
    /// How the continuation's stage ended, if it did in this iteration.
    pub stage_end: Option<Outcome>,
}
