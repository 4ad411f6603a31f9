//! Tests whether a reduced model is stable, passive and reciprocal.
//!
//! ```text
//! stable:       Re p <= 0 for every pole
//! passive:      stable, C >= 0 and G + G' >= 0, and Z + Z^H >= 0 at every sampled frequency
//! reciprocal:   Z = Z'
//! ```

use std::f64::consts::TAU;

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::{FrequencyBand, PortNetwork, ReducedModel};

/// The share of a matrix's size that rounding can account for.
const ROUNDING: f64 = 1e-9;
/// Passivity is sampled out to this factor beyond each end of the band.
const BEYOND_BAND: f64 = 1e3;
/// The number of frequencies in the band, and again in the wider range.
const SAMPLES: usize = 100;

#[derive(Clone, Copy, Debug)]
pub struct ModelProperties {
    /// The largest real part of any pole, in rad/s. None if it has no poles.
    pub rightmost_pole: Option<f64>,
    /// None for a linearised circuit, of which nothing is claimed.
    pub passivity: Option<Passivity>,
    /// The largest `|Z - Z'| / |Z|` in the band.
    pub asymmetry: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Passivity {
    /// Whether `C` and `G + G'` have no negative eigenvalue, which proves it at every frequency.
    pub is_semidefinite: bool,
    /// The least eigenvalue of `(Z + Z^H) / 2` over `|Z|`: in the band, far beyond it, and at each resonance.
    pub margin: f64,
    /// Whether that eigenvalue is nowhere more negative than rounding explains.
    is_positive_real: bool,
}

impl ModelProperties {
    pub fn of(model: &ReducedModel, network: &PortNetwork) -> Self {
        let impedance = |hertz: f64| model.response(hertz).columns(0, network.ports.len()).into_owned();
        let in_band: Vec<_> = model.band.sweep(SAMPLES).map(impedance).collect();
        let asymmetry = in_band.iter().map(|z| (z - z.transpose()).norm() / z.norm()).fold(0.0, f64::max);

        let passivity = (!network.is_linearised).then(|| {
            let least = in_band.iter().map(DMatrix::norm).fold(f64::INFINITY, f64::min);
            let margin = |z: &DMatrix<Complex64>| least_hermitian(z) / z.norm().max(least);
            let wide = FrequencyBand { low: model.band.low / BEYOND_BAND, high: model.band.high * BEYOND_BAND };
            let resonances = model.poles.iter().map(|pole| pole.im / TAU * (1.0 + 1e-6));
            let beyond = wide.sweep(SAMPLES).chain(resonances.filter(|hertz| (wide.low..wide.high).contains(hertz)));
            let margins: Vec<_> =
                model.band.sweep(SAMPLES).chain(beyond).map(|hertz| (hertz, margin(&impedance(hertz)))).collect();
            // The error of the pole-residue form is bounded only in the band, and grows with the distance from it.
            let growth = |hertz: f64| (hertz / model.band.high).max(model.band.low / hertz).max(1.0);
            let rounding = 10.0 * model.precision.max(ROUNDING);
            let balanced = model.projection.balanced(model.band.centre());
            Passivity {
                is_semidefinite: [balanced.g, balanced.c * model.band.centre()].iter().all(is_semidefinite),
                margin: margins.iter().map(|&(_, margin)| margin).fold(f64::INFINITY, f64::min),
                is_positive_real: margins.iter().all(|&(hertz, margin)| margin >= -rounding * growth(hertz)),
            }
        });
        let rightmost_pole = model.poles.iter().map(|pole| pole.re).max_by(f64::total_cmp);
        Self { rightmost_pole, passivity, asymmetry }
    }

    pub fn is_stable(&self) -> bool {
        self.rightmost_pole.is_none_or(|real| real <= 0.0)
    }

    pub fn is_passive(&self) -> Option<bool> {
        self.passivity.map(|it| self.is_stable() && it.is_semidefinite && it.is_positive_real)
    }

    pub fn is_reciprocal(&self) -> bool {
        self.asymmetry <= ROUNDING
    }
}

/// The least eigenvalue of `(A + A') / 2`.
fn least_symmetric(matrix: &DMatrix<f64>) -> f64 {
    match matrix.iter().all(|value| value.is_finite()) {
        true => (matrix + matrix.transpose()).symmetric_eigenvalues().min() / 2.0,
        false => f64::NEG_INFINITY,
    }
}

fn is_semidefinite(matrix: &DMatrix<f64>) -> bool {
    least_symmetric(matrix) >= -ROUNDING * matrix.norm().max(1.0)
}

/// The least eigenvalue of `(Z + Z^H) / 2`. For `Z = X + jY` it is that of the real matrix `[X -Y; Y X]`.
fn least_hermitian(z: &DMatrix<Complex64>) -> f64 {
    let size = z.nrows();
    least_symmetric(&DMatrix::from_fn(2 * size, 2 * size, |row, column| {
        let entry = z[(row % size, column % size)];
        [[entry.re, -entry.im], [entry.im, entry.re]][row / size][column / size]
    }))
}
