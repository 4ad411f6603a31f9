//! Time integration: a sequence of Newton solves, with the step size chosen between them.
//!
//! A [`Transient`] always has one solve pending. Its caller runs that solve, or looks inside it, and then calls
//! [`Transient::conclude`] and [`Transient::prepare`].
//!
//! Switches are held while time passes, and a step ends just past the first threshold that is crossed. One very
//! short step follows in which all are free, so that those which the first one trips flip with it.

mod charges;
mod delays;
mod initial;
mod pace;
mod predictor;
mod sources;
mod stability;

use std::sync::Arc;

use charges::{Charges, Formula};
use delays::Delays;
use pace::StepControl;
use predictor::Predictor;
use sources::Sources;

use super::equations::Equations;
use super::{InitialGuess, Newton, Outcome, Settings};
use crate::circuit::Circuit;
use crate::device::{Timing, Unknown};
use crate::netlist::{Continuation, Integration, TransientSpec};

/// A kernel rests within this share of its reach, times `sqrt(reltol)`. The curvature that it ignores is then a
/// tenth of the residual tolerance.
const SLACK: f64 = 0.45;
/// A switch that undoes its own cause flips for ever. Once flips have come this thickly they are no longer located:
/// they fall where the steps end, and short steps keep the ripple small.
const CHATTER_PER_FLIP: u32 = 6;
const CHATTERING: u32 = 40;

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
    /// Under `uic`: a step too short to move any state, which finds the other unknowns. The first absorbs the
    /// impulses of an inconsistent start, and the second gives the rates.
    Settling {
        first: bool,
        size: f64,
    },
    Marching,
}

#[derive(Clone)]
pub struct Transient {
    newton: Newton,
    phase: Phase,
    method: Integration,
    sources: Sources,
    delays: Delays,
    charges: Charges,
    predictor: Predictor,
    pace: StepControl,
    formula: Formula,
    has_switches: bool,
    /// Newton's failures since the last accepted point.
    failures: u32,
    /// Rises with each flip of a switch, and falls with each step that has none.
    chatter: u32,
}

impl Transient {
    pub fn new(circuit: Arc<Circuit>, spec: &TransientSpec) -> Self {
        let options = *circuit.options();
        let step = spec.step_or_default();
        let sources = Sources::new(&circuit, Timing { step, stop: spec.stop }, spec.startup);
        let delays = Delays::new(&circuit);
        let is_fixed = options.fixed_step || options.integration == Integration::ForwardEuler;
        let asked = if is_fixed { step } else { spec.max_step.unwrap_or(step.min((spec.stop - spec.start) / 50.0)) };
        let resolved = if is_fixed { f64::INFINITY } else { sources.longest_step() };
        let pace = StepControl::new(spec, asked.min(resolved).min(delays.shortest()), is_fixed);

        let mut equations = Equations::new(Arc::clone(&circuit));
        sources.apply(0.0, &mut equations.bias);
        let held = circuit.netlist().commands.initial_conditions.iter().map(|&(node, volts)| (Unknown(node.0), volts));
        if !spec.use_initial_conditions {
            equations.set_pins(held.filter(|&(node, _)| node != Unknown::GROUND).collect());
        }
        let mut transient = Self {
            newton: Newton::on(equations, Settings::of(&options), &InitialGuess::default()),
            phase: Phase::OperatingPoint,
            method: options.integration,
            charges: Charges::new(&circuit),
            predictor: Predictor::new(if circuit.is_linear() { 0 } else { circuit.size() }),
            formula: Formula::BackwardEuler,
            has_switches: circuit.device_groups().has_state(),
            failures: 0,
            chatter: 0,
            sources,
            delays,
            pace,
        };
        if spec.use_initial_conditions {
            let state = initial::state(&circuit, &mut transient.newton);
            transient.leave_dc(&state.x, &state.charge);
            transient.delays.preset(&state.delayed);
            transient.phase = Phase::Settling { first: true, size: 1e-7 * transient.pace.longest() };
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
        if self.phase == Phase::Marching { (self.pace.target(), self.pace.size()) } else { (0.0, 0.0) }
    }

    pub fn is_finished(&self) -> bool {
        self.pace.is_finished()
    }

    /// How many points the longest step alone makes necessary.
    pub fn fewest_points(&self) -> f64 {
        self.pace.fewest_points()
    }

    /// Sets up the next solve.
    #[inline]
    pub fn prepare(&mut self) {
        let options = self.newton.circuit().options();
        let (mut patience, mut continuation) = (options.itl4, Continuation::None);
        if self.phase != Phase::Marching || self.failures > 0 && self.pace.is_at_floor() {
            (patience, continuation) = (options.itl1, options.continuation);
        } else if self.failures > 1 {
            patience = patience.max(options.itl1);
        }
        (self.newton.settings.patience, self.newton.settings.continuation) = (patience, continuation);
        self.newton.watching = continuation != Continuation::None;

        let (time, size) = match self.phase {
            Phase::Settling { size, .. } => (0.0, size),
            _ => self.pace.plan(self.sources.next_corner().min(self.delays.next_corner())),
        };
        self.formula = match self.method {
            _ if self.phase != Phase::Marching => Formula::BackwardEuler,
            Integration::ForwardEuler => Formula::ForwardEuler,
            _ if self.pace.is_restarting() => Formula::BackwardEuler,
            Integration::BackwardEuler => Formula::BackwardEuler,
            Integration::Trapezoidal => Formula::Trapezoidal,
            Integration::Gear2 => Formula::Gear2,
        };
        // Any start serves a linear circuit, so it stays where it is, and keeps the products that it has.
        let stays = self.newton.circuit().is_linear() && self.phase == Phase::Marching && self.pace.has_begun();
        let equations = &mut self.newton.equations;
        if stays {
            equations.add_time_terms(-1.0);
        }
        equations.time = time;
        self.sources.apply(time, &mut equations.bias);
        self.delays.apply(time, &mut equations.bias);
        equations.a0 = self.charges.apply(self.formula, size, &mut equations.bias);
        if stays {
            equations.add_time_terms(1.0);
        } else {
            self.predictor.predict(&equations.accepted, size, &mut self.newton.x);
        }
        self.newton.resume(stays);
    }

    /// Judges the solve that has just ended.
    #[inline]
    pub fn conclude(&mut self) -> StepOutcome {
        let converged = self.newton.outcome() == Some(Outcome::Converged);
        match self.phase {
            Phase::Marching if converged => self.judge_step(),
            Phase::Marching => self.cut_step(),
            Phase::OperatingPoint if converged => {
                let (x, charge) = (self.newton.x.clone(), self.newton.equations.charge.clone());
                self.leave_dc(&x, &charge);
                self.start_marching()
            }
            Phase::Settling { first, size } if converged => {
                self.charges.accept(&self.newton, self.formula, size);
                self.remember_solution();
                self.phase = Phase::Settling { first: false, size };
                if first { StepOutcome::Preliminary } else { self.start_marching() }
            }
            // Beside `C/h` for so short a step, a large resistance can vanish in rounding.
            Phase::Settling { first, size } if size < 1e-3 * self.pace.longest() => {
                self.phase = Phase::Settling { first, size: 100.0 * size };
                self.newton.restore_accepted();
                StepOutcome::Rejected
            }
            Phase::OperatingPoint | Phase::Settling { .. } => StepOutcome::NewtonFailed,
        }
    }

    fn leave_dc(&mut self, x: &[f64], charge: &[f64]) {
        let options = *self.newton.circuit().options();
        let equations = &mut self.newton.equations;
        equations.set_pins(Vec::new());
        equations.accepted = x.to_vec();
        equations.epoch += 1;
        equations.slack = if options.bypass { SLACK * options.reltol.sqrt() } else { 0.0 };
        equations.banks.settle(x);
        self.charges.start(charge);
        self.delays.record(0.0, x);
    }

    fn start_marching(&mut self) -> StepOutcome {
        self.phase = Phase::Marching;
        let keeps_factors = self.newton.circuit().is_linear() && self.newton.linear_solver().factoring_is_costly();
        self.pace.start(keeps_factors);
        self.newton.equations.holds_switches = !self.pace.is_fixed();
        self.sources.pass(0.0, self.pace.longest());
        self.restart();
        StepOutcome::Accepted
    }

    /// After a corner the derivatives of the past say nothing about the future.
    fn restart(&mut self) {
        self.charges.restart();
        self.predictor.restart();
        self.delays.mark_corner();
        self.pace.restart();
    }

    fn cut_step(&mut self) -> StepOutcome {
        let had_every_aid = self.failures > 0 && self.pace.is_at_floor();
        if had_every_aid || self.newton.solver_gave_up() {
            return StepOutcome::NewtonFailed;
        }
        self.failures += 1;
        self.pace.cut();
        self.newton.restore_accepted();
        StepOutcome::Rejected
    }

    #[inline]
    fn judge_step(&mut self) -> StepOutcome {
        let equations = &self.newton.equations;
        let is_held = self.has_switches && equations.holds_switches;
        let flip = is_held.then(|| equations.banks.crossing(&equations.accepted, &self.newton.x)).flatten();
        if let Some(share) = flip.filter(|_| !self.is_chattering())
            && self.pace.approach_event(share)
        {
            return StepOutcome::Rejected;
        }
        let size = self.pace.size();
        let error = self.charges.error(&self.newton, self.formula, size);
        if !self.pace.tolerates(error, self.formula.order()) {
            return StepOutcome::Rejected;
        }

        self.charges.accept(&self.newton, self.formula, size);
        self.predictor.accept(&self.newton.equations.accepted, &self.newton.x, size);
        self.remember_solution();
        let time = self.pace.advance(error, self.formula.order(), self.formula == Formula::Gear2);
        self.delays.record(time, &self.newton.x);
        let passed_corner = self.sources.pass(time, self.pace.longest()) | self.delays.pass(time);
        let has_jumped = flip.is_some() || error > 1.0;
        if (passed_corner || has_jumped) && !self.pace.is_fixed() {
            self.restart();
        }
        self.follow_switches(flip.is_some());
        self.failures = 0;
        if self.pace.is_crawling() { StepOutcome::StepTooSmall } else { StepOutcome::Accepted }
    }

    fn is_chattering(&self) -> bool {
        self.chatter > CHATTERING
    }

    /// After an accepted step: how long the next may be, and whether switches are free in it.
    #[inline]
    fn follow_switches(&mut self, has_flipped: bool) {
        self.newton.equations.holds_switches = !has_flipped && !self.pace.is_fixed();
        if self.is_chattering() {
            self.pace.trot();
            if has_flipped {
                self.newton.restore_accepted();
            }
        } else if has_flipped {
            self.pace.cross_event();
        }
        self.chatter = match has_flipped {
            true => (self.chatter + CHATTER_PER_FLIP).min(2 * CHATTERING),
            false => self.chatter.saturating_sub(1),
        };
    }

    #[inline]
    fn remember_solution(&mut self) {
        let equations = &mut self.newton.equations;
        equations.accepted.copy_from_slice(&self.newton.x);
        equations.epoch = equations.epoch.wrapping_add(1);
        if self.has_switches {
            equations.banks.settle(&self.newton.x);
        }
    }

    /// The unknown whose charge changes fastest for its size.
    pub fn fastest_unknown(&self) -> Unknown {
        Unknown(self.charges.fastest_row())
    }

    /// After an accepted forward Euler step that amplifies a mode which should not grow: the longest stable step.
    pub fn stability_limit(&mut self) -> Option<f64> {
        (self.formula == Formula::ForwardEuler).then(|| stability::limit(&mut self.newton, self.pace.size()))?
    }
}

impl Newton {
    /// Takes the devices back from wherever a failed solve has left them. Free switches may have had no consistent
    /// state, so they are held in the one that the last point gives them.
    fn restore_accepted(&mut self) {
        self.x.copy_from_slice(&self.equations.accepted);
        self.equations.holds_switches = false;
        self.evaluate_afresh();
        self.equations.holds_switches = true;
    }
}
