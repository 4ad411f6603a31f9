//! `.ac`: the small-signal frequency response.
//!
//! At each frequency it solves `(G + j omega C) z = w`, where `w` holds the sources' AC values. See [`SmallSignal`].

use std::sync::Arc;

use num_complex::Complex64;

use super::device_vectors::DeviceVectors;
use super::{PlotHeader, PlotRow, RunContext, RunError, SavedVectors, SmallSignal, VectorType};
use crate::circuit::Circuit;
use crate::netlist::{AnalysisKind, Diagnostic, Frequencies};

pub fn run(circuit: &Arc<Circuit>, frequencies: &Frequencies, run: &mut RunContext) -> Result<(), RunError> {
    let linear = SmallSignal::new(circuit, run)?;
    let excitation = excitation(&linear, run);
    let saved = SavedVectors::of(circuit);
    let mut columns = saved.columns(circuit, Some(("frequency", VectorType::Frequency)));
    // Device quantities are those of the operating point, at every frequency.
    let (devices, mut bias) = (DeviceVectors::of(circuit), Vec::new());
    devices.gather(&linear.x, &mut bias);
    columns.extend(devices.columns);
    let header = run.header(AnalysisKind::Ac, "AC Analysis", columns);
    run.begin(PlotHeader { complex: true, logarithmic: frequencies.logarithmic, ..header });
    linear.sweep(
        &frequencies.hertz,
        run,
        |hertz, lu| {
            let (mut z, mut row) = (excitation.clone(), Vec::new());
            lu.solve(&mut z);
            saved.gather(Some(hertz.into()), &z, &mut row);
            row.extend(bias.iter().map(Complex64::from));
            row
        },
        |run, row| run.row(PlotRow::Complex(&row)),
    )
}

/// The right-hand side `w` for the sources' AC values. Warns if all of them are zero.
pub fn excitation(linear: &SmallSignal, run: &mut RunContext) -> Vec<Complex64> {
    let excitation = linear.excitation(|source| source.ac);
    if excitation.iter().all(|w| *w == Complex64::ZERO) {
        let warning = Diagnostic::warning("no source has an AC value, so every response is zero");
        run.report(warning.hint("add `AC 1` to the input source"));
    }
    excitation
}
