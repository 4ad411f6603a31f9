//! Plots held in memory, and the sink that collects them.

use std::sync::Arc;

use num_complex::Complex64;

use super::{Completion, PlotHeader, PlotRow, RunEvent, Sink};

/// The values of one vector, one for each row.
#[derive(Clone, Debug, PartialEq)]
pub enum VectorData {
    Real(Vec<f64>),
    Complex(Vec<Complex64>),
}

impl VectorData {
    pub fn len(&self) -> usize {
        match self {
            Self::Real(values) => values.len(),
            Self::Complex(values) => values.len(),
        }
    }

    pub fn get(&self, row: usize) -> Complex64 {
        match self {
            Self::Real(values) => values[row].into(),
            Self::Complex(values) => values[row],
        }
    }
}

/// The output of one analysis, stored by column.
#[derive(Clone, Debug, PartialEq)]
pub struct Plot {
    pub header: Arc<PlotHeader>,
    /// One for each column.
    pub data: Vec<VectorData>,
    /// None while rows are still coming.
    pub completion: Option<Completion>,
}

impl Plot {
    pub fn new(header: &Arc<PlotHeader>) -> Self {
        let empty = if header.complex { VectorData::Complex(Vec::new()) } else { VectorData::Real(Vec::new()) };
        Self { header: Arc::clone(header), data: vec![empty; header.columns.len()], completion: None }
    }

    pub fn push(&mut self, row: PlotRow<'_>) {
        for (column, data) in self.data.iter_mut().enumerate() {
            match (data, row) {
                (VectorData::Real(values), PlotRow::Real(row)) => values.push(row[column]),
                (VectorData::Real(values), PlotRow::Complex(row)) => values.push(row[column].re),
                (VectorData::Complex(values), PlotRow::Real(row)) => values.push(row[column].into()),
                (VectorData::Complex(values), PlotRow::Complex(row)) => values.push(row[column]),
            }
        }
    }

    pub fn rows(&self) -> usize {
        self.data.first().map_or(0, VectorData::len)
    }

    pub fn vector(&self, name: &str) -> Option<&VectorData> {
        self.header.columns.iter().position(|column| column.name == name).map(|at| &self.data[at])
    }
}

/// A sink that keeps every plot, and every event except progress.
#[derive(Debug, Default)]
pub struct PlotCollector {
    pub plots: Vec<Plot>,
    pub events: Vec<RunEvent>,
}

impl Sink for PlotCollector {
    fn begin(&mut self, header: &Arc<PlotHeader>) {
        self.plots.push(Plot::new(header));
    }

    fn row(&mut self, row: PlotRow<'_>) {
        if let Some(plot) = self.plots.last_mut() {
            plot.push(row);
        }
    }

    fn end(&mut self, completion: Completion) {
        if let Some(plot) = self.plots.last_mut() {
            plot.completion = Some(completion);
        }
    }

    fn event(&mut self, event: RunEvent) {
        if !matches!(event, RunEvent::Progress(_) | RunEvent::Effort(_)) {
            self.events.push(event);
        }
    }
}
