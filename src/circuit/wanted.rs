//! The voltages and currents that a deck's commands refer to. Each such current has to be made an unknown, and each
//! quantity has to be saved.

use crate::netlist::{Analysis, AxisPoint, Commands, MeasureKind, Probe, ProbeInput, Quantity};

fn probes_of(moment: &AxisPoint) -> Vec<&Probe> {
    match moment {
        AxisPoint::At(_) => Vec::new(),
        AxisPoint::Crossing { signal, level, .. } => vec![signal, level],
    }
}

/// Every quantity that is saved, printed, plotted, measured or the output of an analysis. One may appear more than
/// once.
pub fn quantities(commands: &Commands) -> Vec<Quantity> {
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
    let mut found = Vec::new();
    for input in probes.into_iter().flat_map(Probe::inputs) {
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
