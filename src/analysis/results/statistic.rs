//! Averages and extremes over a window of the axis, by the trapezoidal rule.
//!
//! `integral = sum (y0 + y1) / 2 * dx`, `average = integral / length`, `rms^2 = sum (y0^2 + y1^2) / 2 * dx / length`.
//! The integral runs towards rising `x`, whichever way the sweep went.

use super::locator::{AxisStep, AxisWindow};
use crate::netlist::Statistic;

#[derive(Clone, Copy)]
struct CurvePoint {
    x: f64,
    y: f64,
}

/// The sums and extremes from which every [`Statistic`] follows.
pub(super) struct RunningStatistics {
    window: AxisWindow,
    /// The length of the axis covered so far within the window.
    length: f64,
    /// The integral of `y`.
    integral: f64,
    /// The integral of `y^2`.
    squares: f64,
    /// The lowest point and the highest.
    extremes: Option<(CurvePoint, CurvePoint)>,
    /// Whether any value was NaN.
    undefined: bool,
}

impl RunningStatistics {
    pub fn new(window: AxisWindow) -> Self {
        Self { window, length: 0.0, integral: 0.0, squares: 0.0, extremes: None, undefined: false }
    }

    /// Adds the part of `step` that lies in the window. `ends` are the signal's values at the step's two ends.
    pub fn feed(&mut self, step: AxisStep, ends: (f64, f64)) {
        let covered = step.window();
        let (low, high) = (covered.low.max(self.window.low), covered.high.min(self.window.high));
        if low > high {
            return;
        }
        let [a, b] = [low, high].map(|x| CurvePoint { x, y: step.interpolate(ends, x) });
        if high > low {
            self.length += high - low;
            self.integral += (a.y + b.y) / 2.0 * (high - low);
            self.squares += (a.y * a.y + b.y * b.y) / 2.0 * (high - low);
        }
        for point in [a, b] {
            self.undefined |= point.y.is_nan();
            let (lowest, highest) = self.extremes.get_or_insert((point, point));
            if point.y < lowest.y {
                *lowest = point;
            }
            if point.y > highest.y {
                *highest = point;
            }
        }
    }

    pub fn value(&self, statistic: Statistic) -> Result<f64, String> {
        let (lowest, highest) = self.extremes.ok_or("no point lies between FROM and TO")?;
        Ok(match statistic {
            _ if self.undefined => f64::NAN,
            Statistic::Average if self.length == 0.0 => lowest.y,
            Statistic::Average => self.integral / self.length,
            Statistic::Rms if self.length == 0.0 => lowest.y.abs(),
            Statistic::Rms => (self.squares / self.length).sqrt(),
            Statistic::Min => lowest.y,
            Statistic::Max => highest.y,
            Statistic::MinAt => lowest.x,
            Statistic::MaxAt => highest.x,
            Statistic::PeakToPeak => highest.y - lowest.y,
            Statistic::Integral => self.integral,
        })
    }
}
