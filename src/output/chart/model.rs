//! What a chart shows. Building one is cheap, since series can borrow their points.

use std::borrow::Cow;

use super::axis::{Axis, Interval, Ruler, Scale};
use super::outline::Outline;

/// Panels stacked over one x axis.
#[derive(Clone, Debug, Default)]
pub struct Chart<'a> {
    pub title: String,
    pub x: Axis,
    pub panels: Vec<Panel<'a>>,
    /// Vertical rules through every panel.
    pub marks: Vec<Rule>,
    pub cursors: Cursors,
    /// Drawn among the curves, so that they are never seen without it.
    pub note: Option<Note>,
    /// Short read-outs, set below the x axis.
    pub captions: Vec<String>,
}

impl<'a> Chart<'a> {
    pub fn new(x: Axis) -> Self {
        Self { x, ..Self::default() }
    }

    pub fn titled(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    pub fn with(mut self, panel: Panel<'a>) -> Self {
        self.panels.push(panel);
        self
    }

    pub fn series(&self) -> impl Iterator<Item = &Series<'a>> {
        self.panels.iter().flat_map(|panel| &panel.series)
    }

    /// The x axis over its given range, or else over everything drawn.
    pub fn x_ruler(&self) -> Ruler {
        let scale = self.x.scale;
        let extent = self.x.warped_range().or_else(|| {
            let points = self.series().flat_map(|series| series.skim(move |block| scale.shows(block.x.low)));
            let bands = self.panels.iter().flat_map(|panel| &panel.bands).flat_map(|band| band.x.iter().copied());
            let values = points.map(|(x, _)| x).chain(bands).chain(self.marks.iter().map(|mark| mark.at));
            Interval::around(values.filter(|&x| scale.shows(x))).map(|extent| extent.map(|x| scale.warp(x)))
        });
        Ruler::new(scale, extent)
    }
}

#[derive(Clone, Debug)]
pub struct Panel<'a> {
    pub y: Axis,
    /// What all of its series are of, where their names tell only how they differ.
    pub subject: String,
    pub series: Vec<Series<'a>>,
    pub bands: Vec<Band<'a>>,
    /// Horizontal rules.
    pub levels: Vec<Rule>,
    /// Its share of the chart's height, beside the others'. [`Self::new`] gives 2.
    pub weight: usize,
}

impl<'a> Panel<'a> {
    pub fn new(y: Axis) -> Self {
        Self { y, subject: String::new(), series: Vec::new(), bands: Vec::new(), levels: Vec::new(), weight: 2 }
    }

    pub fn with(mut self, series: Series<'a>) -> Self {
        self.series.push(series);
        self
    }
}

/// Points in the order in which they are joined; x may turn back. A point that its axes cannot show leaves a gap.
#[derive(Clone, Debug)]
pub struct Series<'a> {
    pub name: String,
    pub x: Cow<'a, [f64]>,
    pub y: Cow<'a, [f64]>,
    pub ink: Ink,
    pub joined: bool,
    pub marker: Option<Marker>,
    /// Whether the legend names it.
    pub listed: bool,
    /// Spares a long series from being read in full for each frame.
    pub outline: Option<&'a Outline>,
}

impl<'a> Series<'a> {
    /// The first trace, in the legend unless `name` is empty.
    pub fn line(name: impl Into<String>, x: impl Into<Cow<'a, [f64]>>, y: impl Into<Cow<'a, [f64]>>) -> Self {
        let (name, x, y) = (name.into(), x.into(), y.into());
        Self { listed: !name.is_empty(), name, x, y, ink: Ink::Trace(0), joined: true, marker: None, outline: None }
    }

    pub fn ink(self, ink: Ink) -> Self {
        Self { ink, ..self }
    }

    /// Marks each point, and no longer joins them.
    pub fn scattered(self, marker: Marker) -> Self {
        Self { marker: Some(marker), joined: false, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Marker {
    Dot,
    Cross,
    Ring,
}

/// What a mark is for. A theme turns it into a colour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ink {
    #[default]
    Text,
    Title,
    Axis,
    Grid,
    /// Counted from 0, without bound.
    Trace(usize),
    /// A curve kept for comparison: dotted, and behind the others.
    Faint,
    Cursor,
    Warning,
    Error,
}

/// The area between two curves.
#[derive(Clone, Debug)]
pub struct Band<'a> {
    pub name: String,
    pub x: Cow<'a, [f64]>,
    pub low: Cow<'a, [f64]>,
    pub high: Cow<'a, [f64]>,
}

impl Band<'_> {
    pub(super) fn edges(&self) -> [Series<'_>; 2] {
        [("low", &self.low), ("high", &self.high)]
            .map(|(side, y)| Series::line(format!("{} {side}", self.name), &*self.x, &**y))
    }
}

/// A line across the chart. An axis with no given range makes room for it.
#[derive(Clone, Debug)]
pub struct Rule {
    pub at: f64,
    pub label: String,
    pub ink: Ink,
}

impl Rule {
    pub fn new(at: f64, label: impl Into<String>) -> Self {
        Self { at, label: label.into(), ink: Ink::Axis }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Note {
    pub text: String,
    pub ink: Ink,
}

impl Note {
    pub fn warning(text: impl Into<String>) -> Self {
        Self { text: text.into(), ink: Ink::Warning }
    }

    pub fn error(text: impl Into<String>) -> Self {
        Self { text: text.into(), ink: Ink::Error }
    }
}

/// Cursors A and B on the x axis. The legend gives each series' value at the active one, and B less A.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cursors {
    pub at: [Option<f64>; 2],
    pub active: usize,
}

impl Cursors {
    pub fn position(&self) -> Option<f64> {
        self.at[self.active]
    }

    pub(super) fn named(&self) -> impl Iterator<Item = (&'static str, f64)> {
        ["A", "B"].into_iter().zip(self.at).filter_map(|(name, at)| Some((name, at?)))
    }

    /// `A 1.000 ms`, `B 3.000 ms`, `Δ 2.000 ms`, `1/Δ 500.0 Hz`
    pub(super) fn readings(&self, axis: &Axis) -> Vec<String> {
        let mut readings: Vec<_> = self.named().map(|(name, at)| format!("{name} {}", axis.format(at))).collect();
        if let [Some(a), Some(b)] = self.at {
            readings.push(format!("Δ {}", axis.format(b - a)));
            if axis.scale == Scale::Log {
                readings.push(format!("{:.2} decades", (b / a).log10()));
            } else if axis.unit == "s" && a != b {
                readings.push(format!("1/Δ {}", Axis::linear("", "Hz").format(1.0 / (b - a).abs())));
            }
        }
        readings
    }

    /// A legend entry: the series' name and what the cursors read from it.
    pub(super) fn caption(&self, series: &Series<'_>, x: &Axis, y: &Axis) -> String {
        let read = |at: Option<f64>| series.value_at(at?, x.scale, y.scale);
        let mut caption = series.name.clone();
        if let Some(value) = read(self.position()) {
            caption = format!("{caption} {}", y.format(value));
        }
        if let [Some(a), Some(b)] = self.at.map(read) {
            caption = format!("{caption} Δ {}", y.format(b - a));
        }
        caption
    }
}
