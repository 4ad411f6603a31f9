//! Iterative solvers. Each pairs a recurrence with an approximate inverse `M^-1`.
//!
//! The stationary methods are `x += M^-1 (b - A x)`, with `M = D` for Jacobi and `M = D / omega + L` for SOR and
//! Gauss-Seidel. CG and GMRES take their `M` from `precond`.

mod gmres;
mod incomplete;
mod iteration;
mod precondition;
mod transform;

use std::sync::Arc;

pub use self::iteration::{Iteration, Status};
use self::precondition::Approximation;
use super::matrix::{Matrix, dot};
use super::{Deadline, LinearError, Preconditioner, SolverKind, SolverSettings};

const DEFAULT_RESTART: usize = 50;
const DEFAULT_MAX_ITERATIONS: usize = 50_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Recurrence {
    Stationary,
    Conjugate,
    Gmres { restart: usize },
}

/// A method that is set up for one matrix.
#[derive(Debug)]
pub struct Iterative {
    pub name: String,
    matrix: Arc<Matrix>,
    recurrence: Recurrence,
    approximation: Approximation,
    tolerance: Option<f64>,
    max_iterations: usize,
}

impl Iterative {
    pub fn new(matrix: Arc<Matrix>, settings: &SolverSettings, stop: &Deadline) -> Result<Self, LinearError> {
        let mut name = settings.kind.name().to_owned();
        let mut preconditioned = |default: Preconditioner| {
            let choice = settings.preconditioner.unwrap_or(default);
            if choice != Preconditioner::None {
                name = format!("{name} with {}", choice.name());
            }
            Approximation::new(&matrix, choice)
        };
        let (recurrence, approximation) = match settings.kind {
            SolverKind::Cg => {
                matrix.check_symmetric_positive()?;
                (Recurrence::Conjugate, preconditioned(Preconditioner::Ic0)?)
            }
            SolverKind::Gmres => {
                let restart = settings.restart.unwrap_or(DEFAULT_RESTART).min(matrix.size());
                (Recurrence::Gmres { restart }, preconditioned(Preconditioner::Ilu0)?)
            }
            SolverKind::Jacobi => (Recurrence::Stationary, Approximation::new(&matrix, Preconditioner::Jacobi)?),
            SolverKind::GaussSeidel => (Recurrence::Stationary, Approximation::sweep(&matrix, 1.0)?),
            SolverKind::Sor => {
                let omega = settings.omega.map_or_else(|| estimate_omega(&matrix, stop), Ok)?;
                if !(omega > 0.0 && omega < 2.0) {
                    return Err(LinearError::not_applicable("omega must lie between 0 and 2"));
                }
                name = format!("{name} with omega {omega:.4}");
                (Recurrence::Stationary, Approximation::sweep(&matrix, omega)?)
            }
            _ => return Err(LinearError::not_applicable(format!("{name} is a direct solver and takes no steps"))),
        };
        let max_iterations = settings.max_iterations.unwrap_or(DEFAULT_MAX_ITERATIONS);
        Ok(Self { name, matrix, recurrence, approximation, tolerance: settings.tolerance, max_iterations })
    }

    fn precondition(&self, x: &mut [f64], work: &mut Vec<f64>) {
        self.approximation.apply(&self.matrix, x, work);
    }

    pub fn entry_count(&self) -> usize {
        self.approximation.entry_count()
    }

    /// With the matrix, and the vectors of one solve.
    pub fn bytes(&self) -> usize {
        let vectors = 5 + if let Recurrence::Gmres { restart } = self.recurrence { restart + 1 } else { 0 };
        let indexed_entry = size_of::<f64>() + size_of::<u32>();
        self.matrix.bytes() + self.entry_count() * indexed_entry + vectors * self.matrix.size() * size_of::<f64>()
    }
}

/// Young's `omega = 2 / (1 + sqrt(1 - rho^2))`, where `rho = 1 - lambda` is the rate of Jacobi's method and `lambda` the
/// least eigenvalue of `D^-1 A`. That is estimated by the Rayleigh quotient of one rough step of inverse iteration.
fn estimate_omega(matrix: &Arc<Matrix>, stop: &Deadline) -> Result<f64, LinearError> {
    let rough = SolverSettings {
        kind: SolverKind::Cg,
        preconditioner: Some(Preconditioner::Jacobi),
        tolerance: Some(0.1),
        max_iterations: Some(20 + 4 * matrix.size().isqrt()),
        ..SolverSettings::default()
    };
    // The theory needs a symmetric positive definite matrix.
    let Ok(method) = Iterative::new(matrix.clone(), &rough, stop) else { return Ok(1.0) };
    let diagonal: Vec<f64> = (0..matrix.size()).map(|row| matrix.at(row, row)).collect();
    let mut iteration = Iteration::new(Arc::new(method), &diagonal);
    while iteration.step() == Status::Running {
        stop.check()?;
    }
    let x = iteration.solution();
    let mut image = vec![0.0; x.len()];
    matrix.multiply(&x, &mut image);
    let lambda = dot(&x, &image) / x.iter().zip(&diagonal).map(|(x, d)| d * x * x).sum::<f64>();
    Ok(if lambda > f64::EPSILON && lambda < 1.0 { 2.0 / (1.0 + (lambda * (2.0 - lambda)).sqrt()) } else { 1.0 })
}
