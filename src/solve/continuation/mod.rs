//! The continuation driver: which system Newton solves next, and from where.
//!
//! A strategy solves a sequence of *stages* `F(x) + H(x) = 0`, each from the solution of the one before, while the
//! homotopy term `H` shrinks to nothing. Only that last stage, the unmodified circuit, counts as a solution. Under
//! `auto`, a strategy that fails hands over to the next.

mod path;

use std::sync::Arc;

use path::HomotopyPath;
pub use path::Strategy;

use super::diagnosis::FailedStage;
use super::equations::Homotopy;
use super::iteration::NewtonIteration;
use super::{Diagnosis, InitialGuess, Outcome, Settings};
use crate::device::{LinearisationPoint, Unknown};
use crate::netlist::{Continuation, Damping};

/// What to do before the next iteration. It is put off until then so that, between two iterations, everything that
/// can be inspected belongs to the one just made.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Transition {
    None,
    /// Linearise the junctions near conduction, rather than at `x`.
    FirstGuess,
    NextStage,
    EasierStage,
    Strategy(Strategy),
}

#[derive(Clone)]
pub struct ContinuationDriver {
    path: HomotopyPath,
    /// The iterate from which each strategy starts. None stands for zero.
    origin: Option<Arc<[f64]>>,
    /// Whether nothing is known about the solution, so that junctions start at their first guess.
    origin_is_cold: bool,
    transition: Transition,
    /// Why plain Newton failed, which says more about the circuit than why the last strategy did.
    first_failure: Option<Arc<Diagnosis>>,
}

impl Default for ContinuationDriver {
    fn default() -> Self {
        Self {
            path: HomotopyPath::new(Strategy::Plain),
            origin: None,
            origin_is_cold: false,
            transition: Transition::None,
            first_failure: None,
        }
    }
}

impl ContinuationDriver {
    /// Begins a solve from zero, the `.nodeset` values and the given guesses.
    pub fn start(&mut self, iteration: &mut NewtonIteration, settings: &Settings, guess: &InitialGuess) {
        let (equations, x) = iteration.problem_mut();
        let nodesets = if guess.zero { &[][..] } else { &equations.circuit().netlist().commands.nodesets };
        x.fill(0.0);
        for (unknown, value) in
            nodesets.iter().map(|&(node, volts)| (Unknown(node.0), volts)).chain(guess.guesses.iter().copied())
        {
            x[unknown.index()] = value;
        }
        x[0] = 0.0;
        let is_zero = nodesets.is_empty() && guess.guesses.is_empty();
        let holds_nodesets = !nodesets.is_empty() && guess.guesses.is_empty();
        let origin = (!is_zero).then(|| x[..].into());
        *self = Self { origin, origin_is_cold: is_zero && !guess.zero, ..Self::default() };
        iteration.begin_solve();
        self.begin_first_strategy(iteration, settings, holds_nodesets, self.origin_is_cold);
        iteration.forget_step();
    }

    /// Begins plain Newton at the present iterate, after the equations have changed a little.
    #[inline]
    pub fn start_warm(&mut self, iteration: &mut NewtonIteration) {
        *self = Self::default();
        iteration.begin_solve();
        let (equations, _) = iteration.problem_mut();
        equations.devices_mut().begin_iteration(0, true);
        equations.set_homotopy(Homotopy::None);
    }

    /// Begins the first strategy again at the present iterate. `is_untouched` says that no iteration has been made
    /// from a cold start, which then stays one.
    pub fn start_again(&mut self, iteration: &mut NewtonIteration, settings: &Settings, is_untouched: bool) {
        let holds_nodesets = is_untouched && self.path.strategy() == Strategy::Nodesets;
        (self.transition, self.first_failure) = (Transition::None, None);
        iteration.begin_solve();
        iteration.evaluate_exactly();
        // Nothing can go on from a point at which the devices overflow.
        let is_cold = match iteration.residual_norm().is_finite() {
            true => is_untouched && self.origin_is_cold,
            false => self.return_to(iteration, None),
        };
        self.begin_first_strategy(iteration, settings, holds_nodesets, is_cold);
    }

    /// Makes `x` the iterate from which each strategy starts.
    pub fn set_origin(&mut self, x: &[f64]) {
        (self.origin, self.origin_is_cold) = (Some(x.into()), false);
    }

    pub fn has_origin(&self) -> bool {
        self.origin.is_some()
    }

    /// Whether the solve began with no guess but the `.nodeset` values.
    pub fn started_cold(&self) -> bool {
        self.origin_is_cold || self.path.strategy() == Strategy::Nodesets
    }

    /// Sets up the stage that the next iteration belongs to, and gives that iteration's number within the stage.
    #[inline]
    pub fn prepare_iteration(&mut self, iteration: &mut NewtonIteration, settings: &Settings) -> usize {
        while self.transition != Transition::None {
            self.make_transition(iteration, settings);
        }
        self.path.count_iteration()
    }

    /// Gives the present stage its full count of iterations again.
    pub fn reset_stage_iterations(&mut self) {
        self.path.reset_stage_iterations();
    }

    /// Whether the present stage has used up its iterations.
    #[inline]
    pub fn stage_is_exhausted(&self, iteration: &NewtonIteration, settings: &Settings) -> bool {
        self.path.stage_is_exhausted(settings.patience, iteration.monitor().descends())
    }

    /// Plans what follows a stage that has ended in iteration `k`, or gives the outcome of the whole solve.
    #[inline]
    pub fn end_stage(
        &mut self,
        iteration: &NewtonIteration,
        settings: &Settings,
        k: usize,
        end: Outcome,
    ) -> Option<Outcome> {
        let is_solution = end == Outcome::Converged && matches!(iteration.equations().homotopy(), Homotopy::None);
        if is_solution || iteration.solver_gave_up() {
            return Some(end);
        }
        let (strategy, limit) = (self.path.strategy(), settings.patience);
        self.transition = match (strategy, end) {
            (Strategy::Nodesets, Outcome::Converged) => Transition::NextStage,
            (Strategy::Nodesets, _) => Transition::Strategy(Strategy::Plain),
            (_, Outcome::Converged) if self.path.advance(iteration.x(), limit) => Transition::NextStage,
            _ if end != Outcome::Converged && self.path.retreat(limit) => Transition::EasierStage,
            _ => {
                let is_linear = iteration.equations().circuit().is_linear();
                let tries_others = settings.continuation == Continuation::Auto && !is_linear;
                let failure = if end == Outcome::Converged { Outcome::Limit } else { end };
                if tries_others && strategy == Strategy::Plain {
                    let stage = FailedStage { iteration, settings, strategy, k, outcome: failure };
                    self.first_failure = Some(Arc::new(Diagnosis::of_stage(stage)));
                }
                match strategy.next().filter(|_| tries_others) {
                    Some(next) => Transition::Strategy(next),
                    None => return Some(self.first_failure.as_ref().map_or(failure, |first| first.outcome)),
                }
            }
        };
        None
    }

    fn make_transition(&mut self, iteration: &mut NewtonIteration, settings: &Settings) {
        match std::mem::replace(&mut self.transition, Transition::None) {
            Transition::None => {}
            Transition::FirstGuess => {
                iteration.evaluate(LinearisationPoint::FirstGuess(iteration.equations().source_voltage_bound()));
            }
            // The nodes are let go where they were held.
            Transition::NextStage if self.path.strategy() == Strategy::Nodesets => {
                self.begin_strategy(iteration, settings, Strategy::Plain, false);
            }
            Transition::NextStage => self.begin_stage(iteration, settings, false),
            Transition::EasierStage => {
                let is_cold = self.return_to(iteration, self.path.last_solution());
                self.begin_stage(iteration, settings, is_cold);
            }
            Transition::Strategy(strategy) => {
                let is_cold = self.return_to(iteration, None);
                self.begin_strategy(iteration, settings, strategy, is_cold);
            }
        }
    }

    /// Goes back to a stage's solution, or else to the origin, and says whether the junctions need their first guess.
    fn return_to(&self, iteration: &mut NewtonIteration, solution: Option<&[f64]>) -> bool {
        let (_, x) = iteration.problem_mut();
        match solution.or(self.origin.as_deref()) {
            Some(start) => x.copy_from_slice(start),
            None => x.fill(0.0),
        }
        solution.is_none() && self.origin_is_cold
    }

    fn begin_first_strategy(
        &mut self,
        iteration: &mut NewtonIteration,
        settings: &Settings,
        holds_nodesets: bool,
        is_cold: bool,
    ) {
        match Strategy::first(settings.continuation) {
            Strategy::Plain if holds_nodesets => self.begin_strategy(iteration, settings, Strategy::Nodesets, true),
            strategy => self.begin_strategy(iteration, settings, strategy, is_cold),
        }
    }

    fn begin_strategy(
        &mut self,
        iteration: &mut NewtonIteration,
        settings: &Settings,
        strategy: Strategy,
        is_cold: bool,
    ) {
        self.path = match strategy {
            Strategy::Source => {
                let (equations, x) = iteration.problem_mut();
                x.fill(0.0);
                equations.set_homotopy(Homotopy::None);
                iteration.evaluate_exactly();
                let at_zero = iteration.equations().residual().iter();
                HomotopyPath::sources(at_zero.map(|&f| if f.is_finite() { f } else { 0.0 }).collect())
            }
            Strategy::PseudoTransient => HomotopyPath::pseudo_transient(iteration.x()),
            _ => HomotopyPath::new(strategy),
        };
        let has_own_start = matches!(strategy, Strategy::Source | Strategy::PseudoTransient);
        self.begin_stage(iteration, settings, is_cold && !has_own_start);
    }

    fn begin_stage(&mut self, iteration: &mut NewtonIteration, settings: &Settings, is_cold: bool) {
        iteration.begin_stage();
        iteration.problem_mut().0.set_homotopy(self.path.homotopy());
        iteration.evaluate_exactly();
        if is_cold && settings.damping == Damping::Junction && !iteration.equations().circuit().is_linear() {
            self.transition = Transition::FirstGuess;
        }
    }

    pub fn strategy(&self) -> Strategy {
        self.path.strategy()
    }

    /// Whether the next iteration will linearise the junctions at their first guess.
    pub fn awaits_first_guess(&self) -> bool {
        self.transition == Transition::FirstGuess
    }

    pub fn first_failure(&self) -> Option<&Diagnosis> {
        self.first_failure.as_deref()
    }
}
