//! Estimates how long a run has still to go, for the front ends' progress. No result depends on it.

use std::time::{Duration, Instant};

use crate::analysis::TransientEffort;
use crate::netlist::Diagnostic;

/// There is no estimate before a run has taken this long.
const LEAST_ELAPSED: Duration = Duration::from_millis(300);
/// A slow transient is explained once it has run for this long, by when its start counts for little.
const LEAST_OBSERVED: Duration = Duration::from_secs(2);
/// A transient with fewer steps times unknowns than this is slow only if the machine or the reader of its output is.
const LEAST_SLOW_WORK: f64 = 1e6;

/// Extrapolates the recent pace, which is that of the last third to half of the time so far. A circuit's start is
/// often quicker or slower than what follows.
#[derive(Clone, Copy, Debug)]
pub struct TimeLeft {
    began: Instant,
    /// Two earlier readings of the time elapsed and the share done, the older first.
    readings: [(Duration, f64); 2],
}

impl TimeLeft {
    pub fn start() -> Self {
        Self { began: Instant::now(), readings: [(Duration::ZERO, 0.0); 2] }
    }

    fn elapsed(&self) -> Duration {
        self.began.elapsed()
    }

    /// Takes the share that is done now. None while it is too early to tell, or if there has been no progress.
    pub fn estimate(&mut self, share: f64) -> Option<Duration> {
        self.estimate_after(self.elapsed(), share)
    }

    fn estimate_after(&mut self, elapsed: Duration, share: f64) -> Option<Duration> {
        if share < self.readings[1].1 {
            // Another analysis has begun.
            self.readings = [(elapsed, share); 2];
        } else if elapsed > self.readings[1].0.mul_f64(1.5) {
            self.readings = [self.readings[1], (elapsed, share)];
        }
        let (then, done) = self.readings[0];
        let seconds = (elapsed - then).as_secs_f64() * (1.0 - share).max(0.0) / (share - done);
        Duration::try_from_secs_f64(seconds).ok().filter(|_| elapsed >= LEAST_ELAPSED)
    }
}

/// Decides when to say why a transient is slow. It does so once in a run.
pub struct SlowRunWatch {
    /// A transient is slow if it has more than this to go.
    longest_wait: Duration,
    /// Of the present plot.
    time_left: TimeLeft,
    has_explained: bool,
}

impl SlowRunWatch {
    pub fn new(longest_wait: Duration) -> Self {
        Self { longest_wait, time_left: TimeLeft::start(), has_explained: false }
    }

    pub fn begin_plot(&mut self) {
        self.time_left = TimeLeft::start();
    }

    /// The time that the transient has still to go, and the warning if it is now due.
    pub fn observe(&mut self, effort: &TransientEffort) -> (Option<Duration>, Option<Diagnostic>) {
        if effort.share() == 0.0 {
            // The first point of a large circuit takes seconds, and says nothing about the steps.
            self.begin_plot();
            return (None, None);
        }
        let left = self.time_left.estimate(effort.share());
        let is_slow = left.is_none_or(|left| left > self.longest_wait) && effort.projected_work() > LEAST_SLOW_WORK;
        let is_due = is_slow && !self.has_explained && self.time_left.elapsed() >= LEAST_OBSERVED;
        self.has_explained |= is_due;
        let outlook =
            || left.map_or("with no end in sight".to_owned(), |left| format!("with about {} to go", duration(left)));
        (left, is_due.then(|| effort.explain(&outlook())))
    }
}

/// A rough length of time: `40 s`, `12 min`, `3 h`, `5 days`.
pub fn duration(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds @ ..100.0 => format!("{:.0} s", seconds.ceil()),
        seconds @ ..6000.0 => format!("{:.0} min", seconds / 60.0),
        seconds @ ..2e5 => format!("{:.0} h", seconds / 3600.0),
        seconds @ ..6e7 => format!("{:.0} days", seconds / 86400.0),
        _ => "years".to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quick_start_is_forgotten() {
        // Half is done in the first second, and then a thousandth in each.
        let mut left = TimeLeft::start();
        let mut after = |seconds: u32| {
            left.estimate_after(Duration::from_secs(seconds.into()), 0.5 + f64::from(seconds - 1) / 1000.0)
        };
        let last = (1..=21).map(&mut after).last().flatten().unwrap();
        assert!((last.as_secs_f64() - 480.0).abs() < 1e-6);
        assert_eq!(duration(last), "8 min");
        assert_eq!(TimeLeft::start().estimate_after(Duration::from_secs(5), 0.0), None);
    }
}
