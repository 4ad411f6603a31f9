//! The ways in which a linear solve ends without a solution.

use std::time::Instant;

use super::{Cancel, Pattern, Scalar};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the matrix is singular")]
pub struct Singular {
    /// The unknowns that the null vector involves, largest first; or the rows that hold a value that is not finite.
    pub unknowns: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LinearError {
    #[error(transparent)]
    Singular(#[from] Singular),
    #[error("{0}")]
    NotApplicable(String),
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

/// What long work polls to learn that it should give up. The default never says so.
#[derive(Clone, Debug, Default)]
pub struct Deadline {
    pub cancel: Option<Cancel>,
    pub deadline: Option<Instant>,
}

impl Deadline {
    pub fn is_cancelled(&self) -> bool {
        self.cancel.as_ref().is_some_and(Cancel::is_raised)
    }

    pub fn check(&self) -> Result<(), LinearError> {
        let is_late = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        if is_late || self.is_cancelled() { Err(LinearError::Cancelled) } else { Ok(()) }
    }
}
