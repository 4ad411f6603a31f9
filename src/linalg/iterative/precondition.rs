//! The approximate inverses `M^-1` that iterative methods apply to a residual.

use super::super::matrix::SparseMatrix;
use super::super::{LinearError, Preconditioner};
use super::incomplete::IncompleteFactors;
use super::transform::CosineTransform;

#[derive(Debug)]
pub enum ApproximateInverse {
    Identity,
    /// `M = D`, held as reciprocals.
    Diagonal(Vec<f64>),
    /// `M = D / omega + L`, with the diagonal held as reciprocals: one sweep of SOR, or of Gauss-Seidel.
    Sweep(Vec<f64>),
    Incomplete(IncompleteFactors),
    Transform(CosineTransform),
}

impl ApproximateInverse {
    pub fn new(matrix: &SparseMatrix, choice: Preconditioner) -> Result<Self, LinearError> {
        Ok(match choice {
            Preconditioner::None => Self::Identity,
            Preconditioner::Jacobi => Self::Diagonal(matrix.reciprocal_diagonal()?),
            Preconditioner::Ic0 => Self::Incomplete(IncompleteFactors::cholesky(matrix)?),
            Preconditioner::Ilu0 => Self::Incomplete(IncompleteFactors::lu(matrix)?),
            Preconditioner::Transform => Self::Transform(CosineTransform::new(matrix)?),
        })
    }

    pub fn sweep(matrix: &SparseMatrix, omega: f64) -> Result<Self, LinearError> {
        Ok(Self::Sweep(matrix.reciprocal_diagonal()?.iter().map(|reciprocal| omega * reciprocal).collect()))
    }

    /// `x = M^-1 x`
    pub fn apply(&self, matrix: &SparseMatrix, x: &mut [f64], work: &mut Vec<f64>) {
        match self {
            Self::Identity => {}
            Self::Diagonal(reciprocals) => x.iter_mut().zip(reciprocals).for_each(|(x, reciprocal)| *x *= reciprocal),
            Self::Sweep(reciprocals) => {
                for (row, reciprocal) in reciprocals.iter().enumerate() {
                    let lower = matrix.row(row).take_while(|&(column, _)| column < row);
                    x[row] = lower.fold(x[row], |sum, (column, value)| sum - value * x[column]) * reciprocal;
                }
            }
            Self::Incomplete(factors) => factors.apply(x),
            Self::Transform(transform) => transform.apply(x, work),
        }
    }

    pub fn entry_count(&self) -> usize {
        match self {
            Self::Identity => 0,
            Self::Diagonal(reciprocals) | Self::Sweep(reciprocals) => reciprocals.len(),
            Self::Incomplete(factors) => factors.entry_count(),
            Self::Transform(transform) => transform.entry_count(),
        }
    }
}
