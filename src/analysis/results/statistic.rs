//! Averages and extremes over a window of the axis, exact for a curve that is straight between its samples.
//!
//! ```text
//! integral = sum (y0 + y1) / 2 * dx                  average = integral / length
//! squares  = sum (y0² + y0 y1 + y1²) / 3 * dx        rms²    = squares / length
//! ```
//!
//! The integral runs towards rising `x`, whichever way the sweep went. Noise follows a power law between its samples
//! instead, and adds in power: as in LTspice, the integral of a density is its RMS total, `sqrt(squares)`.

use super::locator::{AxisStep, AxisWindow};
use crate::analysis::frequency_domain::power_law_area;
use crate::netlist::Statistic;

/// What kind of curve is integrated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Integrand {
    Straight,
    /// In V/sqrt(Hz) or A/sqrt(Hz).
    NoiseDensity,
    /// The square of that.
    NoisePower,
}

#[derive(Clone, Copy)]
struct CurvePoint {
    x: f64,
    y: f64,
}

/// The sums and extremes from which every [`Statistic`] follows.
#[derive(Clone)]
pub(super) struct RunningStatistics {
    window: AxisWindow,
    integrand: Integrand,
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
    pub fn new(window: AxisWindow, integrand: Integrand) -> Self {
        Self { window, integrand, length: 0.0, integral: 0.0, squares: 0.0, extremes: None, undefined: false }
    }

    /// Adds the part of `step` that lies in the window. `ends` are the signal's values at the step's two ends.
    pub fn feed(&mut self, step: AxisStep, ends: (f64, f64)) {
        let covered = step.window();
        let (low, high) = (covered.low.max(self.window.low), covered.high.min(self.window.high));
        if low > high {
            return;
        }
        let is_noise = self.integrand != Integrand::Straight;
        let value = |x: f64| {
            let power_law = || ends.0 * (ends.1 / ends.0).powf((x / step.from).ln() / (step.to / step.from).ln());
            is_noise.then(power_law).filter(|y| y.is_finite()).unwrap_or_else(|| step.interpolate(ends, x))
        };
        let [a, b] = [low, high].map(|x| CurvePoint { x, y: value(x) });
        if high > low {
            self.length += high - low;
            if is_noise {
                self.integral += power_law_area((low, a.y), (high, b.y));
                self.squares += power_law_area((low, a.y * a.y), (high, b.y * b.y));
            } else {
                self.integral += (a.y + b.y) / 2.0 * (high - low);
                self.squares += (a.y * a.y + a.y * b.y + b.y * b.y) / 3.0 * (high - low);
            }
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
            Statistic::Integral if self.integrand == Integrand::NoiseDensity => self.squares.sqrt(),
            Statistic::Integral => self.integral,
        })
    }
}
