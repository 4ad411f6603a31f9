//! A solve of `F(x) = 0` that can be made one iteration at a time.
//!
//! A [`Newton`] is a value. A clone holds everything that decides the later iterates, the pivot order and the
//! devices' limiting state included, and so repeats them bit for bit.

use std::sync::Arc;

use super::continuation::ContinuationDriver;
use super::diagnosis::FailedStage;
use super::equations::Equations;
use super::homotopy::Homotopy;
use super::iteration::NewtonIteration;
use super::monitor::largest;
use super::time_step::{StepStart, TimeStep};
use super::{
    Diagnosis, InitialGuess, IterationSummary, Outcome, Settings, Strategy, Suspect, ToleranceTest, damping, diagnosis,
};
use crate::circuit::Circuit;
use crate::device::{BranchSelection, Linearisation, Pair, Unknown};
use crate::linalg::{Cancel, LinearSolver};
use crate::netlist::{Continuation, ElementId};

#[derive(Clone)]
pub struct Newton {
    iteration: NewtonIteration,
    continuation: ContinuationDriver,
    settings: Settings,
    /// The iterations made, through every stage.
    k: usize,
    /// How the continuation's stage ended, if it did in the last iteration.
    stage_end: Option<Outcome>,
    /// How the whole solve ended.
    outcome: Option<Outcome>,
}

/// Solving.
impl Newton {
    /// The operating point, paused at iteration 0.
    pub fn new(circuit: Arc<Circuit>, settings: Settings, guess: &InitialGuess) -> Self {
        Self::on(Equations::new(circuit), settings, guess)
    }

    pub(super) fn on(equations: Equations, settings: Settings, guess: &InitialGuess) -> Self {
        let (iteration, continuation) = (NewtonIteration::new(equations), ContinuationDriver::default());
        let mut newton = Self { iteration, continuation, settings, k: 0, stage_end: None, outcome: None };
        newton.restart(guess);
        newton
    }

    /// Performs one iteration, unless the solve has ended. Returns the outcome once there is one.
    #[inline]
    pub fn step(&mut self) -> Option<Outcome> {
        if self.outcome.is_some() {
            return self.outcome;
        }
        let Self { iteration, continuation, settings, .. } = self;
        let number_in_stage = continuation.prepare_iteration(iteration, settings);
        self.k += 1;
        self.stage_end = iteration
            .iterate(settings, number_in_stage)
            .or_else(|| continuation.stage_is_exhausted(iteration, settings).then_some(Outcome::Limit));
        self.outcome = self.stage_end.and_then(|end| continuation.end_stage(iteration, settings, self.k, end));
        if self.outcome.is_none() && self.has_reached_max_iterations() {
            self.outcome = Some(Outcome::Limit);
        }
        self.outcome
    }

    fn has_reached_max_iterations(&self) -> bool {
        self.settings.max_iterations.is_some_and(|most| self.k >= most)
    }

    /// Steps to the end. None if cancelled.
    #[inline]
    pub fn run(&mut self, cancel: &Cancel) -> Option<Outcome> {
        loop {
            let outcome = self.step();
            if outcome != Some(Outcome::Converged) && cancel.is_raised() {
                return None;
            }
            if outcome.is_some() {
                return outcome;
            }
        }
    }

    /// Lets the linear solver stop in the middle of a long solve.
    pub fn set_cancel(&mut self, cancel: Cancel) {
        self.iteration.set_cancel(cancel);
    }
}

/// Changes between two iterations.
impl Newton {
    /// Takes effect from the next iteration. A solve that has ended goes on. Another continuation starts from the
    /// present iterate, but for source stepping, which starts from zero.
    pub fn set_settings(&mut self, settings: Settings) {
        let old = std::mem::replace(&mut self.settings, settings);
        if old == settings {
            return;
        }
        let is_untouched = self.k == 0 && self.continuation.started_cold();
        if old.continuation != settings.continuation || self.outcome.is_some() || is_untouched {
            (self.outcome, self.stage_end) = (None, None);
            self.continuation.start_again(&mut self.iteration, &settings, is_untouched);
        } else if old.damping != settings.damping || old.method != settings.method {
            self.iteration.monitor_mut().clear();
            self.continuation.reset_stage_iterations();
            self.iteration.evaluate_exactly();
        }
    }

    /// Replaces one value of the present iterate, and goes on from there.
    pub fn set_guess(&mut self, unknown: Unknown, value: f64) {
        if unknown != Unknown::GROUND {
            self.iteration.problem_mut().1[unknown.index()] = value;
            self.continuation.set_origin(self.iteration.x());
            (self.outcome, self.stage_end) = (None, None);
            self.continuation.start_again(&mut self.iteration, &self.settings, false);
        }
    }

    /// Looks for cycles and divergence from here on, in a time step that was taken out of a batch run.
    pub fn track_convergence(&mut self) {
        self.iteration.monitor_mut().set_enabled(true);
        if !self.continuation.has_origin() && self.iteration.equations().in_transient() {
            self.continuation.set_origin(self.iteration.x());
        }
    }
}

/// Beginning another solve: of the same circuit, of a neighbouring one in a sweep, or of the next time point.
impl Newton {
    /// Goes back to iteration 0, from a fresh start.
    pub fn restart(&mut self, guess: &InitialGuess) {
        (self.k, self.outcome, self.stage_end) = (0, None, None);
        self.continuation.start(&mut self.iteration, &self.settings, guess);
    }

    /// Gives these independent sources other DC values.
    pub fn set_sources(&mut self, values: &[(ElementId, f64)]) {
        self.iteration.problem_mut().0.set_sources(values);
    }

    /// Goes on with another circuit. False if its unknowns differ, so that the last solution means nothing in it.
    pub fn set_circuit(&mut self, circuit: Arc<Circuit>) -> bool {
        let is_alike = Arc::ptr_eq(circuit.pattern(), self.circuit().pattern());
        if is_alike {
            self.iteration.problem_mut().0.replace_circuit(circuit);
        } else {
            *self = Self::new(circuit, self.settings, &InitialGuess::default());
        }
        is_alike
    }

    /// Starts a new solve at the solution of a neighbouring circuit, or from a fresh start.
    pub fn start_near(&mut self, solution: Option<&[f64]>, settings: Settings) {
        self.settings = settings;
        let Some(solution) = solution else { return self.restart(&InitialGuess::default()) };
        let (equations, x) = self.iteration.problem_mut();
        x.copy_from_slice(solution);
        equations.set_homotopy(Homotopy::None);
        equations.hold_nodesets(false);
        equations.devices_mut().select_branches(solution, 0.0, BranchSelection::Remember);
        self.iteration.evaluate_exactly();
        self.start_warm();
    }

    /// Starts a new solve at `x`, which leaves no trace in the switches.
    pub(super) fn start_at(&mut self, x: &[f64], settings: Settings) {
        (self.settings, self.k, self.outcome, self.stage_end) = (settings, 0, None, None);
        self.iteration.problem_mut().1.copy_from_slice(x);
        self.continuation = ContinuationDriver::default();
        self.continuation.set_origin(x);
        self.continuation.start_again(&mut self.iteration, &settings, false);
    }

    /// Starts the solve of a time point.
    #[inline]
    pub(super) fn start_time_step(&mut self, step: &TimeStep) {
        (self.settings.patience, self.settings.continuation) = (step.iteration_limit, step.continuation);
        // An ordinary time step is over in two or three iterations, too few to show a cycle or divergence.
        self.iteration.monitor_mut().set_enabled(step.continuation != Continuation::None);
        self.iteration.require_determinant_sign(step.stable_sign);
        let (equations, x) = self.iteration.problem_mut();
        match step.start {
            StepStart::Unmoved => {
                equations.set_time_step_in_place(step);
                self.start_warm();
            }
            StepStart::Predicted(predict) => {
                equations.set_time_step(step);
                predict(equations.devices().accepted(), x);
                self.start_warm();
                self.iteration.evaluate(damping::linearisation_point(&self.settings));
            }
        }
    }

    #[inline]
    fn start_warm(&mut self) {
        (self.k, self.outcome, self.stage_end) = (0, None, None);
        self.continuation.start_warm(&mut self.iteration);
        if self.iteration.monitor().is_enabled() {
            self.continuation.set_origin(self.iteration.x());
        }
    }

    /// For the integrator, between two solves.
    #[inline]
    pub(super) fn iteration_mut(&mut self) -> &mut NewtonIteration {
        &mut self.iteration
    }
}

/// What can be seen between two iterations.
impl Newton {
    #[inline]
    pub(super) fn equations(&self) -> &Equations {
        self.iteration.equations()
    }

    #[inline]
    pub fn circuit(&self) -> &Arc<Circuit> {
        self.equations().circuit()
    }

    pub fn settings(&self) -> Settings {
        self.settings
    }

    /// The present iterate, by unknown.
    pub fn x(&self) -> &[f64] {
        self.iteration.x()
    }

    pub fn residual(&self) -> &[f64] {
        self.equations().residual()
    }

    /// After convergence at DC, its `g` and `c` are the small-signal matrices.
    pub fn linearisation(&self) -> &Linearisation {
        self.equations().linearisation()
    }

    /// The controls at which the next iteration linearises a kernel. Junction limiting moves them off `x`.
    pub(crate) fn linearised_at(&self, controls: &[Pair], flow: Pair) -> Option<Vec<f64>> {
        let first_guess = self.continuation.awaits_first_guess().then(|| self.equations().source_voltage_bound());
        self.equations().devices().groups().linearised_at(controls, flow, first_guess)
    }

    /// The Jacobian at the present iterate, on the circuit's pattern.
    pub fn jacobian(&self) -> Vec<f64> {
        let mut values = Vec::new();
        self.equations().jacobian(false, &mut values);
        values
    }

    pub fn linear_solver(&self) -> &LinearSolver {
        self.iteration.linear_solver()
    }

    /// Whether the linear solver, not the circuit, is at fault, so that an easier circuit would not help.
    pub fn solver_gave_up(&self) -> bool {
        self.iteration.solver_gave_up()
    }

    /// The number of iterations made.
    pub fn k(&self) -> usize {
        self.k
    }

    pub fn strategy(&self) -> Strategy {
        self.continuation.strategy()
    }

    /// The strategies that have had iterations, and how many.
    pub fn effort(&self) -> Vec<(Strategy, usize)> {
        self.continuation.effort()
    }

    /// False for a time step.
    pub fn is_dc(&self) -> bool {
        !self.equations().in_transient()
    }

    pub fn outcome(&self) -> Option<Outcome> {
        self.outcome
    }

    /// The step test, for every unknown.
    pub fn step_tests(&self) -> impl Iterator<Item = ToleranceTest> + '_ {
        self.iteration.tests(&self.settings).steps()
    }

    /// The residual test, for every equation.
    pub fn residual_tests(&self) -> impl Iterator<Item = ToleranceTest> + '_ {
        self.iteration.tests(&self.settings).residuals()
    }

    /// The unknowns that are furthest from passing, the worst first. Those that fail the residual test lead.
    pub fn suspects(&self, most: usize) -> Vec<Suspect> {
        diagnosis::suspects(&self.iteration, &self.settings, most)
    }

    /// None unless the solve has failed.
    pub fn diagnosis(&self) -> Option<Diagnosis> {
        let outcome = self.outcome.filter(|&outcome| outcome != Outcome::Converged)?;
        let tried_every_strategy = self.strategy().next().is_none() && !self.has_reached_max_iterations();
        Some(match self.continuation.first_failure().filter(|_| tried_every_strategy) {
            Some(first) => first.after_every_strategy(),
            None => Diagnosis::of_stage(FailedStage {
                iteration: &self.iteration,
                settings: &self.settings,
                strategy: self.strategy(),
                k: self.k,
                outcome,
            }),
        })
    }

    /// Computed on request, so that a batch run does not pay for it.
    pub fn summary(&self) -> IterationSummary {
        let (homotopy, has_stepped) = (self.equations().homotopy(), self.k > 0);
        IterationSummary {
            k: self.k,
            residual: self.iteration.residual_norm(),
            step: if has_stepped { self.iteration.step_norm() } else { 0.0 },
            residual_excess: largest(self.residual_tests().map(|test| test.excess())),
            step_excess: if has_stepped { largest(self.step_tests().map(|test| test.excess())) } else { 0.0 },
            damped: self.iteration.damping(),
            order: self.iteration.monitor().order(),
            strategy: self.strategy(),
            source_scale: homotopy.source_scale(),
            gmin: homotopy.gmin(),
            pseudo_conductance: if let Homotopy::PseudoTransient { siemens, .. } = homotopy { *siemens } else { 0.0 },
            holds_nodesets: self.equations().holds().has_nodesets(),
            stage_end: self.stage_end,
        }
    }

    /// About how much memory a clone takes.
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.iteration.bytes()
    }
}
