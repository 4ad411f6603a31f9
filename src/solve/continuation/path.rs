//! Natural-parameter continuation: how far along its homotopy each stage of a strategy lies.
//!
//! ```text
//! source stepping     the sources are scaled by p,                  p from 0.1 to 1
//! gmin stepping       every node has 10^(-2 - 10 p) - 1e-12 S,      p from 0 to 1
//! pseudo-transient    every node has a capacitor with C/h = p,      p from 1e-2 S down to 1e-13 S, then none
//! ```
//!
//! The step in `p` grows after a stage that converged quickly, and shrinks after one that failed.

use std::sync::Arc;

use crate::netlist::Continuation;
use crate::solve::homotopy::{GMIN_DECADES, Homotopy};

/// No strategy goes back further than this. For gmin stepping it is 100 kS.
const LEAST_POSITION: f64 = -7.0 / GMIN_DECADES;
const FIRST_INCREMENT: f64 = 0.1;
const LEAST_INCREMENT: f64 = 1e-4;
/// `C/h` of a pseudo-transient, in siemens: its first value, the one below which the capacitors are removed, and
/// the one above which the strategy has failed.
const FIRST_PSEUDO_CONDUCTANCE: f64 = 1e-2;
const LEAST_PSEUDO_CONDUCTANCE: f64 = 1e-13;
const MOST_PSEUDO_CONDUCTANCE: f64 = 1e9;
/// A stage that took at most this many iterations was easy.
const EASY_ITERATIONS: usize = 5;
/// For a stage that starts from the solution of its neighbour.
const STAGE_ITERATION_LIMIT: usize = 25;
/// All the stages of a strategy together get this many times the iteration limit of plain Newton.
const STRATEGY_LIMIT_FACTOR: usize = 40;

/// A way to reach the solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// The `.nodeset` nodes are held, before plain Newton lets them go.
    Nodesets,
    Plain,
    Gmin,
    /// Gmin stepping by arc length, which can go round a fold.
    GminArc,
    Source,
    SourceArc,
    PseudoTransient,
}

impl Strategy {
    /// In the order in which `auto` tries them.
    pub const ALL: [Self; 7] =
        [Self::Nodesets, Self::Plain, Self::Gmin, Self::GminArc, Self::Source, Self::SourceArc, Self::PseudoTransient];

    pub fn name(self) -> &'static str {
        match self {
            Self::Nodesets => "held nodesets",
            Self::Plain => "plain Newton",
            Self::Gmin => "gmin stepping",
            Self::Source => "source stepping",
            Self::GminArc => "arc-length gmin stepping",
            Self::SourceArc => "arc-length source stepping",
            Self::PseudoTransient => "pseudo-transient",
        }
    }

    pub(super) fn first(continuation: Continuation) -> Self {
        match continuation {
            Continuation::Auto | Continuation::None => Self::Plain,
            Continuation::Source => Self::Source,
            Continuation::Gmin | Continuation::ArcLength => Self::Gmin,
            Continuation::PseudoTransient => Self::PseudoTransient,
        }
    }

    /// Where `auto` goes when this one has failed.
    pub(in crate::solve) fn next(self) -> Option<Self> {
        match self {
            Self::Nodesets => Some(Self::Plain),
            Self::Plain => Some(Self::Gmin),
            Self::Gmin | Self::GminArc => Some(Self::Source),
            Self::Source | Self::SourceArc => Some(Self::PseudoTransient),
            Self::PseudoTransient => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct HomotopyPath {
    strategy: Strategy,
    /// `p` of the present stage.
    position: f64,
    /// The step in `p` for source and gmin stepping.
    increment: f64,
    /// The position and solution of the last stage that converged.
    solved: Option<(f64, Arc<[f64]>)>,
    /// `F(0)`, for source stepping.
    at_zero: Option<Arc<[f64]>>,
    /// The iterations made in the present stage.
    stage_iterations: usize,
    /// Those made in the strategy's earlier stages.
    earlier_iterations: usize,
    /// The stages that have failed after one had converged.
    failures: usize,
}

impl HomotopyPath {
    #[inline]
    pub fn new(strategy: Strategy) -> Self {
        Self {
            strategy,
            position: 0.0,
            increment: FIRST_INCREMENT,
            solved: None,
            at_zero: None,
            stage_iterations: 0,
            earlier_iterations: 0,
            failures: 0,
        }
    }

    /// With every source off, `x = 0` is the solution.
    pub fn sources(at_zero: Arc<[f64]>) -> Self {
        let solved = Some((0.0, vec![0.0; at_zero.len()].into()));
        Self { position: FIRST_INCREMENT, solved, at_zero: Some(at_zero), ..Self::new(Strategy::Source) }
    }

    pub fn pseudo_transient(from: &[f64]) -> Self {
        let position = FIRST_PSEUDO_CONDUCTANCE;
        Self { position, solved: Some((position, from.into())), ..Self::new(Strategy::PseudoTransient) }
    }

    pub fn strategy(&self) -> Strategy {
        self.strategy
    }

    /// That of the present stage.
    pub fn homotopy(&self) -> Homotopy {
        match (self.strategy, &self.solved) {
            (Strategy::Gmin | Strategy::Source, _) if self.position < 1.0 => self.homotopy_at(self.position),
            (Strategy::PseudoTransient, Some((_, last))) if self.position >= LEAST_PSEUDO_CONDUCTANCE => {
                Homotopy::PseudoTransient { siemens: self.position, last: Arc::clone(last) }
            }
            _ => Homotopy::None,
        }
    }

    /// That of source or gmin stepping at any position.
    pub fn homotopy_at(&self, position: f64) -> Homotopy {
        match &self.at_zero {
            Some(at_zero) => Homotopy::Sources { scale: position, at_zero: Arc::clone(at_zero) },
            None => Homotopy::Gmin { position },
        }
    }

    /// For source and gmin stepping, the position of the last stage that converged.
    pub fn solved_position(&self) -> Option<f64> {
        self.solved.as_ref().filter(|_| self.strategy != Strategy::PseudoTransient).map(|(position, _)| *position)
    }

    /// False where a path that is followed by arc length has gone back too far. One that returns to a larger shunt than
    /// the first is most likely a closed curve.
    pub fn is_in_range(&self, position: f64) -> bool {
        position
            >= if self.strategy == Strategy::Gmin {
                self.solved_position().map_or(0.0, |it| it.min(0.0))
            } else {
                LEAST_POSITION
            }
    }

    pub fn failures(&self) -> usize {
        self.failures
    }

    pub fn stage_iterations(&self) -> usize {
        self.stage_iterations
    }

    /// The solution to go back to when a stage fails.
    pub fn last_solution(&self) -> Option<&[f64]> {
        self.solved.as_ref().map(|(_, x)| &x[..])
    }

    /// Counts one more iteration in the present stage, and returns its number.
    #[inline]
    pub fn count_iteration(&mut self) -> usize {
        self.stage_iterations += 1;
        self.stage_iterations
    }

    pub fn reset_stage_iterations(&mut self) {
        self.stage_iterations = 0;
    }

    /// A stage that starts from its neighbour's solution should be quick, and gets a short limit. It gets the full
    /// one while its residual falls steadily, as it does when Newton comes down an exponential.
    pub fn stage_is_exhausted(&self, iteration_limit: usize, is_descending: bool) -> bool {
        let starts_cold = self.solved.is_none();
        self.stage_iterations >= if starts_cold || is_descending { iteration_limit } else { STAGE_ITERATION_LIMIT }
    }

    /// False if the strategy has used up its iterations.
    fn close_stage(&mut self, iteration_limit: usize) -> bool {
        self.earlier_iterations += std::mem::take(&mut self.stage_iterations).max(1);
        self.earlier_iterations < STRATEGY_LIMIT_FACTOR.saturating_mul(iteration_limit.max(100))
    }

    /// Moves on from a stage that converged at `x`. False if the strategy has used up its iterations.
    pub fn advance(&mut self, x: &[f64], iteration_limit: usize) -> bool {
        let was_easy = self.stage_iterations <= EASY_ITERATIONS;
        self.solved = Some((self.position, x.into()));
        if self.strategy == Strategy::PseudoTransient {
            self.position /= if was_easy { 4.0 } else { 1.5 };
        } else {
            self.increment *= if was_easy { 1.5 } else { 1.0 };
            self.position = (self.position + self.increment).min(1.0);
        }
        self.close_stage(iteration_limit)
    }

    /// Falls back to an easier stage. False if there is none.
    pub fn retreat(&mut self, iteration_limit: usize) -> bool {
        let has_easier_stage = match (self.strategy, &self.solved) {
            (Strategy::Nodesets | Strategy::Plain, _) => false,
            (Strategy::PseudoTransient, _) => {
                self.position = 8.0 * self.position.max(LEAST_PSEUDO_CONDUCTANCE);
                self.position < MOST_PSEUDO_CONDUCTANCE
            }
            (_, Some((solved, _))) => {
                self.failures += 1;
                self.increment = (self.position - solved) / 4.0;
                self.position = solved + self.increment;
                self.increment >= LEAST_INCREMENT
            }
            // Not even the first shunt was enough: try one a hundred times larger, up to 10 kS.
            (_, None) => {
                self.position -= 2.0 / GMIN_DECADES;
                self.position > LEAST_POSITION
            }
        };
        self.close_stage(iteration_limit) && has_easier_stage
    }
}
