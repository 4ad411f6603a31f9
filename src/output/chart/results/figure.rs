//! A figure: the curves of the chosen signals over one family of plots, and the chart that shows them. It reads only
//! new rows, so it can follow a run that is still going.

use std::ops::Range;
use std::sync::Arc;

use super::curve::{CurveKind, SignalCurve};
use super::family::altered_values;
use super::response::FrequencyResponse;
use super::signals::axis_for;
use super::{PlotFamily, PlotFamilyKey, SignalReader, default_signals, noise, parameters, roots, step_label};
use crate::analysis::target_name;
use crate::analysis::{Completion, Plot, PlotHeader, Simulation};
use crate::netlist::{Analysis, AnalysisKind, Netlist};
use crate::output::chart::{Axis, Chart, ChartNote, Ink, Interval, Panel, Scale, Series};

/// Up to this many curves, each has its own colour. Beyond it, all the runs of a signal share one.
const MOST_COLOURS: usize = 12;

/// What the user has chosen to see.
#[derive(Clone, Debug, PartialEq)]
pub struct FigureContents {
    /// Column names and expressions.
    pub signals: Vec<String>,
    /// Whether phasors get a panel for their phase.
    pub phase: bool,
    /// Whether phasors get a panel for their group delay.
    pub delay: bool,
    /// Whether an AC response gets gain and phase margins. None gives them if it resembles a loop gain.
    pub margins: Option<bool>,
}

/// One pass along the axis: a plot, or one curve of a nested sweep.
#[derive(Clone, Debug)]
pub struct FigureRun {
    /// Indexes the family's plots.
    pub plot: usize,
    /// Its rows of that plot.
    pub rows: Range<usize>,
    /// Its `.step` values and those of the outer sweeps, such as `r=1k vg=2`.
    pub label: String,
    /// Its read-outs, such as the peak and the margins. Empty until its plot is complete.
    captions: Vec<String>,
}

/// How far one plot has been read.
#[derive(Debug)]
struct PlotProgress {
    header: Arc<PlotHeader>,
    /// For each signal, its reader, or the reason why this plot cannot give it.
    readers: Vec<Result<SignalReader, String>>,
    /// The rows read so far.
    rows: usize,
    completion: Option<Completion>,
}

#[derive(Debug)]
pub struct Figure {
    pub key: PlotFamilyKey,
    pub contents: FigureContents,
    x: Axis,
    /// The range that the x axis will have once the run is complete.
    planned: Option<Interval>,
    /// One for each plot of the family.
    progress: Vec<PlotProgress>,
    runs: Vec<FigureRun>,
    /// In the order of their runs.
    curves: Vec<SignalCurve>,
}

impl Figure {
    /// A figure of the default signals for each family among a run's plots.
    pub fn all(plots: &[Plot], simulation: &Simulation) -> Vec<Self> {
        let figure = |family: PlotFamily| {
            let signals = default_signals(&plots[family.plots[0]].header, simulation.circuit().netlist());
            let phase = family.key.kind == AnalysisKind::Ac && family.key.is_analysis;
            let contents = FigureContents { signals, phase, delay: false, margins: None };
            let mut figure = Self::new(family.key.clone(), contents);
            figure.update(&family.among(plots), simulation);
            figure
        };
        PlotFamily::all(plots).into_iter().map(figure).collect()
    }

    pub fn new(key: PlotFamilyKey, contents: FigureContents) -> Self {
        Self {
            key,
            contents,
            x: Axis::default(),
            planned: None,
            progress: Vec::new(),
            runs: Vec::new(),
            curves: Vec::new(),
        }
    }

    pub fn runs(&self) -> &[FigureRun] {
        &self.runs
    }

    /// Reads what is new in the family's plots, or starts again if they are not those that it was reading.
    pub fn update(&mut self, plots: &[&Plot], simulation: &Simulation) {
        let continues = |(progress, plot): (&PlotProgress, &&Plot)| {
            Arc::ptr_eq(&progress.header, &plot.header) && progress.rows <= plot.rows()
        };
        if plots.len() < self.progress.len() || !self.progress.iter().zip(plots).all(continues) {
            *self = Self::new(self.key.clone(), self.contents.clone());
        }
        for (index, plot) in plots.iter().enumerate() {
            if index == self.progress.len() {
                self.begin(&plot.header, simulation);
            }
            let progress = &mut self.progress[index];
            if (progress.rows, progress.completion) != (plot.rows(), plot.completion) {
                let read = std::mem::replace(&mut progress.rows, plot.rows());
                progress.completion = plot.completion;
                self.read(index, plot, read, simulation.circuit().netlist());
            }
        }
    }

    fn is_pole_zero(&self) -> bool {
        self.key.kind == AnalysisKind::PoleZero
    }

    /// Prepares to read a new plot of the family, and takes the x axis from it.
    fn begin(&mut self, header: &Arc<PlotHeader>, simulation: &Simulation) {
        let netlist = simulation.circuit().netlist();
        let card = self.key.card(header, netlist);
        let signals = self.contents.signals.iter().filter(|_| header.has_axis);
        let readers = signals.map(|signal| parameters::reader(signal, header, card, simulation)).collect();
        self.progress.push(PlotProgress { header: Arc::clone(header), readers, rows: 0, completion: None });
        self.planned = self.key.planned_span(header, netlist);
        self.x = match header.columns.first().filter(|_| header.has_axis) {
            Some(column) => {
                let label = match card {
                    Some(Analysis::Dc(sweeps)) => target_name(&sweeps[0].target, netlist),
                    _ => &column.name,
                };
                let scale = if header.logarithmic { Scale::Log } else { Scale::Linear };
                Axis { label: label.to_owned(), scale, ..axis_for(column.kind) }
            }
            None => Axis::linear("real", "rad/s"),
        };
        if let Some(request) = header.origin.chart_request() {
            self.x.label = request.x_label.clone().unwrap_or_else(|| self.x.label.clone());
            let shown = request.x_range.filter(|ends| ends.iter().all(|&end| self.x.scale.shows(end)));
            self.x.range = shown.and_then(Interval::around);
        }
    }

    /// Extends the curves with the rows of plot `index`, of which the first `read` are in them already.
    fn read(&mut self, index: usize, plot: &Plot, read: usize, netlist: &Netlist) {
        let length = plot.header.curve_length.unwrap_or(usize::MAX).max(1);
        for pass in read.saturating_sub(1) / length..plot.rows().div_ceil(length) {
            let rows = pass * length..plot.rows().min((pass + 1).saturating_mul(length));
            if rows.start >= read {
                let outer = self.key.outer_values(pass, &plot.header, netlist);
                let altered = plot.header.origin.scripted().map_or(Vec::new(), |scripted| altered_values(scripted));
                let label = step_label(&[outer, altered, plot.header.step.clone()].concat());
                self.runs.push(FigureRun { plot: index, rows: rows.clone(), label, captions: Vec::new() });
                self.add_curves(index, plot);
            }
            let run = self.runs.len() - 1;
            self.runs[run].rows = rows.clone();
            for curve in self.curves.iter_mut().rev().take_while(|curve| curve.run == run) {
                if let Some(Ok(reader)) = self.progress[index].readers.get(curve.signal) {
                    curve.extend(reader, plot, rows.clone(), plot.completion.is_some());
                }
            }
            if plot.completion == Some(Completion::Complete) {
                self.runs[run].captions = self.read_outs(run, plot);
            }
        }
    }

    /// Adds empty curves for the newest run: one for each real signal, and gain, phase and perhaps delay for a phasor.
    fn add_curves(&mut self, index: usize, plot: &Plot) {
        let run = self.runs.len() - 1;
        if self.is_pole_zero() {
            return self.curves.extend(roots::curves(plot, run));
        }
        let readers = self.progress[index].readers.iter().enumerate();
        for (signal, reader) in readers.filter_map(|(signal, reader)| Some((signal, reader.as_ref().ok()?))) {
            let axis = reader.axis(&self.contents.signals[signal], &plot.header);
            if !reader.is_phasor(&plot.header) {
                self.curves.push(SignalCurve::new(signal, run, CurveKind::Value, axis));
                continue;
            }
            // A voltage is shown as a gain, on the assumption of the usual 1 V source. A distortion product is always
            // shown as a level.
            let is_ratio = axis.unit.is_empty() || axis.unit == "V" && self.key.kind != AnalysisKind::Distortion;
            let label = if is_ratio { String::new() } else { format!("re 1 {}", axis.unit) };
            self.curves.push(SignalCurve::new(signal, run, CurveKind::Gain, Axis::decibels(label)));
            self.curves.push(SignalCurve::new(signal, run, CurveKind::Phase, Axis::degrees("phase")));
            if self.contents.delay {
                self.curves.push(SignalCurve::new(signal, run, CurveKind::Delay, Axis::linear("delay", "s")));
            }
        }
    }

    /// The name and the frequency response of a run's first phasor signal.
    fn response(&self, run: usize) -> Option<(&str, FrequencyResponse<'_>)> {
        let first = |kind| self.curves.iter().find(|curve| curve.run == run && curve.kind == kind);
        let (gain, phase) = first(CurveKind::Gain).zip(first(CurveKind::Phase))?;
        Some((self.signal_name(gain), FrequencyResponse { hertz: &gain.x, decibels: &gain.y, degrees: &phase.y }))
    }

    pub fn shows_margins(&self, run: usize) -> bool {
        let by_shape = || self.response(run).is_some_and(|(_, response)| response.resembles_a_loop_gain());
        self.contents.margins.unwrap_or_else(by_shape)
    }

    fn read_outs(&self, run: usize, plot: &Plot) -> Vec<String> {
        match (self.key.kind, self.response(run)) {
            _ if !self.key.is_analysis => Vec::new(),
            (AnalysisKind::Noise, _) => noise::noise_in_band(plot),
            (AnalysisKind::Ac, Some((name, response))) => {
                let captions = response.captions(self.shows_margins(run));
                let several = self.contents.signals.len() > 1 && !captions.is_empty();
                several.then(|| format!("{name}:")).into_iter().chain(captions).collect()
            }
            _ => Vec::new(),
        }
    }

    /// A caption for each signal that could not be read, with the reason.
    pub fn missing(&self) -> impl Iterator<Item = String> {
        self.contents.signals.iter().enumerate().filter_map(|(index, signal)| {
            let reason = self.progress.iter().find_map(|progress| progress.readers.get(index)?.as_ref().err())?;
            Some(format!("{signal}: {reason}"))
        })
    }

    fn signal_name(&self, curve: &SignalCurve) -> &str {
        if self.is_pole_zero() { roots::SIGNALS[curve.signal] } else { &self.contents.signals[curve.signal] }
    }

    fn shown(&self) -> impl Iterator<Item = &SignalCurve> {
        self.curves
            .iter()
            .filter(|curve| (curve.kind != CurveKind::Phase || self.contents.phase) && !curve.x.is_empty())
    }

    /// The chart with a title and the reasons for any missing signals, for use outside the workbench.
    pub fn chart(&self) -> Chart<'_> {
        let mut chart = self.chart_of(None).titled(self.progress.first().map_or("", |progress| &progress.header.name));
        chart.captions.splice(..0, self.missing());
        chart
    }

    /// The chart. If `focus` singles out a run, the others are drawn faintly. Read-outs are of that run, or else of the
    /// first.
    pub fn chart_of(&self, focus: Option<usize>) -> Chart<'_> {
        let mut chart = Chart::new(self.x.clone());
        let signals = if self.is_pole_zero() { roots::SIGNALS.len() } else { self.contents.signals.len() };
        let by_run = focus.is_none() && (signals == 1 || signals * self.runs.len() <= MOST_COLOURS);
        let chosen = focus.unwrap_or(0);
        // A lone signal is named once, at the head of a panel, to leave room for the runs' labels.
        let named_once = signals == 1 && self.runs.len() > 1;
        for curve in self.shown() {
            let (signal, label) = (self.signal_name(curve), &self.runs[curve.run].label);
            let name = if named_once && !label.is_empty() { label.clone() } else { format!("{signal} {label}") };
            let ink = match focus {
                Some(focus) if focus != curve.run => Ink::Faint,
                _ => Ink::Trace(curve.signal + if by_run { signals * curve.run } else { 0 }),
            };
            let series =
                Series { ink, listed: by_run || curve.run == chosen, ..curve.series(name.trim_end().to_owned()) };
            match chart.panels.iter_mut().find(|panel| panel.y == curve.axis) {
                Some(panel) => panel.series.push(series),
                None => {
                    let weight = if matches!(curve.kind, CurveKind::Phase | CurveKind::Delay) { 2 } else { 3 };
                    chart.panels.push(Panel { weight, ..Panel::new(curve.axis.clone()).with(series) });
                }
            }
        }
        let mut listed = Vec::new();
        for curve in self.shown().filter(|curve| focus.is_none_or(|focus| focus == curve.run)) {
            let Some(panel) = chart.panels.iter_mut().find(|panel| panel.y == curve.axis) else { continue };
            for series in curve.annotations() {
                let is_first = !listed.contains(&series.name);
                listed.extend(is_first.then(|| series.name.clone()));
                panel.series.push(Series { listed: is_first, ..series });
            }
        }
        if chart.panels.is_empty() {
            chart.panels.push(Panel::new(Axis::default()));
        }
        if named_once {
            chart.panels.iter_mut().for_each(|panel| panel.subject.clone_from(&self.contents.signals[0]));
        }
        if let Some(run) = self.runs.get(chosen).filter(|run| !run.captions.is_empty()) {
            chart.captions.extend((self.runs.len() > 1 && focus.is_none()).then(|| format!("{}:", run.label)));
            chart.captions.extend(run.captions.iter().cloned());
        }
        if self.is_pole_zero() {
            roots::annotate(&mut chart, &self.curves, chosen);
        }
        if !self.curves.is_empty()
            && !self.is_pole_zero()
            && chart.series().flat_map(|series| &*series.y).all(|y| !y.is_finite())
        {
            let hint = if self.key.kind == AnalysisKind::Ac { ": has a source AC 1?" } else { "" };
            chart.note = Some(ChartNote::warning(format!("no signal{hint}")));
        }
        self.mark_if_partial(&mut chart);
        chart
    }

    /// If a plot is still running, has failed or was stopped, says so in the chart's note, and widens the x axis to the
    /// range that was planned. A transient gets the least half, quarter and so on of that which holds its points.
    fn mark_if_partial(&self, chart: &mut Chart<'_>) {
        let partial = |(_, progress): &(usize, &PlotProgress)| progress.completion != Some(Completion::Complete);
        let Some((index, progress)) = self.progress.iter().enumerate().find(partial) else { return };
        let last = self.curves.iter().rev().find(|curve| self.runs[curve.run].plot == index);
        if let Some(mut planned) = self.planned {
            let reached = last.and_then(|curve| curve.x.last()).map_or(0.0, |x| (x - planned.low) / planned.width());
            if self.key.kind == AnalysisKind::Transient && reached > 0.0 && reached <= 0.5 {
                planned.high = planned.low + planned.width() * reached.log2().ceil().exp2();
            }
            let drawn = chart.series().next().map(|_| chart.x_map());
            let ends = drawn.into_iter().flat_map(|axis_map| [axis_map.value(0.0), axis_map.value(1.0)]);
            let ends = ends.filter(|_| self.curves.iter().any(|curve| curve.x.len() > 1));
            chart.x.range = Interval::around(ends.chain([planned.low, planned.high]));
        }
        let mut place = match last.and_then(|curve| curve.x.last()) {
            Some(&reached) => format!("after {}", self.x.format(reached)),
            None => "at the start".to_owned(),
        };
        let label = last.map_or_else(|| step_label(&progress.header.step), |curve| self.runs[curve.run].label.clone());
        if !label.is_empty() {
            place = format!("{place}, {label}");
        }
        chart.note = Some(match progress.completion {
            Some(Completion::Failed) => ChartNote::error(format!("failed {place}")),
            Some(_) => ChartNote::warning(format!("stopped {place}")),
            None => ChartNote { text: "running".to_owned(), ink: Ink::Axis },
        });
    }

    /// Adds this figure's curves faintly to the panels of another `chart` that have the same axes, for comparison. With
    /// a `name`, the legend lists the curves of one `run` under it.
    pub fn underlay<'a>(&'a self, chart: &mut Chart<'a>, name: Option<&str>, run: usize) {
        for curve in self.shown().filter(|_| chart.x.unit == self.x.unit) {
            let Some(panel) = chart.panels.iter_mut().find(|panel| panel.y == curve.axis) else { continue };
            let label = &self.runs[curve.run].label;
            let name = name.map(|name| format!("{name} {} {label}", self.signal_name(curve)).trim_end().to_owned());
            let series = curve.series(name.unwrap_or_default());
            panel.series.push(Series { ink: Ink::Faint, listed: series.listed && curve.run == run, ..series });
        }
    }
}
