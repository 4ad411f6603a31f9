//! The stream of results that leaves the engine: plots, row by row, and events.

use std::sync::Arc;

use num_complex::Complex64;

use super::{FourierSeries, ScriptedAnalysis, ScriptedRun, TransientEffort};
use crate::circuit::Circuit;
use crate::netlist::{AnalysisKind, Diagnostic};

/// Receives each plot as `begin`, any number of `row`s, then `end`. Events may come at any time.
/// A sink that cannot go on, as when its disk is full, keeps its error and raises the run's cancel flag.
pub trait Sink {
    fn begin(&mut self, header: &Arc<PlotHeader>);
    fn row(&mut self, row: PlotRow<'_>);
    fn end(&mut self, completion: Completion);
    fn event(&mut self, _event: RunEvent) {}

    /// Receives the whole solution behind a row of `.op`, `.dc` or `.tran`, whatever `.save` says. It is not called for
    /// `.step` runs that take place on other threads.
    fn solution(&mut self, _circuit: &Circuit, _time: f64, _x: &[f64]) {}

    /// Whether the sink wants a [`RunEvent::Step`] for each solve. Sending them costs time, so the default is no.
    fn wants_steps(&self) -> bool {
        false
    }
}

/// One value for each column.
#[derive(Clone, Copy, Debug)]
pub enum PlotRow<'a> {
    Real(&'a [f64]),
    Complex(&'a [Complex64]),
}

/// Everything about a plot that is known before its first row.
#[derive(Clone, Debug, PartialEq)]
pub struct PlotHeader {
    pub analysis: AnalysisKind,
    /// The plot's name, as ngspice has it: `Transient Analysis`.
    pub name: String,
    /// Whether its rows are complex.
    pub complex: bool,
    /// Whether the first column is the axis. Without one, the plot has a single row.
    pub has_axis: bool,
    /// Whether the axis was swept by decades or octaves.
    pub logarithmic: bool,
    pub columns: Vec<PlotColumn>,
    /// For a nested DC sweep, the number of rows in each of its curves.
    pub curve_length: Option<usize>,
    /// The values that `.step` gave this run, by name.
    pub step: Vec<(String, f64)>,
    pub origin: PlotOrigin,
}

/// What made a plot.
#[derive(Clone, Debug, PartialEq)]
pub enum PlotOrigin {
    /// An analysis of a deck that has no script.
    Card,
    /// An analysis that a script ran.
    Script(Arc<ScriptedAnalysis>),
    /// A script's `linearize`, `fft` or the like.
    Computed,
    /// A script's `plot`. Its columns are the x axis and the curves of a chart, and it is for charts only.
    Drawn(Arc<ChartRequest>),
}

impl PlotOrigin {
    pub fn is_analysis(&self) -> bool {
        matches!(self, Self::Card | Self::Script(_))
    }

    pub fn scripted(&self) -> Option<&Arc<ScriptedAnalysis>> {
        if let Self::Script(scripted) = self { Some(scripted) } else { None }
    }

    pub fn chart_request(&self) -> Option<&ChartRequest> {
        if let Self::Drawn(request) = self { Some(request) } else { None }
    }
}

/// How a script wants its chart to look.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ChartRequest {
    pub x_label: Option<String>,
    pub y_label: Option<String>,
    pub x_range: Option<[f64; 2]>,
    pub y_range: Option<[f64; 2]>,
    pub y_is_logarithmic: bool,
}

/// The name and type of one vector.
#[derive(Clone, Debug, PartialEq)]
pub struct PlotColumn {
    /// `time`, `v(out)`, `i(v1)`. The current into a later terminal is `i(q1:2)`, counting from 1.
    pub name: String,
    pub kind: VectorType,
}

/// The physical quantity that a vector holds, which decides its unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum VectorType {
    Time,
    Frequency,
    Voltage,
    Current,
    Temperature,
    Resistance,
    Conductance,
    Capacitance,
    /// V/sqrt(Hz)
    VoltageDensity,
    /// A/sqrt(Hz)
    CurrentDensity,
    /// No unit, or one that is not listed here.
    Plain,
}

/// How a plot or a run ended. Anything but `Complete` marks the rows so far as partial.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Completion {
    Complete,
    Failed,
    Cancelled,
}

impl Completion {
    /// The worse of two completions: cancelled is worse than failed, and failed than complete.
    pub fn and(self, other: Self) -> Self {
        if self == Self::Complete || other == Self::Cancelled { other } else { self }
    }
}

/// Anything other than rows that a run reports.
#[derive(Clone, Debug, PartialEq)]
pub enum RunEvent {
    /// A warning, or the error with which an analysis failed.
    Diagnostic(Diagnostic),
    /// A line for the solver log, such as which homotopy found the operating point.
    Note(String),
    /// The share of the present plot that is done. Sent at most about a thousand times for a plot.
    Progress(f64),
    /// Sent by a transient after each fixed amount of work, however little progress that has made.
    Effort(Box<TransientEffort>),
    Step(StepRecord),
    Measurement(Measurement),
    /// One or more lines that a script prints, with no line end after the last.
    Printed(String),
    /// Follows each of a script's analyses, also one that failed before it had a plot.
    Scripted(ScriptedRun),
}

/// One attempt at a time point or sweep point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StepRecord {
    /// The time or sweep value aimed at.
    pub at: f64,
    /// The length of the time step or sweep step that leads there.
    pub size: f64,
    /// Newton iterations taken.
    pub iterations: usize,
    pub accepted: bool,
}

/// A named result of `.meas` or `.four`.
#[derive(Clone, Debug, PartialEq)]
pub struct Measurement {
    pub name: String,
    /// The result, or the reason why there is none.
    pub value: Result<f64, String>,
    /// The values that `.step` gave its run, and for a nested DC sweep the number of its `curve`.
    pub step: Vec<(String, f64)>,
    /// The `.four` result that this is one value of. All its values are sent in a row, and share this pointer.
    pub series: Option<Arc<FourierSeries>>,
}
