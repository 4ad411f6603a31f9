//! `meas` and `fourier`.
//!
//! The work is that of the `.meas` and `.four` cards. A line's expressions are evaluated here, with the script's
//! meanings, and the line becomes a card on a stand-in circuit whose nodes `s0`, `s1`, ... carry their values.

use std::sync::Arc;

use crate::analysis::{
    Completion, Measurement, MeasuringSink, PlotCollector, PlotColumn, PlotHeader, PlotOrigin, PlotRow, RunEvent, Sink,
    VectorType,
};
use crate::netlist::{AnalysisKind, Diagnostic, Netlist, analysis_named, parse_number};
use crate::output::measurements_as_text;
use crate::script::expression::Expression;
use crate::script::interpreter::{Interpreter, TextOutput};
use crate::script::list::{MissingItem, next_item};
use crate::script::plots::{PlotIndex, plot_prefix};
use crate::script::vector::{Vector, VectorScale};
use crate::script::words::first_word;
use crate::script::{Result, fail};

/// The words of a measurement, after its kind, that are not expressions.
const KEYWORDS: &str = "at when targ val td rise fall cross from to last goal weight minval";

/// CSV and JSON hold the measurements until the run ends, so an endless loop must not make them for ever.
const MOST_MEASUREMENTS: usize = 1_000_000;

/// The signals of a card on the stand-in circuit, each with its text in the script.
#[derive(Default)]
struct Signals(Vec<(String, Vector)>);

impl Signals {
    /// Adds a signal, and gives its name on the card.
    fn add(&mut self, text: String, vector: Vector) -> String {
        self.0.push((text, vector));
        stand_in(self.0.len() - 1)
    }

    /// A message about the card, in the script's words.
    fn translate(&self, message: &str) -> String {
        let signals = self.0.iter().enumerate();
        signals.fold(message.to_owned(), |message, (index, (text, _))| message.replace(&stand_in(index), text))
    }

    fn scale(&self) -> Result<Option<Arc<VectorScale>>> {
        let scale = self.0.iter().find_map(|(_, vector)| vector.scale.clone());
        let rows = scale.as_ref().map_or(1, |scale| scale.values.len());
        match self.0.iter().find(|(_, vector)| vector.len() != rows && vector.len() != 1) {
            Some((text, vector)) => fail(format!("`{text}` has {} values, and its scale has {rows}", vector.len())),
            None => Ok(scale),
        }
    }
}

fn stand_in(signal: usize) -> String {
    format!("v(s{signal})")
}

impl Interpreter<'_, '_> {
    /// The current plot, unless it is of another analysis and some plot is of this one: then the newest such.
    fn plot_to_measure(&self, kind: Option<AnalysisKind>) -> Result<PlotIndex> {
        let plots = &self.session.plots;
        match kind.filter(|&kind| plots.current().kind.is_some_and(|own| own != kind) || plots.current == 0) {
            None => Ok(plots.current),
            Some(kind) => plots
                .iter()
                .rposition(|plot| plot.kind == Some(kind))
                .ok_or_else(|| Diagnostic::error(format!("no `{}` analysis has run", plot_prefix(kind)))),
        }
    }

    /// Calls `work` with another plot as the current one.
    fn within<T>(&mut self, plot: PlotIndex, work: impl FnOnce(&mut Self) -> T) -> T {
        let current = std::mem::replace(&mut self.session.plots.current, plot);
        let result = work(self);
        self.session.plots.current = current;
        result
    }

    /// Evaluates a card on the signals, and reports its results.
    fn evaluate_card(
        &mut self,
        card: &str,
        kind: AnalysisKind,
        signals: &Signals,
        plot: PlotIndex,
    ) -> Result<Vec<Measurement>> {
        let translated =
            |fault: Diagnostic| Diagnostic { message: signals.translate(&fault.message), span: None, ..fault };
        let texts: Vec<&str> = signals.0.iter().map(|(text, _)| &**text).collect();
        let (netlist, scale) = (Netlist::for_measuring(card, &texts).map_err(translated)?, signals.scale()?);
        let axis = scale.iter().map(|scale| PlotColumn { name: scale.name.clone(), kind: scale.kind });
        let columns = (0..texts.len()).map(|index| PlotColumn { name: stand_in(index), kind: VectorType::Voltage });
        let header = PlotHeader {
            analysis: kind,
            name: self.session.plots[plot].description.clone(),
            complex: false,
            has_axis: scale.is_some(),
            logarithmic: scale.as_ref().is_some_and(|scale| scale.logarithmic),
            columns: axis.chain(columns).collect(),
            curve_length: scale.as_ref().and_then(|scale| scale.curve_length),
            step: self.session.step.clone(),
            origin: PlotOrigin::Computed,
        };
        let (mut collector, mut row) = (PlotCollector::default(), Vec::new());
        let mut sink = MeasuringSink::new(&netlist, &mut collector);
        sink.begin(&Arc::new(header));
        for index in 0..scale.as_ref().map_or(1, |scale| scale.values.len()) {
            row.clear();
            row.extend(scale.iter().map(|scale| scale.values[index]));
            row.extend(signals.0.iter().map(|(_, vector)| vector.at(index).re));
            sink.row(PlotRow::Real(&row));
        }
        sink.end(self.session.plots[plot].completion);

        let mut results = Vec::new();
        for event in collector.events {
            match event {
                RunEvent::Diagnostic(diagnostic) => self.report(translated(diagnostic)),
                RunEvent::Measurement(mut result) => {
                    result.value = result.value.map_err(|reason| signals.translate(&reason));
                    self.host.sink.event(RunEvent::Measurement(result.clone()));
                    results.push(result);
                }
                _ => {}
            }
        }
        self.session.measurement_count += results.len();
        if self.session.measurement_count > MOST_MEASUREMENTS {
            self.report(Diagnostic::error(format!("the script is stopped after {MOST_MEASUREMENTS} measurements")));
            (self.has_quit, self.completion) = (true, self.completion.and(Completion::Failed));
        }
        if matches!(self.output, TextOutput::File { .. }) {
            self.print_text(&measurements_as_text(&results), false);
        }
        Ok(results)
    }

    /// Rewrites what follows a measurement's name, with each expression as a number or as one of the `signals`.
    fn measurement_card(&mut self, text: &str, signals: &mut Signals) -> Result<String> {
        let (kind, rest) = first_word(text);
        let (mut card, mut rest) = (kind.to_owned(), rest.trim_start_matches(['=', ' ']));
        let mut previous = kind;
        while !rest.is_empty() {
            let (word, after) = first_word(rest);
            let wants_signal =
                previous == kind && !matches!(kind, "param" | "eqn") || matches!(previous, "when" | "targ");
            let is_keyword = super::has_word(KEYWORDS, word) && (!wants_signal || word == "at");
            if let Some(after) = rest.strip_prefix('=') {
                card.push('=');
                (previous, rest) = ("=", after.trim_start());
            } else if is_keyword && (previous != "=" || word == "last") {
                card.extend([" ", word]);
                (previous, rest) = (word, after);
            } else {
                let (text, expression, after) = next_item(rest)?;
                let value = self.measured_value(&text, &expression, wants_signal)?;
                let is_signal = wants_signal || value.len() > 1;
                card.push(' ');
                card.push_str(&if is_signal { signals.add(text, value) } else { format!("{:e}", value.at(0).re) });
                (previous, rest) = ("", after);
            }
        }
        Ok(card)
    }

    fn measured_value(&mut self, text: &str, expression: &Expression, is_signal: bool) -> Result<Vector> {
        // Where a signal is expected, `2` is a node.
        let node = self.session.plots.current().get(text).filter(|_| is_signal).map(|stored| stored.vector.clone());
        let mut value = node.map_or_else(|| self.evaluate(expression), Ok)?;
        self.adopt_scale(&mut value);
        if value.has_imaginary_part() {
            let warning =
                Diagnostic::warning(format!("`{text}` is complex, and as in ngspice its real part is measured"));
            self.report(warning.hint("for the magnitude, write `vm(node)`, `vdb(node)` or `mag(...)`"));
        }
        Ok(value)
    }
}

/// `meas [analysis] name kind ...` leaves its result in the vector `name`.
pub fn measure(script: &mut Interpreter, text: &str) -> Result<()> {
    let text = text.to_lowercase();
    let (word, rest) = first_word(&text);
    let named = if word == "sp" { Some(AnalysisKind::Ac) } else { analysis_named(word).map(|(kind, _)| kind) };
    let (name, rest) = first_word(if named.is_some() { rest } else { &text });
    let results = script.plot_to_measure(named).and_then(|plot| {
        let mut signals = Signals::default();
        let card = script.within(plot, |script| script.measurement_card(rest, &mut signals))?;
        let kind =
            if signals.scale()?.is_some() { named.unwrap_or(AnalysisKind::Dc) } else { AnalysisKind::OperatingPoint };
        script.evaluate_card(&format!("meas {} {name} {card}", plot_prefix(kind)), kind, &signals, plot)
    });
    // The curves of a nested sweep give one result each, and the first is kept.
    match results.as_ref().ok().and_then(|results| results.iter().find_map(|result| result.value.as_ref().ok())) {
        Some(&value) => script.store_result(name, Vector::scalar(value)),
        None => {
            script.forget(name, true);
            results.map(drop)
        }
    }
}

/// `fourier frequency signal...` leaves `fourierMN` for the `N`th signal of the `M`th such command: a row of
/// frequencies, a row of magnitudes and a row of phases in degrees.
pub fn fourier(script: &mut Interpreter, text: &str) -> Result<()> {
    let (fundamental, mut rest) = first_word(text);
    let fundamental = script.number(fundamental)?;
    let mut harmonics = script.numeric_setting("nfreqs").unwrap_or(10.0) - 1.0;
    if let Some(count) = parse_number(first_word(rest).0).filter(|_| !first_word(rest).1.is_empty()) {
        (harmonics, rest) = (count, first_word(rest).1);
    }
    let plot = script.plot_to_measure(Some(AnalysisKind::Transient))?;
    let items = script.within(plot, |script| script.evaluate_list(rest, MissingItem::Skip))?;
    script.session.fourier_count += 1;
    for (number, item) in (1..).zip(items) {
        let mut signals = Signals::default();
        let card = format!("four {fundamental:e} {harmonics} {}", signals.add(item.text, item.vector));
        let results = script.evaluate_card(&card, AnalysisKind::Transient, &signals, plot)?;
        let suffix = format!("{}{number}", script.session.fourier_count);
        let Some(series) = results.first().and_then(|result| result.series.clone()) else {
            script.forget(&format!("fourier{suffix}"), true);
            continue;
        };
        let rows = || [(series.dc, 0.0)].into_iter().chain(series.harmonics.iter().copied());
        let frequencies = (0..rows().count()).map(|k| k as f64 * fundamental);
        let table = frequencies.chain(rows().map(|row| row.0)).chain(rows().map(|row| row.1)).collect();
        script.store_result(
            &format!("fourier{suffix}"),
            Vector { inner_dimensions: vec![rows().count()], ..Vector::real(table) },
        )?;
        if let Ok(percent) = series.distortion() {
            script.store_result(&format!("thd{suffix}"), Vector::scalar(percent))?;
        }
    }
    Ok(())
}
