//! Results as one JSON object, written row by row. A number that is not finite becomes `null`.

use std::io::{self, Write};
use std::sync::Arc;

use serde::ser::{Serialize, Serializer};
use serde_json::json;

use super::selection::FieldSelection;
use super::writer::type_name;
use super::{ResultWriter, printable};
use crate::analysis::verify::Verification;
use crate::analysis::{Completion, Measurement, PlotHeader, PlotRow, RunEvent};
use crate::netlist::Netlist;

/// Serialises `(name, number)` pairs as a JSON object, in their own order.
pub struct NamedValues<I>(pub I);

impl<I, S> Serialize for NamedValues<I>
where
    I: Iterator<Item = (S, f64)> + Clone,
    S: AsRef<str>,
{
    fn serialize<T: Serializer>(&self, serializer: T) -> Result<T::Ok, T::Error> {
        serializer.collect_map(self.0.clone().map(|(name, value)| (printable(name.as_ref()).into_owned(), value)))
    }
}

pub struct Json<W> {
    out: W,
    title: String,
    selection: FieldSelection,
    /// How many plots have been begun.
    plots: usize,
    /// How many rows the present plot has so far.
    rows: usize,
    /// Held back until the plots are written.
    measurements: Vec<Measurement>,
    verification: Option<serde_json::Value>,
}

/// What goes before an item of a list that has one item to a line.
fn separator(index: usize) -> &'static str {
    if index == 0 { "\n" } else { ",\n" }
}

impl<W: Write> Json<W> {
    pub fn new(out: W, title: &str) -> Self {
        Self {
            out,
            title: title.into(),
            selection: FieldSelection::default(),
            plots: 0,
            rows: 0,
            measurements: Vec::new(),
            verification: None,
        }
    }

    /// Writes the start of the whole object, unless a plot has already done so.
    fn open(&mut self) -> io::Result<()> {
        if self.plots > 0 {
            return Ok(());
        }
        write!(self.out, "{{\"title\":{},\"plots\":[", json!(printable(&self.title)))
    }

    /// Writes the start of the object for a plot or a measurement: its name and its `.step` values.
    fn open_item(&mut self, index: usize, name: &str, step: &[(String, f64)]) -> io::Result<()> {
        write!(self.out, "{}{{\"name\":{},\"step\":", separator(index), json!(printable(name)))?;
        Ok(serde_json::to_writer(&mut self.out, &NamedValues(step.iter().map(|(name, value)| (name, *value))))?)
    }
}

impl<W: Write> ResultWriter for Json<W> {
    fn begin(&mut self, header: &Arc<PlotHeader>, netlist: &Netlist) -> io::Result<()> {
        self.open()?;
        self.open_item(self.plots, &header.name, &header.step)?;
        (self.selection, self.plots, self.rows) = (FieldSelection::new(header, netlist), self.plots + 1, 0);
        write!(self.out, ",\"columns\":[")?;
        for (index, field) in self.selection.fields.iter().enumerate() {
            let (name, kind) = (json!(printable(&field.name)), type_name(field.kind));
            let before = separator(index);
            write!(self.out, "{before}{{\"name\":{name},\"type\":\"{kind}\",\"complex\":{}}}", field.complex)?;
        }
        write!(self.out, "\n],\"rows\":[")
    }

    fn row(&mut self, row: PlotRow<'_>) -> io::Result<()> {
        write!(self.out, "{}[", separator(self.rows))?;
        self.rows += 1;
        for (index, (field, value)) in self.selection.values(row).enumerate() {
            self.out.write_all(if index == 0 { b"" } else { b"," })?;
            match field.complex {
                true => serde_json::to_writer(&mut self.out, &[value.re, value.im])?,
                false => serde_json::to_writer(&mut self.out, &value.re)?,
            }
        }
        self.out.write_all(b"]")
    }

    fn end(&mut self, completion: Completion) -> io::Result<()> {
        write!(self.out, "\n],\"complete\":{}}}", completion == Completion::Complete)
    }

    fn event(&mut self, event: &RunEvent) {
        if let RunEvent::Measurement(measurement) = event {
            self.measurements.push(measurement.clone());
        }
    }

    fn verification(&mut self, verification: &Verification) -> io::Result<()> {
        self.verification = Some(super::verification::to_json(verification));
        Ok(())
    }

    fn finish(&mut self, completion: Completion) -> io::Result<()> {
        self.open()?;
        write!(self.out, "\n],\"measurements\":[")?;
        for (index, Measurement { name, value, step, .. }) in std::mem::take(&mut self.measurements).iter().enumerate()
        {
            self.open_item(index, name, step)?;
            let error = json!(value.as_ref().err().map(|reason| printable(reason)));
            write!(self.out, ",\"value\":{},\"error\":{error}}}", json!(value.as_ref().ok()))?;
        }
        write!(self.out, "\n]")?;
        if let Some(verification) = &self.verification {
            write!(self.out, ",\"verification\":{verification}")?;
        }
        writeln!(self.out, ",\"complete\":{}}}", completion == Completion::Complete)?;
        self.out.flush()
    }
}
