//! Where the basis starts: at 0 Hz, or near it.
//!
//! A projection can have slow poles that hardly show in the band. Without a block down here they would shift the
//! operating point.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Network;
use super::check::{self, Sample};
use crate::analysis::{Cancel, RunError};
use crate::linalg::Lu;
use crate::netlist::Diagnostic;

/// A DC impedance that is this many times the network's least resistance is a leak's.
const LEAK: f64 = 1e10;
/// One that is this share of the impedance at the band's lower end is a short's.
const SHORT: f64 = 1e-6;
/// Without a DC solution, the point lies at this share of a frequency of the band.
const NEAR_DC: f64 = 1e-2;
/// That is the lowest at which `Z` is within this factor of its least. Lower still, a capacitance to ground would bury
/// the resistances between the ports in rounding.
const RANGE: f64 = 1e5;

pub struct Start {
    /// The exact solution at 0 Hz, unless the ports are open or shorted there.
    pub dc: Option<Sample>,
    /// In rad/s.
    pub point: f64,
    pub typical_ohms: f64,
}

impl Start {
    /// `guide` spans the band, from its lower end.
    pub fn new(network: &Network, pivots: &Lu<Complex64>, guide: &[Sample], cancel: &Cancel) -> Result<Self, RunError> {
        let ohms = |sample: &Sample| sample.response.columns(0, network.ports.len()).camax();
        let siemens = network.matrices.g.iter().fold(0.0, |largest, g| g.abs().max(largest));
        let is_plain = |dc: &Sample| ohms(dc) * siemens < LEAK && ohms(dc) > SHORT * ohms(&guide[0]);
        let dc = match check::solve(network, pivots, &[0.0], cancel) {
            Err(RunError::Cancelled) => return Err(RunError::Cancelled),
            solved => solved.into_iter().flatten().find(is_plain),
        };
        let least = guide.iter().map(ohms).fold(f64::INFINITY, f64::min);
        if least == 0.0 {
            let error = Diagnostic::error("the impedance is zero at every port, so there is nothing to model");
            return Err(error.hint("an ideal source drives them: add the port that controls it").into());
        }
        let lowest = guide.iter().find(|sample| ohms(sample) <= RANGE * least).unwrap_or(&guide[0]);
        let point = if dc.is_some() { 0.0 } else { NEAR_DC * TAU * lowest.hertz };
        let typical_ohms = (guide.iter().map(|sample| ohms(sample).ln()).sum::<f64>() / guide.len() as f64).exp();
        Ok(Self { dc, point, typical_ohms })
    }
}
