//! `.op`

use std::sync::Arc;

use super::{PlotHeader, Row, Run, Saved, Stop};
use crate::circuit::Circuit;
use crate::netlist::AnalysisKind;

pub fn run(circuit: &Arc<Circuit>, run: &mut Run) -> Result<(), Stop> {
    let (saved, mut row) = (Saved::of(circuit), Vec::new());
    saved.gather(None, run.operating_point(circuit)?.x(), &mut row);
    let header = run.header(AnalysisKind::OperatingPoint, "Operating Point", saved.columns(circuit, None));
    run.begin(PlotHeader { has_axis: false, ..header });
    run.row(Row::Real(&row));
    Ok(())
}
