//! A real sparse matrix that owns its values, and the vector operations that go with it. This is the form of the
//! condensed system, on which the Cholesky, block and iterative solvers work.

use std::sync::Arc;

use super::{LinearError, Pattern};

/// `a[i][j]` and `a[j][i]` may differ by this fraction, since their terms are summed in different orders.
const SYMMETRY_TOLERANCE: f64 = 1e-12;

/// Its pattern is symmetric and holds the whole diagonal.
#[derive(Debug)]
pub struct SparseMatrix {
    pub pattern: Arc<Pattern>,
    pub values: Vec<f64>,
}

impl SparseMatrix {
    pub fn size(&self) -> usize {
        self.pattern.size()
    }

    /// `(column, value)` for each entry of a row.
    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let slots = self.pattern.slots(row);
        let columns = self.pattern.columns()[slots.clone()].iter().map(|&column| column as usize);
        columns.zip(self.values[slots].iter().copied())
    }

    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.pattern.slot(row, column).map_or(0.0, |slot| self.values[slot])
    }

    #[inline]
    pub fn row_times(&self, row: usize, x: &[f64]) -> f64 {
        self.row(row).map(|(column, value)| value * x[column]).sum()
    }

    /// `y = A x`
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        y.iter_mut().enumerate().for_each(|(row, y)| *y = self.row_times(row, x));
    }

    /// Writes `b - A x` and returns its norm.
    pub fn residual(&self, x: &[f64], b: &[f64], residual: &mut [f64]) -> f64 {
        residual.iter_mut().enumerate().for_each(|(row, value)| *value = b[row] - self.row_times(row, x));
        norm(residual)
    }

    /// `epsilon | |A| |x| |`: the size of the residual that merely rounding `x` to double precision causes.
    pub fn rounding_residual(&self, x: &[f64]) -> f64 {
        let row_size = |row| self.row(row).map(|(column, value)| (value * x[column]).abs()).sum::<f64>();
        f64::EPSILON * (0..self.size()).map(|row| row_size(row).powi(2)).sum::<f64>().sqrt()
    }

    pub fn reciprocal_diagonal(&self) -> Result<Vec<f64>, LinearError> {
        let reciprocals: Vec<f64> = (0..self.size()).map(|row| 1.0 / self.at(row, row)).collect();
        if reciprocals.iter().all(|value| value.is_finite()) {
            Ok(reciprocals)
        } else {
            Err(LinearError::not_applicable("the matrix has a zero on its diagonal, as a controlled source gives it"))
        }
    }

    /// Symmetry and a positive diagonal: the part of positive definiteness that shows without factoring.
    pub fn check_symmetric_positive(&self) -> Result<(), LinearError> {
        let is_mirrored = |row: usize| {
            let mut lower = self.row(row).take_while(|&(column, _)| column < row);
            lower.all(|(column, value)| (value - self.at(column, row)).abs() <= SYMMETRY_TOLERANCE * value.abs())
        };
        if !(0..self.size()).all(is_mirrored) {
            return Err(LinearError::not_applicable(
                "the matrix is not symmetric, as with a transistor or a controlled source",
            ));
        }
        if (0..self.size()).all(|row| self.at(row, row) > 0.0) { Ok(()) } else { Err(not_positive_definite()) }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.values[..]) + size_of_val(self.pattern.columns()) + size_of_val(self.pattern.starts())
    }
}

pub fn not_positive_definite() -> LinearError {
    LinearError::not_applicable(
        "the matrix is not positive definite, as with coupled inductors, a negative value or a floating part",
    )
}

/// The dot product, as eight interleaved partial sums so that it vectorises.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<8>(), b[..a.len()].as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..8 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    let mut sum = ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) + ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]));
    for (a, b) in a_rest.iter().zip(b_rest) {
        sum += a * b;
    }
    sum
}

pub fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

/// `y += factor x`
#[inline(always)]
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += factor * x;
    }
}
