//! The `table` output format: plots and measurements as aligned text, for people to read.

use std::io::{self, Write};
use std::sync::Arc;

use num_complex::Complex64;
use unicode_width::UnicodeWidthStr;

use super::selection::{FieldSelection, OutputField};
use super::{Align, ResultWriter, Scientific, TextTable, partial_reason, plot_heading, printable};
use crate::analysis::verify::Verification;
use crate::analysis::{Completion, FourierSeries, Measurement, PlotHeader, PlotRow, RunEvent, VectorType};
use crate::netlist::{AnalysisKind, Netlist};

/// Significant digits of a value.
const DIGITS: usize = 7;
/// Significant digits of a time, which needs more because time points can lie very close together.
const TIME_DIGITS: usize = 10;
/// The most solver notes that are printed under one plot.
const MOST_NOTES: usize = 10;

/// How much of a run the table prints. Measurements are always printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TableDetail {
    Everything,
    /// Only plots of one row, for when the sweeps are drawn as charts.
    SingleRows,
    /// Only measurements, for when the vectors go to a file.
    Measurements,
}

pub struct TableWriter<W> {
    out: W,
    detail: TableDetail,
    plot: Option<OpenPlot>,
    /// Those of the open plot, held until it ends. A script's come between plots, and are held until anything else is
    /// written.
    measurements: Vec<Measurement>,
    /// The solver's notes on the open plot, held likewise.
    notes: Vec<String>,
    /// Whether a heading has been written, so that the next needs a blank line before it.
    has_written: bool,
    /// Whether a `partial:` line has been written, so that the end of the run need not add one.
    marked_partial: bool,
}

/// The plot whose rows are arriving.
struct OpenPlot {
    header: Arc<PlotHeader>,
    /// The vectors to print. None if the plot's rows are left out.
    selection: Option<FieldSelection>,
    /// The width of each printed column. A complex vector has two.
    widths: Vec<usize>,
    /// The number of rows printed so far.
    rows: usize,
}

/// Whether complex values are printed as magnitude and phase. Sensitivities are printed as real and imaginary parts.
fn is_polar(header: &PlotHeader) -> bool {
    header.analysis != AnalysisKind::Sensitivity
}

fn digits(field: &OutputField) -> usize {
    if field.kind == VectorType::Time { TIME_DIGITS } else { DIGITS }
}

impl<W: Write> TableWriter<W> {
    pub fn new(out: W, detail: TableDetail) -> Self {
        Self {
            out,
            detail,
            plot: None,
            measurements: Vec::new(),
            notes: Vec::new(),
            has_written: false,
            marked_partial: false,
        }
    }

    fn heading(&mut self, header: &PlotHeader) -> io::Result<()> {
        let gap = if std::mem::replace(&mut self.has_written, true) { "\n" } else { "" };
        writeln!(self.out, "{gap}{}", printable(&plot_heading(header)))
    }

    fn write_script_measurements(&mut self) -> io::Result<()> {
        if self.plot.is_some() {
            Ok(())
        } else {
            write_measurements(&mut self.out, &std::mem::take(&mut self.measurements), 0)
        }
    }

    /// Writes a `partial:` line, unless `completion` is complete.
    fn mark_if_partial(&mut self, completion: Completion) -> io::Result<()> {
        self.marked_partial |= completion != Completion::Complete;
        partial_reason(completion).map_or(Ok(()), |reason| writeln!(self.out, "partial: {reason}"))
    }

    /// Writes the line of column names, and returns the columns' widths.
    fn column_headings(&mut self, header: &PlotHeader, selection: &FieldSelection) -> io::Result<Vec<usize>> {
        let mut widths = Vec::new();
        for field in &selection.fields {
            let name = printable(&field.name);
            let parts = if is_polar(header) { ["mag", "ph"] } else { ["re", "im"] };
            let names =
                if field.complex { parts.map(|part| format!("{part}({name})")).into() } else { vec![name.into()] };
            for name in names {
                let width = name.width().clamp(digits(field) + 6, 200) + 2;
                write!(self.out, "{:1$}{name}", "", width.saturating_sub(name.width()).max(2))?;
                widths.push(width);
            }
        }
        writeln!(self.out)?;
        Ok(widths)
    }
}

impl<W: Write> ResultWriter for TableWriter<W> {
    fn begin(&mut self, header: &Arc<PlotHeader>, netlist: &Netlist) -> io::Result<()> {
        self.write_script_measurements()?;
        let shown =
            self.detail == TableDetail::Everything || (self.detail == TableDetail::SingleRows && !header.has_axis);
        let selection = shown.then(|| FieldSelection::new(header, netlist));
        let mut widths = Vec::new();
        if let Some(selection) = &selection {
            self.heading(header)?;
            if header.has_axis {
                widths = self.column_headings(header, selection)?;
            }
        }
        self.plot = Some(OpenPlot { header: Arc::clone(header), selection, widths, rows: 0 });
        Ok(())
    }

    fn row(&mut self, row: PlotRow<'_>) -> io::Result<()> {
        let Some(OpenPlot { header, selection: Some(selection), widths, rows }) = &mut self.plot else { return Ok(()) };
        if !header.has_axis {
            return write!(self.out, "{}", listing(selection.values(row)));
        }
        if *rows > 0 && header.curve_length.is_some_and(|length| rows.is_multiple_of(length)) {
            writeln!(self.out)?;
        }
        *rows += 1;
        let mut widths = widths.iter();
        for (field, value) in selection.values(row) {
            let parts = match field.complex && is_polar(header) {
                true => [value.norm(), value.arg().to_degrees()],
                false => [value.re, value.im],
            };
            for (&part, &width) in parts[..1 + usize::from(field.complex)].iter().zip(&mut widths) {
                write!(self.out, "{:>width$}", Scientific(part, digits(field) - 1))?;
            }
        }
        writeln!(self.out)
    }

    fn end(&mut self, completion: Completion) -> io::Result<()> {
        let Some(plot) = self.plot.take() else { return Ok(()) };
        let (measurements, notes) = (std::mem::take(&mut self.measurements), std::mem::take(&mut self.notes));
        if plot.selection.is_some() {
            notes.iter().try_for_each(|note| writeln!(self.out, "note: {}", printable(note)))?;
            self.mark_if_partial(completion)?;
        } else if !measurements.is_empty() {
            self.heading(&plot.header)?;
        }
        if !measurements.is_empty() {
            writeln!(self.out)?;
        }
        write_measurements(&mut self.out, &measurements, plot.header.step.len())?;
        self.out.flush()
    }

    fn event(&mut self, event: &RunEvent) {
        match event {
            RunEvent::Measurement(measurement) => self.measurements.push(measurement.clone()),
            RunEvent::Note(note) if self.notes.len() < MOST_NOTES => self.notes.push(note.clone()),
            _ => {}
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.write_script_measurements()?;
        self.out.flush()
    }

    fn verification(&mut self, verification: &Verification) -> io::Result<()> {
        if std::mem::replace(&mut self.has_written, true) {
            writeln!(self.out)?;
        }
        super::verification::write_text(&mut self.out, verification)
    }

    fn finish(&mut self, completion: Completion) -> io::Result<()> {
        self.write_script_measurements()?;
        if self.has_written && !self.marked_partial {
            self.mark_if_partial(completion)?;
        }
        self.out.flush()
    }
}

fn unit(kind: VectorType) -> &'static str {
    match kind {
        VectorType::Time => "s",
        VectorType::Frequency => "Hz",
        VectorType::Voltage => "V",
        VectorType::Current => "A",
        VectorType::Resistance => "ohm",
        VectorType::Conductance => "S",
        VectorType::Capacitance => "F",
        VectorType::VoltageDensity => "V/sqrt(Hz)",
        VectorType::CurrentDensity => "A/sqrt(Hz)",
        VectorType::Temperature | VectorType::Plain => "",
    }
}

/// Lays out a plot of one row, with one value on each line.
fn listing<'a>(values: impl Iterator<Item = (&'a OutputField, Complex64)>) -> TextTable {
    let mut table = TextTable::of_quantities();
    for (field, value) in values {
        let name = format!("  {}", field.name);
        let (re, im) = (Scientific(value.re, DIGITS - 1), Scientific(value.im.abs(), DIGITS - 1));
        if field.complex {
            table.row([name, re.to_string(), format!("{}{im}j", if value.im < 0.0 { '-' } else { '+' })]);
        } else if unit(field.kind).is_empty() {
            table.row([name, re.to_string()]);
        } else {
            table.quantity(&field.name, value.re, unit(field.kind));
        }
    }
    table
}

/// What the table shows of these measurements.
pub fn measurements_as_text(measurements: &[Measurement]) -> String {
    let mut bytes = Vec::new();
    _ = write_measurements(&mut bytes, measurements, 0);
    String::from_utf8_lossy(&bytes).into_owned()
}

/// Writes `name = value` lines, as scripts written for ngspice expect them, and a table for each `.four` signal. The
/// first `steps_shown` of a measurement's step values are in the plot's heading already.
fn write_measurements(out: &mut impl Write, measurements: &[Measurement], steps_shown: usize) -> io::Result<()> {
    let list = || TextTable::new([("", Align::Left); 3]);
    let mut table = list();
    // Each group is one `.meas` result, or all the values of one Fourier series.
    let same_series =
        |a: &Measurement, b: &Measurement| matches!((&a.series, &b.series), (Some(a), Some(b)) if Arc::ptr_eq(a, b));
    let mut groups = measurements.chunk_by(same_series).peekable();
    while let Some([first, ..]) = groups.next() {
        if let Some(series) = &first.series {
            write!(out, "{}", std::mem::replace(&mut table, list()))?;
            write_spectrum(out, series)?;
            if groups.peek().is_some() {
                writeln!(out)?;
            }
            continue;
        }
        let value = match &first.value {
            Ok(value) => format!("= {:>13}", Scientific(*value, DIGITS - 1)),
            Err(reason) => format!("failed: {reason}"),
        };
        let curve = first.step.iter().skip(steps_shown).map(|(name, value)| format!("({name} {value})"));
        table.row([first.name.clone(), value, curve.collect()]);
    }
    write!(out, "{table}")
}

fn write_spectrum(out: &mut impl Write, spectrum: &FourierSeries) -> io::Result<()> {
    let distortion =
        spectrum.distortion().map_or_else(|reason| format!("undefined: {reason}"), |thd| format!("{thd:.6} %"));
    writeln!(out, "{}  THD {distortion}", printable(&spectrum.name))?;
    let headings = ["  harmonic", "magnitude", "phase", "relative", "relative phase"];
    let mut table = TextTable::new(headings.map(|heading| (heading, Align::Right)));
    let number = |value| Scientific(value, DIGITS - 1).to_string();
    table.row(["dc".to_string(), number(spectrum.dc)]);
    for (k, &(magnitude, phase)) in (1..).zip(&spectrum.harmonics) {
        let (first, first_phase) = spectrum.harmonics[0];
        let [phase, lead] =
            [phase, phase - first_phase].map(|degrees| format!("{:.3}", (degrees * 1e3).round() / 1e3 + 0.0));
        table.row([format!("{k}"), number(magnitude), phase, number(magnitude / first), lead]);
    }
    write!(out, "{table}")
}
