//! What a chart shows. Building one is cheap, since series can borrow their points.

use std::borrow::Cow;

use super::axis::{Axis, AxisMap, Interval, Scale};
use super::decimation::Decimation;

/// Panels stacked over one x axis.
#[derive(Clone, Debug, Default)]
pub struct Chart<'a> {
    pub title: String,
    pub x: Axis,
    pub panels: Vec<Panel<'a>>,
    /// Vertical reference lines through every panel.
    pub marks: Vec<ReferenceLine>,
    pub cursors: Cursors,
    /// A status such as `failed after 3 ms`. It is drawn inside the first panel, so that the curves are never seen
    /// without it.
    pub note: Option<ChartNote>,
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

    /// The mapping of the x axis: over its given range, or else over everything drawn.
    pub fn x_map(&self) -> AxisMap {
        let scale = self.x.scale;
        let extent = self.x.transformed_range().or_else(|| {
            let points = self.series().flat_map(|series| series.decimated(move |block| scale.shows(block.x.low)));
            let bands = self.panels.iter().flat_map(|panel| &panel.bands).flat_map(|band| band.x.iter().copied());
            let values = points.map(|(x, _)| x).chain(bands).chain(self.marks.iter().map(|mark| mark.at));
            Interval::around(values.filter(|&x| scale.shows(x))).map(|extent| extent.map(|x| scale.transform(x)))
        });
        AxisMap::new(scale, extent)
    }
}

/// One plotting area, with its own y axis.
#[derive(Clone, Debug)]
pub struct Panel<'a> {
    pub y: Axis,
    /// The signal that all its series show, when their names give only their runs, such as `r=1k`. Otherwise empty.
    pub subject: String,
    pub series: Vec<Series<'a>>,
    pub bands: Vec<ShadedBand<'a>>,
    /// Horizontal reference lines.
    pub levels: Vec<ReferenceLine>,
    /// Its height relative to the other panels. [`Self::new`] gives 2.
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
    /// Whether lines join the points.
    pub joined: bool,
    pub marker: Option<Marker>,
    /// Whether the legend names it.
    pub listed: bool,
    /// A summary of the points, which saves reading all of a long series for each frame.
    pub decimation: Option<&'a Decimation>,
}

impl<'a> Series<'a> {
    /// Joined points in the first trace colour. The legend lists the series unless `name` is empty.
    pub fn line(name: impl Into<String>, x: impl Into<Cow<'a, [f64]>>, y: impl Into<Cow<'a, [f64]>>) -> Self {
        let (name, x, y) = (name.into(), x.into(), y.into());
        Self { listed: !name.is_empty(), name, x, y, ink: Ink::Trace(0), joined: true, marker: None, decimation: None }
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

/// The role of something drawn, which a theme or the SVG writer turns into a colour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ink {
    #[default]
    Text,
    Title,
    Axis,
    Grid,
    /// The curve with this number, counted from 0. Colours repeat when they run out.
    Trace(usize),
    /// A curve kept for comparison: dotted, and behind the others.
    Faint,
    Cursor,
    Warning,
    Error,
}

/// The shaded area between two curves, such as a tolerance band.
#[derive(Clone, Debug)]
pub struct ShadedBand<'a> {
    pub name: String,
    pub x: Cow<'a, [f64]>,
    pub low: Cow<'a, [f64]>,
    pub high: Cow<'a, [f64]>,
}

impl ShadedBand<'_> {
    pub(super) fn edges(&self) -> [Series<'_>; 2] {
        [("low", &self.low), ("high", &self.high)]
            .map(|(side, y)| Series::line(format!("{} {side}", self.name), &*self.x, &**y))
    }
}

/// A horizontal or vertical reference line at one value. An axis with no given range widens to include it.
#[derive(Clone, Debug)]
pub struct ReferenceLine {
    pub at: f64,
    pub label: String,
    pub ink: Ink,
}

impl ReferenceLine {
    pub fn new(at: f64, label: impl Into<String>) -> Self {
        Self { at, label: label.into(), ink: Ink::Axis }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct ChartNote {
    pub text: String,
    pub ink: Ink,
}

impl ChartNote {
    pub fn warning(text: impl Into<String>) -> Self {
        Self { text: text.into(), ink: Ink::Warning }
    }

    pub fn error(text: impl Into<String>) -> Self {
        Self { text: text.into(), ink: Ink::Error }
    }
}

/// Cursors A and B on the x axis. The legend gives each series' value at the active one, and the difference B - A.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cursors {
    /// The x values of A and B, for those that are placed.
    pub at: [Option<f64>; 2],
    /// The one that the keys move: 0 for A, 1 for B.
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
