//! The Reduce view's three charts: the model against the whole network in frequency and in time, and its error by order.

use std::sync::Arc;

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::session::{ErrorsByOrder, ModelComparison};
use crate::analysis::reduction::{PortWaveforms, ReductionMethod, Stimulus};
use crate::output::chart::{Axis, Chart, ChartNote, Ink, Marker, Panel, ReferenceLine, Series};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ReducePage {
    #[default]
    Frequency,
    Time,
    Order,
}

impl ReducePage {
    pub fn next(self) -> Self {
        [Self::Time, Self::Order, Self::Frequency][self as usize]
    }
}

/// The results that the worker has sent so far for the present model.
pub struct ReduceResults {
    pub comparison: Arc<ModelComparison>,
    /// The whole network's response in time, and the model's port voltages.
    pub transient: Option<(Arc<PortWaveforms>, DMatrix<f64>)>,
    /// The error against the order, for each method.
    pub errors_by_order: Option<[ErrorsByOrder; 2]>,
}

/// An entry of the impedance matrix: the port whose voltage is shown, and the port that is driven.
pub type ImpedanceEntry = (usize, usize);

impl ReduceResults {
    /// A chart's title.
    pub fn title(&self, page: ReducePage, (seen, driven): ImpedanceEntry) -> String {
        let ports = &self.comparison.network.ports;
        match (page, self.transient.as_ref().map(|(traces, _)| traces.stimulus)) {
            (ReducePage::Frequency, _) => format!("Z({}, {})", ports[seen], ports[driven]),
            (ReducePage::Time, Some(Stimulus::Loads)) => format!("v({}) under the loads", ports[seen]),
            (ReducePage::Time, _) => format!("v({}), 1 mA into {}", ports[seen], ports[driven]),
            (ReducePage::Order, _) => "error against order".to_owned(),
        }
    }

    pub fn chart(&self, page: ReducePage, entry: ImpedanceEntry, with_phase: bool) -> Chart<'static> {
        let chart = match page {
            ReducePage::Frequency => Some(self.in_frequency(entry, with_phase)),
            ReducePage::Time => self.transient.as_ref().map(|(traces, reduced)| in_time(traces, reduced, entry.0)),
            ReducePage::Order => self.errors_by_order.as_ref().map(|errors_by_order| self.by_order(errors_by_order)),
        };
        chart.unwrap_or_else(|| Chart { note: Some(ChartNote::warning("not worked out yet")), ..Chart::default() })
    }

    fn in_frequency(&self, entry: ImpedanceEntry, with_phase: bool) -> Chart<'static> {
        let check = &self.comparison.check;
        let hertz: Vec<_> = check.samples.iter().map(|sample| sample.hertz).collect();
        let full: Vec<_> = check.samples.iter().map(|sample| sample.response[entry]).collect();
        let reduced: Vec<_> = check.reduced.iter().map(|response| response[entry]).collect();
        let panel = |axis, part: fn(Complex64) -> f64| {
            overlaid(axis, &hertz, [&full, &reduced].map(|ohms| ohms.iter().copied().map(part).collect()))
        };
        let mut chart = Chart::new(Axis::log("", "Hz")).with(panel(Axis::log("", "Ω"), Complex64::norm));
        if with_phase {
            let mut phase = panel(Axis::degrees(""), |z| z.arg().to_degrees());
            phase.series.iter_mut().for_each(|series| series.listed = false);
            chart = chart.with(Panel { weight: 2, ..phase });
        }
        if full.iter().all(|&z| z == Complex64::ZERO) {
            chart.note = Some(ChartNote::warning("this impedance is zero"));
        }
        let own: Vec<_> =
            full.iter().zip(&reduced).map(|(full, reduced)| (reduced - full).norm() / full.norm()).collect();
        let errors = Panel::new(Axis::log("", ""))
            .with(Series::line("error of Z", hertz.clone(), check.errors.clone()).ink(Ink::Trace(2)))
            .with(Series::line("of this entry", hertz, own).ink(Ink::Faint));
        chart.with(errors)
    }

    fn by_order(&self, errors_by_order: &[ErrorsByOrder; 2]) -> Chart<'static> {
        let mut panel = Panel::new(Axis::log("", ""));
        for (trace, (errors, (_, method))) in errors_by_order.iter().zip(ReductionMethod::NAMES).enumerate() {
            let (orders, errors): (Vec<_>, Vec<_>) = errors.iter().map(|&(order, error)| (order as f64, error)).unzip();
            panel = panel.with(Series::line(method.name(), orders, errors).ink(Ink::Trace(trace)));
        }
        let (order, error) = (self.comparison.model.order() as f64, self.comparison.check.worst().0);
        let present = Series::line("", vec![order], vec![error]).scattered(Marker::Ring).ink(Ink::Cursor);
        Chart {
            marks: vec![ReferenceLine::new(order, "")],
            ..Chart::new(Axis::count("order")).with(panel.with(present))
        }
    }
}

fn overlaid(axis: Axis, x: &[f64], [full, reduced]: [Vec<f64>; 2]) -> Panel<'static> {
    let panel = Panel { weight: 3, ..Panel::new(axis) };
    panel
        .with(Series::line("full", x.to_vec(), full))
        .with(Series::line("reduced", x.to_vec(), reduced).ink(Ink::Trace(1)))
}

fn in_time(traces: &PortWaveforms, reduced: &DMatrix<f64>, port: usize) -> Chart<'static> {
    let volts = [&traces.volts, reduced].map(|volts| volts.column(port).iter().copied().collect::<Vec<_>>());
    let error: Vec<_> = volts[1].iter().zip(&volts[0]).map(|(reduced, full)| reduced - full).collect();
    let error = Series::line("error", traces.seconds.clone(), error).ink(Ink::Trace(2));
    Chart::new(Axis::linear("", "s"))
        .with(overlaid(Axis::linear("", "V"), &traces.seconds, volts))
        .with(Panel::new(Axis::linear("", "V")).with(error))
}
