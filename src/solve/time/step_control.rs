//! Step control: the size of the next time step.
//!
//! A formula of order `p` has a local error in proportion to `h^(p+1)`. With `e` the error of a step as a multiple of
//! its tolerance, the step is accepted if `e <= 1`, and either way the next one is
//!
//! ```text
//! h' = 0.85 h / e^(1/(p+1)),        0.1 h <= h' <= 3 h  (2 h for Gear 2)
//! ```
//!
//! A step whose Newton solve fails is cut to an eighth. Steps also end on every breakpoint (an instant at which a
//! source's slope jumps) and just past every switch event. The integration restart_steps there, with a short backward
//! Euler step, because the history from before says nothing about what follows.

use crate::netlist::TransientSpec;

/// Shares of the longest step: the shortest one, and how closely a switch's flip is located.
const SHORTEST: f64 = 1e-9;
const EVENT_RESOLUTION: f64 = 1e-4;
/// The backward Euler step off a breakpoint is this short, so that it hardly damps an oscillation.
const RESTART_SHARE: f64 = 1.0 / 16.0;
/// After this many steps in a row near the shortest, the run would never end.
const MOST_MINIMAL_STEPS: u32 = 20_000;
/// Aims below the tolerance, so that few steps are rejected.
const SAFETY: f64 = 0.85;
/// Steps that differ by less than this share are the same step, and keep their factors.
const SAME_STEP: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum StepPolicy {
    Adaptive,
    /// For a large linear circuit, where each new step size costs a factorisation. Steps are the longest one over a
    /// power of two. A breakpoint is left by two backward Euler half steps, whose matrix is the trapezoidal one.
    PowersOfTwo,
    Fixed,
}

#[derive(Clone, Debug)]
pub struct StepControl {
    policy: StepPolicy,
    /// The longest step allowed.
    longest: f64,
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
    wanted: f64,
    /// Backward Euler steps still to take.
    restart_steps: u32,
    /// Whether the next step is the first after a restart, and has yet to be shortened for that.
    is_leaving_breakpoint: bool,
    /// A bound for the next attempt alone, on the way to a switch's flip.
    bound: f64,
    /// From the last restart to the next breakpoint. A flip on a short edge is located more finely.
    span: f64,
    /// The pending step.
    size: f64,
    /// The time at which it ends.
    target: f64,
}

impl StepControl {
    pub fn new(spec: &TransientSpec, longest: f64, is_fixed: bool) -> Self {
        let longest = longest.min(spec.stop);
        Self {
            policy: if is_fixed { StepPolicy::Fixed } else { StepPolicy::Adaptive },
            longest,
            start: spec.start,
            stop: spec.stop,
            time: 0.0,
            restarted_at: 0.0,
            accepted: 0,
            minimal_steps: 0,
            wanted: longest,
            restart_steps: 0,
            is_leaving_breakpoint: false,
            bound: f64::INFINITY,
            span: longest,
            size: 0.0,
            target: 0.0,
        }
    }

    pub fn start(&mut self, keeps_factors: bool) {
        if keeps_factors && self.policy == StepPolicy::Adaptive {
            self.policy = StepPolicy::PowersOfTwo;
        }
    }

    pub fn longest(&self) -> f64 {
        self.longest
    }

    pub fn fewest_points(&self) -> f64 {
        self.stop / self.longest
    }

    pub fn size(&self) -> f64 {
        self.size
    }

    pub fn target(&self) -> f64 {
        self.target
    }

    pub fn is_fixed(&self) -> bool {
        self.policy == StepPolicy::Fixed
    }

    pub fn has_begun(&self) -> bool {
        self.accepted > 0
    }

    pub fn is_finished(&self) -> bool {
        self.time >= self.stop
    }

    pub fn is_restarting(&self) -> bool {
        self.restart_steps > 0
    }

    fn shortest(&self) -> f64 {
        (SHORTEST * self.longest).max(16.0 * f64::EPSILON * self.time)
    }

    /// Whether the next step cannot be shortened.
    pub fn is_at_minimum(&self) -> bool {
        self.is_fixed() || self.wanted <= self.shortest()
    }

    pub fn restart(&mut self) {
        self.restarted_at = self.time;
        self.restart_steps = match self.policy {
            StepPolicy::Adaptive => 1,
            StepPolicy::PowersOfTwo => 2,
            StepPolicy::Fixed => 0,
        };
        self.is_leaving_breakpoint = self.policy == StepPolicy::Adaptive;
    }

    /// The next time and the step to it, given the next breakpoint.
    #[inline]
    pub fn plan(&mut self, breakpoint: f64) -> (f64, f64) {
        let mut next_stop = self.stop;
        if self.is_fixed() {
            self.target = (self.accepted + 1) as f64 * self.longest;
            self.size = self.longest;
        } else {
            // A breakpoint within rounding of the start or the end is that instant.
            let rounding = self.shortest();
            next_stop = if self.time + rounding < self.start { self.start } else { next_stop };
            next_stop = if breakpoint < next_stop - rounding { breakpoint } else { next_stop };
            self.span = next_stop - self.restarted_at;
            self.size = self.choose(next_stop - self.time);
            self.target = self.time + self.size;
        }
        if self.target >= next_stop - SAME_STEP * self.size {
            if self.target > next_stop + SAME_STEP * self.size {
                self.size = next_stop - self.time;
            }
            self.target = next_stop;
        }
        (self.target, self.size)
    }

    #[inline]
    fn choose(&mut self, room: f64) -> f64 {
        if std::mem::take(&mut self.is_leaving_breakpoint) {
            self.wanted = (RESTART_SHARE * self.wanted.min(room)).max(self.shortest());
        }
        let size = self.wanted.min(self.bound);
        if self.policy == StepPolicy::PowersOfTwo {
            let rounded = self.power_of_two_below(size);
            return if self.is_restarting() { 0.5 * rounded } else { rounded };
        }
        // Two equal steps, rather than a whole one and a sliver.
        if room > size * (1.0 + SAME_STEP) && room < 2.0 * size * (1.0 - SAME_STEP) && self.bound.is_infinite() {
            0.5 * room
        } else {
            size
        }
    }

    fn power_of_two_below(&self, size: f64) -> f64 {
        self.longest / (self.longest / size).log2().ceil().exp2()
    }

    /// After Newton has failed.
    pub fn cut(&mut self) {
        self.wanted = (self.size / 8.0).max(self.shortest());
    }

    fn resolution(&self) -> f64 {
        (EVENT_RESOLUTION * self.longest.min(self.span)).min(1e-2 * self.wanted).max(self.shortest())
    }

    /// A switch's control crosses its threshold at this share of the step just solved. True if the step must be
    /// tried again, to end just past that.
    pub fn approach_event(&mut self, share: f64) -> bool {
        let before = share.clamp(0.0, 1.0) * self.size;
        let overshoots = self.size - before > self.resolution() && !self.is_fixed();
        if overshoots {
            self.bound = before + 0.5 * self.resolution();
        }
        overshoots
    }

    /// Keeps the step in which switches flip so short that their jump shows as one.
    pub fn cross_event(&mut self) {
        self.bound = self.resolution();
    }

    /// While a switch chatters: holds the next step at a fixed short size, which a restart does not shorten further.
    pub fn limit_chattering_step(&mut self) {
        (self.bound, self.is_leaving_breakpoint) = (RESTART_SHARE * self.longest, false);
    }

    pub fn is_stuck_at_minimum(&self) -> bool {
        self.minimal_steps > MOST_MINIMAL_STEPS
    }

    fn scale_for(error: f64, order: u32) -> f64 {
        SAFETY / if order == 1 { error.sqrt() } else { error.cbrt() }
    }

    /// Whether a step with this error stands. An error that remains at the shortest step is a true jump, and stands too.
    #[inline]
    pub fn accepts_error(&mut self, error: f64, order: u32) -> bool {
        if error <= 1.0 || self.is_at_minimum() || self.size <= self.shortest() {
            return true;
        }
        self.wanted = (self.size * Self::scale_for(error, order).max(0.1)).max(self.shortest());
        false
    }

    /// Moves to the new point, chooses the step after it, and returns the time.
    #[inline]
    pub fn advance(&mut self, error: f64, order: u32, is_multistep: bool) -> f64 {
        self.time = self.target;
        self.accepted += 1;
        self.minimal_steps = if self.size < 100.0 * self.shortest() { self.minimal_steps + 1 } else { 0 };
        self.restart_steps = self.restart_steps.saturating_sub(1);
        self.bound = f64::INFINITY;
        // Gear 2 is unstable if its steps keep growing by more than 1 + sqrt(2).
        let most = if is_multistep { 2.0 } else { 3.0 };
        let scale = if error < 0.02 { most } else { Self::scale_for(error, order).min(most) };
        self.wanted = match self.policy {
            StepPolicy::Adaptive => (self.size * scale).clamp(self.shortest().min(self.longest), self.longest),
            StepPolicy::PowersOfTwo => {
                // Double only after a whole number of doubled steps since the last breakpoint. Breakpoints tend to be
                // evenly spaced, so the next one then needs no odd step, and no new factors.
                let doubled = (2.0 * self.wanted).min(self.longest);
                let rounded = self.power_of_two_below(doubled);
                let steps = (self.time - self.restarted_at) / rounded;
                if scale >= 2.0 && (steps - steps.round()).abs() < 1e-3 { rounded } else { self.wanted }
            }
            StepPolicy::Fixed => self.longest,
        };
        self.time
    }
}
