//! The analyses that are built on the linearised circuit, other than the plain AC sweep.

mod curvature;
mod distortion;
mod noise;
mod pole_zero;
pub mod sensitivity;
mod stamps;
mod transfer;

use super::{Column, Run, Simulation, Stop, VectorType, column_name};
use crate::circuit::Circuit;
use crate::device::{Drive, Pair};
use crate::netlist::{Analysis, Diagnostic, ElementId, Quantity};

pub fn run(simulation: &Simulation, analysis: &Analysis, run: &mut Run) -> Result<(), Stop> {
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

fn column(name: impl Into<String>, kind: VectorType) -> Column {
    Column { name: name.into(), kind }
}

fn locate(circuit: &Circuit, output: Quantity) -> Result<Pair, Diagnostic> {
    circuit.locate(output).ok_or_else(|| {
        let name = column_name(output, circuit.netlist());
        Diagnostic::error(format!("`{name}` is not among the circuit's unknowns")).hint(format!("add `.probe {name}`"))
    })
}

fn drive_of(circuit: &Circuit, source: ElementId) -> Result<&Drive, Diagnostic> {
    let found = circuit.drives().iter().find(|(id, _)| *id == source).map(|(_, drive)| drive);
    found.ok_or_else(|| {
        Diagnostic::error(format!("the input `{}` is not a V or I source", circuit.netlist().element_name(source)))
    })
}
