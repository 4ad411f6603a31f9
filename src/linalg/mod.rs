//! Sparse matrices, their solvers, and numbers that carry derivatives. Knows no circuits.

mod choice;
mod pattern;
pub mod real;

pub use choice::{Preconditioner, SolverKind, SolverSettings};
pub use pattern::Pattern;
