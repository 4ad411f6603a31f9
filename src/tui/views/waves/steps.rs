//! The panels that show the solver's effort along a run: step sizes, rejected steps and Newton iterations.

use std::sync::Arc;

use crate::analysis::{PlotHeader, StepRecord};
use crate::output::chart::{Axis, Decimation, Ink, Marker, Panel, Series};
use crate::tui::snapshot::WorkbenchResults;

/// One curve, which grows as the run goes on.
#[derive(Default)]
struct StepCurve {
    x: Vec<f64>,
    y: Vec<f64>,
    outline: Decimation,
}

impl StepCurve {
    fn push(&mut self, x: f64, y: f64) {
        self.x.push(x);
        self.y.push(y);
        self.outline.extend(&self.x, &self.y);
    }

    fn series(&self, name: impl Into<String>, ink: Ink) -> Series<'_> {
        Series { decimation: Some(&self.outline), ink, ..Series::line(name, &self.x, &self.y) }
    }
}

#[derive(Default)]
pub struct StepPanels {
    /// Identifies the plot whose steps these are.
    header: Option<Arc<PlotHeader>>,
    /// The number of its step records that have been added.
    read: usize,
    sizes: StepCurve,
    iterations: StepCurve,
    rejected_sizes: StepCurve,
    rejected_iterations: StepCurve,
}

impl StepPanels {
    pub fn update(&mut self, results: &WorkbenchResults, plot: Option<usize>) {
        let header = plot.map(|plot| &results.plots[plot].header);
        let records = plot.and_then(|plot| results.steps.get(plot)).map_or(&[][..], Vec::as_slice);
        if header.map(Arc::as_ptr) != self.header.as_ref().map(Arc::as_ptr) || records.len() < self.read {
            *self = Self { header: header.cloned(), ..Self::default() };
        }
        records[self.read..].iter().for_each(|record| self.add(record));
        self.read = records.len();
    }

    fn add(&mut self, record: &StepRecord) {
        let (sizes, iterations) = match record.accepted {
            true => (&mut self.sizes, &mut self.iterations),
            false => (&mut self.rejected_sizes, &mut self.rejected_iterations),
        };
        // Each curve of a nested sweep starts again, and is not joined to the last.
        if record.accepted && sizes.x.first() == Some(&record.at) {
            sizes.push(record.at, f64::NAN);
            iterations.push(record.at, f64::NAN);
        }
        sizes.push(record.at, record.size.abs());
        iterations.push(record.at, record.iterations as f64);
    }

    /// `unit` is that of the x axis.
    pub fn panels(&self, unit: &str) -> [Panel<'_>; 2] {
        let rejected = format!("{} rejected", self.rejected_sizes.x.len());
        let sizes = Panel::new(Axis::log("", unit))
            .with(self.sizes.series("step", Ink::Trace(0)))
            .with(self.rejected_sizes.series(rejected, Ink::Error).scattered(Marker::Cross));
        let iterations = Panel::new(Axis::count(""))
            .with(self.iterations.series("Newton iterations", Ink::Trace(0)))
            .with(self.rejected_iterations.series("", Ink::Error).scattered(Marker::Cross));
        [sizes, iterations]
    }
}
