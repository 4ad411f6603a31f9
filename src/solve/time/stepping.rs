//! Judging a time step, and choosing how to try again when it does not stand.
//!
//! **Events.** Switches and formulas are held on one branch during a step. If a guard shows that the branch stopped
//! being right, the step is repeated to end just past that instant. The device then takes its new branch, and one very
//! short step is solved again and again until every device agrees with the branch that it is held on. That settles
//! whatever the event trips. If no choice of branches agrees with itself, they are let go, and Newton chooses.
//!
//! **Jumps.** Smooth devices with positive feedback jump too, where their branch of solutions folds back. A step that
//! fails, that moves a node unpredictably, or that lands on an unstable solution is shortened until it ends just past
//! the jump. It is then solved by backward Euler from the last point, with Newton steered away from unstable solutions.

use super::charges::{ErrorScale, IntegrationFormula, LocalError};
use super::{StepLimit, StepOutcome, Transient};
use crate::device::{BranchSelection, GuardFindings, Unknown, UnknownUnit};

/// The rounds in which an event may settle, beyond one for each device that can take part.
const EVENT_ROUNDS: u32 = 16;
const MOST_EVENT_ROUNDS: u32 = 400;
/// From this round on, each formula passes one kink at a time.
const CAREFUL_ROUND: u32 = 3;
/// Jumps this few steps apart, this many times in a row, are rounding noise on a node that nothing holds.
const CLOSE_JUMP_STEPS: u64 = 6;
const MOST_CLOSE_JUMPS: u32 = 3;
/// Ringing below the tolerances is removed by this many backward Euler steps, each this many radians of it long.
const DAMPING_STEPS: u32 = 5;
const DAMPING_RADIANS: f64 = 3.0;

/// How the pending step is solved and judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attempt {
    /// By the deck's method, from the predictor.
    Ordinary,
    /// The short step in which an event takes effect. Branches have been chosen again `round` times. As the last
    /// resort it stands even if it is unstable, or if some device never agrees with its branch.
    Event { round: u32, is_last_resort: bool },
    /// Across a jump, or after an event that did not settle. No branches are held.
    Jump { after_event: bool },
    /// Plain Newton, when no stable solution could be found. What it finds stands.
    LastResort,
    /// One of the steps that remove ringing, with this many more to come.
    Damping { left: u32 },
}

impl Attempt {
    const EVENT: Self = Self::Event { round: 0, is_last_resort: false };

    /// Whether the step is the one in which an event takes effect.
    fn follows_event(self) -> bool {
        matches!(self, Self::Event { .. } | Self::Jump { after_event: true })
    }

    pub fn is_last_resort(self) -> bool {
        matches!(self, Self::LastResort | Self::Event { is_last_resort: true, .. })
    }
}

/// What is remembered from step to step about jumps and ringing.
#[derive(Clone, Copy, Debug, Default)]
pub struct RecentSteps {
    /// The number of the step that last crossed a jump, and how many jumps in a row came close together.
    last_jump: u64,
    close_jumps: u32,
    /// The time of the last event for which no choice of branches agreed with itself.
    unsettled_event: Option<f64>,
    /// When the ringing was last seen to be above the tolerances.
    ringing_was_large: f64,
}

impl Transient {
    /// After Newton has failed.
    pub(super) fn retry_step(&mut self) -> StepOutcome {
        let is_last = self.attempt.is_last_resort() && self.step_control.is_at_minimum();
        if is_last && !self.step_control.remove_floor() || self.newton.solver_gave_up() {
            return StepOutcome::NewtonFailed;
        }
        let worst = self.newton.residual_tests().max_by(|a, b| a.excess().total_cmp(&b.excess()));
        let limit = StepLimit::NewtonFailure(worst.map_or(Unknown::GROUND, |test| test.unknown));
        self.attempt = match self.attempt {
            Attempt::Ordinary if self.step_control.is_fixed() => Attempt::LastResort,
            Attempt::Ordinary | Attempt::Damping { .. } if self.step_control.approach_jump(8.0, limit) => {
                Attempt::Ordinary
            }
            Attempt::Ordinary | Attempt::Damping { .. } => Attempt::Jump { after_event: false },
            Attempt::Event { is_last_resort: false, .. } => Attempt::Jump { after_event: true },
            Attempt::Jump { after_event: true } => Attempt::Event { round: 0, is_last_resort: true },
            Attempt::Jump { after_event: false } => Attempt::LastResort,
            Attempt::LastResort | Attempt::Event { .. } => {
                self.step_control.cut(limit);
                Attempt::Jump { after_event: self.attempt.follows_event() }
            }
        };
        self.restore_accepted();
        StepOutcome::Rejected
    }

    /// After Newton has converged.
    #[inline]
    pub(super) fn judge_step(&mut self) -> StepOutcome {
        let findings = self.guard_findings();
        if self.approach(findings) {
            return self.reject(Attempt::Ordinary);
        }
        if findings.overshoots_kink && !matches!(self.attempt, Attempt::Damping { .. }) {
            // The step is as short as events need, and a guard still ends well outside. It may have jumped, as at a source's
            // vertical edge. A kink that is extended so far gives nonsense, so this is the step of the event itself.
            self.attempt = Attempt::EVENT;
            return StepOutcome::Rejected;
        }
        let error = self.local_error();
        if let Attempt::Event { round, is_last_resort } = self.attempt
            && !self.settle_event(round, is_last_resort, &error)
        {
            return StepOutcome::Rejected;
        }
        if self.attempt.follows_event() && error.excess > 1.0 && !self.step_control.is_at_minimum() {
            self.shorten_event_step(&error);
            return StepOutcome::Rejected;
        }
        if !self.step_control.accepts_error(&error, self.formula) {
            if self.attempt != Attempt::Ordinary {
                self.step_control.refine_jump();
            }
            return self.reject(Attempt::Ordinary);
        }
        if let Some(node) = self.jumped_node() {
            let is_far = self.step_control.approach_jump(4.0, StepLimit::Jump(node));
            self.attempt = if is_far { Attempt::Ordinary } else { Attempt::Jump { after_event: false } };
            self.restore_accepted();
            return StepOutcome::Rejected;
        }
        if self.formula == IntegrationFormula::Trapezoidal
            && !self.step_control.is_fixed()
            && !self.newton.circuit().is_linear()
            && self.charges.rate_has_jumped(&self.newton, self.step_control.size())
        {
            self.restart(None);
            self.step_control.extend_restart();
            return StepOutcome::Rejected;
        }
        self.accept_step(findings, &error);
        if self.step_control.is_stuck_at_minimum() { StepOutcome::StepTooSmall } else { StepOutcome::Accepted }
    }

    fn reject(&mut self, next: Attempt) -> StepOutcome {
        if std::mem::replace(&mut self.attempt, next) != Attempt::Ordinary {
            self.restore_accepted();
        }
        StepOutcome::Rejected
    }

    #[inline]
    fn guard_findings(&mut self) -> GuardFindings {
        let (start, size, end) = (self.step_control.time(), self.step_control.size(), self.step_control.target());
        let (equations, x) = self.newton.iteration_mut().problem_mut();
        let devices = equations.devices_mut();
        if !devices.has_guards() || self.attempt.follows_event() || self.step_control.is_fixed() {
            return GuardFindings::default();
        }
        self.predictor.midpoint(devices.accepted(), x, size, &mut self.midpoint);
        devices.examine_guards(Some([&self.midpoint, x]), [start, start + 0.5 * size, end])
    }

    /// Whether the step has gone too far for a guard, and is to be shortened.
    #[inline]
    fn approach(&mut self, findings: GuardFindings) -> bool {
        let passes_feature = findings.too_long.is_some_and(|place| self.step_control.approach_feature(place));
        passes_feature | findings.event.is_some_and(|place| self.step_control.approach_event(place, findings.is_timed))
    }

    #[inline]
    fn local_error(&mut self) -> LocalError {
        let scale = match self.attempt {
            Attempt::Damping { .. } => return LocalError::default(),
            // The ripple of chatter is made by the steps, so judging the steps by it would shrink them for ever.
            _ if self.newton.equations().devices().chattering().is_some() => ErrorScale::Level,
            _ => ErrorScale::Swing,
        };
        self.charges.error(&self.newton, self.formula, self.step_control.size(), scale)
    }

    /// Whether the step after an event has settled. If not, the next attempt has been set up.
    fn settle_event(&mut self, round: u32, is_last_resort: bool, error: &LocalError) -> bool {
        let size = self.step_control.size();
        // If capacitors have moved within the step, they may be what trips a device, and then only a little later.
        let may_be_delayed =
            error.excess > 1.0 && self.newton.circuit().units()[error.unknown.index()] == UnknownUnit::Volt;
        if may_be_delayed && !self.step_control.is_at_minimum() && self.select_branches(BranchSelection::Compare) {
            self.shorten_event_step(error);
            return false;
        }
        let devices = self.newton.equations().devices().groups().guarded_count() as u32;
        let has_rounds_left = round < (EVENT_ROUNDS + devices).min(MOST_EVENT_ROUNDS);
        if is_last_resort && !has_rounds_left {
            self.select_branches(BranchSelection::MarkChattering);
            return true;
        }
        let has_changed = self.select_branches(BranchSelection::Trial { one_kink: round >= CAREFUL_ROUND });
        if has_changed && has_rounds_left {
            self.attempt = Attempt::Event { round: round + 1, is_last_resort };
            return false;
        }
        let now = self.step_control.time();
        let last_unsettled = if has_changed { self.recent.unsettled_event.replace(now) } else { None };
        // In so short a step Newton can pass its tests with a switch in either state. If that has just happened, there
        // is no consistent state to be found.
        if last_unsettled.is_some_and(|last| last < now && now - last < self.step_control.chattering_step()) {
            self.reject(Attempt::Event { round: 0, is_last_resort: true });
            return false;
        }
        if has_changed || !is_last_resort && self.determinant.unstable_node(self.newton.iteration_mut(), size).is_some()
        {
            self.reject(Attempt::Jump { after_event: true });
            return false;
        }
        true
    }

    /// The rates from before an event say nothing about the error of the step after it. So the step is solved again,
    /// shorter, and judged by how its rates differ from those just found.
    fn shorten_event_step(&mut self, error: &LocalError) {
        let (size, limit) = (self.step_control.size(), StepLimit::LocalError(error.unknown));
        if self.charges.restart_from_trial(&self.newton, size) {
            self.step_control.want(size / error.excess.clamp(2.0, 10.0), limit);
        } else {
            self.step_control.bound(0.5 * size, limit);
        }
    }

    /// Chooses branches at the present iterate, and says whether any has changed.
    fn select_branches(&mut self, selection: BranchSelection) -> bool {
        let (equations, x) = self.newton.iteration_mut().problem_mut();
        equations.devices_mut().select_branches(x, self.step_control.target(), selection).event.is_some()
    }

    /// A node that shows the step to hold a jump, or to have landed on an unstable solution.
    #[inline]
    fn jumped_node(&mut self) -> Option<Unknown> {
        let size = self.step_control.size();
        match self.attempt {
            _ if self.step_control.is_fixed() => None,
            Attempt::Ordinary => self.determinant.unstable_node(self.newton.iteration_mut(), size).or_else(|| {
                let RecentSteps { last_jump, close_jumps, .. } = self.recent;
                let pause = 16 << close_jumps.min(40);
                let is_paused = close_jumps >= MOST_CLOSE_JUMPS && self.step_control.accepted() < last_jump + pause;
                let (devices, x) = (self.newton.equations().devices(), self.newton.x());
                let circuit = self.newton.circuit();
                (!is_paused).then(|| self.predictor.jumped(circuit, devices.swings(), devices.accepted(), x, size))?
            }),
            attempt if attempt.is_last_resort() => {
                if self.determinant.unstable_node(self.newton.iteration_mut(), size).is_some() {
                    self.determinant.suspend(size);
                }
                None
            }
            _ => None,
        }
    }

    #[inline]
    fn accept_step(&mut self, findings: GuardFindings, error: &LocalError) {
        let (size, time, attempt) = (self.step_control.size(), self.step_control.target(), self.attempt);
        let limit = self.step_control.limit();
        if attempt == Attempt::Ordinary && self.step_control.is_adaptive() {
            self.resonance.observe(self.newton.iteration_mut(), error, time, size);
        }
        self.charges.accept(&self.newton, self.formula, size);
        self.predictor.accept(self.newton.equations().devices().accepted(), self.newton.x(), size);
        self.delays.record(time, self.newton.x());
        let changes = self.accept_solution(time);
        self.step_control.advance(error, self.formula, attempt != Attempt::Ordinary || changes.event.is_some());
        let passed_breakpoint = self.sources.pass(time, self.step_control.longest()) | self.delays.pass(time);
        self.attempt = Attempt::Ordinary;
        if self.step_control.is_fixed() {
            return;
        }
        let is_new_window = time >= self.window_end;
        if is_new_window {
            self.next_window(time);
        }
        if is_new_window || self.step_control.accepted() == 1 {
            self.resonance.look_for_growth(&mut self.newton);
        }

        match (changes.event, attempt) {
            (Some(device), _) => return self.begin_event(StepLimit::Event(device)),
            (None, Attempt::Damping { left: left @ 1.. }) if !passed_breakpoint => return self.damp(size, left - 1),
            (None, Attempt::Ordinary) if passed_breakpoint => self.restart(Some(StepLimit::Breakpoint)),
            (None, Attempt::Ordinary) if error.excess > 1.0 => self.restart(Some(limit)),
            (None, Attempt::Ordinary) if changes.has_chattered => self.restart(None),
            (None, Attempt::Ordinary) => {
                if let Some(omega) = self.negligible_ringing(time) {
                    return self.damp(DAMPING_RADIANS / omega, DAMPING_STEPS - 1);
                }
            }
            (None, Attempt::Jump { after_event: false }) => {
                let RecentSteps { last_jump, close_jumps, .. } = self.recent;
                let pause = if close_jumps >= MOST_CLOSE_JUMPS { 16 << close_jumps.min(40) } else { 0 };
                let is_close = self.step_control.accepted() <= last_jump + pause + CLOSE_JUMP_STEPS;
                self.recent.close_jumps = if is_close { close_jumps + 1 } else { 0 };
                self.recent.last_jump = self.step_control.accepted();
                self.restart(Some(limit));
            }
            (None, _) => self.restart(Some(limit)),
        }
        self.bound_next_step(findings, size, time);
    }

    /// The limits on the next step that local error control does not know of.
    #[inline]
    fn bound_next_step(&mut self, findings: GuardFindings, size: f64, time: f64) {
        let control = &mut self.step_control;
        if let Some(next) = findings.next {
            control.bound((next.share * size).max(control.event_step()), StepLimit::Guard(next.device));
        }
        if let Some(device) = self.newton.equations().devices().chattering() {
            control.bound(control.chattering_step(), StepLimit::Chatter(device));
        }
        control.bound(self.resonance.longest_step(self.method, time, size), StepLimit::Resonance);
        control
            .bound(self.delays.longest_step(time, control.longest(), self.newton.circuit().options()), StepLimit::Line);
    }

    /// A device has taken a new branch at the point just accepted.
    fn begin_event(&mut self, limit: StepLimit) {
        self.restart(None);
        self.attempt = Attempt::EVENT;
        // A formula of time may have another event within the usual step, which must not be taken for this one's effect.
        let (time, size) = (self.step_control.time(), self.step_control.event_step());
        let devices = self.newton.iteration_mut().problem_mut().0.devices_mut();
        let next = devices.examine_guards(None, [time, time + 0.5 * size, time + size]).event;
        self.step_control.bound(size * next.map_or(1.0, |next| 0.5 * next.share), limit);
    }

    /// The angular frequency of ringing that is too fast for the card to be asking about it, and has been within
    /// `reltol` of every node's swing for a whole period. Following it would cost many steps for nothing.
    #[inline]
    fn negligible_ringing(&mut self, time: f64) -> Option<f64> {
        let ringing = self.resonance.ringing().filter(|ringing| !ringing.is_growing)?;
        let (period, omega) = (1.0 / ringing.hertz, std::f64::consts::TAU * ringing.hertz);
        if period > 0.25 * self.step_control.longest() || !self.charges.ringing_is_negligible(&self.newton, omega) {
            self.recent.ringing_was_large = time;
        }
        (time > self.recent.ringing_was_large.max(ringing.since) + period).then_some(omega)
    }

    fn damp(&mut self, size: f64, left: u32) {
        self.restart(None);
        self.attempt = Attempt::Damping { left };
        self.recent.ringing_was_large = self.step_control.time() + size;
        self.step_control.want(size, StepLimit::Resonance);
    }
}
