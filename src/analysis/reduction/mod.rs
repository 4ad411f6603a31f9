//! Model order reduction by Krylov projection (PRIMA and SPRIM): a small model of a linear network, as seen from a few
//! ports.
//!
//! ```text
//! (G + s C) x = B i + W u,     v = B' x,     Z(s) = B' (G + s C)^-1 B,     H(s) = B' (G + s C)^-1 W
//! ```
//!
//! `i` is the current injected into each port, `v` its voltage to ground, and `u` the waveforms of any loads. The rows
//! of branch currents have the opposite sign to the circuit's, so that an RLC network has `C = C' >= 0` and
//! `G + G' >= 0`. That makes it passive, and a projection `V' G V`, `V' C V` keeps it so.
//!
//! A [`PortNetwork`] holds those matrices. A [`Reducer`] grows a Krylov basis for it and projects it to a
//! [`ReducedModel`] of any order. An [`AccuracyCheck`] compares that with solves of the whole network.

mod basis;
mod check;
mod elements;
mod export;
mod loads;
mod modal;
mod model;
mod network;
mod properties;
mod search;
mod shifted;
mod start;
#[cfg(test)]
mod tests;
mod transient;

use std::f64::consts::TAU;
use std::fmt;

pub use check::{AccuracyCheck, SWEEP_POINTS};
pub use export::{matrix_market, subcircuit};
pub use model::ReducedModel;
pub use network::{PortNetwork, ReductionScope, find_port};
pub use properties::ModelProperties;
pub use search::{Reducer, ReductionGoal};
pub use transient::{PortWaveforms, Stimulus, simulate};

use crate::netlist::{engineering, parse_number};

/// The most states that a model may have. The dense work grows with the cube of it.
pub const HIGHEST_ORDER: usize = 2000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ReductionMethod {
    /// Projects node voltages and inductor currents separately, which keeps the block structure and reciprocity.
    #[default]
    Sprim,
    /// Projects with the Krylov vectors as they are.
    Prima,
}

impl ReductionMethod {
    pub const NAMES: &[(&str, Self)] = &[("sprim", Self::Sprim), ("prima", Self::Prima)];

    pub fn name(self) -> &'static str {
        match self {
            Self::Sprim => "SPRIM",
            Self::Prima => "PRIMA",
        }
    }
}

/// The frequencies over which a model is to hold, in hertz.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FrequencyBand {
    pub low: f64,
    pub high: f64,
}

impl FrequencyBand {
    pub fn new(low: f64, high: f64) -> Result<Self, String> {
        match () {
            () if low <= 0.0 => Err("the band must start above 0 Hz".into()),
            () if high <= low => Err("the band must end above its start".into()),
            () if low < 1e-9 || high > 1e18 => Err("the band must lie between 1e-9 and 1e18 Hz".into()),
            () => Ok(Self { low, high }),
        }
    }

    /// Reads `LOW:HIGH`, such as `1Meg:10G`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (low, high) = text.split_once(':').ok_or("expected LOW:HIGH in hertz, such as 1Meg:10G")?;
        Self::new(parse_hertz(low)?, parse_hertz(high)?)
    }

    /// The frequency at a share of the band, on a logarithmic axis.
    fn at(self, share: f64) -> f64 {
        self.low * (self.high / self.low).powf(share)
    }

    fn decades(self) -> f64 {
        (self.high / self.low).log10()
    }

    /// Its geometric middle, in rad/s.
    fn centre(self) -> f64 {
        TAU * self.at(0.5)
    }

    /// `count` logarithmically spaced frequencies, including both ends. `count` must be at least 2.
    fn sweep(self, count: usize) -> impl Iterator<Item = f64> {
        (0..count).map(move |index| self.at(index as f64 / (count - 1) as f64))
    }
}

impl fmt::Display for FrequencyBand {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} to {}", engineering(self.low, 3, "Hz"), engineering(self.high, 3, "Hz"))
    }
}

/// A frequency as a deck would write it. `1M` is refused, since it would be a millihertz.
pub fn parse_hertz(text: &str) -> Result<f64, String> {
    let text = text.trim();
    if text.trim_end_matches(['H', 'h', 'Z', 'z']).ends_with('M') {
        return Err(format!("the M of `{text}` means milli, as in a deck: write Meg for megahertz"));
    }
    let hertz = parse_number(text).filter(|hertz| hertz.is_finite() && *hertz >= 0.0);
    hertz.ok_or_else(|| format!("`{text}` is not a frequency, such as 10G"))
}

/// Reads a relative error, between 0 and 1.
pub fn parse_tolerance(text: &str) -> Result<f64, String> {
    let share = parse_number(text.trim()).filter(|&share| share > 0.0 && share < 1.0 && !text.contains('%'));
    share.ok_or_else(|| "expected a share between 0 and 1, such as 1e-3".into())
}
