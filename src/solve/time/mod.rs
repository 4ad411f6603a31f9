//! Time integration of `f(x) + d/dt q(x) = b(t)` by implicit formulas with a variable step.
//!
//! Each time point is one Newton solve. `charges` supplies the integration formula and its local error, `sources` and
//! `delays` give `b(t)` and its breakpoints, `stepping` judges each step, and `step_control` sizes the next.
//!
//! A [`Transient`] always has one solve pending. Its caller runs that solve, or looks inside it, and then calls
//! [`Transient::conclude`] and [`Transient::prepare`].

mod arnoldi;
mod charges;
mod delays;
mod determinant;
mod first_point;
mod forward_euler;
mod initial;
mod predictor;
mod resonance;
mod sources;
mod step_control;
mod stepping;
pub(super) mod unstable_modes;

use std::sync::Arc;

pub(super) use arnoldi::Arnoldi;
use charges::{ChargeHistory, IntegrationFormula};
use delays::DelayHistory;
use determinant::DeterminantTest;
use first_point::{StartPhase, StartReport};
use predictor::Predictor;
pub use resonance::Resonance;
use resonance::ResonanceControl;
use sources::TimeSources;
use step_control::StepControl;
pub use step_control::StepLimit;
use stepping::{Attempt, RecentSteps};

use super::time_step::{StepStart, TimeStep};
use super::{Newton, Outcome};
use crate::circuit::Circuit;
use crate::device::{BranchChanges, BranchSelection, Pair, SourceTerm, TransientTiming, Unknown};
use crate::netlist::{Continuation, Integration, TransientSpec};

/// A device is bypassed while its controls stay within this share of its bypass scale, and of their own swing, times
/// `sqrt(reltol)`. The error of its linearisation grows with the square of that distance, and is then a tenth of
/// `reltol` times the nonlinear part of its current.
const BYPASS_FRACTION: f64 = 0.45;
/// The windows of a run over which each signal's swing is taken.
const WINDOWS: f64 = 32.0;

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
    Starting(StartPhase),
    Stepping,
}

#[derive(Clone)]
pub struct Transient {
    newton: Newton,
    phase: Phase,
    start: StartReport,
    /// The method that the deck asks for.
    method: Integration,
    sources: TimeSources,
    delays: DelayHistory,
    charges: ChargeHistory,
    predictor: Predictor,
    step_control: StepControl,
    resonance: ResonanceControl,
    determinant: DeterminantTest,
    /// That of the pending step. After a restart it is backward Euler, whatever the method.
    formula: IntegrationFormula,
    attempt: Attempt,
    recent: RecentSteps,
    /// When the present window of the signals' swings ends.
    window_end: f64,
    /// Scratch: the solution in the middle of the step.
    midpoint: Vec<f64>,
}

impl Transient {
    pub fn new(circuit: Arc<Circuit>, spec: &TransientSpec) -> Self {
        let options = *circuit.options();
        let step = spec.step_or_default();
        let sources = TimeSources::new(&circuit, TransientTiming::of(spec), spec.startup);
        let delays = DelayHistory::new(&circuit);
        let is_fixed = options.fixed_step || options.integration == Integration::ForwardEuler;
        let asked = if is_fixed { step } else { spec.max_step.unwrap_or(step.min((spec.stop - spec.start) / 50.0)) };
        let resolved = if is_fixed { f64::INFINITY } else { sources.longest_step() };
        let longest = asked.min(resolved).min(delays.shortest()) / options.step_divisor;
        let step_control = StepControl::new(&circuit, spec, longest, is_fixed);

        let mut transient = Self {
            newton: first_point::operating_point(&circuit, spec, &sources),
            phase: Phase::Starting(StartPhase::OperatingPoint),
            start: StartReport::default(),
            method: options.integration,
            charges: ChargeHistory::new(&circuit),
            predictor: Predictor::new(if circuit.is_linear() { 0 } else { circuit.size() }),
            resonance: ResonanceControl::new(options.reltol, spec.stop, step_control.longest(), circuit.is_linear()),
            determinant: DeterminantTest::new(&circuit, step_control.longest()),
            formula: IntegrationFormula::BackwardEuler,
            attempt: Attempt::Ordinary,
            recent: RecentSteps::default(),
            window_end: spec.stop / WINDOWS,
            midpoint: Vec::new(),
            sources,
            delays,
            step_control,
        };
        if spec.use_initial_conditions {
            transient.start_from_conditions();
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

    /// What kept that step from being longer.
    pub fn step_limit(&self) -> StepLimit {
        self.step_control.limit()
    }

    /// The fastest lightly damped resonance that is ringing now.
    pub fn ringing(&self) -> Option<Resonance> {
        self.resonance.ringing()
    }

    /// The largest phase error, in radians, of a resonance that was too sharp to follow within the tolerance.
    pub fn phase_drift(&self) -> Option<(f64, Resonance)> {
        self.resonance.drift()
    }

    /// The first flow of a device whose events have come too thickly to be located.
    pub fn chattering(&self) -> Option<Pair> {
        self.newton.equations().devices().chattering()
    }

    pub fn is_finished(&self) -> bool {
        self.step_control.is_finished()
    }

    /// How many points the longest step alone makes necessary.
    pub fn fewest_points(&self) -> f64 {
        self.step_control.stop() / self.step_control.longest()
    }

    /// About how much memory a clone takes.
    pub fn bytes(&self) -> usize {
        /// The history of the charge, the predictor's points and the scratch space of one unknown.
        const PER_UNKNOWN: usize = 160;
        let circuit = self.newton.circuit();
        let sources = circuit.sources().len() * size_of::<SourceTerm>();
        size_of::<Self>() + self.newton.bytes() + self.delays.bytes() + PER_UNKNOWN * circuit.size() + sources
    }

    /// Sets up the next solve.
    #[inline]
    pub fn prepare(&mut self) {
        let (time, size) = match self.phase {
            Phase::Starting(phase) => match self.prepare_start(phase) {
                Some(size) => (0.0, size),
                None => return,
            },
            Phase::Stepping => {
                self.step_control.plan(self.sources.next_breakpoint().min(self.delays.next_breakpoint()))
            }
        };
        let (is_stepping, is_ordinary) = (self.phase == Phase::Stepping, self.attempt == Attempt::Ordinary);
        self.formula = match self.method {
            _ if !is_stepping => IntegrationFormula::BackwardEuler,
            Integration::ForwardEuler => IntegrationFormula::ForwardEuler,
            _ if self.step_control.is_restarting() => IntegrationFormula::BackwardEuler,
            _ if !is_ordinary && !self.step_control.is_fixed() => IntegrationFormula::BackwardEuler,
            Integration::BackwardEuler => IntegrationFormula::BackwardEuler,
            Integration::Trapezoidal => IntegrationFormula::Trapezoidal,
            Integration::Gear2 => IntegrationFormula::Gear2,
        };
        let options = self.newton.circuit().options();
        let (iteration_limit, continuation) = match self.attempt {
            _ if !is_stepping => (options.itl1, options.continuation),
            Attempt::Ordinary => (options.itl4, Continuation::None),
            attempt if attempt.is_last_resort() && self.step_control.is_at_minimum() => {
                (options.itl1, options.continuation)
            }
            // Going round a fold starts with steps that double from almost nothing.
            Attempt::Jump { .. } => (options.itl1.saturating_mul(3), Continuation::None),
            _ => (options.itl1.max(options.itl4), Continuation::None),
        };
        let (sources, delays, charges, formula) = (&self.sources, &self.delays, &self.charges, self.formula);
        let write_bias = |bias: &mut [f64]| {
            sources.apply(time, bias);
            delays.apply(time, bias);
            charges.add_history(formula, size, bias);
        };
        let predict = |last: &[f64], x: &mut [f64]| match is_ordinary {
            true => self.predictor.predict(last, size, x),
            false => x.copy_from_slice(last),
        };
        // Any start serves a linear circuit, so it stays where it is, and keeps the products that it has.
        let stays = self.newton.circuit().is_linear() && is_stepping && self.step_control.accepted() > 0;
        self.newton.start_time_step(&TimeStep {
            time,
            a0: charges.a0(formula, size),
            write_bias: &write_bias,
            start: if stays { StepStart::Unmoved } else { StepStart::Predicted(&predict) },
            iteration_limit,
            continuation,
            stable_sign: self.determinant.required_sign().filter(|_| matches!(self.attempt, Attempt::Jump { .. })),
        });
    }

    /// Judges the solve that has just ended.
    #[inline]
    pub fn conclude(&mut self) -> StepOutcome {
        match self.phase {
            Phase::Starting(phase) => self.conclude_start(phase),
            Phase::Stepping if self.newton.outcome() == Some(Outcome::Converged) => self.judge_step(),
            Phase::Stepping => self.retry_step(),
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
        if self.newton.circuit().is_linear() && self.newton.linear_solver().factoring_is_costly() {
            self.step_control.use_few_sizes();
        }
        self.hold_branches();
        self.sources.pass(0.0, self.step_control.longest());
        self.restart(Some(StepLimit::Breakpoint));
        StepOutcome::Accepted
    }

    /// Forgets the derivatives of the past. With a `cause`, the next step is a short one.
    fn restart(&mut self, cause: Option<StepLimit>) {
        self.charges.restart();
        self.predictor.restart();
        self.delays.mark_breakpoint();
        self.resonance.count_restart();
        self.step_control.restart(cause);
    }

    fn next_window(&mut self, time: f64) {
        self.window_end = time + self.step_control.stop() / WINDOWS;
        self.charges.next_window();
        self.delays.next_window();
        self.resonance.next_window();
        self.newton.iteration_mut().problem_mut().0.devices_mut().next_window();
    }

    /// Makes the present iterate the last accepted point, and gives the devices the branches that are right there.
    #[inline]
    fn accept_solution(&mut self, time: f64) -> BranchChanges {
        let selection = match self.phase == Phase::Stepping && !self.step_control.is_fixed() {
            true => BranchSelection::Accepted { chatter_interval: self.step_control.chatter_interval() },
            false => BranchSelection::Remember,
        };
        let (equations, x) = self.newton.iteration_mut().problem_mut();
        equations.devices_mut().accept(x);
        equations.devices_mut().select_branches(x, time, selection)
    }

    /// Holds the branches that are right at the last accepted point. A fixed step has no events, and holds none.
    fn hold_branches(&mut self) {
        if !self.step_control.is_fixed() {
            let devices = self.newton.iteration_mut().problem_mut().0.devices_mut();
            devices.hold_accepted_branches(self.step_control.time());
        }
    }

    /// Takes the devices back from wherever a solve that does not stand has left them.
    fn restore_accepted(&mut self) {
        if self.phase == Phase::Stepping {
            self.hold_branches();
        }
        let (equations, x) = self.newton.iteration_mut().problem_mut();
        x.copy_from_slice(equations.devices().accepted());
        if matches!(self.attempt, Attempt::Jump { .. }) {
            equations.devices_mut().select_branches(x, 0.0, BranchSelection::Release);
        }
        self.newton.iteration_mut().evaluate_exactly();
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
