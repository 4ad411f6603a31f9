//! The first pass of a verification: the size and the pace of each signal, against which its changes are judged.

use std::sync::Arc;

use super::LIMIT;
use crate::analysis::{
    BoundProbe, Completion, Measurement, PlotHeader, PlotRow, RunEvent, Simulation, Sink, VectorType,
};
use crate::netlist::{MeasureKind, Netlist, Options, Statistic};

/// A signal that hardly moves is taken to swing by this share of its level.
const LEAST_SWING: f64 = 1e-4;
/// A signal is taken to cross its swing at least this many times in a run.
const LEAST_CROSSINGS: f64 = 10.0;
/// A measurement near zero, such as the mean of a sine, is judged against this share of its signal's swing.
const LEAST_MEASUREMENT: f64 = 1e-2;

/// The extremes of one signal, and the total of its rises and falls.
#[derive(Clone, Copy)]
struct SignalRange {
    low: f64,
    high: f64,
    last: f64,
    variation: f64,
}

impl SignalRange {
    const EMPTY: Self = Self { low: f64::NAN, high: f64::NAN, last: f64::NAN, variation: 0.0 };

    fn add(&mut self, value: f64) {
        let variation = self.variation + (value - self.last).abs().max(0.0);
        *self = Self { low: self.low.min(value), high: self.high.max(value), last: value, variation };
    }

    fn swing(&self) -> f64 {
        (self.high - self.low).max(0.0)
    }
}

pub(super) struct PlotSurvey {
    pub header: Arc<PlotHeader>,
    pub rows: usize,
    /// One for each column. That of a phasor is of its magnitude.
    ranges: Vec<SignalRange>,
    /// `vntol` and `abstol`.
    tolerances: (f64, f64),
}

impl PlotSurvey {
    /// What a change of this column is set against: its swing, or its size if it is a phasor or a single value. A
    /// change within the deck's absolute tolerances never counts.
    pub fn scale(&self, column: usize) -> f64 {
        let range = &self.ranges[column];
        let level = range.low.abs().max(range.high.abs());
        let kind = self.header.columns[column].kind;
        let tolerance = match kind {
            VectorType::Voltage => self.tolerances.0,
            VectorType::Current => self.tolerances.1,
            _ => 0.0,
        };
        let is_density = matches!(kind, VectorType::VoltageDensity | VectorType::CurrentDensity);
        let has_swing = self.rows > 1 && !self.header.complex && !is_density;
        (if has_swing { range.swing().max(LEAST_SWING * level) } else { level }).max(tolerance / LIMIT)
    }

    /// What a shift of this column is set against: the mean time in which it crosses its swing. That is half the
    /// period of a periodic signal.
    pub fn time_scale(&self, column: usize) -> f64 {
        self.ranges[0].swing() / (self.ranges[column].variation / self.scale(column)).max(LEAST_CROSSINGS)
    }

    /// The share of the axis that lies before `x`.
    pub fn share_before(&self, x: f64) -> f64 {
        (x - self.ranges[0].low) / self.ranges[0].swing().max(f64::MIN_POSITIVE)
    }
}

/// The signal of a `.meas` card whose result is in that signal's unit, or for an integral in that times the axis's.
struct MeasuredSignal<'a> {
    card: &'a str,
    probe: BoundProbe,
    is_integrated: bool,
    range: SignalRange,
}

pub(super) struct Survey<'a> {
    pub plots: Vec<PlotSurvey>,
    /// Each with the least size against which a change of it is judged.
    pub measurements: Vec<(Measurement, f64)>,
    netlist: &'a Netlist,
    /// False while the rows are those of a plot that a script has made from others.
    is_surveying: bool,
    /// Those of the latest plot.
    measured: Vec<MeasuredSignal<'a>>,
    /// The number of plots expected, for the progress.
    expected: usize,
    progress: &'a mut dyn FnMut(f64),
}

impl<'a> Survey<'a> {
    pub fn new(simulation: &'a Simulation, progress: &'a mut dyn FnMut(f64)) -> Self {
        let expected = simulation.steps().len().saturating_mul(simulation.analyses().len());
        let netlist = simulation.circuit().netlist();
        Self {
            plots: Vec::new(),
            measurements: Vec::new(),
            netlist,
            is_surveying: false,
            measured: Vec::new(),
            expected,
            progress,
        }
    }

    fn least_size(&self, name: &str) -> f64 {
        let found = self.measured.iter().find(|signal| signal.card == name).zip(self.plots.last());
        found.map_or(0.0, |(signal, plot)| {
            let length = if signal.is_integrated { plot.ranges[0].swing() } else { 1.0 };
            let Options { vntol, abstol, .. } = self.netlist.options;
            let tolerance = match signal.probe.kind() {
                VectorType::Voltage => vntol,
                VectorType::Current => abstol,
                _ => 0.0,
            };
            (LEAST_MEASUREMENT * signal.range.swing()).max(tolerance / LIMIT) * length
        })
    }
}

impl Sink for Survey<'_> {
    fn begin(&mut self, header: &Arc<PlotHeader>) {
        self.is_surveying = header.origin.is_analysis();
        if !self.is_surveying {
            return;
        }
        let netlist = self.netlist;
        let signals = netlist.commands.measures.iter().filter_map(|card| {
            let (probe, is_integrated) = match &card.kind {
                // These are not near zero by cancellation: a small ripple or noise is the very thing measured.
                MeasureKind::Statistic(Statistic::MinAt | Statistic::MaxAt | Statistic::PeakToPeak, _) => return None,
                MeasureKind::Statistic(statistic, probe) => (probe, *statistic == Statistic::Integral),
                MeasureKind::Find(probe, _) => (probe, false),
                _ => return None,
            };
            let probe = BoundProbe::new(probe, header, netlist).ok().filter(|_| !header.logarithmic)?;
            Some(MeasuredSignal { card: &card.name, probe, is_integrated, range: SignalRange::EMPTY })
        });
        self.measured = signals.collect();
        let (ranges, tolerances) =
            (vec![SignalRange::EMPTY; header.columns.len()], (netlist.options.vntol, netlist.options.abstol));
        self.plots.push(PlotSurvey { header: Arc::clone(header), rows: 0, ranges, tolerances });
    }

    fn row(&mut self, row: PlotRow<'_>) {
        let Some(plot) = self.plots.last_mut().filter(|_| self.is_surveying) else { return };
        plot.rows += 1;
        match row {
            PlotRow::Real(values) => plot.ranges.iter_mut().zip(values).for_each(|(range, value)| range.add(*value)),
            PlotRow::Complex(values) => plot.ranges.iter_mut().zip(values).for_each(|(range, z)| range.add(z.norm())),
        }
        self.measured.iter_mut().for_each(|signal| signal.range.add(signal.probe.scalar(row)));
    }

    fn end(&mut self, _: Completion) {}

    fn event(&mut self, event: RunEvent) {
        match event {
            RunEvent::Measurement(measurement) => {
                let least = self.least_size(&measurement.name);
                self.measurements.push((measurement, least));
            }
            RunEvent::Progress(share) => {
                let done = self.plots.len().saturating_sub(1) as f64 + share;
                (self.progress)((done / self.expected as f64).min(1.0));
            }
            _ => {}
        }
    }
}
