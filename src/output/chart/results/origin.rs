//! Ties signals to the circuit that gave a plot. Parsing an expression fixes the values of its parameters, so one that
//! names any has to be parsed again for each `.step` run.

use super::Reader;
use super::family::target_name;
use crate::analysis::{PlotHeader, Simulation};
use crate::netlist::{Analysis, AnalysisKind, Netlist, Probe, Sweep, SweepTarget};

/// A deck, as far as its charts need it.
pub trait Origin {
    fn netlist(&self) -> &Netlist;

    /// With other values for its parameters.
    fn varied(&self, values: &[(String, f64)]) -> Result<Simulation, String>;
}

impl Origin for Simulation {
    fn netlist(&self) -> &Netlist {
        self.circuit().netlist()
    }

    fn varied(&self, values: &[(String, f64)]) -> Result<Simulation, String> {
        self.stepped(values).map_err(|error| error.message)
    }
}

impl Origin for Netlist {
    fn netlist(&self) -> &Netlist {
        self
    }

    fn varied(&self, _: &[(String, f64)]) -> Result<Simulation, String> {
        Err("its parameters change from run to run".to_owned())
    }
}

/// Whether parsing gives `signal` a value that may differ between runs: a parameter's, the temperature, or whatever a
/// `.func` reads.
pub fn reads_parameters(signal: &str, netlist: &Netlist) -> bool {
    let is_parameter = |word: &str| netlist.parameters.iter().any(|parameter| *parameter.name == *word);
    let mut words = signal.split(|c: char| !c.is_alphanumeric() && c != '_');
    words.any(|word| matches!(word, "temp" | "temper") || is_parameter(word))
        || !netlist.parameters.is_empty() && Probe::parse(signal, netlist).is_err()
}

pub(super) fn reader(
    signal: &str,
    header: &PlotHeader,
    card: Option<&Analysis>,
    origin: &dyn Origin,
) -> Result<Reader, String> {
    let reader = Reader::new(signal, header, origin.netlist())?;
    if matches!(reader, Reader::Column(_)) || !reads_parameters(signal, origin.netlist()) {
        return Ok(reader);
    }
    if let (AnalysisKind::Dc, Some(Analysis::Dc(sweeps))) = (header.analysis, card) {
        refuse_if_swept(signal, sweeps, origin)?;
    }
    match &header.step[..] {
        [] => Ok(reader),
        step => Reader::new(signal, header, origin.varied(step)?.netlist()),
    }
}

/// A parameter that moves along the axis has no one value to be parsed with.
fn refuse_if_swept(signal: &str, sweeps: &[Sweep], origin: &dyn Origin) -> Result<(), String> {
    let netlist = origin.netlist();
    let parsed = |netlist: &Netlist| Reader::probe(signal, netlist);
    for sweep in sweeps.iter().filter(|sweep| !matches!(sweep.target, SweepTarget::Element(_))) {
        let name = target_name(&sweep.target, netlist);
        for &value in sweep.values.iter().take(2).chain(sweep.values.last()) {
            if parsed(origin.varied(&[(name.to_owned(), value)])?.netlist())? != parsed(netlist)? {
                return Err(format!("it depends on {name}, which is swept: compute it in a B source"));
            }
        }
    }
    Ok(())
}
