//! Iterative solvers for `A x = b`. Each pairs a recurrence with `M^-1`, a cheap approximation to the inverse of `A`.
//!
//! The stationary methods are `x += M^-1 (b - A x)`. With `D` the diagonal of `A` and `L` the part below it, Jacobi has
//! `M = D`, SOR has `M = D / omega + L`, and Gauss-Seidel is SOR with `omega = 1`. For conjugate gradients and GMRES,
//! `M` is the preconditioner that `.options precond=` chooses.

mod gmres;
mod incomplete;
mod iteration;
mod precondition;
mod transform;

use std::sync::Arc;

pub use self::iteration::{IterativeSolve, IterativeStatus};
use self::precondition::ApproximateInverse;
use super::matrix::{SparseMatrix, dot};
use super::{LinearError, Preconditioner, SolverKind, SolverSettings, StopCondition};

const DEFAULT_RESTART: usize = 50;
const DEFAULT_MAX_ITERATIONS: usize = 50_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Recurrence {
    Stationary,
    Cg,
    Gmres { restart: usize },
}

/// A method that is set up for one matrix.
#[derive(Debug)]
pub struct IterativeSolver {
    /// For messages, such as `cg with ic0`.
    pub name: String,
    matrix: Arc<SparseMatrix>,
    recurrence: Recurrence,
    inverse: ApproximateInverse,
    /// `itol`, if the user gave it.
    tolerance: Option<f64>,
    max_iterations: usize,
}

impl IterativeSolver {
    pub fn new(
        matrix: Arc<SparseMatrix>,
        settings: &SolverSettings,
        stop: &StopCondition,
    ) -> Result<Self, LinearError> {
        let mut name = settings.kind.name().to_owned();
        let mut preconditioned = |default: Preconditioner| {
            let choice = settings.preconditioner.unwrap_or(default);
            if choice != Preconditioner::None {
                name = format!("{name} with {}", choice.name());
            }
            ApproximateInverse::new(&matrix, choice)
        };
        let (recurrence, inverse) = match settings.kind {
            SolverKind::Cg => {
                matrix.check_symmetric_positive()?;
                (Recurrence::Cg, preconditioned(Preconditioner::Ic0)?)
            }
            SolverKind::Gmres => {
                let restart = settings.restart.unwrap_or(DEFAULT_RESTART).min(matrix.size());
                (Recurrence::Gmres { restart }, preconditioned(Preconditioner::Ilu0)?)
            }
            SolverKind::Jacobi => (Recurrence::Stationary, ApproximateInverse::new(&matrix, Preconditioner::Jacobi)?),
            SolverKind::GaussSeidel => (Recurrence::Stationary, ApproximateInverse::sweep(&matrix, 1.0)?),
            SolverKind::Sor => {
                let omega = settings.omega.map_or_else(|| estimate_omega(&matrix, stop), Ok)?;
                if !(omega > 0.0 && omega < 2.0) {
                    return Err(LinearError::not_applicable("omega must lie between 0 and 2"));
                }
                name = format!("{name} with omega {omega:.4}");
                (Recurrence::Stationary, ApproximateInverse::sweep(&matrix, omega)?)
            }
            _ => return Err(LinearError::not_applicable(format!("{name} is a direct solver and takes no steps"))),
        };
        let max_iterations = settings.max_iterations.unwrap_or(DEFAULT_MAX_ITERATIONS);
        Ok(Self { name, matrix, recurrence, inverse, tolerance: settings.tolerance, max_iterations })
    }

    fn precondition(&self, x: &mut [f64], work: &mut Vec<f64>) {
        self.inverse.apply(&self.matrix, x, work);
    }

    pub fn entry_count(&self) -> usize {
        self.inverse.entry_count()
    }

    /// The memory of the preconditioner, the matrix and the vectors of one solve.
    pub fn bytes(&self) -> usize {
        let vectors = 5 + if let Recurrence::Gmres { restart } = self.recurrence { restart + 1 } else { 0 };
        let indexed_entry = size_of::<f64>() + size_of::<u32>();
        self.matrix.bytes() + self.entry_count() * indexed_entry + vectors * self.matrix.size() * size_of::<f64>()
    }
}

/// Young's optimal relaxation factor, `omega = 2 / (1 + sqrt(1 - rho^2))`. Here `rho = 1 - lambda` is the spectral
/// radius of Jacobi's method, and `lambda` the least eigenvalue of `D^-1 A`. One rough step of inverse iteration from a
/// vector of ones gives `x`, and the Rayleigh quotient `x' A x / x' D x` estimates `lambda`.
fn estimate_omega(matrix: &Arc<SparseMatrix>, stop: &StopCondition) -> Result<f64, LinearError> {
    let rough = SolverSettings {
        kind: SolverKind::Cg,
        preconditioner: Some(Preconditioner::Jacobi),
        tolerance: Some(0.1),
        max_iterations: Some(20 + 4 * matrix.size().isqrt()),
        ..SolverSettings::default()
    };
    // The theory needs a symmetric positive definite matrix.
    let Ok(method) = IterativeSolver::new(matrix.clone(), &rough, stop) else { return Ok(1.0) };
    let diagonal: Vec<f64> = (0..matrix.size()).map(|row| matrix.at(row, row)).collect();
    let mut iteration = IterativeSolve::new(Arc::new(method), &diagonal);
    while iteration.step() == IterativeStatus::Running {
        stop.check()?;
    }
    let x = iteration.solution();
    let mut image = vec![0.0; x.len()];
    matrix.multiply(&x, &mut image);
    let lambda = dot(&x, &image) / x.iter().zip(&diagonal).map(|(x, d)| d * x * x).sum::<f64>();
    Ok(if lambda > f64::EPSILON && lambda < 1.0 { 2.0 / (1.0 + (lambda * (2.0 - lambda)).sqrt()) } else { 1.0 })
}
