//! The voltages and currents that a deck's commands refer to. Each such current has to be made an unknown, and each
//! quantity has to be saved.

use crate::netlist::{Analysis, AxisPoint, Commands, MeasureKind, Probe, ProbeInput, Quantity};

fn probes_of(moment: &AxisPoint) -> Vec<&Probe> {
    match moment {
        AxisPoint::At(_) => Vec::new(),
        AxisPoint::Crossing { signal, level, .. } => vec![signal, level],
    }
}

/// What every probe that is saved, printed, plotted or measured reads.
fn inputs(commands: &Commands) -> impl Iterator<Item = &ProbeInput> {
    let mut probes: Vec<&Probe> = commands.saves.iter().chain(&commands.probes).collect();
    probes.extend(commands.prints.iter().flat_map(|print| &print.probes));
    probes.extend(commands.fouriers.iter().flat_map(|fourier| &fourier.probes));
    for measure in &commands.measures {
        probes.extend(match &measure.kind {
            MeasureKind::When(moment) => probes_of(moment),
            MeasureKind::Find(probe, at) | MeasureKind::Derivative(probe, at) => [vec![probe], probes_of(at)].concat(),
            MeasureKind::Interval(from, to) => [probes_of(from), probes_of(to)].concat(),
            MeasureKind::Statistic(_, probe) | MeasureKind::Expression(probe) => vec![probe],
        });
    }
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
