//! Sparse matrices, their solvers, and numbers that carry derivatives. Knows no circuits.

mod blocks;
mod cancel;
mod choice;
mod cholesky;
mod compare;
mod condense;
mod disjoint_sets;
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

pub use cancel::Cancel;
pub use choice::{Preconditioner, SolverKind, SolverSettings};
pub use compare::{Comparison, Report};
pub use disjoint_sets::DisjointSets;
use error::Deadline;
pub use error::{LinearError, Singular};
pub use iterative::{Iteration, Status};
pub use lu::Lu;
pub use pattern::Pattern;
pub use scalar::Scalar;
pub use solver::LinearSolver;
