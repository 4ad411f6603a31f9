//! The plot browser's dialogs, for choosing signals and listing read-outs, and its measurement captions.

use rustc_hash::FxHashSet;

use super::{BrowserView, PlotBrowser};
use crate::analysis::{Measurement, PlotHeader, column_name};
use crate::netlist::{AnalysisKind, ElementKind, Netlist, Probe, ProbeInput, Quantity, engineering};
use crate::output::chart::{SignalReader, step_label};
use crate::tui::context::{PickerChoice, Prompt, ViewContext};
use crate::tui::snapshot::Snapshot;

/// The signal picker lists currents and powers for at most this many elements. Others can be typed as expressions.
const MOST_ELEMENTS: usize = 20_000;

/// Whether a `.probe` can add columns to this plot, which holds for sweeps of the circuit's voltages and currents.
fn takes_probes(header: &PlotHeader) -> bool {
    matches!(header.analysis, AnalysisKind::Transient | AnalysisKind::Dc | AnalysisKind::Ac)
}

pub(super) fn pick_signals<V: BrowserView>(browser: &PlotBrowser, cx: &mut ViewContext) {
    let Some((shown, netlist)) = browser.shown.as_ref().zip(cx.snapshot.netlist()) else { return };
    let header = &shown.header;
    let present = shown.figure.contents.signals.iter().map(|signal| PickerChoice::new(signal).chosen(true));
    let columns = header.columns.iter().skip(1).map(|column| PickerChoice::new(&column.name));
    let elements = netlist.element_ids().take(if takes_probes(header) { MOST_ELEMENTS } else { 0 });
    let elements = elements.filter(|&element| netlist.element(element).kind != ElementKind::Coupling);
    let currents = elements.clone().flat_map(|element| {
        // A transistor offers the current of each terminal up to its emitter or source, and any other element one.
        let form = netlist.form(netlist.element(element));
        let count = form.ports.first().map_or(0, |&(_, back)| if back > 1 { back + 1 } else { 1 });
        (0..count).map(move |terminal| {
            let detail =
                if count > 1 { format!("{} current", form.terminals[terminal].name) } else { "current".into() };
            PickerChoice::new(column_name(Quantity::Current(element, terminal), netlist)).detail(detail)
        })
    });
    let powers = elements.filter(|_| !header.complex);
    let powers =
        powers.map(|element| PickerChoice::new(format!("p({})", netlist.element_name(element))).detail("power"));
    let mut seen = FxHashSet::default();
    let choices: Vec<_> = present
        .chain(columns)
        .chain(currents)
        .chain(powers)
        .filter(|choice| seen.insert(choice.label.clone()))
        .collect();
    let names: Vec<_> = choices.iter().map(|choice| choice.label.clone()).collect();
    cx.pick_several("Signals", choices, move |view: &mut V, picked, cx| {
        let signals: Vec<_> = picked.into_iter().map(|at| names[at].clone()).collect();
        for signal in &signals {
            if let Err(reason) = ensure_available(view.browser(), signal, cx) {
                cx.status(reason);
            }
        }
        view.browser_mut().set_signals(signals);
    });
}

pub(super) fn ask_for_expression<V: BrowserView>(cx: &mut ViewContext) {
    let prompt = Prompt::new("Plot an expression").hint("v(a)-v(b)   v(out)/v(in)   v(out)*i(r1)   p(q1)   @m1[gm]");
    cx.prompt(prompt, |view: &mut V, text, cx| {
        let (browser, signal) = (view.browser_mut(), text.to_lowercase());
        ensure_available(browser, &signal, cx)?;
        let mut signals = browser.shown.as_ref().map_or_else(Vec::new, |shown| shown.figure.contents.signals.clone());
        signals.retain(|other| *other != signal);
        signals.push(signal);
        browser.set_signals(signals);
        Ok(())
    });
}

/// Checks that a signal can be evaluated. If it needs vectors that the results lack, runs again with probes for them.
fn ensure_available(browser: &PlotBrowser, signal: &str, cx: &mut ViewContext) -> Result<(), String> {
    let (shown, netlist) = browser.shown.as_ref().zip(cx.snapshot.netlist()).ok_or("there is no plot to add it to")?;
    let Err(reason) = SignalReader::new(signal, &shown.header, netlist) else { return Ok(()) };
    let lacking = missing_vectors(signal, &shown.header, netlist)?;
    if lacking.is_empty() || !takes_probes(&shown.header) {
        return Err(reason);
    }
    lacking.into_iter().for_each(|vector| cx.probe(vector));
    Ok(())
}

/// The vectors that a signal reads and the plot lacks. Fails if it reads a name that no probe can supply.
fn missing_vectors(signal: &str, header: &PlotHeader, netlist: &Netlist) -> Result<Vec<String>, String> {
    let mut lacking = Vec::new();
    for input in Probe::parse(signal, netlist).iter().flat_map(Probe::inputs) {
        match input {
            ProbeInput::Named(name) if input.device_vector().is_some() => lacking.push(name.clone()),
            ProbeInput::Named(name) => _ = SignalReader::new(name, header, netlist)?,
            ProbeInput::Quantity(quantity) => lacking.push(column_name(*quantity, netlist)),
        }
    }
    lacking.retain(|vector| SignalReader::new(vector, header, netlist).is_err());
    Ok(lacking)
}

fn describe(measurement: &Measurement) -> String {
    match &measurement.value {
        Ok(value) => format!("{} = {}", measurement.name, engineering(*value, 4, "")),
        Err(reason) => format!("{}: {reason}", measurement.name),
    }
}

/// The results of `.meas` and `.four` for an analysis, over every step.
fn measurements(kind: AnalysisKind, snapshot: &Snapshot) -> impl Iterator<Item = &Measurement> {
    let cards = snapshot.netlist().map_or(&[][..], |netlist| &netlist.commands.measures);
    snapshot.results.measurements.iter().filter(move |measurement| {
        match cards.iter().find(|card| card.name == measurement.name) {
            Some(card) => card.analysis.is_none_or(|analysis| analysis == kind),
            None => kind == AnalysisKind::Transient,
        }
    })
}

/// Captions that give the measurements of one plot's analysis and `.step` value.
pub(super) fn measurements_of(header: &PlotHeader, snapshot: &Snapshot) -> Vec<String> {
    let own = measurements(header.analysis, snapshot).filter(|measurement| measurement.step == header.step);
    let mut captions: Vec<_> = own.map(describe).collect();
    if !captions.is_empty() && !header.step.is_empty() {
        captions.insert(0, format!("{}:", step_label(&header.step)));
    }
    captions
}

/// Lists every measurement and caption in a picker, since not all may fit below the chart. Choosing a measurement goes
/// to its card.
pub(super) fn list_read_outs<V: BrowserView>(view: &mut V, cx: &mut ViewContext) {
    let Some((kind, netlist)) = view.browser().kind().zip(cx.snapshot.netlist()) else { return };
    let measured: Vec<_> = measurements(kind, cx.snapshot).collect();
    let card = |measurement: &&Measurement| netlist.commands.measures.iter().find(|card| card.name == measurement.name);
    let spans: Vec<_> = measured.iter().map(|measurement| card(measurement).map(|card| card.span)).collect();
    let listed = measured
        .iter()
        .map(|measurement| PickerChoice::new(describe(measurement)).detail(step_label(&measurement.step)));
    let mut choices: Vec<_> = listed.collect();
    let mut captions = view.chart(cx.snapshot).map_or_else(Vec::new, |(chart, _)| chart.captions);
    captions.retain(|caption| !caption.ends_with(':') && choices.iter().all(|choice| choice.label != *caption));
    choices.extend(captions.into_iter().map(PickerChoice::new));
    if choices.is_empty() {
        return cx.status("nothing is measured here: add a card such as .meas tran top max v(out)");
    }
    cx.pick("Read-outs", choices, move |_: &mut V, picked, cx| {
        if let Some(&Some(span)) = spans.get(picked) {
            cx.jump(span);
        }
    });
}
