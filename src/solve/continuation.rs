//! The ladder of easier circuits. This file decides which stage comes next; Newton solves each one.
//!
//! Every rung ends on the unmodified circuit, and only that last stage counts as a solution.

use std::sync::Arc;

use super::equations::Homotopy;
use crate::netlist::Continuation;

/// Gmin stepping goes from `10^FIRST_DECADE` siemens down through `DECADES`, then to none.
const FIRST_DECADE: f64 = -2.0;
const DECADES: f64 = 10.0;
const FIRST_INCREMENT: f64 = 0.1;
const LEAST_INCREMENT: f64 = 1e-4;
/// `C/h` of a pseudo-transient, in siemens: at first, when it is dropped, and when all hope is.
const INERTIA: (f64, f64, f64) = (1e-2, 1e-13, 1e9);
/// A stage that took at most this many iterations was easy.
const EASY: usize = 5;
const STAGE_PATIENCE: usize = 25;
/// A rung gets this many times the patience of plain Newton.
const RUNG_PATIENCE: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// The `.nodeset` nodes are held, before plain Newton lets them go.
    Nodesets,
    Plain,
    Gmin,
    Source,
    PseudoTransient,
}

impl Strategy {
    pub fn name(self) -> &'static str {
        match self {
            Self::Nodesets => "held nodesets",
            Self::Plain => "plain Newton",
            Self::Gmin => "gmin stepping",
            Self::Source => "source stepping",
            Self::PseudoTransient => "pseudo-transient",
        }
    }

    pub(super) fn first(continuation: Continuation) -> Self {
        match continuation {
            Continuation::Auto | Continuation::None => Self::Plain,
            Continuation::Source => Self::Source,
            Continuation::Gmin => Self::Gmin,
            Continuation::PseudoTransient => Self::PseudoTransient,
        }
    }

    /// Where `auto` goes when this one has failed.
    pub(super) fn next(self) -> Option<Self> {
        match self {
            Self::Nodesets => Some(Self::Plain),
            Self::Plain => Some(Self::Gmin),
            Self::Gmin => Some(Self::Source),
            Self::Source => Some(Self::PseudoTransient),
            Self::PseudoTransient => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Path {
    pub rung: Strategy,
    /// From 0 to 1 for source and gmin stepping. For a pseudo-transient, `C/h`.
    position: f64,
    increment: f64,
    /// The position and solution of the last stage that converged.
    solved: Option<(f64, Arc<[f64]>)>,
    /// `F(0)`, for source stepping.
    at_zero: Option<Arc<[f64]>>,
    pub stage_iterations: usize,
    rung_iterations: usize,
}

impl Path {
    pub fn plain(rung: Strategy) -> Self {
        Self {
            rung,
            position: 0.0,
            increment: FIRST_INCREMENT,
            solved: None,
            at_zero: None,
            stage_iterations: 0,
            rung_iterations: 0,
        }
    }

    pub fn sources(at_zero: Arc<[f64]>) -> Self {
        let solved = Some((0.0, vec![0.0; at_zero.len()].into()));
        Self { position: FIRST_INCREMENT, solved, at_zero: Some(at_zero), ..Self::plain(Strategy::Source) }
    }

    pub fn pseudo_transient(from: &[f64]) -> Self {
        Self { position: INERTIA.0, solved: Some((INERTIA.0, from.into())), ..Self::plain(Strategy::PseudoTransient) }
    }

    pub fn aid(&self) -> Homotopy {
        match (self.rung, &self.at_zero, &self.solved) {
            (Strategy::Nodesets, ..) => Homotopy::Nodesets,
            (Strategy::Gmin, ..) if self.position < 1.0 => {
                Homotopy::Gmin(10f64.powf(FIRST_DECADE - DECADES * self.position))
            }
            (Strategy::Source, Some(at_zero), _) if self.position < 1.0 => {
                Homotopy::Sources { scale: self.position, at_zero: Arc::clone(at_zero) }
            }
            (Strategy::PseudoTransient, _, Some((_, last))) if self.position >= INERTIA.1 => {
                Homotopy::Inertia { siemens: self.position, last: Arc::clone(last) }
            }
            _ => Homotopy::None,
        }
    }

    /// The solution to go back to when a stage fails.
    pub fn foothold(&self) -> Option<Arc<[f64]>> {
        self.solved.as_ref().map(|(_, x)| Arc::clone(x))
    }

    /// A stage beside a solved one should be quick, unless it is walking steadily down an exponential.
    pub fn stage_is_spent(&self, patience: usize, is_descending: bool) -> bool {
        let starts_cold = self.solved.is_none();
        self.stage_iterations >= if starts_cold || is_descending { patience } else { STAGE_PATIENCE }
    }

    fn close_stage(&mut self, patience: usize) -> bool {
        self.rung_iterations += std::mem::take(&mut self.stage_iterations).max(1);
        self.rung_iterations < RUNG_PATIENCE.saturating_mul(patience.max(100))
    }

    /// Moves on from a stage that converged at `x`. False if the rung has used up its iterations.
    pub fn advance(&mut self, x: &[f64], patience: usize) -> bool {
        let was_easy = self.stage_iterations <= EASY;
        self.solved = Some((self.position, x.into()));
        if self.rung == Strategy::PseudoTransient {
            self.position /= if was_easy { 4.0 } else { 1.5 };
        } else {
            self.increment *= if was_easy { 1.5 } else { 1.0 };
            self.position = (self.position + self.increment).min(1.0);
        }
        self.close_stage(patience)
    }

    /// Falls back to an easier stage. False if there is none.
    pub fn retreat(&mut self, patience: usize) -> bool {
        let has_hope = match (self.rung, &self.solved) {
            (Strategy::Nodesets | Strategy::Plain, _) => false,
            (Strategy::PseudoTransient, _) => {
                self.position = 8.0 * self.position.max(INERTIA.1);
                self.position < INERTIA.2
            }
            (_, Some((solved, _))) => {
                self.increment = (self.position - solved) / 4.0;
                self.position = solved + self.increment;
                self.increment >= LEAST_INCREMENT
            }
            // Not even the first shunt was enough: try one a hundred times larger, up to 10 kS.
            (_, None) => {
                self.position -= 2.0 / DECADES;
                self.position > -7.0 / DECADES
            }
        };
        self.close_stage(patience) && has_hope
    }
}
