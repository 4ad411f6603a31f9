//! `.op`: the DC operating point `f(x) = b`, as a plot of one row.

use std::sync::Arc;

use super::{PlotHeader, PlotRow, RunContext, RunError, SavedVectors};
use crate::circuit::Circuit;
use crate::netlist::AnalysisKind;
use crate::solve::instability_warning;

pub fn run(circuit: &Arc<Circuit>, run: &mut RunContext) -> Result<(), RunError> {
    let (saved, mut row) = (SavedVectors::large_signal(circuit), Vec::new());
    let newton = run.operating_point(circuit)?;
    let x = newton.x().to_vec();
    if let Some(warning) = instability_warning(newton) {
        run.report(warning);
    }
    saved.gather_at(0.0, None, &x, &mut row);
    let header = run.header(AnalysisKind::OperatingPoint, "Operating Point", saved.columns(circuit, None));
    run.begin(PlotHeader { has_axis: false, ..header });
    run.row(PlotRow::Real(&row));
    run.solution(circuit, 0.0, &x);
    Ok(())
}
