//! Axes, and the mapping from a value to its position along one.
//!
//! A value is first *transformed*: to its logarithm on a log axis, and to itself on any other. The transformed value is
//! then mapped linearly to a *fraction* of the axis, 0 at the low end and 1 at the high end.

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
    /// Linear, with no prefixes, and ticks at angles such as 45 and 90 degrees.
    Degrees,
}

impl Scale {
    /// Whether the value has a position on this scale.
    pub fn shows(self, value: f64) -> bool {
        value.is_finite() && (self != Self::Log || value > 0.0)
    }

    pub fn transform(self, value: f64) -> f64 {
        if self == Self::Log { value.log10() } else { value.clamp(-LARGEST, LARGEST) }
    }

    pub fn untransform(self, transformed: f64) -> f64 {
        if self == Self::Log { 10f64.powf(transformed) } else { transformed }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Axis {
    pub label: String,
    pub unit: String,
    pub scale: Scale,
    /// None fits the axis to what is drawn. A y axis then follows the part of x that is in view, and widens a little to
    /// suit its ticks.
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

    pub(super) fn transformed_range(&self) -> Option<Interval> {
        let range = self.range.filter(|range| self.scale.shows(range.low) && self.scale.shows(range.high))?;
        Interval::around([range.low, range.high].map(|end| self.scale.transform(end)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    /// The smallest interval that holds every finite value. None if there is no such value.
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

/// The mapping between values and fractions of an axis whose range has been decided.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AxisMap {
    pub scale: Scale,
    /// The range, in transformed values. Never of zero width.
    pub transformed: Interval,
}

impl AxisMap {
    /// `extent` is in transformed values. It is widened if it is missing, or so narrow that only rounding noise would
    /// show.
    pub(super) fn new(scale: Scale, extent: Option<Interval>) -> Self {
        let extent = extent.unwrap_or(Interval { low: 0.0, high: 1.0 });
        let size = extent.largest();
        let (narrowest, margin) = match scale {
            Scale::Linear if size < 1.0 / LARGEST => (f64::INFINITY, 1.0),
            Scale::Linear => (size * 1e-10, size / 10.0),
            _ => (size.max(1.0) * 1e-10, (size * 1e-3).max(1.0)),
        };
        Self { scale, transformed: if extent.width() < narrowest { extent.widened(margin) } else { extent } }
    }

    pub fn fraction(&self, value: f64) -> f64 {
        self.fraction_of_transformed(self.scale.transform(value))
    }

    pub(super) fn fraction_of_transformed(&self, transformed: f64) -> f64 {
        (transformed - self.transformed.low) / self.transformed.width()
    }

    pub fn value(&self, fraction: f64) -> f64 {
        self.scale.untransform(self.transformed.low + fraction * self.transformed.width())
    }
}

/// Which of `count` equal bins of the axis, such as columns, holds `fraction`. The high end belongs to the last bin.
/// None outside the axis.
pub(super) fn bin(fraction: f64, count: usize) -> Option<usize> {
    (count > 0 && (-1e-9..=1.0 + 1e-9).contains(&fraction)).then(|| ((fraction * count as f64) as usize).min(count - 1))
}
