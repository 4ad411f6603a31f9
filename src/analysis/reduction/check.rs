//! Measures a reduced model's error and speed against exact solves of the whole network.
//!
//! The error at a frequency is `|Z - Zr| / |Z|` in the Frobenius norm. With loads it is the larger of that and
//! `|H - Hr| / max |H|`, since the response to a distant load may vanish within the band.

use std::f64::consts::TAU;
use std::hint::black_box;
use std::time::Instant;

use nalgebra::DMatrix;
use num_complex::Complex64;
use rayon::prelude::*;

use super::{PortNetwork, ReducedModel};
use crate::analysis::{Cancel, RunError};
use crate::linalg::Lu;

/// The length of the sweep by which speed is compared.
pub const SWEEP_POINTS: usize = 1000;
/// Frequencies are solved in chunks of this length, each from the same pivot order, so that no result depends on the
/// number of threads.
const CHUNK_LENGTH: usize = 4;

/// The whole network solved at one frequency.
#[derive(Clone)]
pub struct ExactResponse {
    pub hertz: f64,
    /// `[Z H]` of the whole network.
    pub response: DMatrix<Complex64>,
    /// The time that the solve took on one thread.
    seconds: f64,
}

/// Solves the whole network at each frequency, in parallel. `pivots` is any earlier factorisation of it, whose pivot
/// order is reused.
pub fn solve(
    network: &PortNetwork,
    pivots: &Lu<Complex64>,
    hertz: &[f64],
    cancel: &Cancel,
) -> Result<Vec<ExactResponse>, RunError> {
    let solve_chunk = |frequencies: &[f64]| {
        let mut lu = pivots.clone();
        let sample = |&hertz: &f64| {
            if cancel.is_raised() {
                return Err(RunError::Cancelled);
            }
            let began = Instant::now();
            network.factor(Complex64::new(0.0, TAU * hertz), &mut lu)?;
            Ok(ExactResponse { hertz, response: network.response(&mut lu), seconds: began.elapsed().as_secs_f64() })
        };
        frequencies.iter().map(sample).collect()
    };
    let runs: Vec<Vec<Result<ExactResponse, RunError>>> = hertz.par_chunks(CHUNK_LENGTH).map(solve_chunk).collect();
    runs.into_iter().flatten().collect()
}

/// A model's responses compared with exact ones.
#[derive(Clone)]
pub struct AccuracyCheck {
    pub samples: Vec<ExactResponse>,
    /// The model's response at each sample.
    pub reduced: Vec<DMatrix<Complex64>>,
    /// The relative error at each sample.
    pub errors: Vec<f64>,
}

impl AccuracyCheck {
    pub fn new(model: &ReducedModel, samples: Vec<ExactResponse>) -> Self {
        let ports = model.projection.ports;
        let norms =
            |response: &DMatrix<Complex64>| [response.columns(0, ports).norm(), response.columns_range(ports..).norm()];
        let peak = samples.iter().map(|sample| norms(&sample.response)[1]).fold(f64::MIN_POSITIVE, f64::max);
        let reduced: Vec<_> = samples.iter().map(|sample| model.response(sample.hertz)).collect();
        let error =
            |(sample, reduced): (&ExactResponse, &DMatrix<Complex64>)| match norms(&(reduced - &sample.response)) {
                [z, h] if z.is_nan() || h.is_nan() => f64::INFINITY,
                [z, h] => (z / norms(&sample.response)[0]).max(h / peak),
            };
        Self { errors: samples.iter().zip(&reduced).map(error).collect(), samples, reduced }
    }

    /// The largest error, and its frequency.
    pub fn worst(&self) -> (f64, f64) {
        let errors = self.errors.iter().zip(&self.samples).map(|(&error, sample)| (error, sample.hertz));
        errors.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }

    /// The seconds that a sweep of [`SWEEP_POINTS`] takes on one thread: the network's, at the rate of these samples,
    /// and the model's, which is run now and includes its diagonalisation.
    pub fn sweep_seconds(&self, model: &ReducedModel) -> [f64; 2] {
        let full = self.samples.iter().map(|sample| sample.seconds).sum::<f64>() / self.samples.len() as f64;
        let began = Instant::now();
        let fresh = ReducedModel::new(model.projection.clone(), model.method, model.band, model.precision);
        model.band.sweep(SWEEP_POINTS).for_each(|hertz| drop(black_box(fresh.as_ref().map(|it| it.response(hertz)))));
        [full * SWEEP_POINTS as f64, began.elapsed().as_secs_f64()]
    }
}
