//! The choice of step size.

use crate::netlist::TransientSpec;

/// Shares of the longest step: the shortest one, and how closely a switch's flip is located.
const SHORTEST: f64 = 1e-9;
const EVENT_RESOLUTION: f64 = 1e-4;
/// The backward Euler step off a corner is this short, so that it hardly damps an oscillation.
const RESTART_SHARE: f64 = 1.0 / 16.0;
const MOST_CRAWLED: u32 = 20_000;
const SAFETY: f64 = 0.85;
/// Steps that differ by less than this share are the same step, and keep their factors.
const SAME: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Policy {
    Adaptive,
    /// For a large linear circuit, where each new step size costs a factorisation. Steps are the longest one over a
    /// power of two. A corner is left by two backward Euler half steps, whose matrix is the trapezoidal one.
    FewSizes,
    Fixed,
}

#[derive(Clone, Debug)]
pub struct StepControl {
    policy: Policy,
    longest: f64,
    start: f64,
    stop: f64,
    /// Of the last accepted point, and of the last restart.
    time: f64,
    restarted_at: f64,
    accepted: u64,
    /// The accepted steps in a row that were hardly longer than the shortest.
    crawled: u32,
    /// The step that the local error asks for.
    wanted: f64,
    /// Backward Euler steps still to take.
    restarts: u32,
    is_leaving_corner: bool,
    /// A bound for the next attempt alone, on the way to a switch's flip.
    bound: f64,
    /// From the last restart to the next corner. A flip on a short edge is located more finely.
    span: f64,
    size: f64,
    target: f64,
}

impl StepControl {
    pub fn new(spec: &TransientSpec, longest: f64, is_fixed: bool) -> Self {
        let longest = longest.min(spec.stop);
        Self {
            policy: if is_fixed { Policy::Fixed } else { Policy::Adaptive },
            longest,
            start: spec.start,
            stop: spec.stop,
            time: 0.0,
            restarted_at: 0.0,
            accepted: 0,
            crawled: 0,
            wanted: longest,
            restarts: 0,
            is_leaving_corner: false,
            bound: f64::INFINITY,
            span: longest,
            size: 0.0,
            target: 0.0,
        }
    }

    pub fn start(&mut self, keeps_factors: bool) {
        if keeps_factors && self.policy == Policy::Adaptive {
            self.policy = Policy::FewSizes;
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
        self.policy == Policy::Fixed
    }

    pub fn has_begun(&self) -> bool {
        self.accepted > 0
    }

    pub fn is_finished(&self) -> bool {
        self.time >= self.stop
    }

    pub fn is_restarting(&self) -> bool {
        self.restarts > 0
    }

    fn shortest(&self) -> f64 {
        (SHORTEST * self.longest).max(16.0 * f64::EPSILON * self.time)
    }

    /// Whether the next step cannot be shortened.
    pub fn is_at_floor(&self) -> bool {
        self.is_fixed() || self.wanted <= self.shortest()
    }

    pub fn restart(&mut self) {
        self.restarted_at = self.time;
        self.restarts = match self.policy {
            Policy::Adaptive => 1,
            Policy::FewSizes => 2,
            Policy::Fixed => 0,
        };
        self.is_leaving_corner = self.policy == Policy::Adaptive;
    }

    /// The next time and the step to it, given the next corner.
    #[inline]
    pub fn plan(&mut self, corner: f64) -> (f64, f64) {
        let mut fence = self.stop;
        if self.is_fixed() {
            self.target = (self.accepted + 1) as f64 * self.longest;
            self.size = self.longest;
        } else {
            // A corner within rounding of the start or the end is that instant.
            let slack = self.shortest();
            fence = if self.time + slack < self.start { self.start } else { fence };
            fence = if corner < fence - slack { corner } else { fence };
            self.span = fence - self.restarted_at;
            self.size = self.choose(fence - self.time);
            self.target = self.time + self.size;
        }
        if self.target >= fence - SAME * self.size {
            if self.target > fence + SAME * self.size {
                self.size = fence - self.time;
            }
            self.target = fence;
        }
        (self.target, self.size)
    }

    #[inline]
    fn choose(&mut self, room: f64) -> f64 {
        if std::mem::take(&mut self.is_leaving_corner) {
            self.wanted = (RESTART_SHARE * self.wanted.min(room)).max(self.shortest());
        }
        let size = self.wanted.min(self.bound);
        if self.policy == Policy::FewSizes {
            let rung = self.rung_below(size);
            return if self.is_restarting() { 0.5 * rung } else { rung };
        }
        // Two equal steps, rather than a whole one and a sliver.
        if room > size * (1.0 + SAME) && room < 2.0 * size * (1.0 - SAME) && self.bound.is_infinite() {
            0.5 * room
        } else {
            size
        }
    }

    fn rung_below(&self, size: f64) -> f64 {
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

    /// Keeps the next step short, but no shorter after a restart.
    pub fn trot(&mut self) {
        (self.bound, self.is_leaving_corner) = (RESTART_SHARE * self.longest, false);
    }

    pub fn is_crawling(&self) -> bool {
        self.crawled > MOST_CRAWLED
    }

    fn scale_for(error: f64, order: u32) -> f64 {
        SAFETY / if order == 1 { error.sqrt() } else { error.cbrt() }
    }

    /// Whether a step with this error stands. At the shortest step an error is a jump, and stands too.
    #[inline]
    pub fn tolerates(&mut self, error: f64, order: u32) -> bool {
        if error <= 1.0 || self.is_at_floor() || self.size <= self.shortest() {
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
        self.crawled = if self.size < 100.0 * self.shortest() { self.crawled + 1 } else { 0 };
        self.restarts = self.restarts.saturating_sub(1);
        self.bound = f64::INFINITY;
        // Gear 2 is unstable if its steps keep growing by more than 1 + sqrt(2).
        let most = if is_multistep { 2.0 } else { 3.0 };
        let scale = if error < 0.02 { most } else { Self::scale_for(error, order).min(most) };
        self.wanted = match self.policy {
            Policy::Adaptive => (self.size * scale).clamp(self.shortest().min(self.longest), self.longest),
            Policy::FewSizes => {
                // Doubling only in step with the last corner keeps the next one on a whole step.
                let doubled = (2.0 * self.wanted).min(self.longest);
                let rung = self.rung_below(doubled);
                let steps = (self.time - self.restarted_at) / rung;
                if scale >= 2.0 && (steps - steps.round()).abs() < 1e-3 { rung } else { self.wanted }
            }
            Policy::Fixed => self.longest,
        };
        self.time
    }
}
