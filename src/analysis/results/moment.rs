//! Finding a place on the axis as the rows go by. A curve is straight between its points.

use super::Binding;
use crate::analysis::Row;
use crate::netlist::{Edge, engineering};

/// The part of the axis that counts, from the lower end to the upper.
#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    pub low: f64,
    pub high: f64,
}

impl Window {
    /// A falling sweep may name its ends in either order.
    pub fn new(from: Option<f64>, to: Option<f64>) -> Self {
        let (from, to) = (from.unwrap_or(f64::NEG_INFINITY), to.unwrap_or(f64::INFINITY));
        Self { low: from.min(to), high: from.max(to) }
    }

    /// Forgives the rounding by which a sweep misses its end.
    pub fn contains(self, x: f64) -> bool {
        let slack = 1e-9 * x.abs();
        self.low - slack <= x && x <= self.high + slack
    }
}

/// The axis from one row to the next. The first row makes one of no length.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stride {
    pub from: f64,
    pub to: f64,
}

impl Stride {
    pub fn window(self) -> Window {
        Window::new(Some(self.from), Some(self.to))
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

/// Remembers the value before, so that each new one gives the two ends of a stride.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Previous(Option<f64>);

impl Previous {
    pub fn advance(&mut self, value: f64) -> (f64, f64) {
        (self.0.replace(value).unwrap_or(value), value)
    }
}

pub(super) struct Crossings {
    pub signal: Binding,
    pub level: Binding,
    pub edge: Edge,
    /// None for the last.
    pub wanted: Option<usize>,
    pub window: Window,
    /// Completes the sentence "... never rises through ...".
    pub names: (String, String),
    pub seen: usize,
    pub gap: Previous,
}

impl Crossings {
    /// Reaching the level counts as crossing it; leaving it does not.
    fn feed(&mut self, stride: Stride, row: Row<'_>) -> Option<f64> {
        if self.wanted.is_some_and(|wanted| self.seen >= wanted) {
            return None;
        }
        let (before, now) = self.gap.advance(self.signal.scalar(row) - self.level.scalar(row));
        let (rises, falls) = (before < 0.0 && now >= 0.0, before > 0.0 && now <= 0.0);
        let counts = match self.edge {
            Edge::Rise => rises,
            Edge::Fall => falls,
            Edge::Either => rises || falls,
        };
        let x = stride.to - (stride.to - stride.from) * now / (now - before);
        if !counts || !self.window.contains(x) {
            return None;
        }
        self.seen += 1;
        self.wanted.is_none_or(|wanted| self.seen == wanted).then_some(x)
    }

    fn shortfall(&self) -> String {
        let (signal, level) = &self.names;
        let verb = match self.edge {
            Edge::Rise => "rises through",
            Edge::Fall => "falls through",
            Edge::Either => "crosses",
        };
        match self.seen {
            0 => format!("{signal} never {verb} {level}"),
            1 => format!("{signal} {verb} {level} only once"),
            seen => format!("{signal} {verb} {level} only {seen} times"),
        }
    }
}

pub(super) enum Target {
    At(f64),
    Crossing(Box<Crossings>),
}

pub(super) struct Finder {
    target: Target,
    found: Option<f64>,
}

impl Finder {
    pub fn new(target: Target) -> Self {
        Self { target, found: None }
    }

    /// The place, if it lies in this stride. A later answer replaces an earlier one.
    pub fn feed(&mut self, stride: Stride, row: Row<'_>) -> Option<f64> {
        let hit = match &mut self.target {
            Target::At(x) => (self.found.is_none() && stride.window().contains(*x)).then_some(*x),
            Target::Crossing(crossings) => crossings.feed(stride, row),
        };
        self.found = hit.or(self.found);
        hit
    }

    pub fn place(&self) -> Result<f64, String> {
        self.found.ok_or_else(|| match &self.target {
            Target::At(x) => format!("{} lies outside the sweep", engineering(*x, 4, "")),
            Target::Crossing(crossings) => crossings.shortfall(),
        })
    }
}
