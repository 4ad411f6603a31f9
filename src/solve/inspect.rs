//! What can be seen of a solve between two iterations.

use std::sync::Arc;

use super::equations::Homotopy;
use super::newton::Pending;
use super::progress::largest;
use super::{DampingApplied, Newton, Outcome, Settings, Strategy};
use crate::circuit::Circuit;
use crate::device::{Linearisation, Pair};
use crate::linalg::LinearSolver;

/// The figures of one iteration. Norms are the largest component.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct IterationSummary {
    pub k: usize,
    /// Where junctions were limited, that of their tangents.
    pub residual: f64,
    pub step: f64,
    /// The worst residual, and the worst undamped step, as multiples of their tolerances. At most 1 passes.
    pub residual_excess: f64,
    pub step_excess: f64,
    pub damped: DampingApplied,
    pub order: Option<f64>,
    pub strategy: Strategy,
    pub source_scale: f64,
    pub gmin: f64,
    /// `C/h` of a pseudo-transient, in siemens.
    pub pseudo_conductance: f64,
    /// How the continuation's stage ended, if it did in this iteration.
    pub stage_end: Option<Outcome>,
}

impl Newton {
    #[inline]
    pub fn circuit(&self) -> &Arc<Circuit> {
        self.equations.circuit()
    }

    pub fn settings(&self) -> Settings {
        self.settings
    }

    /// The present iterate, by unknown.
    pub fn x(&self) -> &[f64] {
        &self.x
    }

    pub fn residual(&self) -> &[f64] {
        &self.equations.residual
    }

    /// The devices' linearisation. After convergence at DC, its `g` and `c` are the small-signal matrices.
    pub fn linearisation(&self) -> &Linearisation {
        self.equations.tangent()
    }

    /// The controls at which the next iteration takes a kernel's tangent. Junction damping moves them off `x`.
    pub(crate) fn linearised_at(&self, controls: &[Pair], flow: Pair) -> Option<Vec<f64>> {
        let first_guess = (self.pending == Pending::FirstGuess).then(|| self.equations.headroom());
        self.equations.banks.linearised_at(controls, flow, first_guess)
    }

    /// The Jacobian at the present iterate, on the circuit's pattern.
    pub fn jacobian(&self) -> Vec<f64> {
        let mut values = Vec::new();
        self.equations.jacobian(false, &mut values);
        values
    }

    pub fn linear_solver(&self) -> &LinearSolver {
        self.factors.solver()
    }

    /// The number of iterations made.
    pub fn k(&self) -> usize {
        self.k
    }

    pub fn strategy(&self) -> Strategy {
        self.path.rung
    }

    pub fn outcome(&self) -> Option<Outcome> {
        self.outcome
    }

    /// Computed on request, so that a batch run does not pay for it.
    pub fn iteration(&self) -> IterationSummary {
        let aid = self.equations.aid();
        IterationSummary {
            k: self.k,
            residual: largest(self.equations.residual.iter().copied()),
            step: self.step_size(),
            residual_excess: largest(self.residual_tests().map(|miss| miss.excess())),
            step_excess: if self.k == 0 { 0.0 } else { largest(self.step_tests().map(|miss| miss.excess())) },
            damped: self.damped,
            order: self.progress.order(),
            strategy: self.path.rung,
            source_scale: if let Homotopy::Sources { scale, .. } = aid { *scale } else { 1.0 },
            gmin: if let Homotopy::Gmin(siemens) = aid { *siemens } else { 0.0 },
            pseudo_conductance: if let Homotopy::Inertia { siemens, .. } = aid { *siemens } else { 0.0 },
            stage_end: self.stage_end,
        }
    }

    /// About how much memory a clone takes.
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.equations.bytes() + self.factors.bytes() + 3 * 8 * self.x.len()
    }
}
