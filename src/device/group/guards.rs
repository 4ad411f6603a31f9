//! What the guards of the devices say about a time step that has been solved.
//!
//! Each guard is known at the start, the middle and the end of the step, and taken to follow the parabola through
//! those values. So a threshold that is crossed and crossed back within the step is seen too.

use std::f64::consts::TAU;

use crate::device::{Guard, Pair};

/// A smooth step is level beyond this size of its operand.
const TRANSITION_WIDTH: f64 = 4.0;
/// The most that one time step may move such an operand within that width.
const TRANSITION_STEP: f64 = 1.0;
/// The fewest time steps in a period of anything that oscillates.
pub const STEPS_PER_PERIOD: f64 = 50.0;
/// A junction may peak unseen inside a step by this many `n kT/q`, which changes its current by a quarter.
const HIDDEN_PEAK: f64 = 0.25;
/// A step that is shortened for a smooth guard aims at this share of the limit, so that it passes the next time.
const SAFETY: f64 = 0.8;

/// The solution at the start, the middle and the end of a step.
pub struct StepPath<'a> {
    pub x: [&'a [f64]; 3],
    pub time: [f64; 3],
}

/// A place in a step, and the device that it concerns.
#[derive(Clone, Copy, Debug)]
pub struct StepShare {
    /// 0 at the start of the step, and 1 at its end.
    pub share: f64,
    /// The device's first flow.
    pub device: Pair,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct GuardFindings {
    /// Where a held branch first stops being right.
    pub event: Option<StepShare>,
    /// Whether any branch that stops being right within the step depends on time alone.
    pub is_timed: bool,
    /// Whether a kink is passed well before the end of the step.
    pub overshoots_kink: bool,
    /// Where the step should have ended, if it has passed over something smooth but narrow.
    pub too_long: Option<StepShare>,
    /// The length that the next step should keep to, as a multiple of this one's.
    pub next: Option<StepShare>,
}

fn keep_earliest(found: &mut Option<StepShare>, share: Option<f64>, device: Pair) {
    if let Some(share) = share.filter(|&share| found.is_none_or(|found| share < found.share)) {
        *found = Some(StepShare { share, device });
    }
}

impl GuardFindings {
    /// Takes in one guard, given at the three points of a [`StepPath`].
    #[inline]
    pub(super) fn add(&mut self, guard: [Guard; 3], device: Pair) {
        let [start, middle, end] = guard.map(Guard::value);
        let path = Parabola::through(start, middle, end);
        match guard[2] {
            Guard::Branch { low, high, is_timed, is_kink, .. } => {
                // Rounding must not hide an end that lies outside.
                let exit = path.first_exit(low, high).or((end < low || end > high).then_some(1.0));
                self.is_timed |= is_timed && exit.is_some();
                self.overshoots_kink |= is_kink && exit.is_some_and(|share| share < 0.9);
                keep_earliest(&mut self.event, exit, device);
                keep_earliest(&mut self.too_long, path.near_miss(low, high), device);
            }
            Guard::Phase(_) => {
                let most = TAU / STEPS_PER_PERIOD;
                self.limit_movement(&path, end, device, |share| [start - share * most, start + share * most]);
                keep_earliest(&mut self.next, Some(SAFETY * most / (end - start).abs()), device);
            }
            Guard::Transition(_) => {
                let from = start.clamp(-TRANSITION_WIDTH, TRANSITION_WIDTH);
                let bound = |at: f64| if at.abs() > TRANSITION_WIDTH { at * f64::INFINITY } else { at };
                let range = |share: f64| [bound(from - share * TRANSITION_STEP), bound(from + share * TRANSITION_STEP)];
                self.limit_movement(&path, end, device, range);
                if end.abs() < TRANSITION_WIDTH {
                    keep_earliest(&mut self.next, Some(SAFETY * TRANSITION_STEP / path.slope_at_end().abs()), device);
                }
            }
            Guard::Junction(_) => {
                let hidden = path.extreme().filter(|&(_, peak)| peak > start.max(end).max(0.0) + HIDDEN_PEAK);
                keep_earliest(&mut self.too_long, hidden.map(|(share, _)| share), device);
            }
        }
    }

    /// `range(share)` is the interval that the guard may reach with this share of the movement allowed.
    fn limit_movement(&mut self, path: &Parabola, end: f64, device: Pair, range: impl Fn(f64) -> [f64; 2]) {
        let ([low, high], [near_low, near_high]) = (range(1.0), range(SAFETY));
        if end.is_finite() && path.first_exit(low, high).is_some() {
            keep_earliest(&mut self.too_long, path.first_exit(near_low, near_high), device);
        }
    }
}

/// `start + slope s + curvature s²`, for `s` from 0 to 1.
struct Parabola {
    start: f64,
    slope: f64,
    curvature: f64,
}

impl Parabola {
    #[inline]
    fn through(start: f64, middle: f64, end: f64) -> Self {
        let curvature = 2.0 * ((end - middle) - (middle - start));
        Self { start, slope: end - start - curvature, curvature }
    }

    fn slope_at_end(&self) -> f64 {
        self.slope + 2.0 * self.curvature
    }

    /// Its turning point and its value there, if that lies inside the step.
    #[inline]
    fn extreme(&self) -> Option<(f64, f64)> {
        (self.slope * self.slope_at_end() < 0.0).then(|| {
            let share = -0.5 * self.slope / self.curvature;
            (share, self.start + 0.5 * self.slope * share)
        })
    }

    /// Where it first leaves the interval.
    fn first_exit(&self, low: f64, high: f64) -> Option<f64> {
        if self.start < low || self.start > high {
            return Some(0.0);
        }
        // The root at which `gap + slope s + curvature s²` rises through zero, in the form that does not cancel.
        let rises = |gap: f64, slope: f64, curvature: f64| {
            let root = (slope * slope - 4.0 * curvature * gap).sqrt();
            let share = if slope > 0.0 { -2.0 * gap / (slope + root) } else { (root - slope) / (2.0 * curvature) };
            (gap.is_finite() && (slope > 0.0 || curvature > 0.0) && share <= 1.0).then_some(share)
        };
        let above = rises(self.start - high, self.slope, self.curvature);
        let below = rises(low - self.start, -self.slope, -self.curvature);
        above.into_iter().chain(below).reduce(f64::min)
    }

    /// Its turning point, if that comes so near a boundary that the true path may have crossed it.
    fn near_miss(&self, low: f64, high: f64) -> Option<f64> {
        let (share, value) = self.extreme()?;
        let bulge = self.curvature.abs() * share.min(1.0 - share).powi(2);
        let clearance = if self.curvature < 0.0 { high - value } else { value - low };
        (clearance >= 0.0 && clearance < 0.25 * bulge).then_some(share)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parabola_leaves_an_interval_at_its_first_root_even_if_it_comes_back() {
        // 4 s (1 - s) passes 0.75 at s = 0.25 and again at 0.75.
        let arch = Parabola::through(0.0, 1.0, 0.0);
        assert_eq!(arch.first_exit(-1.0, 0.75), Some(0.25));
        assert_eq!(arch.first_exit(f64::NEG_INFINITY, 1.01), None);
        assert_eq!(arch.near_miss(-1.0, 1.01), Some(0.5));
        assert_eq!(Parabola::through(0.0, -1.0, -2.0).first_exit(-0.5, f64::INFINITY), Some(0.25));
        // 4 s² - 2 s dips first, and reaches 0.75 at s = 0.75.
        assert_eq!(Parabola::through(0.0, 0.0, 2.0).first_exit(-1.0, 0.75), Some(0.75));
    }
}
