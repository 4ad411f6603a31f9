//! Step control: the size of the next time step.
//!
//! A formula of order `p` has a local error in proportion to `h^(p+1)`. With `e` the error of a step as a multiple of
//! its tolerance, the step is accepted if `e <= 1`, and either way the next one is
//!
//! ```text
//! h' = 0.85 h / e^(1/(p+1)),        0.1 h <= h' <= 3 h  (2 h for Gear 2)
//! ```
//!
//! Steps also end on every breakpoint (an instant at which a source's slope jumps), just past every event, and just
//! past every jump. The integration restarts there, with a short backward Euler step, because the history from
//! before says nothing about what follows.

use super::charges::{IntegrationFormula, LocalError};
use crate::circuit::Circuit;
use crate::device::{Pair, StepShare, Unknown, UnknownUnit};
use crate::netlist::TransientSpec;

/// Shares of the longest step: the shortest one, and the one in which an event takes effect.
const SHORTEST: f64 = 1e-9;
const EVENT_STEP: f64 = 1e-4;
/// An event is located to this share of the step in which it takes effect.
const EVENT_PRECISION: f64 = 1e-2;
/// A jump is located to this share of the step that first ran into it.
const JUMP_PRECISION: f64 = 1.0 / 64.0;
/// The backward Euler step off a breakpoint is this short, so that it hardly damps an oscillation.
const RESTART_SHARE: f64 = 1.0 / 16.0;
/// After this many steps in a row near the shortest, the run would never end.
const MOST_MINIMAL_STEPS: u32 = 20_000;
/// Aims below the tolerance, so that few steps are rejected.
const SAFETY: f64 = 0.85;
/// Below this error a step may grow as fast as is allowed.
const NEGLIGIBLE_ERROR: f64 = 0.02;
/// Steps that differ by less than this share are the same step, and keep their factors.
const SAME_STEP: f64 = 1e-6;

/// What keeps a step from being longer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StepLimit {
    /// The longest step: that of the card, of a sine source's period, or of a line's delay.
    Longest,
    /// A breakpoint of a source, or the restart after it.
    Breakpoint,
    /// The local error of this unknown's charge or flux.
    LocalError(Unknown),
    /// Newton's failure at a longer step, in which this unknown was furthest from converging.
    NewtonFailure(Unknown),
    /// A jump of this unknown, or its leaving an unstable state.
    Jump(Unknown),
    /// An event of the device with this first flow, or the restart after it.
    Event(Pair),
    /// A steep or periodic function, or a junction's peak, in the device with this first flow.
    Guard(Pair),
    /// The chatter of the device with this first flow.
    Chatter(Pair),
    /// The phase of a lightly damped resonance.
    Resonance,
    /// The shape of a wave that arrives through a line.
    Line,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum StepPolicy {
    Adaptive,
    /// For a large linear circuit, where each new step size costs a factorisation. Steps are the longest one over a
    /// power of two. A breakpoint is left by two backward Euler half steps, whose matrix is the trapezoidal one.
    PowersOfTwo,
    Fixed,
}

/// A step size, with the reason for it.
#[derive(Clone, Copy, Debug)]
struct LimitedStep {
    size: f64,
    limit: StepLimit,
}

/// The search for a jump that a step has run into.
#[derive(Clone, Copy, Debug, Default)]
struct JumpSearch {
    /// The end and the size of that step.
    end: f64,
    step: f64,
    /// A step this short may cross the jump.
    precision: f64,
}

const UNBOUNDED: LimitedStep = LimitedStep { size: f64::INFINITY, limit: StepLimit::Longest };

#[derive(Clone, Debug)]
pub struct StepControl {
    policy: StepPolicy,
    /// The longest step allowed.
    longest: f64,
    /// A shortest step that the circuit asks for, or zero.
    floor: f64,
    /// The time from which results are kept. A step ends on it.
    start: f64,
    stop: f64,
    /// The time of the last accepted point.
    time: f64,
    /// The time of the last restart.
    restarted_at: f64,
    /// The number of accepted steps.
    accepted: u64,
    /// The accepted steps in a row that were hardly longer than the shortest.
    minimal_steps: u32,
    /// The step that the local error asks for.
    wanted: LimitedStep,
    /// That step as it was before the last restart shortened it, until a step has been accepted in the usual way.
    before_restart: f64,
    /// A bound that holds until the next step is accepted.
    bound: LimitedStep,
    /// Backward Euler steps still to take.
    restart_steps: u32,
    /// Why the next step has yet to be shortened for a restart, if it has.
    restart_cause: Option<StepLimit>,
    /// From the last restart to the next breakpoint. An event on a short edge is located more finely.
    span: f64,
    /// How often the pending step has been tried again to end it at an event.
    event_retries: u32,
    jump: JumpSearch,
    /// The pending step.
    pending: LimitedStep,
    /// The time at which it ends.
    target: f64,
}

/// Op-amp macromodels make a right-half-plane zero with a negative capacitor into a tiny resistor. That also makes an
/// unstable pole, far above any frequency that the model is meant for. Steps much longer than its time constant
/// `|C| / G` damp it, and steps that resolve it blow up. This gives a step that is long enough, or zero.
fn negative_capacitance_floor(circuit: &Circuit, longest: f64) -> f64 {
    let (linear, units) = (circuit.linear(), circuit.units());
    let on_diagonal = |matrix: &[f64], row: usize| matrix[circuit.diagonal()[row] as usize];
    // A branch at the node adds the reciprocal of its resistance, which is infinite for a voltage source.
    let conductance = |row: usize| {
        let branches = circuit.pattern().row(row).filter(|&(column, _)| units[column] == UnknownUnit::Ampere);
        on_diagonal(&linear.g, row)
            + branches.map(|(branch, _)| on_diagonal(&linear.g, branch).abs().recip()).sum::<f64>()
    };
    let negative = (0..units.len()).filter(|&row| units[row] == UnknownUnit::Volt && on_diagonal(&linear.c, row) < 0.0);
    let steps = negative.map(|row| -10.0 * on_diagonal(&linear.c, row) / conductance(row));
    steps.filter(|&step| step < 0.1 * longest).fold(0.0, f64::max)
}

impl StepControl {
    pub fn new(circuit: &Circuit, spec: &TransientSpec, longest: f64, is_fixed: bool) -> Self {
        let longest = longest.min(spec.stop);
        Self {
            policy: if is_fixed { StepPolicy::Fixed } else { StepPolicy::Adaptive },
            longest,
            floor: negative_capacitance_floor(circuit, longest),
            start: spec.start,
            stop: spec.stop,
            time: 0.0,
            restarted_at: 0.0,
            accepted: 0,
            minimal_steps: 0,
            wanted: LimitedStep { size: longest, limit: StepLimit::Longest },
            before_restart: 0.0,
            bound: UNBOUNDED,
            restart_steps: 0,
            restart_cause: None,
            span: longest,
            event_retries: 0,
            jump: JumpSearch::default(),
            pending: LimitedStep { size: 0.0, limit: StepLimit::Longest },
            target: 0.0,
        }
    }

    /// For a circuit whose factors are worth keeping.
    pub fn use_few_sizes(&mut self) {
        if self.policy == StepPolicy::Adaptive {
            self.policy = StepPolicy::PowersOfTwo;
        }
    }

    pub fn longest(&self) -> f64 {
        self.longest
    }

    pub fn stop(&self) -> f64 {
        self.stop
    }

    pub fn time(&self) -> f64 {
        self.time
    }

    pub fn size(&self) -> f64 {
        self.pending.size
    }

    pub fn limit(&self) -> StepLimit {
        self.pending.limit
    }

    pub fn target(&self) -> f64 {
        self.target
    }

    pub fn is_fixed(&self) -> bool {
        self.policy == StepPolicy::Fixed
    }

    pub fn is_adaptive(&self) -> bool {
        self.policy == StepPolicy::Adaptive
    }

    pub fn accepted(&self) -> u64 {
        self.accepted
    }

    pub fn is_finished(&self) -> bool {
        self.time >= self.stop
    }

    pub fn is_restarting(&self) -> bool {
        self.restart_steps > 0
    }

    fn shortest(&self) -> f64 {
        self.resolution().max(self.floor)
    }

    /// The least difference of times that counts as one.
    fn resolution(&self) -> f64 {
        (SHORTEST * self.longest).max(16.0 * f64::EPSILON * self.time)
    }

    /// Lets steps be as short as they can be. False if they could already.
    pub fn remove_floor(&mut self) -> bool {
        std::mem::take(&mut self.floor) > self.resolution()
    }

    /// Whether the pending step cannot be shortened.
    pub fn is_at_minimum(&self) -> bool {
        self.is_fixed() || self.pending.size <= self.shortest()
    }

    pub fn is_stuck_at_minimum(&self) -> bool {
        self.minimal_steps > MOST_MINIMAL_STEPS
    }

    /// Goes on by backward Euler. With a `cause`, the next step is a short one.
    pub fn restart(&mut self, cause: Option<StepLimit>) {
        self.restarted_at = self.time;
        self.restart_steps = match self.policy {
            StepPolicy::Adaptive => 1,
            StepPolicy::PowersOfTwo => 2,
            StepPolicy::Fixed => 0,
        };
        self.restart_cause = cause.filter(|_| self.is_adaptive());
    }

    /// Takes one more backward Euler step after the restart: the first crosses a jump of a rate, and this finds the new one.
    pub fn extend_restart(&mut self) {
        self.restart_steps += 1;
    }

    /// The next time and the step to it, given the next breakpoint.
    #[inline]
    pub fn plan(&mut self, breakpoint: f64) -> (f64, f64) {
        let mut next_stop = self.stop;
        if self.is_fixed() {
            self.target = (self.accepted + 1) as f64 * self.longest;
            self.pending.size = self.longest;
        } else {
            // A breakpoint within rounding of the start or the end is that instant.
            let rounding = self.resolution();
            next_stop = if self.time + rounding < self.start { self.start } else { next_stop };
            next_stop = if breakpoint < next_stop - rounding { breakpoint } else { next_stop };
            self.span = next_stop - self.restarted_at;
            self.pending = self.choose(next_stop - self.time);
            self.target = self.time + self.pending.size;
        }
        if self.target >= next_stop - SAME_STEP * self.pending.size {
            if self.target > next_stop + SAME_STEP * self.pending.size {
                self.pending = LimitedStep { size: next_stop - self.time, limit: StepLimit::Breakpoint };
            }
            self.target = next_stop;
        }
        (self.target, self.pending.size)
    }

    #[inline]
    fn choose(&mut self, room: f64) -> LimitedStep {
        if let Some(limit) = self.restart_cause.take() {
            self.before_restart = self.wanted.size;
            self.want(RESTART_SHARE * self.wanted.size.min(room), limit);
        }
        let LimitedStep { mut size, limit } = if self.bound.size < self.wanted.size { self.bound } else { self.wanted };
        if self.policy == StepPolicy::PowersOfTwo {
            size = self.power_of_two_below(size) * if self.is_restarting() { 0.5 } else { 1.0 };
        } else if room > size * (1.0 + SAME_STEP) && room < 2.0 * size * (1.0 - SAME_STEP) && self.event_retries == 0 {
            // Two equal steps, rather than a whole one and a sliver.
            size = 0.5 * room;
        }
        LimitedStep { size, limit }
    }

    fn power_of_two_below(&self, size: f64) -> f64 {
        self.longest / (self.longest / size).log2().ceil().exp2()
    }

    /// Replaces the step that the local error asks for.
    pub fn want(&mut self, size: f64, limit: StepLimit) {
        self.wanted = LimitedStep { size: size.max(self.shortest()), limit };
    }

    /// Keeps the step within this size until one is accepted.
    #[inline]
    pub fn bound(&mut self, size: f64, limit: StepLimit) {
        if size < self.bound.size {
            self.bound = LimitedStep { size: size.max(self.shortest()), limit };
        }
    }

    /// After Newton has failed with no other way left to try.
    pub fn cut(&mut self, limit: StepLimit) {
        self.want(self.pending.size / 8.0, limit);
    }

    /// The step in which an event takes effect: so short that what jumps shows as a jump.
    pub fn event_step(&self) -> f64 {
        (EVENT_STEP * self.longest.min(self.span)).min(1e-2 * self.wanted.size).max(self.shortest())
    }

    /// Events of one device that keep coming closer together than this are chatter.
    pub fn chatter_interval(&self) -> f64 {
        4.0 * EVENT_STEP * self.longest
    }

    /// While a device chatters, its events fall where steps of this size end.
    pub fn chattering_step(&self) -> f64 {
        RESTART_SHARE * self.longest
    }

    /// The step just solved passes an event. True if it must be tried again, to end just past that.
    pub fn approach_event(&mut self, StepShare { share, device }: StepShare, is_timed: bool) -> bool {
        // An event that time alone decides costs no more to locate exactly.
        let precision = if is_timed { 2.0 * self.resolution() } else { EVENT_PRECISION * self.event_step() };
        let (size, precision) = (self.pending.size, precision.max(self.shortest()));
        if size - share * size <= precision {
            return false;
        }
        // Interpolation converges slowly if the guard itself jumps. Then the step is at least halved.
        self.event_retries += 1;
        let share = if self.event_retries > 3 { share.min(0.5) } else { share };
        self.bound(share * size + 0.5 * precision, StepLimit::Event(device));
        true
    }

    /// The step just solved passes over something narrow. True if it must be tried again, to end there.
    pub fn approach_feature(&mut self, StepShare { share, device }: StepShare) -> bool {
        let (size, least) = (self.pending.size, self.event_step());
        let is_too_long = size > 1.5 * least;
        if is_too_long {
            self.bound((share.min(0.95) * size).max(least), StepLimit::Guard(device));
        }
        is_too_long
    }

    /// The step just tried has failed or holds a jump. True if a shorter one, by this factor, should come nearer to
    /// that first. False if it is near enough, and has to be crossed.
    pub fn approach_jump(&mut self, factor: f64, limit: StepLimit) -> bool {
        let size = self.pending.size;
        if self.time >= self.jump.end {
            self.jump = JumpSearch { end: self.target, step: size, precision: JUMP_PRECISION * size };
        }
        let precision = self.jump.precision.max(self.shortest());
        let is_far = size > 1.5 * precision;
        self.want(if is_far { (size / factor).max(precision) } else { size }, limit);
        is_far
    }

    /// After the local error has refused a step across a jump: it is to be located as closely as that error asks.
    pub fn refine_jump(&mut self) {
        self.jump.precision = self.jump.precision.min(self.wanted.size * self.wanted.size / self.pending.size);
    }

    fn growth_for(error: f64, formula: IntegrationFormula) -> f64 {
        SAFETY / if formula.order() == 1 { error.sqrt() } else { error.cbrt() }
    }

    /// Whether a step with this error stands. An error that remains at the shortest step is a true jump, and stands.
    #[inline]
    pub fn accepts_error(&mut self, error: &LocalError, formula: IntegrationFormula) -> bool {
        if error.excess <= 1.0 || self.is_at_minimum() {
            return true;
        }
        let shrink = Self::growth_for(error.excess, formula).max(0.1);
        self.want(self.pending.size * shrink, StepLimit::LocalError(error.unknown));
        false
    }

    /// Moves to the new point, and chooses the step after it. A step that was cut short only to meet an event or a
    /// jump `is_incidental`, and says nothing about the size that the solution needs.
    #[inline]
    pub fn advance(&mut self, error: &LocalError, formula: IntegrationFormula, is_incidental: bool) {
        let LimitedStep { size, limit } = self.pending;
        self.time = self.target;
        self.accepted += 1;
        self.minimal_steps = if size < 100.0 * self.resolution() { self.minimal_steps + 1 } else { 0 };
        self.restart_steps = self.restart_steps.saturating_sub(1);
        (self.bound, self.event_retries) = (UNBOUNDED, 0);
        let before_restart = std::mem::take(&mut self.before_restart);
        // Gear 2 is unstable if its steps keep growing by more than 1 + sqrt(2).
        let most = if formula == IntegrationFormula::Gear2 { 2.0 } else { 3.0 };
        let (growth, limit) = match error.excess {
            ..NEGLIGIBLE_ERROR => (most, limit),
            excess => (Self::growth_for(excess, formula).min(most), StepLimit::LocalError(error.unknown)),
        };
        match self.policy {
            StepPolicy::Adaptive if is_incidental => {
                let before_jump = if self.time <= self.jump.end { self.jump.step } else { 0.0 };
                self.wanted.size = self.wanted.size.max(before_jump).max(before_restart);
            }
            StepPolicy::Adaptive => self.want(size * growth, limit),
            StepPolicy::PowersOfTwo => {
                // Double only after a whole number of doubled steps since the last breakpoint. Breakpoints tend to be
                // evenly spaced, so the next one then needs no odd step, and no new factors.
                let doubled = self.power_of_two_below((2.0 * self.wanted.size).min(self.longest));
                let steps = (self.time - self.restarted_at) / doubled;
                if growth >= 2.0 && (steps - steps.round()).abs() < 1e-3 {
                    self.want(doubled, limit);
                }
            }
            StepPolicy::Fixed => {}
        }
        if self.wanted.size >= self.longest {
            self.wanted = LimitedStep { size: self.longest, limit: StepLimit::Longest };
        }
    }
}
