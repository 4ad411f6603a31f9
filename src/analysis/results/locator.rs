//! Locates the place on the axis that a `.meas` card refers to: a given value, or the n-th crossing of a level.
//!
//! Samples arrive one at a time, and the curve is taken as straight between them.

use super::sampler::Sample;
use crate::netlist::{CrossingEdge, engineering};

/// A closed interval of the axis, such as a card's `FROM` to `TO`.
#[derive(Clone, Copy, Debug)]
pub(super) struct AxisWindow {
    pub low: f64,
    pub high: f64,
}

impl AxisWindow {
    /// A missing end is infinite. The ends may come in either order, as they do in a falling sweep.
    pub fn new(from: Option<f64>, to: Option<f64>) -> Self {
        let (from, to) = (from.unwrap_or(f64::NEG_INFINITY), to.unwrap_or(f64::INFINITY));
        Self { low: from.min(to), high: from.max(to) }
    }

    /// With a relative margin of 1e-9, since a sweep's last value may miss its end by rounding.
    pub fn contains(self, x: f64) -> bool {
        let rounding = 1e-9 * x.abs();
        self.low - rounding <= x && x <= self.high + rounding
    }
}

/// The axis values of two consecutive samples. For the first sample of a curve the two are equal.
#[derive(Clone, Copy, Debug)]
pub(super) struct AxisStep {
    pub from: f64,
    pub to: f64,
}

impl AxisStep {
    pub fn window(self) -> AxisWindow {
        AxisWindow::new(Some(self.from), Some(self.to))
    }

    /// The value at `x` of the line between the values at the two ends.
    pub fn interpolate(self, (first, second): (f64, f64), x: f64) -> f64 {
        match x {
            _ if x == self.to || self.from == self.to => second,
            _ if x == self.from => first,
            _ => first + (second - first) * (x - self.from) / (self.to - self.from),
        }
    }
}

/// Remembers a quantity's value in the previous sample.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PreviousValue(Option<f64>);

impl PreviousValue {
    /// Returns the previous value and the new one. The first value is paired with itself.
    pub fn advance(&mut self, value: f64) -> (f64, f64) {
        (self.0.replace(value).unwrap_or(value), value)
    }
}

/// Counts the times that `signal` crosses `level` in the direction `edge`.
pub(super) struct CrossingCounter {
    /// The indexes of the two among a sample's values.
    pub signal: usize,
    pub level: usize,
    pub edge: CrossingEdge,
    /// Which crossing is wanted, from 1. None for the last.
    pub wanted: Option<usize>,
    /// Crossings outside it are not counted.
    pub window: AxisWindow,
    /// The texts of the signal and the level, for messages.
    pub names: (String, String),
    /// The number of crossings counted so far.
    pub seen: usize,
    /// The signal minus the level, in the previous sample.
    pub gap: PreviousValue,
}

impl CrossingCounter {
    /// The axis value of the wanted crossing, if it lies in this step. Reaching the level counts as crossing it;
    /// leaving it does not.
    fn feed(&mut self, step: AxisStep, sample: Sample<'_>) -> Option<f64> {
        if self.wanted.is_some_and(|wanted| self.seen >= wanted) {
            return None;
        }
        let (before, now) = self.gap.advance(sample.values[self.signal] - sample.values[self.level]);
        let (rises, falls) = match sample.is_jump {
            // A phase that falls through -180° also falls through 180°, and through nothing between them.
            true => (before > 0.0 && now == 0.0, before < 0.0 && now == 0.0),
            false => (before < 0.0 && now >= 0.0, before > 0.0 && now <= 0.0),
        };
        let counts = match self.edge {
            CrossingEdge::Rise => rises,
            CrossingEdge::Fall => falls,
            CrossingEdge::Either => rises || falls,
        };
        let x = step.to - (step.to - step.from) * now / (now - before);
        if !counts || !self.window.contains(x) {
            return None;
        }
        self.seen += 1;
        self.wanted.is_none_or(|wanted| self.seen == wanted).then_some(x)
    }

    /// Says why the wanted crossing was not found.
    fn not_found_reason(&self) -> String {
        let (signal, level) = &self.names;
        let verb = match self.edge {
            CrossingEdge::Rise => "rises through",
            CrossingEdge::Fall => "falls through",
            CrossingEdge::Either => "crosses",
        };
        match self.seen {
            0 => format!("{signal} never {verb} {level}"),
            1 => format!("{signal} {verb} {level} only once"),
            seen => format!("{signal} {verb} {level} only {seen} times"),
        }
    }
}

pub(super) enum LocatorTarget {
    At(f64),
    Crossing(Box<CrossingCounter>),
}

/// Watches the samples for one [`LocatorTarget`].
pub(super) struct Locator {
    target: LocatorTarget,
    found: Option<f64>,
}

impl Locator {
    pub fn new(target: LocatorTarget) -> Self {
        Self { target, found: None }
    }

    /// The place, if it lies in this step. When the last crossing is wanted, each one replaces the one before.
    pub fn feed(&mut self, step: AxisStep, sample: Sample<'_>) -> Option<f64> {
        let hit = match &mut self.target {
            LocatorTarget::At(x) => (self.found.is_none() && step.window().contains(*x)).then_some(*x),
            LocatorTarget::Crossing(crossings) => crossings.feed(step, sample),
        };
        self.found = hit.or(self.found);
        hit
    }

    /// The axis value that was found, or the reason why none was.
    pub fn place(&self) -> Result<f64, String> {
        self.found.ok_or_else(|| match &self.target {
            LocatorTarget::At(x) => format!("{} lies outside the sweep", engineering(*x, 4, "")),
            LocatorTarget::Crossing(crossings) => crossings.not_found_reason(),
        })
    }
}
