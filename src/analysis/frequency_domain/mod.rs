//! The analyses that are built on the linearised circuit, other than the plain AC sweep.

mod distortion;
mod noise;
mod pole_zero;
pub mod sensitivity;
mod stamps;
mod taylor;
mod transfer;
pub mod tuning;

pub use self::noise::power_law_area;
pub use self::pole_zero::is_unstable;
use super::{PlotColumn, RunContext, RunError, Simulation, VectorType, column_name};
use crate::circuit::{Circuit, wanted};
use crate::device::{Pair, SourceTerm};
use crate::netlist::{Analysis, Diagnostic, ElementId, ElementKind, Netlist, NodeId, Quantity};

/// Runs a `.sens`, `.tf`, `.pz`, `.noise` or `.disto` card.
pub fn run(simulation: &Simulation, analysis: &Analysis, run: &mut RunContext) -> Result<(), RunError> {
    let circuit = simulation.circuit();
    match analysis {
        Analysis::Sensitivity { outputs, frequencies: None } => sensitivity::run_dc(simulation, outputs, run),
        Analysis::Sensitivity { outputs, frequencies: Some(band) } => sensitivity::run(simulation, outputs, band, run),
        Analysis::TransferFunction { output, input } => transfer::run(circuit, *output, *input, run),
        Analysis::PoleZero(spec) => pole_zero::run(circuit, spec, run),
        Analysis::Noise { output, input, frequencies } => noise::run(circuit, *output, *input, frequencies, run),
        Analysis::Distortion { frequencies, second_tone_ratio } => {
            distortion::run(circuit, frequencies, *second_tone_ratio, run)
        }
        _ => Err(Diagnostic::error("this is not a small-signal analysis").into()),
    }
}

fn column(name: impl Into<String>, kind: VectorType) -> PlotColumn {
    PlotColumn { name: name.into(), kind }
}

/// The pair of unknowns whose difference is `output`.
fn locate(circuit: &Circuit, output: Quantity) -> Result<Pair, Diagnostic> {
    circuit.locate(output).ok_or_else(|| {
        let name = column_name(output, circuit.netlist());
        Diagnostic::error(format!("`{name}` is not among the circuit's unknowns")).hint(format!("add `.probe {name}`"))
    })
}

/// The stamp of the independent source that a card names as its input.
fn source_term(circuit: &Circuit, input: ElementId) -> Result<&SourceTerm, Diagnostic> {
    let found = circuit.sources().iter().find(|(id, _)| *id == input).map(|(_, source)| source);
    found.ok_or_else(|| {
        Diagnostic::error(format!("the input `{}` is not a V or I source", circuit.netlist().element_name(input)))
    })
}

/// The output that a deck most likely means: one that it analyses or prints, a node named `out`, or its last node.
pub fn likely_output(netlist: &Netlist) -> Option<Quantity> {
    let commands = &netlist.commands;
    let analysed = commands.analyses.iter().find_map(|card| match &card.analysis {
        Analysis::Sensitivity { outputs, .. } => outputs.first().copied(),
        Analysis::TransferFunction { output, .. } | Analysis::Noise { output, .. } => Some(*output),
        Analysis::PoleZero(spec) => Some(Quantity::Voltage(spec.output.0, spec.output.1)),
        _ => None,
    });
    let is_driven =
        |node| netlist.elements.iter().any(|it| it.kind == ElementKind::VoltageSource && it.nodes[0] == node);
    let printed = wanted::quantities(commands).into_iter().find(|quantity| match quantity {
        Quantity::Voltage(node, _) => !is_driven(*node),
        Quantity::Current(..) => false,
    });
    let named = ["out", "vout", "output"].iter().find_map(|name| netlist.find_node(name));
    let mut nodes = (1..netlist.nodes.len() as u32).rev().map(NodeId);
    let node = named.or_else(|| nodes.clone().find(|&node| !netlist.node_name(node).contains('.') && !is_driven(node)));
    analysed.or(printed).or(node.or(nodes.next()).map(|node| Quantity::Voltage(node, NodeId::GROUND)))
}
