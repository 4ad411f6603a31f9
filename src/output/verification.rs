//! The report of `--verify`, as text, CSV records and JSON.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::{Align, Scientific, TextTable, plot_heading, printable, spreadsheet_safe, write_record};
use crate::analysis::verify::{LIMIT, MeasurementChange, PlotComparison, SignalChange, Verification, percent};
use crate::netlist::{Options, spice_number};

/// The text lists this many signals of a plot, or up to `MOST_MOVED` if they all moved.
const MOST_LISTED: usize = 8;
const MOST_MOVED: usize = 30;
/// It leaves out those that changed by less than this share.
const LEAST_LISTED: f64 = 1e-5;

fn mark(has_moved: bool) -> String {
    if has_moved { "moved" } else { "" }.to_owned()
}

pub(super) fn write_text(out: &mut impl Write, verification: &Verification) -> io::Result<()> {
    let (reltol, shorter) = (verification.reltol, Options::TIGHT_STEP_DIVISOR);
    writeln!(out, "Verification against a run with reltol {reltol:.0e}, steps {shorter} times shorter and no bypass")?;
    for plot in &verification.plots {
        let counts = (plot.compared > 0).then(|| format!("{} of {} signals moved", plot.moved, plot.compared));
        let remarks: Vec<_> = counts.into_iter().chain(plot.omission.clone()).collect();
        writeln!(out, "\n{}: {}", printable(&plot_heading(&plot.header)), remarks.join("; "))?;
        if plot.signals.first().is_some_and(|worst| worst.severity() > LEAST_LISTED) {
            write!(out, "{}", signal_table(plot))?;
        }
    }
    if !verification.measurements.is_empty() {
        let moved = verification.measurements.iter().filter(|measurement| measurement.has_moved()).count();
        writeln!(out, "\nMeasurements: {moved} of {} moved", verification.measurements.len())?;
        write!(out, "{}", measurement_table(&verification.measurements))?;
    }
    writeln!(out, "\n{}", printable(&verification.summary()))
}

fn signal_table(plot: &PlotComparison) -> TextTable {
    let header = &plot.header;
    let share = if header.has_axis && !header.complex { "of swing" } else { "of size" };
    let listed = plot.signals.iter().take(plot.moved.clamp(MOST_LISTED, MOST_MOVED));
    let listed = listed.filter(|signal| signal.severity() > LEAST_LISTED);
    let count = if listed.clone().any(|signal| signal.shift > 0.0) { 5 } else { 2 + usize::from(header.has_axis) };
    let headings = ["change", share, "at", "shift", "at"].into_iter().take(count).map(|it| (it, Align::Right));
    let mut table = TextTable::new([("  signal", Align::Left)].into_iter().chain(headings).chain([("", Align::Left)]));
    for signal in listed {
        let if_shifted = |text: String| if signal.shift > 0.0 { text } else { String::new() };
        let cells = [
            plot.format(signal.column, signal.change, 3),
            percent(signal.share),
            plot.format(0, signal.at, 4),
            if_shifted(plot.format(0, signal.shift, 3)),
            if_shifted(plot.format(0, signal.shift_at, 4)),
        ];
        let name = format!("  {}", plot.name(signal));
        table.row([name].into_iter().chain(cells.into_iter().take(count)).chain([mark(signal.has_moved())]));
    }
    table
}

fn measurement_table(measurements: &[MeasurementChange]) -> TextTable {
    let numbers = ["value", "tight", "change"].map(|heading| (heading, Align::Right));
    let mut table = TextTable::new([("  name", Align::Left)].into_iter().chain(numbers).chain([("", Align::Left)]));
    // A Fourier series has many values, most of them of little interest while they hold.
    let is_detail = |name: &str| name.starts_with("four(") && !name.ends_with(".thd") && !name.ends_with(".mag1");
    for measurement in measurements.iter().filter(|it| it.has_moved() || !is_detail(&it.name)) {
        let MeasurementChange { name, step, value, tight, share } = measurement;
        let step: String = step.iter().map(|(name, value)| format!(" ({name} {})", spice_number(*value, 5))).collect();
        let [value, tight] = [value, tight].map(|it| it.map_or("none".to_owned(), |it| Scientific(it, 6).to_string()));
        let change = if share.is_finite() { percent(*share) } else { String::new() };
        table.row([format!("  {name}{step}"), value, tight, change, mark(measurement.has_moved())]);
    }
    table
}

/// One record for each signal and each measurement, under a line of names.
pub(super) fn write_csv(out: &mut impl Write, verification: &Verification) -> io::Result<()> {
    const NAMES: &str = "verified step name moved change share at shift shift_share shift_at";
    write_record(out, &NAMES.split(' ').map(str::to_owned).collect::<Vec<_>>())?;
    let mut record = |what: &str, step: &[(String, f64)], name: &str, moved: bool, numbers: &[f64]| {
        let step: Vec<_> = step.iter().map(|(name, value)| format!("{name}={value:?}")).collect();
        let mut cells = [what, &step.join(" "), name, &moved.to_string()].map(spreadsheet_safe).to_vec();
        cells.extend((0..6).map(|at| numbers.get(at).map(|number| format!("{number:?}")).unwrap_or_default()));
        write_record(out, &cells)
    };
    for plot in &verification.plots {
        for signal @ &SignalChange { change, share, at, shift, shift_share, shift_at, .. } in &plot.signals {
            let numbers = [change, share, at, shift, shift_share, shift_at];
            let numbers = &numbers[..if plot.header.has_axis { 6 } else { 2 }];
            record(&plot.header.name, &plot.header.step, plot.name(signal), signal.has_moved(), numbers)?;
        }
    }
    for it in &verification.measurements {
        let change = it.value.zip(it.tight).map_or(f64::NAN, |(value, tight)| (tight - value).abs());
        record("measurement", &it.step, &it.name, it.has_moved(), &[change, it.share])?;
    }
    Ok(())
}

pub(super) fn to_json(verification: &Verification) -> Value {
    let step = |step: &[(String, f64)]| -> Value {
        step.iter().map(|(name, value)| (printable(name).into_owned(), *value)).collect()
    };
    let plot = |plot: &PlotComparison| {
        let signal = |signal: &SignalChange| {
            json!({
                "name": printable(plot.name(signal)), "moved": signal.has_moved(),
                "change": signal.change, "share": signal.share,
                "at": (plot.header.has_axis && signal.change > 0.0).then_some(signal.at),
                "shift": signal.shift, "shift_share": signal.shift_share,
                "shift_at": (signal.shift > 0.0).then_some(signal.shift_at),
            })
        };
        json!({
            "name": printable(&plot.header.name), "step": step(&plot.header.step),
            "compared": plot.compared, "moved": plot.moved, "omission": plot.omission,
            "signals": plot.signals.iter().map(signal).collect::<Value>(),
        })
    };
    let measurement = |it: &MeasurementChange| {
        json!({
            "name": printable(&it.name), "step": step(&it.step), "moved": it.has_moved(),
            "value": it.value, "tight": it.tight, "share": it.share,
        })
    };
    json!({
        "holds": verification.holds(), "limit": LIMIT, "reltol": verification.reltol,
        "failure": verification.failure.as_deref().map(printable),
        "plots": verification.plots.iter().map(plot).collect::<Value>(),
        "measurements": verification.measurements.iter().map(measurement).collect::<Value>(),
    })
}
