//! `.tf`: the small-signal DC gain, and the input and output resistances.
//!
//! Each is one adjoint solve on the DC Jacobian: with `J' y = -d`, a unit source at any pair of unknowns changes the
//! output `d' x` by the difference of `y` across that pair.

use std::sync::Arc;

use super::{column, locate, source_term};
use crate::analysis::{PlotHeader, PlotRow, RunContext, RunError, SmallSignal, VectorType, column_name};
use crate::circuit::Circuit;
use crate::device::Pair;
use crate::netlist::{AnalysisKind, ElementId, ElementKind, Quantity};

/// The resistance in ohms that is reported for an open circuit, as in ngspice.
const OPEN: f64 = 1e20;

pub fn run(circuit: &Arc<Circuit>, output: Quantity, input: ElementId, run: &mut RunContext) -> Result<(), RunError> {
    let (netlist, source, probe) = (circuit.netlist(), source_term(circuit, input)?, locate(circuit, output)?);
    let linear = SmallSignal::without_ac_terms(circuit, run)?;
    let mut factors = linear.factored(0.0)?;
    let mut response = |to: Pair, at: Pair| at.of(&linear.adjoint(to, &mut factors)).re;

    let gain = source.gain * response(probe, source.output);
    // A unit current through a pair of nodes changes its voltage by minus the resistance there. A unit voltage in a
    // branch changes its current by the conductance.
    let mut resistance = |port: Pair, is_branch: bool| match response(port, port) {
        siemens if is_branch && siemens.abs() < 1.0 / OPEN => OPEN,
        siemens if is_branch => 1.0 / siemens,
        ohms => 0.0 - ohms,
    };
    let input_resistance = resistance(source.output, netlist.element(input).kind == ElementKind::VoltageSource);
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
    run.row(PlotRow::Real(&[gain, input_resistance, output_resistance]));
    Ok(())
}
