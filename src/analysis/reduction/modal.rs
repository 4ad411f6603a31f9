//! A model as poles and residues, which is the fastest form to evaluate and the sparsest to export.
//!
//! ```text
//! [Z H](s) = D + s E + sum of c b' / (s - p)
//! ```
//!
//! It comes from diagonalising the matrix `M` of a [`ShiftedForm`] about `σ`. An eigenvalue `λ`, with the output vector
//! `x` and the input vector `y`, adds `-x y' (s - σ) / (1 + (s - σ) λ)`. That is a pole at `σ - 1/λ`, or, where `λ`
//! vanishes, an inductance in series with the ports.

use std::f64::consts::TAU;

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, evd_real, evd_scratch};
use faer::{MatMut, MatRef, Par};
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::FrequencyBand;
use super::shifted::ShiftedForm;

/// A pole more than this many times above the band is treated as infinite.
const FAR: f64 = 1e7;
/// The relative error that rounding may leave in `λ`, and so the most by which it may push a pole across the axis.
const ROUNDING: f64 = 1e-9;
/// A pole on the axis is moved left by this share of `σ`, so that the exported model has an operating point.
const LEAST_DAMPING: f64 = 1e-13;

/// One term `c b' / (s - p)`. A complex pole stands for its conjugate too.
pub struct PoleTerm {
    pub pole: Complex64,
    /// The nonzero entries of `c`, by port. The largest is 1.
    pub outputs: Vec<(usize, Complex64)>,
    /// The nonzero entries of `b`, by input.
    pub inputs: Vec<(usize, Complex64)>,
}

pub struct PoleResidueForm {
    pub modes: Vec<PoleTerm>,
    /// `D`, the constant term: resistances.
    pub direct: DMatrix<f64>,
    /// `E`, the term proportional to `s`: inductances.
    pub slope: DMatrix<f64>,
}

/// The eigenvalues of `M`, and its eigenvectors in real form: a complex pair has its two parts side by side.
pub struct EigenDecomposition {
    values: Vec<Complex64>,
    vectors: DMatrix<f64>,
}

impl EigenDecomposition {
    pub fn of(m: &DMatrix<f64>) -> Option<Self> {
        let size = m.nrows();
        let mut vectors = DMatrix::identity(size, size);
        if size < 2 || m.amax() == 0.0 {
            return Some(Self { values: (0..size).map(|at| m[(at, at)].into()).collect(), vectors });
        }
        let (mut re, mut im, unit) = (Diag::<f64>::zeros(size), Diag::<f64>::zeros(size), m / m.amax());
        let (no, yes) = (ComputeEigenvectors::No, ComputeEigenvectors::Yes);
        let mut scratch = MemBuffer::new(evd_scratch::<f64>(size, no, yes, Par::Seq, Default::default()));
        evd_real(
            MatRef::from_column_major_slice(unit.as_slice(), size, size),
            re.as_mut(),
            im.as_mut(),
            None,
            Some(MatMut::from_column_major_slice_mut(vectors.as_mut_slice(), size, size)),
            Par::Seq,
            MemStack::new(&mut scratch),
            Default::default(),
        )
        .ok()?;
        let largest = m.amax();
        Some(Self { values: (0..size).map(|at| Complex64::new(re[at], im[at]) * largest).collect(), vectors })
    }

    pub fn poles(&self, shift: f64, band: FrequencyBand) -> impl Iterator<Item = Complex64> {
        self.values.iter().filter_map(move |&value| pole(value, shift, band))
    }
}

/// The pole `σ - 1/λ`, moved into the left half-plane if only rounding keeps it out. None for one at infinity.
fn pole(eigenvalue: Complex64, shift: f64, band: FrequencyBand) -> Option<Complex64> {
    let distance = eigenvalue.norm().recip();
    let mut pole = shift - eigenvalue.inv();
    if pole.re < ROUNDING * distance * distance / shift {
        pole.re = -pole.re.abs().max(LEAST_DAMPING * distance);
    }
    (distance < FAR * TAU * band.high).then_some(pole)
}

impl PoleResidueForm {
    pub fn new(ports: usize, inputs: usize) -> Self {
        Self { modes: Vec::new(), direct: DMatrix::zeros(ports, inputs), slope: DMatrix::zeros(ports, inputs) }
    }

    /// Adds one decoupled part of a model, without the terms that stay below `negligible` ohms. None if its
    /// eigenvectors are not independent.
    pub fn add(
        &mut self,
        part: &ShiftedForm,
        spectrum: &EigenDecomposition,
        band: FrequencyBand,
        negligible: f64,
    ) -> Option<()> {
        self.direct += &part.at_shift;
        if spectrum.values.is_empty() {
            return Some(());
        }
        let outputs = &part.outputs * &spectrum.vectors;
        let inputs = spectrum.vectors.clone().lu().solve(&part.inputs)?.transpose();
        let mut at = 0;
        while let Some(&eigenvalue) = spectrum.values.get(at) {
            let is_pair = eigenvalue.im != 0.0;
            let vector = |matrix: &DMatrix<f64>, [re, im]: [f64; 2]| {
                DVector::from_fn(matrix.nrows(), |row, _| match is_pair {
                    true => Complex64::new(re * matrix[(row, at)], im * matrix[(row, at + 1)]),
                    false => matrix[(row, at)].into(),
                })
            };
            let (x, y) = (vector(&outputs, [1.0, 1.0]), vector(&inputs, [0.5, -0.5]));
            let count = 1 + usize::from(is_pair);
            let real_product =
                |by: Complex64| DMatrix::from_fn(x.len(), y.len(), |i, j| count as f64 * (x[i] * y[j] * by).re);
            at += count;

            let Some(pole) = pole(eigenvalue, part.shift, band) else {
                // A pole at infinity is kept only as a positive inductance. Any other comes from a vanishing
                // capacitance.
                let slope = real_product(-Complex64::ONE);
                if slope.columns(0, x.len()).trace() * TAU * band.high > negligible {
                    self.direct -= &slope * part.shift;
                    self.slope += slope;
                }
                continue;
            };
            self.direct -= real_product(eigenvalue.inv());
            let largest = x[x.icamax()];
            let (c, b) = (x.map(|value| value / largest), y * (largest / eigenvalue / eigenvalue));
            let nearest = pole.re.abs().max(TAU * band.low - pole.im.abs());
            if b.camax() > negligible * nearest {
                let nonzero = |vector: DVector<Complex64>| {
                    vector.iter().copied().enumerate().filter(|&(_, value)| value != Complex64::ZERO).collect()
                };
                self.modes.push(PoleTerm { pole, outputs: nonzero(c), inputs: nonzero(b) });
            }
        }
        Some(())
    }

    pub fn response(&self, s: Complex64) -> DMatrix<Complex64> {
        let mut response = self.direct.zip_map(&self.slope, |direct, slope| direct + s * slope);
        let (ports, entries) = (response.nrows(), response.as_mut_slice());
        for PoleTerm { pole, outputs, inputs } in &self.modes {
            let (own, mirror) = ((s - pole).inv(), (s - pole.conj()).inv());
            // The weights of a residue's real and imaginary parts.
            let (re, im) =
                if pole.im == 0.0 { (own, Complex64::ZERO) } else { (own + mirror, (own - mirror) * Complex64::I) };
            for &(input, b) in inputs {
                for &(port, c) in outputs {
                    let residue = c * b;
                    entries[input * ports + port] += re * residue.re + im * residue.im;
                }
            }
        }
        response
    }
}
