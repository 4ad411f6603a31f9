//! Time integration of `f(x) + d/dt q(x) = b(t)` by implicit formulas with a variable step.
//!
//! Each time point is one Newton solve. `charges` supplies the integration formula and its local error,
//! `step_control` chooses the step from that error, and `sources` and `delays` give `b(t)` and the breakpoints that a
//! step must land on.
//!
//! A [`Transient`] always has one solve pending. Its caller runs that solve, or looks inside it, and then calls
//! [`Transient::conclude`] and [`Transient::prepare`].
//!
//! Switches keep their state during a step, and a step ends just past the first threshold that is crossed. One very
//! short step follows in which they are all free to flip, so that a switch which the first one trips flips with it.

mod charges;
mod delays;
mod forward_euler;
mod initial;
mod predictor;
mod sources;
mod step_control;

use std::sync::Arc;

use charges::{ChargeHistory, IntegrationFormula};
use delays::DelayHistory;
use predictor::Predictor;
use sources::TimeSources;
use step_control::StepControl;

use super::equations::Equations;
use super::time_step::{StepStart, TimeStep};
use super::{InitialGuess, Newton, Outcome, Settings};
use crate::circuit::Circuit;
use crate::device::{TransientTiming, Unknown};
use crate::netlist::{Continuation, Integration, TransientSpec};

/// A device is bypassed while its controls stay within this share of its bypass scale, times `sqrt(reltol)`. The
/// error of its linearisation grows with the square of that distance, and is then a tenth of the residual tolerance.
const BYPASS_FRACTION: f64 = 0.45;
/// A switch whose flip reverses its own control chatters without end. A counter rises by `CHATTER_PER_FLIP` with each
/// flip and falls by one with each other step. Above `CHATTERING`, flips are no longer located: they fall where the
/// steps end, and short steps keep the ripple small.
const CHATTER_PER_FLIP: u32 = 6;
const CHATTERING: u32 = 40;

/// What became of one solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StepOutcome {
    /// A new point of the solution.
    Accepted,
    /// A solve on the way to the first point.
    Preliminary,
    /// To be tried again with another step.
    Rejected,
    /// Newton failed, and nothing is left to try.
    NewtonFailed,
    /// Thousands of steps in a row were as short as a step can be, so the end would never be reached.
    StepTooSmall,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    OperatingPoint,
    /// Under `uic`, two steps too short to move any charge or flux find the other unknowns. The first absorbs the
    /// impulses of initial conditions that contradict each other, and the second gives `dq/dt`.
    Initialising {
        first: bool,
        size: f64,
    },
    Stepping,
}

#[derive(Clone)]
pub struct Transient {
    newton: Newton,
    phase: Phase,
    /// The method that the deck asks for.
    method: Integration,
    sources: TimeSources,
    delays: DelayHistory,
    charges: ChargeHistory,
    predictor: Predictor,
    step_control: StepControl,
    /// That of the pending step. Off a breakpoint it is backward Euler, whatever the method.
    formula: IntegrationFormula,
    /// Newton's failures since the last accepted point.
    failures: u32,
    /// Rises with each flip of a switch, and falls with each step that has none.
    chatter: u32,
}

impl Transient {
    pub fn new(circuit: Arc<Circuit>, spec: &TransientSpec) -> Self {
        let options = *circuit.options();
        let step = spec.step_or_default();
        let sources = TimeSources::new(&circuit, TransientTiming { step, stop: spec.stop }, spec.startup);
        let delays = DelayHistory::new(&circuit);
        let is_fixed = options.fixed_step || options.integration == Integration::ForwardEuler;
        let asked = if is_fixed { step } else { spec.max_step.unwrap_or(step.min((spec.stop - spec.start) / 50.0)) };
        let resolved = if is_fixed { f64::INFINITY } else { sources.longest_step() };
        let step_control = StepControl::new(spec, asked.min(resolved).min(delays.shortest()), is_fixed);

        let mut bias = vec![0.0; circuit.size()];
        sources.apply(0.0, &mut bias);
        let conditions = circuit.netlist().commands.initial_conditions.iter();
        let held = conditions.map(|&(node, volts)| (Unknown(node.0), volts));
        let held = held.filter(|&(node, _)| node != Unknown::GROUND && !spec.use_initial_conditions).collect();
        let equations = Equations::at_time_zero(Arc::clone(&circuit), bias, held);
        let mut transient = Self {
            newton: Newton::on(equations, Settings::of(&options), &InitialGuess::default()),
            phase: Phase::OperatingPoint,
            method: options.integration,
            charges: ChargeHistory::new(&circuit),
            predictor: Predictor::new(if circuit.is_linear() { 0 } else { circuit.size() }),
            formula: IntegrationFormula::BackwardEuler,
            failures: 0,
            chatter: 0,
            sources,
            delays,
            step_control,
        };
        if spec.use_initial_conditions {
            let state = initial::state(&circuit, transient.newton.iteration_mut());
            transient.leave_dc(&state.x, &state.charge);
            transient.delays.preset(&state.delayed);
            transient.phase = Phase::Initialising { first: true, size: 1e-7 * transient.step_control.longest() };
            transient.prepare();
        }
        transient
    }

    /// The pending solve, or after `conclude` the finished one.
    pub fn newton(&mut self) -> &mut Newton {
        &mut self.newton
    }

    /// The time that the solve is for, and the step to it.
    pub fn time_and_step(&self) -> (f64, f64) {
        if self.phase == Phase::Stepping { (self.step_control.target(), self.step_control.size()) } else { (0.0, 0.0) }
    }

    pub fn is_finished(&self) -> bool {
        self.step_control.is_finished()
    }

    /// How many points the longest step alone makes necessary.
    pub fn fewest_points(&self) -> f64 {
        self.step_control.fewest_points()
    }

    /// Sets up the next solve.
    #[inline]
    pub fn prepare(&mut self) {
        let options = self.newton.circuit().options();
        let (mut iteration_limit, mut continuation) = (options.itl4, Continuation::None);
        if self.phase != Phase::Stepping || self.failures > 0 && self.step_control.is_at_minimum() {
            (iteration_limit, continuation) = (options.itl1, options.continuation);
        } else if self.failures > 1 {
            iteration_limit = iteration_limit.max(options.itl1);
        }

        let (time, size) = match self.phase {
            Phase::Initialising { size, .. } => (0.0, size),
            _ => self.step_control.plan(self.sources.next_breakpoint().min(self.delays.next_breakpoint())),
        };
        self.formula = match self.method {
            _ if self.phase != Phase::Stepping => IntegrationFormula::BackwardEuler,
            Integration::ForwardEuler => IntegrationFormula::ForwardEuler,
            _ if self.step_control.is_restarting() => IntegrationFormula::BackwardEuler,
            Integration::BackwardEuler => IntegrationFormula::BackwardEuler,
            Integration::Trapezoidal => IntegrationFormula::Trapezoidal,
            Integration::Gear2 => IntegrationFormula::Gear2,
        };
        // Any start serves a linear circuit, so it stays where it is, and keeps the products that it has.
        let stays = self.newton.circuit().is_linear() && self.phase == Phase::Stepping && self.step_control.has_begun();
        let (sources, delays, charges, formula) = (&self.sources, &self.delays, &self.charges, self.formula);
        let write_bias = |bias: &mut [f64]| {
            sources.apply(time, bias);
            delays.apply(time, bias);
            charges.add_history(formula, size, bias);
        };
        let predict = |last: &[f64], x: &mut [f64]| self.predictor.predict(last, size, x);
        self.newton.start_time_step(&TimeStep {
            time,
            a0: charges.a0(formula, size),
            write_bias: &write_bias,
            start: if stays { StepStart::Unmoved } else { StepStart::Predicted(&predict) },
            iteration_limit,
            continuation,
        });
    }

    /// Judges the solve that has just ended.
    #[inline]
    pub fn conclude(&mut self) -> StepOutcome {
        let converged = self.newton.outcome() == Some(Outcome::Converged);
        match self.phase {
            Phase::Stepping if converged => self.judge_step(),
            Phase::Stepping => self.cut_step(),
            Phase::OperatingPoint if converged => {
                let (x, charge) = (self.newton.x().to_vec(), self.newton.equations().charge().to_vec());
                self.leave_dc(&x, &charge);
                self.start_stepping()
            }
            Phase::Initialising { first, size } if converged => {
                self.charges.accept(&self.newton, self.formula, size);
                self.accept_solution();
                self.phase = Phase::Initialising { first: false, size };
                if first { StepOutcome::Preliminary } else { self.start_stepping() }
            }
            // Beside `C/h` for so short a step, a large resistance can vanish in rounding.
            Phase::Initialising { first, size } if size < 1e-3 * self.step_control.longest() => {
                self.phase = Phase::Initialising { first, size: 100.0 * size };
                self.restore_accepted();
                StepOutcome::Rejected
            }
            Phase::OperatingPoint | Phase::Initialising { .. } => StepOutcome::NewtonFailed,
        }
    }

    fn leave_dc(&mut self, x: &[f64], charge: &[f64]) {
        let options = *self.newton.circuit().options();
        let bypass_fraction = if options.bypass { BYPASS_FRACTION * options.reltol.sqrt() } else { 0.0 };
        self.newton.iteration_mut().problem_mut().0.begin_transient(x, bypass_fraction);
        self.charges.start(charge);
        self.delays.record(0.0, x);
    }

    fn start_stepping(&mut self) -> StepOutcome {
        self.phase = Phase::Stepping;
        let keeps_factors = self.newton.circuit().is_linear() && self.newton.linear_solver().factoring_is_costly();
        self.step_control.start(keeps_factors);
        self.hold_switches(!self.step_control.is_fixed());
        self.sources.pass(0.0, self.step_control.longest());
        self.restart();
        StepOutcome::Accepted
    }

    /// After a breakpoint the derivatives of the past say nothing about the future.
    fn restart(&mut self) {
        self.charges.restart();
        self.predictor.restart();
        self.delays.mark_breakpoint();
        self.step_control.restart();
    }

    fn cut_step(&mut self) -> StepOutcome {
        let had_every_strategy = self.failures > 0 && self.step_control.is_at_minimum();
        if had_every_strategy || self.newton.solver_gave_up() {
            return StepOutcome::NewtonFailed;
        }
        self.failures += 1;
        self.step_control.cut();
        self.restore_accepted();
        StepOutcome::Rejected
    }

    #[inline]
    fn judge_step(&mut self) -> StepOutcome {
        let flip = self.newton.equations().devices().first_crossing(self.newton.x());
        if let Some(share) = flip.filter(|_| !self.is_chattering())
            && self.step_control.approach_event(share)
        {
            return StepOutcome::Rejected;
        }
        let size = self.step_control.size();
        let error = self.charges.error(&self.newton, self.formula, size);
        if !self.step_control.accepts_error(error, self.formula.order()) {
            return StepOutcome::Rejected;
        }

        self.charges.accept(&self.newton, self.formula, size);
        self.predictor.accept(self.newton.equations().devices().accepted(), self.newton.x(), size);
        self.accept_solution();
        let time = self.step_control.advance(error, self.formula.order(), self.formula == IntegrationFormula::Gear2);
        self.delays.record(time, self.newton.x());
        let passed_breakpoint = self.sources.pass(time, self.step_control.longest()) | self.delays.pass(time);
        let has_jumped = flip.is_some() || error > 1.0;
        if (passed_breakpoint || has_jumped) && !self.step_control.is_fixed() {
            self.restart();
        }
        self.follow_switches(flip.is_some());
        self.failures = 0;
        if self.step_control.is_stuck_at_minimum() { StepOutcome::StepTooSmall } else { StepOutcome::Accepted }
    }

    fn is_chattering(&self) -> bool {
        self.chatter > CHATTERING
    }

    /// After an accepted step: how long the next may be, and whether switches are free in it.
    #[inline]
    fn follow_switches(&mut self, has_flipped: bool) {
        self.hold_switches(!has_flipped && !self.step_control.is_fixed());
        if self.is_chattering() {
            self.step_control.limit_chattering_step();
            if has_flipped {
                self.restore_accepted();
            }
        } else if has_flipped {
            self.step_control.cross_event();
        }
        self.chatter = match has_flipped {
            true => (self.chatter + CHATTER_PER_FLIP).min(2 * CHATTERING),
            false => self.chatter.saturating_sub(1),
        };
    }

    #[inline]
    fn accept_solution(&mut self) {
        let (equations, x) = self.newton.iteration_mut().problem_mut();
        equations.devices_mut().accept(x);
    }

    fn hold_switches(&mut self, holds: bool) {
        self.newton.iteration_mut().problem_mut().0.devices_mut().hold_switches(holds);
    }

    /// Takes the devices back from wherever a failed solve has left them. Switches that were free may have found no
    /// consistent state, so they are held in the one that the last accepted point gives them.
    fn restore_accepted(&mut self) {
        let (equations, x) = self.newton.iteration_mut().problem_mut();
        x.copy_from_slice(equations.devices().accepted());
        self.hold_switches(false);
        self.newton.iteration_mut().evaluate_exactly();
        self.hold_switches(true);
    }

    /// The unknown whose charge changes fastest for its size.
    pub fn fastest_unknown(&self) -> Unknown {
        Unknown(self.charges.fastest_row())
    }

    /// After an accepted forward Euler step that amplifies a mode which should not grow: the longest stable step.
    pub fn stability_limit(&mut self) -> Option<f64> {
        (self.formula == IntegrationFormula::ForwardEuler)
            .then(|| forward_euler::stability_limit(self.newton.iteration_mut(), self.step_control.size()))?
    }
}
