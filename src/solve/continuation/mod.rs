//! The continuation driver: which system Newton solves next, and from where.
//!
//! A strategy solves a sequence of *stages* `F(x) + H(x) = 0`, each from the solution of the one before, while the
//! homotopy term `H` shrinks to nothing. Only that last stage, the unmodified circuit, counts as a solution. Under
//! `auto`, a strategy that fails hands over to the next. Where source or gmin stepping keeps failing, its path
//! probably folds back, so it goes on by arc length. If that finds no fold, the stepping resumes where it was.

mod arc;
mod path;

use std::sync::Arc;

pub use arc::{ArcLimits, ArcPath, ArcPoint, ArcStep, CORRECTOR_ITERATIONS};
use path::HomotopyPath;
pub use path::Strategy;

use super::diagnosis::FailedStage;
use super::homotopy::Homotopy;
use super::iteration::NewtonIteration;
use super::steering::Steering;
use super::{Diagnosis, InitialGuess, Outcome, Settings, damping};
use crate::device::{LinearisationPoint, Unknown, is_pole};
use crate::netlist::{Continuation, Damping};

/// Under `auto`, stepping goes on by arc length after this many stages have failed.
const FAILURES_BEFORE_ARC: usize = 2;
const ARC_LIMITS: ArcLimits = ArcLimits {
    parameter_scale: 1.0,
    first_step: 0.05,
    longest_step: 0.4,
    fold_step: f64::INFINITY,
    scales_each: false,
};
/// Arc length gets this many times the iteration limit of plain Newton. Under `auto` it gets only that limit to find a
/// fold, since without one stepping is quicker.
const ARC_LIMIT_FACTOR: usize = 8;
/// A corrector that is this many steps from its prediction will not come back in time.
const STRAYED: f64 = 2.0;
/// Under `auto`, plain Newton is given up once it has had two of this many parts of its iterations, and has wandered
/// for one.
const WANDERING_PARTS: usize = 5;
/// A start with a larger residual than this has a junction far into conduction, and Newton would take an iteration for
/// each kT/q to come down from there. The junctions start at their first guess instead.
const HOPELESS_RESIDUAL: f64 = 1e13;

/// What to do before the next iteration. It is put off until then so that, between two iterations, everything that
/// can be inspected belongs to the one just made.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Transition {
    None,
    /// Linearise the junctions near conduction, rather than at `x`.
    FirstGuess,
    NextStage,
    EasierStage,
    /// Follow the present strategy's path by arc length, from its last solution.
    BeginArc,
    NextArcStage,
    /// Let the `.nodeset` nodes go, where they were held.
    Release,
    /// Begin a strategy from the origin, with the `.nodeset` nodes held or not.
    Strategy {
        strategy: Strategy,
        holds_nodesets: bool,
    },
}

/// The part of a strategy that goes by arc length. Each strategy has it at most once.
#[derive(Clone)]
enum ArcState {
    Unused,
    Following { path: Box<ArcPath>, iterations: usize, has_turned: bool },
    Lost,
}

#[derive(Clone)]
pub struct ContinuationDriver {
    path: HomotopyPath,
    arc: ArcState,
    /// The iterations of each of [`Strategy::ALL`].
    effort: [u32; Strategy::ALL.len()],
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
            arc: ArcState::Unused,
            effort: Default::default(),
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
        equations.hold_nodesets(false);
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
        self.effort[self.strategy() as usize] += 1;
        self.path.count_iteration()
    }

    /// The strategies that have had iterations, and how many.
    pub fn effort(&self) -> Vec<(Strategy, usize)> {
        Strategy::ALL.into_iter().zip(self.effort.map(|count| count as usize)).filter(|&(_, count)| count > 0).collect()
    }

    /// Gives the present stage its full count of iterations again.
    pub fn reset_stage_iterations(&mut self) {
        self.path.reset_stage_iterations();
    }

    /// Whether the present stage has used up its iterations.
    #[inline]
    pub fn stage_is_exhausted(&self, iteration: &NewtonIteration, settings: &Settings) -> bool {
        let (made, part) = (self.path.stage_iterations(), settings.patience.max(100) / WANDERING_PARTS);
        if let ArcState::Following { path, .. } = &self.arc {
            return made >= CORRECTOR_ITERATIONS || made >= 2 && path.correction(iteration) > STRAYED;
        }
        let has_alternatives = || {
            matches!(self.path.strategy(), Strategy::Plain | Strategy::Nodesets) && tries_others(iteration, settings)
        };
        made >= 2 * part && has_alternatives() && iteration.monitor().wanders(part)
            || self.path.stage_is_exhausted(settings.patience, iteration.monitor().descends())
    }

    /// Plans what follows a stage that has ended in iteration `k`, or gives the outcome of the whole solve.
    #[inline]
    pub fn end_stage(
        &mut self,
        iteration: &mut NewtonIteration,
        settings: &Settings,
        k: usize,
        end: Outcome,
    ) -> Option<Outcome> {
        let equations = iteration.equations();
        if end == Outcome::Converged && equations.homotopy().is_circuit_itself() {
            if equations.in_transient() {
                return Some(end);
            } else if equations.holds().has_nodesets() || self.path.strategy() == Strategy::Nodesets {
                self.transition = Transition::Release;
                return None;
            }
            self.first_failure = None;
            return Some(equations.circuit().conflicting_loop(iteration.x()).map_or(end, |_| Outcome::Singular));
        }
        if iteration.solver_gave_up() { Some(end) } else { self.plan_next_stage(iteration, settings, k, end) }
    }

    fn plan_next_stage(
        &mut self,
        iteration: &mut NewtonIteration,
        settings: &Settings,
        k: usize,
        end: Outcome,
    ) -> Option<Outcome> {
        let (has_converged, limit) = (end == Outcome::Converged, settings.patience);
        let has_stage = if let ArcState::Following { path, iterations, has_turned } = &mut self.arc {
            let made = self.path.stage_iterations();
            self.path.reset_stage_iterations();
            let is_on_path = has_converged && path.advance(iteration, made) || path.retreat();
            (*iterations, *has_turned) = (*iterations + made, *has_turned || path.heading() < 0.0);
            let factor = if *has_turned || settings.continuation != Continuation::Auto { ARC_LIMIT_FACTOR } else { 1 };
            if is_on_path && self.path.is_in_range(path.point().parameter) && *iterations / factor < limit.max(100) {
                self.transition = Transition::NextArcStage;
                return None;
            }
            // Stepping cannot pass the fold that has been found.
            !*has_turned
        } else if has_converged {
            self.path.advance(iteration.x(), limit)
        } else {
            self.path.retreat(limit)
        };
        if !has_stage {
            let outcome = if has_converged { Outcome::Limit } else { end };
            return self.hand_over(FailedStage { iteration, settings, strategy: self.path.strategy(), k, outcome });
        }
        let wants_arc = match settings.continuation {
            Continuation::Auto => self.path.failures() >= FAILURES_BEFORE_ARC,
            continuation => continuation == Continuation::ArcLength,
        };
        self.transition = match self.arc {
            ArcState::Unused if wants_arc && self.path.solved_position().is_some() => Transition::BeginArc,
            ArcState::Unused | ArcState::Lost if has_converged => Transition::NextStage,
            _ => Transition::EasierStage,
        };
        None
    }

    /// Plans the strategy that follows one that has failed, or gives the outcome of the whole solve.
    fn hand_over(&mut self, failed: FailedStage) -> Option<Outcome> {
        let FailedStage { iteration, settings, strategy, outcome, .. } = failed;
        let tries_others = tries_others(iteration, settings);
        let (next, holds_nodesets) = match strategy {
            Strategy::Nodesets if tries_others && iteration.equations().holds().has_nodesets() => {
                (Strategy::Gmin, true)
            }
            Strategy::Nodesets => (Strategy::Plain, false),
            _ if iteration.equations().holds().has_nodesets() => (Strategy::Plain, false),
            Strategy::Gmin if settings.continuation == Continuation::ArcLength => (Strategy::Source, false),
            _ => match strategy.next().filter(|_| tries_others) {
                Some(next) => (next, false),
                None => return Some(self.first_failure.as_ref().map_or(outcome, |first| first.outcome)),
            },
        };
        if strategy == Strategy::Plain {
            self.first_failure = Some(Arc::new(Diagnosis::of_stage(failed)));
        }
        self.transition = Transition::Strategy { strategy: next, holds_nodesets };
        None
    }

    fn make_transition(&mut self, iteration: &mut NewtonIteration, settings: &Settings) {
        match std::mem::replace(&mut self.transition, Transition::None) {
            Transition::None => {}
            Transition::FirstGuess => {
                iteration.problem_mut().0.devices_mut().avoid_poles();
                iteration.evaluate(LinearisationPoint::FirstGuess(iteration.equations().source_voltage_bound()));
            }
            Transition::Release => {
                iteration.problem_mut().0.hold_nodesets(false);
                self.set_origin(iteration.x());
                self.begin_strategy(iteration, settings, Strategy::Plain, false);
            }
            Transition::NextStage => self.begin_stage(iteration, settings, false),
            Transition::EasierStage => {
                if matches!(self.arc, ArcState::Following { .. }) {
                    self.arc = ArcState::Lost;
                }
                let is_cold = self.return_to(iteration, self.path.last_solution());
                self.begin_stage(iteration, settings, is_cold);
            }
            Transition::BeginArc => {
                self.return_to(iteration, self.path.last_solution());
                iteration
                    .problem_mut()
                    .0
                    .set_homotopy(self.path.homotopy_at(self.path.solved_position().unwrap_or(0.0)));
                iteration.evaluate_exactly();
                (self.arc, self.transition) = match ArcPath::new(iteration, ARC_LIMITS) {
                    Some(path) => (
                        ArcState::Following { path: path.into(), iterations: 0, has_turned: false },
                        Transition::NextArcStage,
                    ),
                    None => (ArcState::Lost, Transition::EasierStage),
                };
            }
            Transition::NextArcStage => self.begin_arc_stage(iteration, settings),
            Transition::Strategy { strategy, holds_nodesets } => {
                let is_cold = self.return_to(iteration, None);
                iteration.problem_mut().0.hold_nodesets(holds_nodesets);
                self.begin_strategy(iteration, settings, strategy, is_cold || holds_nodesets);
            }
        }
    }

    fn begin_arc_stage(&mut self, iteration: &mut NewtonIteration, settings: &Settings) {
        let ArcState::Following { path, .. } = &mut self.arc else { return };
        iteration.problem_mut().0.set_homotopy(self.path.homotopy_at(path.point().parameter));
        path.turn_any_corner(iteration);
        let stop = (path.heading() > 0.0 || path.point().parameter >= 1.0).then_some(1.0);
        let step = path.next_step(stop);
        let homotopy =
            if step.plane.is_some() { self.path.homotopy_at(step.predicted.parameter) } else { Homotopy::None };
        iteration.begin_stage();
        begin_corrector(iteration, settings, &path.point().x, step, homotopy);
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
        let first = Strategy::first(settings.continuation);
        let holds_nodesets = holds_nodesets && first == Strategy::Plain;
        iteration.problem_mut().0.hold_nodesets(holds_nodesets);
        let strategy = if holds_nodesets { Strategy::Nodesets } else { first };
        self.begin_strategy(iteration, settings, strategy, is_cold || holds_nodesets);
    }

    fn begin_strategy(
        &mut self,
        iteration: &mut NewtonIteration,
        settings: &Settings,
        strategy: Strategy,
        is_cold: bool,
    ) {
        self.arc = ArcState::Unused;
        self.path = match strategy {
            Strategy::Source => {
                let (equations, x) = iteration.problem_mut();
                x.fill(0.0);
                equations.set_homotopy(Homotopy::None);
                iteration.evaluate_exactly();
                let at_zero = iteration.equations().residual().iter();
                HomotopyPath::sources(at_zero.map(|&f| if is_pole(f) { 0.0 } else { f }).collect())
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
        let is_cold = is_cold || iteration.residual_norm() > HOPELESS_RESIDUAL;
        if is_cold && settings.damping == Damping::Junction && !iteration.equations().circuit().is_linear() {
            self.transition = Transition::FirstGuess;
        }
    }

    #[inline]
    pub fn strategy(&self) -> Strategy {
        match (self.path.strategy(), &self.arc) {
            (Strategy::Gmin, ArcState::Following { .. }) => Strategy::GminArc,
            (Strategy::Source, ArcState::Following { .. }) => Strategy::SourceArc,
            (strategy, _) => strategy,
        }
    }

    /// Whether the next iteration will linearise the junctions at their first guess.
    pub fn awaits_first_guess(&self) -> bool {
        self.transition == Transition::FirstGuess
    }

    pub fn first_failure(&self) -> Option<&Diagnosis> {
        self.first_failure.as_deref()
    }
}

/// Whether a strategy that fails hands over to the next.
fn tries_others(iteration: &NewtonIteration, settings: &Settings) -> bool {
    settings.continuation == Continuation::Auto && !iteration.equations().circuit().is_linear()
}

/// Sets up the solve of an arc-length step. Junctions are limited on the way from the last point to the predicted one.
pub fn begin_corrector(
    iteration: &mut NewtonIteration,
    settings: &Settings,
    last: &[f64],
    step: ArcStep,
    homotopy: Homotopy,
) {
    let (equations, x) = iteration.problem_mut();
    equations.set_homotopy(homotopy);
    x.copy_from_slice(last);
    iteration.evaluate_exactly();
    iteration.problem_mut().1.copy_from_slice(&step.predicted.x);
    iteration.evaluate(damping::linearisation_point(settings));
    iteration.steer(step.plane.map(Steering::Within));
}
