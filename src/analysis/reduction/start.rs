//! Chooses the first expansion point: 0 Hz, or a low real frequency if the network has no usable DC solution.
//!
//! A projection can have slow poles that hardly show in the band. Without a block at or near DC they would shift the
//! operating point.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::PortNetwork;
use super::check::{self, ExactResponse};
use crate::analysis::{Cancel, RunError};
use crate::linalg::Lu;
use crate::netlist::Diagnostic;

/// The ports count as open at DC if their impedance is this many times the network's least resistance.
const OPEN: f64 = 1e10;
/// They count as shorted if it is below this fraction of the impedance at the band's lower end.
const SHORT: f64 = 1e-6;
/// Without a DC solution, the point is this fraction of the frequency that [`IMPEDANCE_RANGE`] selects.
const NEAR_DC: f64 = 1e-2;
/// Selects the lowest training frequency at which `Z` is within this factor of its least value. At lower ones, the
/// impedance of a capacitance to ground would hide the resistances between the ports in rounding error.
const IMPEDANCE_RANGE: f64 = 1e5;

pub struct FirstExpansion {
    /// The exact solution at 0 Hz, unless the ports are open or shorted there.
    pub dc: Option<ExactResponse>,
    /// The expansion point, which is real, in rad/s.
    pub point: f64,
    /// The geometric mean over the band of the largest entry of `Z`.
    pub typical_ohms: f64,
}

impl FirstExpansion {
    /// `training` spans the band, from its lower end.
    pub fn new(
        network: &PortNetwork,
        pivots: &Lu<Complex64>,
        training: &[ExactResponse],
        cancel: &Cancel,
    ) -> Result<Self, RunError> {
        let ohms = |sample: &ExactResponse| sample.response.columns(0, network.ports.len()).camax();
        let siemens = network.matrices.g.iter().fold(0.0, |largest, g| g.abs().max(largest));
        let is_plain = |dc: &ExactResponse| ohms(dc) * siemens < OPEN && ohms(dc) > SHORT * ohms(&training[0]);
        let dc = match check::solve(network, pivots, &[0.0], cancel) {
            Err(RunError::Cancelled) => return Err(RunError::Cancelled),
            solved => solved.into_iter().flatten().find(is_plain),
        };
        let least = training.iter().map(ohms).fold(f64::INFINITY, f64::min);
        if least == 0.0 {
            let error = Diagnostic::error("the impedance is zero at every port, so there is nothing to model");
            return Err(error.hint("an ideal source drives them: add the port that controls it").into());
        }
        let lowest = training.iter().find(|sample| ohms(sample) <= IMPEDANCE_RANGE * least).unwrap_or(&training[0]);
        let point = if dc.is_some() { 0.0 } else { NEAR_DC * TAU * lowest.hertz };
        let typical_ohms = (training.iter().map(|sample| ohms(sample).ln()).sum::<f64>() / training.len() as f64).exp();
        Ok(Self { dc, point, typical_ohms })
    }
}
