//! The trait that every output format implements, and the names and messages that they share.

use std::io;
use std::sync::Arc;

use crate::analysis::verify::Verification;
use crate::analysis::{Completion, PlotHeader, PlotRow, RunEvent, VectorType};
use crate::netlist::{Netlist, engineering};

/// Like a [`Sink`](crate::analysis::Sink), but it can fail. Each plot is one `begin`, its rows, and one `end`.
pub trait ResultWriter {
    /// Whether it is to be given this plot. A script's chart is of use only to a writer that draws.
    fn takes(&self, header: &PlotHeader) -> bool {
        header.origin.chart_request().is_none()
    }

    /// `netlist` has the parameters of the plot's own `.step` run.
    fn begin(&mut self, header: &Arc<PlotHeader>, netlist: &Netlist) -> io::Result<()>;
    fn row(&mut self, row: PlotRow<'_>) -> io::Result<()>;
    fn end(&mut self, completion: Completion) -> io::Result<()>;
    fn event(&mut self, _event: &RunEvent) {}

    /// Writes out what is buffered, so that a message on the same terminal comes after it.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// Takes the report of `--verify`, which comes after the last plot.
    fn verification(&mut self, _verification: &Verification) -> io::Result<()> {
        Ok(())
    }

    /// Called once, after the last plot, with the outcome of the whole run.
    fn finish(&mut self, completion: Completion) -> io::Result<()>;
}

/// Why the results are incomplete. None if they are complete.
pub fn partial_reason(completion: Completion) -> Option<&'static str> {
    match completion {
        Completion::Complete => None,
        Completion::Failed => Some("the analysis failed"),
        Completion::Cancelled => Some("the run was stopped"),
    }
}

/// `Transient Analysis, rload = 4.700k`
pub fn plot_heading(header: &PlotHeader) -> String {
    let steps = header.step.iter().map(|(name, value)| format!(", {name} = {}", engineering(*value, 4, "")));
    header.name.clone() + &steps.collect::<String>()
}

/// ngspice's name for a type of vector.
pub fn type_name(kind: VectorType) -> &'static str {
    match kind {
        VectorType::Time => "time",
        VectorType::Frequency => "frequency",
        VectorType::Voltage => "voltage",
        VectorType::Current => "current",
        VectorType::Temperature => "temp-sweep",
        VectorType::Resistance => "res-sweep",
        VectorType::Conductance => "admittance",
        VectorType::Capacitance => "capacitance",
        VectorType::VoltageDensity => "voltage-density",
        VectorType::CurrentDensity => "current-density",
        VectorType::Plain => "notype",
    }
}
