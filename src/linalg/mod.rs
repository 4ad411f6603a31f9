//! Sparse matrices, their solvers, and numbers that carry derivatives. Nothing here knows of devices or netlists.
//!
//! [`Lu`] is the general solver, for real and complex matrices. [`LinearSolver`] is what Newton's method calls. It uses
//! LU, or else shrinks the matrix to its nodal equations (`condense`) and hands those to `cholesky`, `blocks` or
//! `iterative`. In comments, `A'` is the transpose of `A`.

mod blocks;
mod cancel;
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
mod pattern;
mod prepared;
pub mod real;
mod scalar;
mod settings;
mod sign;
mod solver;
#[cfg(test)]
mod tests;

pub use cancel::Cancel;
use cancel::StopCondition;
pub use compare::{ComparisonSystem, SolverReport};
pub use disjoint_sets::DisjointSets;
pub use error::{LinearError, Singular};
pub use iterative::{IterativeSolve, IterativeStatus};
pub use lu::Lu;
pub use pattern::Pattern;
pub use scalar::Scalar;
pub use settings::{Preconditioner, SolverKind, SolverSettings};
pub use sign::Sign;
pub use solver::LinearSolver;
