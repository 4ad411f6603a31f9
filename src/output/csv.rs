//! Results as comma-separated values.
//!
//! Plots with the same columns, such as the runs of a `.step`, share one block under one line of names. A blank line
//! separates the blocks, and the measurements come last.

use std::io::{self, Write};
use std::sync::Arc;

use super::selection::FieldSelection;
use super::{ResultWriter, partial_reason, printable};
use crate::analysis::verify::Verification;
use crate::analysis::{Completion, Measurement, PlotHeader, PlotRow, RunEvent};
use crate::netlist::Netlist;

pub struct Csv<W> {
    out: W,
    selection: FieldSelection,
    /// The plot's name and the column names of the present block.
    block: Option<(String, Vec<String>)>,
    /// The plot's `.step` values, which are the first cells of each row.
    step: Vec<f64>,
    /// Whether a `# partial` line has been written.
    marked_partial: bool,
    /// Held back until the plots are written.
    measurements: Vec<Measurement>,
    verification: Option<Verification>,
}

/// Text that a spreadsheet will not take for a formula, nor a reader for a `#` comment. Such text gets a leading `'`.
pub fn spreadsheet_safe(text: &str) -> String {
    let text = printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@', '#']) { format!("'{text}") } else { text.into() }
}

pub fn write_record(out: &mut impl Write, cells: &[String]) -> io::Result<()> {
    // Some spreadsheets split at semicolons, which would start a new cell inside a name.
    let splits = cells.iter().any(|cell| cell.contains(';'));
    let style = if splits { csv::QuoteStyle::NonNumeric } else { csv::QuoteStyle::Necessary };
    let mut record = csv::WriterBuilder::new().quote_style(style).from_writer(Vec::new());
    record.write_record(cells)?;
    out.write_all(&record.into_inner().map_err(|error| error.into_error())?)
}

/// The shortest digits that read back exactly, or `NaN`, `inf` or `-inf`.
fn write_number(out: &mut impl Write, value: f64) -> io::Result<()> {
    if value.is_finite() { Ok(serde_json::to_writer(out, &value)?) } else { write!(out, "{value}") }
}

impl<W: Write> Csv<W> {
    pub fn new(out: W) -> Self {
        let (selection, step, measurements) = Default::default();
        Self { out, selection, block: None, step, marked_partial: false, measurements, verification: None }
    }

    /// Writes a line of column names, unless the present block has the same plot name and columns.
    fn open_block(&mut self, plot: &str, names: Vec<String>) -> io::Result<()> {
        let block = (plot.to_string(), names);
        if self.block.as_ref() != Some(&block) {
            if self.block.is_some() {
                writeln!(self.out)?;
            }
            write_record(&mut self.out, &block.1)?;
            self.block = Some(block);
        }
        Ok(())
    }

    /// Writes a `# partial` line if the results are incomplete.
    fn mark_if_partial(&mut self, completion: Completion) -> io::Result<()> {
        let Some(reason) = partial_reason(completion) else { return Ok(()) };
        self.marked_partial = true;
        writeln!(self.out, "# partial: {reason}")
    }
}

impl<W: Write> ResultWriter for Csv<W> {
    fn begin(&mut self, header: &Arc<PlotHeader>, netlist: &Netlist) -> io::Result<()> {
        self.selection = FieldSelection::new(header, netlist);
        self.step = header.step.iter().map(|(_, value)| *value).collect();
        let mut names: Vec<_> = header.step.iter().map(|(name, _)| spreadsheet_safe(name)).collect();
        for field in &self.selection.fields {
            match field.complex {
                true => names.extend(["re", "im"].map(|part| spreadsheet_safe(&format!("{part}({})", field.name)))),
                false => names.push(spreadsheet_safe(&field.name)),
            }
        }
        self.open_block(&header.name, names)
    }

    fn row(&mut self, row: PlotRow<'_>) -> io::Result<()> {
        let values = self.selection.values(row);
        let parts = values.flat_map(|(field, value)| [value.re].into_iter().chain(field.complex.then_some(value.im)));
        for (index, value) in self.step.iter().copied().chain(parts).enumerate() {
            self.out.write_all(if index == 0 { b"" } else { b"," })?;
            write_number(&mut self.out, value)?;
        }
        self.out.write_all(b"\n")
    }

    fn end(&mut self, completion: Completion) -> io::Result<()> {
        self.mark_if_partial(completion)
    }

    fn event(&mut self, event: &RunEvent) {
        if let RunEvent::Measurement(measurement) = event {
            self.measurements.push(measurement.clone());
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    fn verification(&mut self, verification: &Verification) -> io::Result<()> {
        self.verification = Some(verification.clone());
        Ok(())
    }

    fn finish(&mut self, completion: Completion) -> io::Result<()> {
        for Measurement { name, value, step, .. } in std::mem::take(&mut self.measurements) {
            let names = step.iter().map(|(name, _)| name.as_str()).chain(["measurement", "value", "error"]);
            self.open_block("", names.map(spreadsheet_safe).collect())?;
            let (value, error) = match value {
                Ok(value) => (format!("{value:?}"), String::new()),
                Err(reason) => (String::new(), spreadsheet_safe(&reason)),
            };
            let cells =
                step.iter().map(|(_, value)| format!("{value:?}")).chain([spreadsheet_safe(&name), value, error]);
            write_record(&mut self.out, &cells.collect::<Vec<_>>())?;
        }
        if let Some(verification) = &self.verification {
            if self.block.is_some() {
                writeln!(self.out)?;
            }
            super::verification::write_csv(&mut self.out, verification)?;
        }
        if !self.marked_partial {
            self.mark_if_partial(completion)?;
        }
        self.out.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_cannot_become_formulas_or_split_a_cell() {
        let record = |names: &[&str]| {
            let mut out = Vec::new();
            write_record(&mut out, &names.iter().map(|name| spreadsheet_safe(name)).collect::<Vec<_>>()).unwrap();
            String::from_utf8(out).unwrap()
        };
        assert_eq!(record(&["-v(a)", "v(a,b)", "=1+1", "a\"\n"]), "'-v(a),\"v(a,b)\",'=1+1,\"a\"\"?\"\n");
        assert_eq!(record(&["v(a;=b)"]), "\"v(a;=b)\"\n");
    }
}
