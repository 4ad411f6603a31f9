//! `.meas` and `.four`, taken from the rows on their way to another sink.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::sync::Arc;

use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::Binding;
use super::fourier::{LastPeriod, Spectrum};
use super::gauge::Gauge;
use super::moment::Window;
use crate::analysis::{Completion, Event, Measurement, PlotHeader, Row, Sink};
use crate::circuit::Circuit;
use crate::netlist::{AnalysisKind, Diagnostic, Fourier, Measure, MeasureKind, Netlist, Probe, Span, engineering};

/// Passes everything on, and adds an [`Event::Measurement`] for each result before its plot ends.
///
/// Rows are kept only for a card that needs the result of an earlier one, and then only the columns that it reads.
/// Each curve of a nested DC sweep is measured on its own, and its number joins the step as `curve`.
pub struct Measuring<'a> {
    netlist: &'a Netlist,
    inner: &'a mut dyn Sink,
    /// Results so far, of earlier plots too.
    known: FxHashMap<&'a str, Result<f64, String>>,
    curve: Option<Curve<'a>>,
}

struct Curve<'a> {
    header: Arc<PlotHeader>,
    /// From 1.
    number: usize,
    rows: usize,
    /// The part of the axis seen so far.
    covered: Option<Window>,
    cards: Vec<(&'a Measure, Progress)>,
    series: Vec<Series<'a>>,
    kept_columns: Vec<usize>,
    /// Row by row.
    kept: Vec<Complex64>,
}

enum Progress {
    Running(Box<Gauge>),
    /// It reads the result of another card, so it runs on the kept rows afterwards.
    Waiting,
    Failed(String),
}

struct Series<'a> {
    card: &'a Fourier,
    probe: &'a Probe,
    binding: Result<Binding, String>,
    last: LastPeriod,
}

/// A card that names no analysis measures each of the usual sweeps.
fn applies(measure: &Measure, analysis: AnalysisKind) -> bool {
    use AnalysisKind::{Ac, Dc, Transient};
    measure.analysis.map_or(matches!(analysis, Dc | Transient | Ac), |named| named == analysis)
}

/// A warning for each card that none of the deck's analyses will answer.
pub fn idle_measurements(netlist: &Netlist) -> impl Iterator<Item = Diagnostic> {
    let commands = &netlist.commands;
    let runs = |wanted: &dyn Fn(AnalysisKind) -> bool| match &commands.analyses[..] {
        [] => wanted(AnalysisKind::OperatingPoint),
        cards => cards.iter().any(|card| wanted(card.analysis.kind())),
    };
    let measures = commands.measures.iter().filter(move |card| !runs(&|analysis| applies(card, analysis)));
    let fouriers = commands.fouriers.iter().filter(move |_| !runs(&|analysis| analysis == AnalysisKind::Transient));
    let idle = measures.map(|card| (card.name.as_str(), card.span)).chain(fouriers.map(|card| (".four", card.span)));
    idle.map(|(name, span)| {
        Diagnostic::warning(format!("{name} measures an analysis that the deck does not run")).at(span)
    })
}

impl<'a> Measuring<'a> {
    pub fn new(netlist: &'a Netlist, inner: &'a mut dyn Sink) -> Self {
        Self { netlist, inner, known: FxHashMap::default(), curve: None }
    }

    /// None if there is nothing to measure.
    fn start(&self, header: &Arc<PlotHeader>, number: usize) -> Option<Curve<'a>> {
        let commands = &self.netlist.commands;
        let mut kept_columns = BTreeSet::new();
        let measures = commands.measures.iter().filter(|measure| applies(measure, header.analysis));
        let cards: Vec<_> = measures.map(|card| (card, self.prepare(card, header, &mut kept_columns))).collect();
        let fouriers = commands.fouriers.iter().filter(|_| header.analysis == AnalysisKind::Transient);
        let signals = fouriers.flat_map(|card| card.probes.iter().map(move |probe| (card, probe)));
        let series = |(card, probe): (&'a Fourier, &'a Probe)| Series {
            card,
            probe,
            binding: Binding::new(probe, header, self.netlist),
            last: LastPeriod::new(card.fundamental),
        };
        let series: Vec<_> = signals.map(series).collect();
        (!cards.is_empty() || !series.is_empty()).then(|| Curve {
            header: Arc::clone(header),
            number,
            rows: 0,
            covered: None,
            cards,
            series,
            kept_columns: kept_columns.into_iter().collect(),
            kept: Vec::new(),
        })
    }

    fn is_result(&self, name: &str, reader: &Measure) -> bool {
        name != reader.name && self.netlist.commands.measures.iter().any(|measure| measure.name == name)
    }

    fn prepare(&self, card: &Measure, header: &PlotHeader, kept_columns: &mut BTreeSet<usize>) -> Progress {
        let waits = Cell::new(false);
        let stand_in = |name: &str| self.is_result(name, card).then(|| waits.set(true)).map(|()| Ok(1.0));
        let mut columns = Vec::new();
        let gauge = Gauge::new(card, header.has_axis, &mut |probe| {
            Binding::with_constants(probe, header, self.netlist, &stand_in).inspect(|it| columns.extend(it.columns()))
        });
        match gauge {
            Err(reason) => Progress::Failed(reason),
            Ok(gauge) if !waits.get() => Progress::Running(Box::new(gauge)),
            Ok(_) => {
                let reads_axis = header.has_axis && !matches!(card.kind, MeasureKind::Expression(_));
                kept_columns.extend(reads_axis.then_some(0).into_iter().chain(columns));
                Progress::Waiting
            }
        }
    }

    fn replay(&self, card: &Measure, curve: &Curve<'_>) -> Result<f64, String> {
        let result = |name: &str| {
            self.is_result(name, card).then(|| match self.known.get(name) {
                Some(Ok(value)) => Ok(*value),
                Some(Err(_)) => Err(format!("it needs {name}, which has no value")),
                None => Err(format!("it needs {name}, which must be measured before it")),
            })
        };
        let header = &curve.header;
        let bind = &mut |probe: &Probe| Binding::with_constants(probe, header, self.netlist, &result);
        let mut gauge = Gauge::new(card, header.has_axis, bind)?;
        let mut row = vec![Complex64::ZERO; header.columns.len().max(1)];
        if curve.kept_columns.is_empty() {
            gauge.feed(0.0, Row::Complex(&row));
        }
        for kept in curve.kept.chunks_exact(curve.kept_columns.len().max(1)) {
            curve.kept_columns.iter().zip(kept).for_each(|(&column, &value)| row[column] = value);
            gauge.feed(row[0].re, Row::Complex(&row));
        }
        gauge.value()
    }

    fn report(&mut self, curve: &Curve<'a>, completion: Completion) {
        let whole = match completion {
            Completion::Complete => Ok(()),
            Completion::Failed => Err("the analysis failed before its end".to_string()),
            Completion::Cancelled => Err("the analysis was stopped before its end".to_string()),
        };
        let mut step = curve.header.step.clone();
        step.extend(curve.header.curve_length.map(|_| ("curve".to_string(), curve.number as f64)));
        let send = |sink: &mut dyn Sink, name: String, value: Result<f64, String>, span: Span| {
            if let (Ok(()), Err(reason)) = (&whole, &value) {
                sink.event(Event::Diagnostic(Diagnostic::warning(format!("{name} has no value: {reason}")).at(span)));
            }
            sink.event(Event::Measurement(Measurement { name, value, step: step.clone() }));
        };
        for (card, _) in &curve.cards {
            self.known.remove(card.name.as_str());
        }
        for &(card, ref progress) in &curve.cards {
            let value = whole.clone().and_then(|()| match progress {
                Progress::Running(gauge) => gauge.value(),
                Progress::Waiting => self.replay(card, curve),
                Progress::Failed(reason) => Err(reason.clone()),
            });
            if let Some(warning) = curve.overreach(card).filter(|_| value.is_ok()) {
                self.inner.event(Event::Diagnostic(warning));
            }
            self.known.insert(&card.name, value.clone());
            send(self.inner, card.name.clone(), value, card.span);
        }
        for Series { card, probe, binding, last } in &curve.series {
            let name = Spectrum::name_for(card.fundamental, &probe.text);
            let bound = whole.as_ref().and(binding.as_ref()).map_err(String::clone);
            let values = match bound.and_then(|_| last.spectrum(name.clone(), card.harmonics)) {
                Ok(spectrum) => spectrum.values(),
                Err(reason) => vec![(name, Err(reason))],
            };
            values.into_iter().for_each(|(name, value)| send(self.inner, name, value, card.span));
        }
    }
}

impl Curve<'_> {
    fn feed(&mut self, row: Row<'_>) {
        let x = if self.header.has_axis { row.cell(0).re } else { 0.0 };
        self.rows += 1;
        let covered = self.covered.unwrap_or(Window { low: x, high: x });
        self.covered = Some(Window { low: covered.low.min(x), high: covered.high.max(x) });
        for (_, progress) in &mut self.cards {
            if let Progress::Running(gauge) = progress {
                gauge.feed(x, row);
            }
        }
        for series in &mut self.series {
            if let Ok(binding) = &series.binding {
                series.last.push(x, binding.scalar(row));
            }
        }
        self.kept.extend(self.kept_columns.iter().map(|&column| row.cell(column)));
    }

    /// A warning if the card's window reaches past the sweep.
    fn overreach(&self, card: &Measure) -> Option<Diagnostic> {
        let covered = self.covered.filter(|_| self.header.has_axis)?;
        let slack = 1e-6 * (covered.high - covered.low);
        let outside = |end: &f64| *end < covered.low - slack || *end > covered.high + slack;
        let end = card.from.into_iter().chain(card.to).find(outside)?;
        let [end, low, high] = [end, covered.low, covered.high].map(|x| engineering(x, 4, ""));
        let message = format!("{} reaches to {end}, but the sweep covers only {low} to {high}", card.name);
        Some(Diagnostic::warning(message).at(card.span))
    }
}

impl Sink for Measuring<'_> {
    fn begin(&mut self, header: &Arc<PlotHeader>) {
        self.curve = self.start(header, 1);
        self.inner.begin(header);
    }

    fn row(&mut self, row: Row<'_>) {
        if let Some(full) = self.curve.take_if(|curve| Some(curve.rows) == curve.header.curve_length) {
            self.report(&full, Completion::Complete);
            self.curve = self.start(&full.header, full.number + 1);
        }
        if let Some(curve) = &mut self.curve {
            curve.feed(row);
        }
        self.inner.row(row);
    }

    fn end(&mut self, completion: Completion) {
        if let Some(curve) = self.curve.take() {
            self.report(&curve, completion);
        }
        self.inner.end(completion);
    }

    fn event(&mut self, event: Event) {
        self.inner.event(event);
    }

    fn solution(&mut self, circuit: &Circuit, time: f64, x: &[f64]) {
        self.inner.solution(circuit, time, x);
    }

    fn wants_steps(&self) -> bool {
        self.inner.wants_steps()
    }
}
