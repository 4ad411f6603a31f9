//! The voltages and currents that a deck's commands refer to. Each such current has to be made an unknown, and each
//! quantity has to be saved.

use crate::netlist::{Analysis, Commands, Probe, ProbeInput, Quantity};

/// What every probe that is saved, printed, plotted or measured reads.
fn inputs(commands: &Commands) -> impl Iterator<Item = &ProbeInput> {
    let mut probes: Vec<&Probe> = commands.saves.iter().chain(&commands.probes).collect();
    probes.extend(commands.prints.iter().flat_map(|print| &print.probes));
    probes.extend(commands.fouriers.iter().flat_map(|fourier| &fourier.probes));
    probes.extend(commands.measures.iter().flat_map(|measure| measure.kind.probes()));
    probes.into_iter().flat_map(Probe::inputs)
}

/// The names, such as `@m1[gm]`, of the device quantities that probes read. One may appear more than once.
pub fn device_vectors(commands: &Commands) -> impl Iterator<Item = &str> {
    inputs(commands).filter_map(ProbeInput::device_vector)
}

/// Every quantity that is saved, printed, plotted, measured or the output of an analysis. One may appear more than
/// once.
pub fn quantities(commands: &Commands) -> Vec<Quantity> {
    let mut found = Vec::new();
    for input in inputs(commands) {
        if let ProbeInput::Quantity(quantity) = input {
            found.push(*quantity);
        }
    }
    for card in &commands.analyses {
        match &card.analysis {
            Analysis::Sensitivity { outputs, .. } => found.extend(outputs),
            Analysis::TransferFunction { output, .. } | Analysis::Noise { output, .. } => found.push(*output),
            _ => {}
        }
    }
    found
}
