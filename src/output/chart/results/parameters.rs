//! Signals whose expressions read parameters. Parsing an expression fixes its parameters' values, so such a signal has
//! to be parsed again for each `.step` run.

use super::SignalReader;
use crate::analysis::target_name;
use crate::analysis::{PlotHeader, Simulation};
use crate::netlist::{Analysis, AnalysisKind, Netlist, Probe, Sweep, SweepTarget};

/// The simulation with these parameters set to these values.
fn varied(simulation: &Simulation, values: &[(String, f64)]) -> Result<Simulation, String> {
    simulation.with_overrides(values).map_err(|error| error.message)
}

/// Whether parsing gives `signal` a value that may differ between runs: a parameter's, the temperature, or whatever a
/// `.func` reads.
pub fn reads_parameters(signal: &str, netlist: &Netlist) -> bool {
    let is_parameter = |word: &str| netlist.parameters.iter().any(|parameter| *parameter.name == *word);
    let mut words = signal.split(|c: char| !c.is_alphanumeric() && c != '_');
    words.any(|word| matches!(word, "temp" | "temper") || is_parameter(word))
        || !netlist.parameters.is_empty() && Probe::parse(signal, netlist).is_err()
}

/// A reader for `signal`, with the parameter values of the `.step` run that `header` belongs to. `card` is the analysis
/// that made the plot.
pub(super) fn reader(
    signal: &str,
    header: &PlotHeader,
    card: Option<&Analysis>,
    simulation: &Simulation,
) -> Result<SignalReader, String> {
    let reader = SignalReader::new(signal, header, simulation.circuit().netlist())?;
    if matches!(reader, SignalReader::Column(_)) || !reads_parameters(signal, simulation.circuit().netlist()) {
        return Ok(reader);
    }
    if let (AnalysisKind::Dc, Some(Analysis::Dc(sweeps))) = (header.analysis, card) {
        refuse_if_swept(signal, sweeps, simulation)?;
    }
    match &header.step[..] {
        [] => Ok(reader),
        step => SignalReader::new(signal, header, varied(simulation, step)?.circuit().netlist()),
    }
}

/// Fails if the signal depends on a parameter that `.dc` sweeps, since that has no one value to be parsed with. The
/// test is whether the signal parses differently at a few of the swept values.
fn refuse_if_swept(signal: &str, sweeps: &[Sweep], simulation: &Simulation) -> Result<(), String> {
    let netlist = simulation.circuit().netlist();
    let parsed = |netlist: &Netlist| SignalReader::probe(signal, netlist);
    for sweep in sweeps.iter().filter(|sweep| !matches!(sweep.target, SweepTarget::Element(_))) {
        let name = target_name(&sweep.target, netlist);
        for &value in sweep.values.iter().take(2).chain(sweep.values.last()) {
            if parsed(varied(simulation, &[(name.to_owned(), value)])?.circuit().netlist())? != parsed(netlist)? {
                return Err(format!("it depends on {name}, which is swept: compute it in a B source"));
            }
        }
    }
    Ok(())
}
