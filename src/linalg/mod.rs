//! Sparse matrices, their solvers, and numbers that carry derivatives. Knows no circuits.

mod blocks;
mod choice;
mod cholesky;
mod compare;
mod condense;
mod dissection;
mod error;
#[cfg(test)]
mod fixtures;
mod graph;
mod iterative;
mod layers;
mod lu;
mod matrix;
mod method;
mod pattern;
pub mod real;
mod scalar;
mod solver;
#[cfg(test)]
mod tests;

pub use choice::{Preconditioner, SolverKind, SolverSettings};
pub use compare::{Comparison, Report};
use error::Stop;
pub use error::{LinearError, Singular};
pub use iterative::{Iteration, Status};
pub use lu::Lu;
pub use pattern::Pattern;
pub use scalar::Scalar;
pub use solver::LinearSolver;
