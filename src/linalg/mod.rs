//! Sparse matrices, their solvers, and numbers that carry derivatives. Knows no circuits.

mod choice;
mod error;
#[cfg(test)]
mod fixtures;
mod graph;
mod lu;
mod pattern;
pub mod real;
mod scalar;
mod solver;

pub use choice::{Preconditioner, SolverKind, SolverSettings};
use error::Stop;
pub use error::{LinearError, Singular};
pub use lu::Lu;
pub use pattern::Pattern;
pub use scalar::Scalar;
pub use solver::LinearSolver;
