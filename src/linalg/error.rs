//! The ways in which a linear solve ends without a solution.

use super::{Pattern, Scalar};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the matrix is singular")]
pub struct Singular {
    /// The unknowns that the equations leave undetermined: those in a null vector, the largest component first. If the
    /// matrix holds an infinity or a NaN, these are the rows that do.
    pub unknowns: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LinearError {
    #[error(transparent)]
    Singular(#[from] Singular),
    /// The chosen solver needs a property that the matrix lacks, such as symmetry.
    #[error("{0}")]
    NotApplicable(String),
    /// An iterative solver ended above its tolerance.
    #[error("{0}")]
    NotConverged(String),
    #[error("cancelled")]
    Cancelled,
}

impl LinearError {
    pub(super) fn not_applicable(reason: impl Into<String>) -> Self {
        Self::NotApplicable(reason.into())
    }
}

impl Singular {
    /// Fails with the rows that hold an infinity or a NaN.
    pub(super) fn check_finite<T: Scalar>(pattern: &Pattern, values: &[T]) -> Result<(), Self> {
        let is_finite = |value: &T| value.magnitude() <= f64::MAX;
        // No early exit, so that the loop vectorises.
        if values.iter().fold(true, |all, value| all & is_finite(value)) {
            return Ok(());
        }
        let is_faulty = |row: &usize| !values[pattern.slots(*row)].iter().all(is_finite);
        Err(Self { unknowns: (0..pattern.size()).filter(is_faulty).collect() })
    }
}
