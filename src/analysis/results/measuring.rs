//! A sink that evaluates `.meas` and `.four` on the rows that pass through it to another sink.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::sync::Arc;

use num_complex::Complex64;
use rustc_hash::{FxHashMap, FxHashSet};

use super::BoundProbe;
use super::evaluator::MeasureEvaluator;
use super::fourier::{FourierSeries, LastPeriods};
use super::locator::AxisWindow;
use super::sampler::ProbeSampler;
use crate::analysis::{Completion, Measurement, PlotHeader, PlotRow, RunEvent, Sink};
use crate::circuit::Circuit;
use crate::netlist::{
    AnalysisKind, Diagnostic, FourierCard, MeasureCard, MeasureKind, Netlist, Probe, Span, engineering,
};

/// Passes everything on, and adds a [`RunEvent::Measurement`] for each result before its plot ends.
///
/// Rows are kept only for a card that needs the result of an earlier one, and then only the columns that it reads.
/// Each curve of a nested DC sweep is measured on its own, and its number joins the step as `curve`.
pub struct MeasuringSink<'a> {
    netlist: &'a Netlist,
    inner: &'a mut dyn Sink,
    /// The `.meas` results so far by name, including those of earlier plots.
    known: FxHashMap<&'a str, Result<f64, String>>,
    /// None if no plot is open, or no card applies to it.
    curve: Option<MeasuredCurve<'a>>,
}

/// The measurements in progress on one plot, or on one curve of a nested DC sweep.
struct MeasuredCurve<'a> {
    header: Arc<PlotHeader>,
    /// The curve's number in its plot, from 1.
    number: usize,
    /// The number of rows fed so far.
    rows: usize,
    /// The part of the axis seen so far.
    covered: Option<AxisWindow>,
    /// The `.meas` cards that apply, in the deck's order.
    cards: Vec<(&'a MeasureCard, CardState)>,
    /// One for each signal of each `.four` card.
    series: Vec<FourierSignal<'a>>,
    /// The columns that deferred cards read.
    kept_columns: Vec<usize>,
    /// The values of those columns, row by row.
    kept: Vec<Complex64>,
}

enum CardState {
    /// It is evaluated as the rows arrive.
    Running(Box<MeasureEvaluator>),
    /// It reads the result of another card, so it is evaluated afterwards, on the kept rows.
    Deferred,
    /// It is for the plot of noise totals, which follows this spectrum.
    AwaitsTotals,
    /// It cannot apply to this plot, for this reason.
    Failed(String),
}

/// One signal of a `.four` card.
struct FourierSignal<'a> {
    card: &'a FourierCard,
    probe: &'a Probe,
    /// Or the reason why the plot cannot give it.
    sampler: Result<ProbeSampler, String>,
    last: LastPeriods,
}

/// Whether a card measures this analysis. One that names no analysis measures `.dc`, `.tran` and `.ac`.
fn applies(measure: &MeasureCard, analysis: AnalysisKind) -> bool {
    use AnalysisKind::{Ac, Dc, Transient};
    measure.analysis.map_or(matches!(analysis, Dc | Transient | Ac), |named| named == analysis)
}

/// The names of the cards that measure a noise analysis's totals and not its spectrum: those that read a total, or the
/// result of such a card.
fn of_noise_totals(measures: &[MeasureCard]) -> FxHashSet<&str> {
    let mut names = FxHashSet::default();
    for card in measures.iter().filter(|card| card.analysis == Some(AnalysisKind::Noise)) {
        let is_total = |name: &str| match measures.iter().any(|other| other.name == name && name != card.name) {
            true => names.contains(name),
            false => name.starts_with("onoise_total") || name.starts_with("inoise_total"),
        };
        if card.kind.names().any(is_total) {
            names.insert(card.name.as_str());
        }
    }
    names
}

/// A warning for each `.meas` or `.four` card that applies to none of the deck's analyses.
pub fn unmatched_measurements(netlist: &Netlist) -> impl Iterator<Item = Diagnostic> {
    let commands = &netlist.commands;
    let runs = |wanted: &dyn Fn(AnalysisKind) -> bool| match &commands.analyses[..] {
        [] => wanted(AnalysisKind::OperatingPoint),
        cards => cards.iter().any(|card| wanted(card.analysis.kind())),
    };
    let measures = commands.measures.iter().filter(move |card| !runs(&|analysis| applies(card, analysis)));
    let fouriers = commands.fouriers.iter().filter(move |_| !runs(&|analysis| analysis == AnalysisKind::Transient));
    let unmatched =
        measures.map(|card| (card.name.as_str(), card.span)).chain(fouriers.map(|card| (".four", card.span)));
    unmatched.map(|(name, span)| {
        Diagnostic::warning(format!("{name} measures an analysis that the deck does not run")).at(span)
    })
}

impl<'a> MeasuringSink<'a> {
    pub fn new(netlist: &'a Netlist, inner: &'a mut dyn Sink) -> Self {
        Self { netlist, inner, known: FxHashMap::default(), curve: None }
    }

    /// Sets up the measurements of curve `number` of a plot. None if there is nothing to measure.
    fn start(&self, header: &Arc<PlotHeader>, number: usize) -> Option<MeasuredCurve<'a>> {
        let commands = &self.netlist.commands;
        let mut kept_columns = BTreeSet::new();
        let measures = commands.measures.iter().filter(|measure| applies(measure, header.analysis));
        let is_noise = header.analysis == AnalysisKind::Noise;
        let totals = if is_noise { of_noise_totals(&commands.measures) } else { FxHashSet::default() };
        let state = |card: &'a MeasureCard| match (totals.contains(card.name.as_str()), header.has_axis) {
            (true, true) => Some((card, CardState::AwaitsTotals)),
            (false, false) if is_noise => None,
            _ => Some((card, self.prepare(card, header, &mut kept_columns))),
        };
        let cards: Vec<_> = measures.filter_map(state).collect();
        let fouriers = commands.fouriers.iter().filter(|_| header.analysis == AnalysisKind::Transient);
        let signals = fouriers.flat_map(|card| card.probes.iter().map(move |probe| (card, probe)));
        let series = |(card, probe): (&'a FourierCard, &'a Probe)| FourierSignal {
            card,
            probe,
            sampler: BoundProbe::new(probe, header, self.netlist).map(|it| ProbeSampler::new(vec![it], header, false)),
            last: LastPeriods::new(card.fundamental, card.periods),
        };
        let series: Vec<_> = signals.map(series).collect();
        (!cards.is_empty() || !series.is_empty()).then(|| MeasuredCurve {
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

    /// Whether `name` is that of a `.meas` card other than `reader`.
    fn is_result(&self, name: &str, reader: &MeasureCard) -> bool {
        name != reader.name && self.netlist.commands.measures.iter().any(|measure| measure.name == name)
    }

    /// Binds a card to the plot. If it reads another card's result it is deferred, and the columns that it needs are
    /// added to `kept_columns`.
    fn prepare(&self, card: &MeasureCard, header: &PlotHeader, kept_columns: &mut BTreeSet<usize>) -> CardState {
        let is_deferred = Cell::new(false);
        let placeholder = |name: &str| self.is_result(name, card).then(|| is_deferred.set(true)).map(|()| Ok(1.0));
        let mut columns = Vec::new();
        let evaluator = MeasureEvaluator::new(card, header, &mut |probe| {
            BoundProbe::with_constants(probe, header, self.netlist, &placeholder)
                .inspect(|it| columns.extend(it.columns()))
        });
        match evaluator {
            Err(reason) => CardState::Failed(reason),
            Ok(evaluator) if !is_deferred.get() => CardState::Running(Box::new(evaluator)),
            Ok(_) => {
                let reads_axis = header.has_axis && !matches!(card.kind, MeasureKind::Expression(_));
                kept_columns.extend(reads_axis.then_some(0).into_iter().chain(columns));
                CardState::Deferred
            }
        }
    }

    /// Evaluates a deferred card on the kept rows, now that the earlier results are known.
    fn replay(&self, card: &MeasureCard, curve: &MeasuredCurve<'_>) -> Result<f64, String> {
        let result = |name: &str| {
            self.is_result(name, card).then(|| match self.known.get(name) {
                Some(Ok(value)) => Ok(*value),
                Some(Err(_)) => Err(format!("it needs {name}, which has no value")),
                None => Err(format!("it needs {name}, which must be measured before it")),
            })
        };
        let header = &curve.header;
        let bind = &mut |probe: &Probe| BoundProbe::with_constants(probe, header, self.netlist, &result);
        let mut evaluator = MeasureEvaluator::new(card, header, bind)?;
        let mut row = vec![Complex64::ZERO; header.columns.len().max(1)];
        if curve.kept_columns.is_empty() {
            evaluator.feed(0.0, PlotRow::Complex(&row));
        }
        for kept in curve.kept.chunks_exact(curve.kept_columns.len().max(1)) {
            curve.kept_columns.iter().zip(kept).for_each(|(&column, &value)| row[column] = value);
            evaluator.feed(row[0].re, PlotRow::Complex(&row));
        }
        evaluator.finish()
    }

    /// Sends the results of a finished curve. If the analysis did not complete, none of them has a value.
    fn report(&mut self, mut curve: MeasuredCurve<'a>, completion: Completion) {
        let whole = match completion {
            Completion::Complete => Ok(()),
            Completion::Failed => Err("the analysis failed before its end".to_string()),
            Completion::Cancelled => Err("the analysis was stopped before its end".to_string()),
        };
        let mut step = curve.header.step.clone();
        step.extend(curve.header.curve_length.map(|_| ("curve".to_string(), curve.number as f64)));
        let send = |sink: &mut dyn Sink, name: String, value: Result<f64, String>, span: Span, series| {
            if let (Ok(()), Err(reason)) = (&whole, &value) {
                sink.event(RunEvent::Diagnostic(
                    Diagnostic::warning(format!("{name} has no value: {reason}")).at(span),
                ));
            }
            sink.event(RunEvent::Measurement(Measurement { name, value, step: step.clone(), series }));
        };
        for (card, _) in &curve.cards {
            self.known.remove(card.name.as_str());
        }
        for (card, progress) in std::mem::take(&mut curve.cards) {
            if matches!(progress, CardState::AwaitsTotals) && whole.is_ok() && curve.rows > 1 {
                continue;
            }
            let value = whole.clone().and_then(|()| match progress {
                CardState::Running(evaluator) => evaluator.finish(),
                CardState::Deferred => self.replay(card, &curve),
                CardState::AwaitsTotals => Err("a noise total needs more than one frequency".into()),
                CardState::Failed(reason) => Err(reason),
            });
            if let Some(warning) = curve.window_warning(card).filter(|_| value.is_ok()) {
                self.inner.event(RunEvent::Diagnostic(warning));
            }
            self.known.insert(&card.name, value.clone());
            send(self.inner, card.name.clone(), value, card.span, None);
        }
        for FourierSignal { card, probe, sampler, mut last } in curve.series {
            let name = FourierSeries::name_for(card.fundamental, &probe.text);
            let sampled = whole.clone().and(sampler).map(|mut it| it.finish(&mut |at| last.push(at.x, at.values[0])));
            match sampled.and_then(|()| last.spectrum(name.clone(), card.harmonics)).map(Arc::new) {
                Ok(series) => {
                    for (name, value) in series.values() {
                        send(self.inner, name, value, card.span, Some(Arc::clone(&series)));
                    }
                }
                Err(reason) => send(self.inner, name, Err(reason), card.span, None),
            }
        }
    }
}

impl MeasuredCurve<'_> {
    fn feed(&mut self, row: PlotRow<'_>) {
        let x = if self.header.has_axis { row.cell(0).re } else { 0.0 };
        self.rows += 1;
        let covered = self.covered.unwrap_or(AxisWindow { low: x, high: x });
        self.covered = Some(AxisWindow { low: covered.low.min(x), high: covered.high.max(x) });
        for (_, progress) in &mut self.cards {
            if let CardState::Running(evaluator) = progress {
                evaluator.feed(x, row);
            }
        }
        for series in &mut self.series {
            if let Ok(sampler) = &mut series.sampler {
                sampler.feed(x, row, &mut |sample| series.last.push(sample.x, sample.values[0]));
            }
        }
        self.kept.extend(self.kept_columns.iter().map(|&column| row.cell(column)));
    }

    /// A warning if the card's `FROM` or `TO` lies outside the sweep.
    fn window_warning(&self, card: &MeasureCard) -> Option<Diagnostic> {
        let covered = self.covered.filter(|_| self.header.has_axis)?;
        let rounding = 1e-6 * (covered.high - covered.low);
        let outside = |end: &f64| *end < covered.low - rounding || *end > covered.high + rounding;
        let end = card.from.into_iter().chain(card.to).find(outside)?;
        let [end, low, high] = [end, covered.low, covered.high].map(|x| engineering(x, 4, ""));
        let message = format!("{} reaches to {end}, but the sweep covers only {low} to {high}", card.name);
        Some(Diagnostic::warning(message).at(card.span))
    }
}

impl Sink for MeasuringSink<'_> {
    fn begin(&mut self, header: &Arc<PlotHeader>) {
        self.curve = self.start(header, 1);
        self.inner.begin(header);
    }

    fn row(&mut self, row: PlotRow<'_>) {
        if let Some(full) = self.curve.take_if(|curve| Some(curve.rows) == curve.header.curve_length) {
            let (header, number) = (Arc::clone(&full.header), full.number);
            self.report(full, Completion::Complete);
            self.curve = self.start(&header, number + 1);
        }
        if let Some(curve) = &mut self.curve {
            curve.feed(row);
        }
        self.inner.row(row);
    }

    fn end(&mut self, completion: Completion) {
        if let Some(curve) = self.curve.take() {
            self.report(curve, completion);
        }
        self.inner.end(completion);
    }

    fn event(&mut self, event: RunEvent) {
        self.inner.event(event);
    }

    fn solution(&mut self, circuit: &Circuit, time: f64, x: &[f64]) {
        self.inner.solution(circuit, time, x);
    }

    fn wants_steps(&self) -> bool {
        self.inner.wants_steps()
    }
}
