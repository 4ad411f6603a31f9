//! The analyses that are built on the linearised circuit, other than the plain AC sweep.

use super::{Run, Simulation, Stop};
use crate::netlist::{Analysis, Diagnostic};

pub fn run(_simulation: &Simulation, _analysis: &Analysis, _run: &mut Run) -> Result<(), Stop> {
    Err(Diagnostic::error("this analysis is not supported").into())
}
