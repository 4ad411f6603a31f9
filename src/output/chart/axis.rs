//! Axes, and the mapping from a value to its place along one.
//!
//! A value is *warped* (to its logarithm on a log axis) and then becomes a *share*: 0 at the low end, 1 at the high.

use crate::netlist::engineering;

/// Values beyond this are drawn as if they were this, so that their differences stay finite.
const LARGEST: f64 = 1e150;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Scale {
    #[default]
    Linear,
    Log,
    /// Linear, with whole numbers for ticks.
    Count,
    /// Linear, with no engineering prefixes.
    Decibels,
    /// Likewise, with ticks at parts of a turn.
    Degrees,
}

impl Scale {
    pub fn shows(self, value: f64) -> bool {
        value.is_finite() && (self != Self::Log || value > 0.0)
    }

    pub fn warp(self, value: f64) -> f64 {
        if self == Self::Log { value.log10() } else { value.clamp(-LARGEST, LARGEST) }
    }

    pub fn unwarp(self, warped: f64) -> f64 {
        if self == Self::Log { 10f64.powf(warped) } else { warped }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Axis {
    pub label: String,
    pub unit: String,
    pub scale: Scale,
    /// None: whatever is drawn. A y axis follows the part of x that is in view, and widens a little to suit its ticks.
    pub range: Option<Interval>,
}

impl Axis {
    pub fn linear(label: impl Into<String>, unit: &str) -> Self {
        Self { label: label.into(), unit: unit.to_owned(), scale: Scale::Linear, range: None }
    }

    pub fn log(label: impl Into<String>, unit: &str) -> Self {
        Self { scale: Scale::Log, ..Self::linear(label, unit) }
    }

    pub fn count(label: impl Into<String>) -> Self {
        Self { scale: Scale::Count, ..Self::linear(label, "") }
    }

    pub fn decibels(label: impl Into<String>) -> Self {
        Self { scale: Scale::Decibels, ..Self::linear(label, "dB") }
    }

    pub fn degrees(label: impl Into<String>) -> Self {
        Self { scale: Scale::Degrees, ..Self::linear(label, "°") }
    }

    pub fn spanning(self, low: f64, high: f64) -> Self {
        Self { range: Some(Interval { low, high }), ..self }
    }

    /// A value on this axis, for a read-out.
    pub fn format(&self, value: f64) -> String {
        let rounded = |decimals| (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals) + 0.0;
        match self.scale {
            Scale::Count => format!("{}", rounded(1)),
            Scale::Decibels => format!("{:.2} dB", rounded(2)),
            Scale::Degrees => format!("{:.1}°", rounded(1)),
            Scale::Log if self.unit.is_empty() => format!("{value:.2e}"),
            Scale::Linear | Scale::Log => engineering(value, 4, &self.unit),
        }
    }

    /// Whether the unit is short enough to be repeated at each tick.
    pub(super) fn ticks_carry_unit(&self) -> bool {
        self.unit.chars().count() <= 2
    }

    /// The label, with the unit if the ticks lack it.
    pub(super) fn heading(&self) -> String {
        match (self.ticks_carry_unit(), self.label.is_empty()) {
            (true, _) => self.label.clone(),
            (false, true) => self.unit.clone(),
            (false, false) => format!("{} ({})", self.label, self.unit),
        }
    }

    pub(super) fn warped_range(&self) -> Option<Interval> {
        let range = self.range.filter(|range| self.scale.shows(range.low) && self.scale.shows(range.high))?;
        Interval::around([range.low, range.high].map(|end| self.scale.warp(end)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    /// The smallest that holds every finite value.
    pub fn around(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let each = values.into_iter().filter(|value| value.is_finite()).map(|value| Self { low: value, high: value });
        each.reduce(|a, b| Self { low: a.low.min(b.low), high: a.high.max(b.high) })
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    pub fn contains(self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    pub(super) fn map(self, rising: impl Fn(f64) -> f64) -> Self {
        Self { low: rising(self.low), high: rising(self.high) }
    }

    pub(super) fn widened(self, margin: f64) -> Self {
        Self { low: self.low - margin, high: self.high + margin }
    }

    pub(super) fn largest(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }
}

/// An axis with its ends settled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ruler {
    pub scale: Scale,
    /// Never of zero width.
    pub warped: Interval,
}

impl Ruler {
    /// Opens up an extent that is missing, or so narrow that only rounding would show.
    pub(super) fn new(scale: Scale, warped: Option<Interval>) -> Self {
        let extent = warped.unwrap_or(Interval { low: 0.0, high: 1.0 });
        let size = extent.largest();
        let (narrowest, margin) = match scale {
            Scale::Linear if size < 1.0 / LARGEST => (f64::INFINITY, 1.0),
            Scale::Linear => (size * 1e-10, size / 10.0),
            _ => (size.max(1.0) * 1e-10, (size * 1e-3).max(1.0)),
        };
        Self { scale, warped: if extent.width() < narrowest { extent.widened(margin) } else { extent } }
    }

    pub fn share(&self, value: f64) -> f64 {
        self.share_of_warped(self.scale.warp(value))
    }

    pub(super) fn share_of_warped(&self, warped: f64) -> f64 {
        (warped - self.warped.low) / self.warped.width()
    }

    pub fn value(&self, share: f64) -> f64 {
        self.scale.unwarp(self.warped.low + share * self.warped.width())
    }
}

/// Which of `count` equal slots holds `share`. The high end belongs to the last.
pub(super) fn slot(share: f64, count: usize) -> Option<usize> {
    (count > 0 && (-1e-9..=1.0 + 1e-9).contains(&share)).then(|| ((share * count as f64) as usize).min(count - 1))
}
