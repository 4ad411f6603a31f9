//! The curves of one family of plots, and their chart.

use std::ops::Range;
use std::sync::Arc;

use super::curve::{Curve, Facet};
use super::response::Response;
use super::signals::axis_for;
use super::{Family, FamilyKey, Reader, default_signals, noise, origin, roots, step_label};
use crate::analysis::target_name;
use crate::analysis::{Completion, Plot, PlotHeader, Simulation};
use crate::netlist::{Analysis, AnalysisKind, Netlist};
use crate::output::chart::{Axis, Chart, Ink, Interval, Note, Panel, Scale, Series};

/// With more curves than this, colours tell signals apart and no longer runs.
const MOST_COLOURS: usize = 12;

#[derive(Clone, Debug, PartialEq)]
pub struct Contents {
    /// Column names and expressions.
    pub signals: Vec<String>,
    /// Whether phasors get a panel for their phase.
    pub phase: bool,
    /// Likewise, for their group delay.
    pub delay: bool,
    /// Whether an AC response gets margins. None: if it resembles a loop gain.
    pub margins: Option<bool>,
}

/// One pass along the axis: a plot, or one curve of a nested sweep.
#[derive(Clone, Debug)]
pub struct Run {
    /// Indexes the family's plots.
    pub plot: usize,
    pub rows: Range<usize>,
    /// Its stepped and outer values.
    pub label: String,
    captions: Vec<String>,
}

/// A plot, as far as it has been read.
#[derive(Debug)]
struct Source {
    header: Arc<PlotHeader>,
    readers: Vec<Result<Reader, String>>,
    rows: usize,
    completion: Option<Completion>,
}

#[derive(Debug)]
pub struct Figure {
    pub key: FamilyKey,
    pub contents: Contents,
    x: Axis,
    planned: Option<Interval>,
    sources: Vec<Source>,
    runs: Vec<Run>,
    /// In the order of their runs.
    curves: Vec<Curve>,
}

impl Figure {
    /// A figure of the default signals for each family among a run's plots.
    pub fn all(plots: &[Plot], origin: &Simulation) -> Vec<Self> {
        let figure = |family: Family| {
            let signals = default_signals(&plots[family.plots[0]].header, origin.circuit().netlist());
            let contents =
                Contents { signals, phase: family.key.kind == AnalysisKind::Ac, delay: false, margins: None };
            let mut figure = Self::new(family.key.clone(), contents);
            figure.update(&family.among(plots), origin);
            figure
        };
        Family::all(plots).into_iter().map(figure).collect()
    }

    pub fn new(key: FamilyKey, contents: Contents) -> Self {
        Self {
            key,
            contents,
            x: Axis::default(),
            planned: None,
            sources: Vec::new(),
            runs: Vec::new(),
            curves: Vec::new(),
        }
    }

    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// Reads what is new in the family's plots, or starts again if they are not those that it was reading.
    pub fn update(&mut self, plots: &[&Plot], origin: &Simulation) {
        let continues =
            |(source, plot): (&Source, &&Plot)| Arc::ptr_eq(&source.header, &plot.header) && source.rows <= plot.rows();
        if plots.len() < self.sources.len() || !self.sources.iter().zip(plots).all(continues) {
            *self = Self::new(self.key.clone(), self.contents.clone());
        }
        for (index, plot) in plots.iter().enumerate() {
            if index == self.sources.len() {
                self.begin(&plot.header, origin);
            }
            let source = &mut self.sources[index];
            if (source.rows, source.completion) != (plot.rows(), plot.completion) {
                let read = std::mem::replace(&mut source.rows, plot.rows());
                source.completion = plot.completion;
                self.read(index, plot, read, origin.circuit().netlist());
            }
        }
    }

    fn is_map(&self) -> bool {
        self.key.kind == AnalysisKind::PoleZero
    }

    fn begin(&mut self, header: &Arc<PlotHeader>, origin: &Simulation) {
        let netlist = origin.circuit().netlist();
        let card = self.key.card(netlist);
        let signals = self.contents.signals.iter().filter(|_| header.has_axis);
        let readers = signals.map(|signal| origin::reader(signal, header, card, origin)).collect();
        self.sources.push(Source { header: Arc::clone(header), readers, rows: 0, completion: None });
        self.planned = self.key.planned_span(netlist);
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
    }

    /// Takes in a plot's rows after the first `read`.
    fn read(&mut self, index: usize, plot: &Plot, read: usize, netlist: &Netlist) {
        let length = plot.header.curve_length.unwrap_or(usize::MAX).max(1);
        for pass in read.saturating_sub(1) / length..plot.rows().div_ceil(length) {
            let rows = pass * length..plot.rows().min((pass + 1).saturating_mul(length));
            if rows.start >= read {
                let outer = self.key.outer_values(pass, netlist);
                let label = step_label(&[&outer[..], &plot.header.step].concat());
                self.runs.push(Run { plot: index, rows: rows.clone(), label, captions: Vec::new() });
                self.add_curves(index, plot);
            }
            let run = self.runs.len() - 1;
            self.runs[run].rows = rows.clone();
            for curve in self.curves.iter_mut().rev().take_while(|curve| curve.run == run) {
                if let Some(Ok(reader)) = self.sources[index].readers.get(curve.signal) {
                    curve.extend(reader, plot, rows.clone(), plot.completion.is_some());
                }
            }
            if plot.completion == Some(Completion::Complete) {
                self.runs[run].captions = self.read_outs(run, plot);
            }
        }
    }

    fn add_curves(&mut self, index: usize, plot: &Plot) {
        let run = self.runs.len() - 1;
        if self.is_map() {
            return self.curves.extend(roots::curves(plot, run));
        }
        let readers = self.sources[index].readers.iter().enumerate();
        for (signal, reader) in readers.filter_map(|(signal, reader)| Some((signal, reader.as_ref().ok()?))) {
            let axis = reader.axis(&self.contents.signals[signal], &plot.header);
            if !reader.is_phasor(&plot.header) {
                self.curves.push(Curve::new(signal, run, Facet::Value, axis));
                continue;
            }
            // A response to the usual source of 1 V is a gain. A distortion product is only ever a level.
            let is_ratio = axis.unit.is_empty() || axis.unit == "V" && self.key.kind != AnalysisKind::Distortion;
            let label = if is_ratio { String::new() } else { format!("re 1 {}", axis.unit) };
            self.curves.push(Curve::new(signal, run, Facet::Gain, Axis::decibels(label)));
            self.curves.push(Curve::new(signal, run, Facet::Phase, Axis::degrees("phase")));
            if self.contents.delay {
                self.curves.push(Curve::new(signal, run, Facet::Delay, Axis::linear("delay", "s")));
            }
        }
    }

    /// That of a run's first phasor, with its name.
    fn response(&self, run: usize) -> Option<(&str, Response<'_>)> {
        let first = |facet| self.curves.iter().find(|curve| curve.run == run && curve.facet == facet);
        let (gain, phase) = first(Facet::Gain).zip(first(Facet::Phase))?;
        Some((self.signal_name(gain), Response { hertz: &gain.x, decibels: &gain.y, degrees: &phase.y }))
    }

    pub fn shows_margins(&self, run: usize) -> bool {
        let by_shape = || self.response(run).is_some_and(|(_, response)| response.resembles_a_loop_gain());
        self.contents.margins.unwrap_or_else(by_shape)
    }

    fn read_outs(&self, run: usize, plot: &Plot) -> Vec<String> {
        match (self.key.kind, self.response(run)) {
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
            let reason = self.sources.iter().find_map(|source| source.readers.get(index)?.as_ref().err())?;
            Some(format!("{signal}: {reason}"))
        })
    }

    fn signal_name(&self, curve: &Curve) -> &str {
        if self.is_map() { roots::SIGNALS[curve.signal] } else { &self.contents.signals[curve.signal] }
    }

    fn shown(&self) -> impl Iterator<Item = &Curve> {
        self.curves.iter().filter(|curve| (curve.facet != Facet::Phase || self.contents.phase) && !curve.x.is_empty())
    }

    /// With a title, for use apart from the workbench.
    pub fn chart(&self) -> Chart<'_> {
        let mut chart = self.chart_of(None).titled(self.sources.first().map_or("", |source| &source.header.name));
        chart.captions.splice(..0, self.missing());
        chart
    }

    /// `focus` is a run to be shown before the rest. Read-outs are of that run, or of the first.
    pub fn chart_of(&self, focus: Option<usize>) -> Chart<'_> {
        let mut chart = Chart::new(self.x.clone());
        let signals = if self.is_map() { roots::SIGNALS.len() } else { self.contents.signals.len() };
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
                    let weight = if matches!(curve.facet, Facet::Phase | Facet::Delay) { 2 } else { 3 };
                    chart.panels.push(Panel { weight, ..Panel::new(curve.axis.clone()).with(series) });
                }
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
        if self.is_map() {
            roots::annotate(&mut chart, &self.curves, chosen);
        }
        if !self.curves.is_empty()
            && !self.is_map()
            && chart.series().flat_map(|series| &*series.y).all(|y| !y.is_finite())
        {
            let hint = if self.key.kind == AnalysisKind::Ac { ": has a source AC 1?" } else { "" };
            chart.note = Some(Note::warning(format!("no signal{hint}")));
        }
        self.mark_if_partial(&mut chart);
        chart
    }

    fn mark_if_partial(&self, chart: &mut Chart<'_>) {
        let partial = |(_, source): &(usize, &Source)| source.completion != Some(Completion::Complete);
        let Some((index, source)) = self.sources.iter().enumerate().find(partial) else { return };
        if let Some(planned) = self.planned {
            let drawn = chart.series().next().map(|_| chart.x_ruler());
            let ends = drawn.into_iter().flat_map(|ruler| [ruler.value(0.0), ruler.value(1.0)]);
            let ends = ends.filter(|_| self.curves.iter().any(|curve| curve.x.len() > 1));
            chart.x.range = Interval::around(ends.chain([planned.low, planned.high]));
        }
        let last = self.curves.iter().rev().find(|curve| self.runs[curve.run].plot == index);
        let mut place = match last.and_then(|curve| curve.x.last()) {
            Some(&reached) => format!("after {}", self.x.format(reached)),
            None => "at the start".to_owned(),
        };
        let label = last.map_or_else(|| step_label(&source.header.step), |curve| self.runs[curve.run].label.clone());
        if !label.is_empty() {
            place = format!("{place}, {label}");
        }
        chart.note = Some(match source.completion {
            Some(Completion::Failed) => Note::error(format!("failed {place}")),
            Some(_) => Note::warning(format!("stopped {place}")),
            None => Note { text: "running".to_owned(), ink: Ink::Axis },
        });
    }

    /// Adds its curves faintly to the panels of `chart` that have their axes. With a `name`, the legend lists
    /// those of one `run`.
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
