//! The sink of a script's analyses: it passes their results on, and keeps a copy for the script to read.

use std::cell::Cell;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::plots::{PlotStore, ScriptPlot, plot_prefix};
use super::vector::Vector;
use crate::analysis::{
    Completion, Measurement, Plot, PlotHeader, PlotOrigin, PlotRow, RunEvent, ScriptedAnalysis, Sink, VectorData,
};
use crate::circuit::Circuit;

/// The memory of a growing plot is checked each time that it has grown by this much.
const CHECKED_BYTES: usize = 1 << 16;

pub struct Recorder<'a> {
    pub inner: &'a mut dyn Sink,
    pub plots: &'a mut PlotStore,
    /// The analyses that are run, and the position of the one in progress.
    pub analyses: &'a [Arc<ScriptedAnalysis>],
    pub running: &'a Cell<usize>,
    /// The names of the vectors to keep besides the axis. None keeps all.
    pub kept_names: Option<FxHashSet<String>>,
    /// The plots get the number 0, and do not become current.
    pub is_aside: bool,
    pub circuit: &'a Circuit,
    pub recording: Recording,
}

#[derive(Default)]
pub struct Recording {
    open: Option<OpenPlot>,
    /// The results of the deck's `.meas` cards on the open plot.
    measurements: Vec<Measurement>,
    /// The names that the ended plots were given, with the position of each one's analysis.
    pub stored: Vec<(String, usize)>,
    /// The last solution of the circuit. Empty if there is none.
    pub solution: Vec<f64>,
}

struct OpenPlot {
    plot: Plot,
    /// For each of its columns, the position in the analysis's rows.
    columns: Vec<usize>,
    /// The size at which its memory is next checked.
    next_check: usize,
    is_dropped: bool,
}

impl Sink for Recorder<'_> {
    fn begin(&mut self, header: &Arc<PlotHeader>) {
        let origin = PlotOrigin::Script(Arc::clone(&self.analyses[self.running.get()]));
        self.inner.begin(&Arc::new(PlotHeader { origin, ..PlotHeader::clone(header) }));
        let is_kept = |&column: &usize| {
            let name = &header.columns[column].name;
            let is_circuit_vector = name.starts_with("v(") || name.starts_with("i(");
            header.has_axis && column == 0
                || self.kept_names.as_ref().is_none_or(|names| !is_circuit_vector || names.contains(name))
        };
        let columns: Vec<usize> = (0..header.columns.len()).filter(is_kept).collect();
        let kept = columns.iter().map(|&column| header.columns[column].clone()).collect();
        let plot = Plot::new(&Arc::new(PlotHeader { columns: kept, ..PlotHeader::clone(header) }));
        self.recording.open = Some(OpenPlot { plot, columns, next_check: 0, is_dropped: false });
    }

    fn row(&mut self, row: PlotRow<'_>) {
        self.inner.row(row);
        let Some(open) = self.recording.open.as_mut().filter(|open| !open.is_dropped) else { return };
        for (data, &column) in open.plot.data.iter_mut().zip(&open.columns) {
            match data {
                VectorData::Real(values) => values.push(row.cell(column).re),
                VectorData::Complex(values) => values.push(row.cell(column)),
            }
        }
        let bytes = open.plot.rows() * open.columns.len() * if open.plot.header.complex { 16 } else { 8 };
        if bytes >= open.next_check {
            open.next_check = bytes + CHECKED_BYTES;
            if !self.plots.make_room(bytes) {
                (open.plot, open.is_dropped) = (Plot::new(&open.plot.header), true);
            }
        }
    }

    fn end(&mut self, completion: Completion) {
        self.inner.end(completion);
        let Some(OpenPlot { mut plot, is_dropped, .. }) = self.recording.open.take() else { return };
        plot.completion = Some(completion);
        let prefix = plot_prefix(plot.header.analysis);
        let mut stored = ScriptPlot::of(plot, Some(&self.analyses[self.running.get()].card.analysis));
        stored.is_dropped = is_dropped;
        match self.is_aside {
            true => self.plots.add_named(format!("{prefix}0"), stored),
            false => self.plots.add(prefix, stored),
        }
        let newest = self.plots.iter().len() - 1;
        for Measurement { name, value, series, .. } in self.recording.measurements.drain(..) {
            if let (Ok(value), None, None) = (value, series, self.plots[newest].get(&name)) {
                _ = self.plots.assign(newest, &name, Vector::scalar(value));
            }
        }
        self.recording.stored.push((self.plots[newest].name.clone(), self.running.get()));
    }

    fn event(&mut self, event: RunEvent) {
        if let RunEvent::Measurement(measurement) = &event {
            self.recording.measurements.push(measurement.clone());
        }
        self.inner.event(event);
    }

    fn solution(&mut self, circuit: &Circuit, time: f64, x: &[f64]) {
        // A sweep of anything but a source solves copies of the circuit.
        let own = if std::ptr::eq(circuit, self.circuit) { x } else { &[] };
        own.clone_into(&mut self.recording.solution);
        self.inner.solution(circuit, time, x);
    }

    fn wants_steps(&self) -> bool {
        self.inner.wants_steps()
    }
}
