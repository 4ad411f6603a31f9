//! Arnoldi's method: the outer eigenvalues of a linear map, from a few applications of it.
//!
//! It builds an orthonormal basis `V` of the Krylov space of a start vector, in which the map is the small Hessenberg
//! matrix `H = V' A V`. The eigenvalues of `H` approach those of `A` that the start vector holds most of.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

/// A start vector in which no symmetry of the circuit hides a mode. Its entry for ground is zero.
pub fn scattered(size: usize) -> DVector<f64> {
    DVector::from_fn(size, |row, _| if row == 0 { 0.0 } else { (row as f64 * 2.399_963).sin() + 0.1 })
}

pub struct Arnoldi {
    /// `H`, with one more row, whose last entry is the length of what the basis lacks.
    hessenberg: DMatrix<f64>,
    size: usize,
    basis: Vec<DVector<f64>>,
}

impl Arnoldi {
    /// Stops early when the space stops growing. None if `start` is zero or `apply` fails.
    pub fn new(
        start: DVector<f64>,
        most: usize,
        exhausted_below: f64,
        apply: &mut dyn FnMut(&DVector<f64>) -> Option<DVector<f64>>,
    ) -> Option<Self> {
        let mut basis = vec![start.try_normalize(0.0)?];
        let (mut hessenberg, mut size) = (DMatrix::zeros(most + 1, most), 0);
        while size < most && size < basis.len() {
            let mut next = apply(&basis[size]).filter(|next| next.iter().all(|value| value.is_finite()))?;
            let length = next.norm();
            // Gram-Schmidt twice over, since once loses orthogonality when little of `next` is new.
            for (row, earlier) in basis.iter().enumerate().chain(basis.iter().enumerate()) {
                let share = earlier.dot(&next);
                hessenberg[(row, size)] += share;
                next.axpy(-share, earlier, 1.0);
            }
            hessenberg[(size + 1, size)] = next.norm();
            basis.extend(next.try_normalize(exhausted_below * length));
            size += 1;
        }
        Some(Self { hessenberg, size, basis })
    }

    /// The dimension of the space.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The part of the start vector, scaled to length one, that lies along the eigenvector of this real Ritz value.
    pub fn part_along(&self, value: f64) -> Option<DVector<f64>> {
        // Inverse iteration gives the right and the left eigenvector `r` and `l` of `H`. The part is `r l[0] / (l . r)`.
        let mut shifted = self.hessenberg.view((0, 0), (self.size, self.size)).into_owned();
        (0..self.size).for_each(|row| shifted[(row, row)] -= value * (1.0 + 1e-6));
        let inverse = shifted.try_inverse()?;
        let (mut right, mut left) = (DVector::from_element(self.size, 1.0), DVector::from_element(self.size, 1.0));
        for _ in 0..3 {
            (right, left) = ((&inverse * right).try_normalize(0.0)?, inverse.tr_mul(&left).try_normalize(0.0)?);
        }
        let share = left[0] / left.dot(&right);
        self.basis.iter().zip(&right).map(|(vector, weight)| vector * (share * weight)).reduce(|sum, part| sum + part)
    }

    /// The eigenvalues of the map within the space of the first `size` basis vectors.
    pub fn ritz_values(&self, size: usize) -> Option<Vec<Complex64>> {
        let schur = self.hessenberg.view((0, 0), (size, size)).into_owned().try_schur(1e-14, 10_000)?;
        Some(schur.complex_eigenvalues().iter().copied().collect())
    }
}
