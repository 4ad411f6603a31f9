//! `.tf`: the gain and the resistances at both ends, for small changes about the operating point.

use std::sync::Arc;

use super::{column, drive_of, locate};
use crate::analysis::{PlotHeader, Row, RunContext, RunError, SmallSignal, VectorType, column_name};
use crate::circuit::Circuit;
use crate::device::Pair;
use crate::netlist::{AnalysisKind, ElementId, Kind, Quantity};

/// What stands for an open circuit, as in ngspice.
const OPEN: f64 = 1e20;

pub fn run(circuit: &Arc<Circuit>, output: Quantity, input: ElementId, run: &mut RunContext) -> Result<(), RunError> {
    let (netlist, drive, probe) = (circuit.netlist(), drive_of(circuit, input)?, locate(circuit, output)?);
    let linear = SmallSignal::at_rest(circuit, run)?;
    let mut factors = linear.factored(0.0)?;
    let mut response = |to: Pair, at: Pair| at.of(&linear.adjoint(to, &mut factors)).re;

    let gain = drive.gain * response(probe, drive.output);
    // A port answers a flow of its own with minus its resistance, or at a branch with its conductance.
    let mut resistance = |port: Pair, is_branch: bool| match response(port, port) {
        siemens if is_branch && siemens.abs() < 1.0 / OPEN => OPEN,
        siemens if is_branch => 1.0 / siemens,
        ohms => 0.0 - ohms,
    };
    let input_resistance = resistance(drive.output, netlist.element(input).kind == Kind::VoltageSource);
    let output_resistance = resistance(probe, matches!(output, Quantity::Current(..)));

    let output_name = match output {
        Quantity::Current(id, 0) => format!("{}#output_impedance", netlist.element_name(id)),
        _ => format!("output_impedance_at_{}", column_name(output, netlist)),
    };
    let columns = vec![
        column("transfer_function", VectorType::Plain),
        column(format!("{}#input_impedance", netlist.element_name(input)), VectorType::Resistance),
        column(output_name, VectorType::Resistance),
    ];
    let header = run.header(AnalysisKind::TransferFunction, "Transfer Function", columns);
    run.begin(PlotHeader { has_axis: false, ..header });
    run.row(Row::Real(&[gain, input_resistance, output_resistance]));
    Ok(())
}
