//! Runs and times each solver on one system, for `cirtui solvers` and the Solvers view. All of them get the same
//! condensed matrix and right-hand side.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Cancel;
use super::condense::{Condensation, CondensationStructure};
use super::iterative::{IterativeSolve, IterativeSolver};
use super::matrix::{SparseMatrix, norm};
use super::prepared::PreparedSolver;
use super::{LinearError, Pattern, Preconditioner, Singular, SolverKind, SolverSettings, StopCondition};

/// The condensed system on which the solvers are compared.
#[derive(Debug)]
pub struct ComparisonSystem {
    condensation: Condensation,
    matrix: Arc<SparseMatrix>,
    rhs: Vec<f64>,
}

/// How one solver fared.
#[derive(Clone, Debug, Default)]
pub struct SolverReport {
    /// The solver with the parameters that it chose, such as `sor with omega 1.9312`. Empty if it could not be set up.
    pub description: String,
    /// `None` if it solved the system. Running out of time is `NotConverged`.
    pub failure: Option<LinearError>,
    /// For ordering and factoring, or for building the preconditioner.
    pub setup_time: Duration,
    pub solve_time: Duration,
    /// The relative residual at the start and after each iteration. Empty for a direct solver.
    pub residuals: Vec<f64>,
    /// `|b - A x| / |b|`, computed afresh from the last iterate, if there is one.
    pub true_residual: Option<f64>,
    /// The numbers held in factors or in the preconditioner, per entry of the matrix.
    pub fill: f64,
    /// The memory of the factors. For an iterative solver, that of the matrix, the preconditioner and the vectors.
    pub bytes: usize,
}

impl SolverReport {
    pub fn iterations(&self) -> Option<usize> {
        self.residuals.len().checked_sub(1)
    }
}

impl ComparisonSystem {
    pub fn new(pattern: &Pattern, values: &[f64], rhs: &[f64]) -> Result<Self, LinearError> {
        Singular::check_finite(pattern, values)?;
        let (condensation, matrix) = Condensation::new(CondensationStructure::new(pattern, values)?.into(), values)?;
        let mut condensed = Vec::new();
        condensation.reduce(&mut rhs.to_vec(), &mut condensed);
        Ok(Self { condensation, matrix: matrix.into(), rhs: condensed })
    }

    /// Every solver, and each Krylov method with every preconditioner. The other settings come from `base`.
    pub fn all_solvers(base: SolverSettings) -> Vec<SolverSettings> {
        let mut solvers = Vec::new();
        for &(_, kind) in SolverKind::NAMES {
            let with = |preconditioner| SolverSettings { kind, preconditioner, ..base };
            match kind {
                SolverKind::Auto => {}
                SolverKind::Cg | SolverKind::Gmres => {
                    solvers.extend(Preconditioner::NAMES.iter().map(|&(_, choice)| with(Some(choice))));
                }
                _ => solvers.push(with(None)),
            }
        }
        solvers
    }

    /// The number of unknowns in the condensed system.
    pub fn size(&self) -> usize {
        self.matrix.size()
    }

    pub fn entry_count(&self) -> usize {
        self.matrix.values.len()
    }

    /// Sets an iterative solver up, for the caller to step.
    pub fn start(&self, settings: &SolverSettings, cancel: &Cancel) -> Result<IterativeSolve, LinearError> {
        let stop = StopCondition { cancel: Some(cancel.clone()), deadline: None };
        Ok(IterativeSolve::new(IterativeSolver::new(self.matrix.clone(), settings, &stop)?.into(), &self.rhs))
    }

    /// Runs one solver for at most about `budget`. `watch` gets the residuals so far after each iteration.
    pub fn run(
        &self,
        settings: &SolverSettings,
        budget: Duration,
        cancel: &Cancel,
        watch: &mut dyn FnMut(&[f64]),
    ) -> SolverReport {
        let started = Instant::now();
        let stop = StopCondition { cancel: Some(cancel.clone()), deadline: started.checked_add(budget) };
        let method = PreparedSolver::new(&self.matrix, settings, &mut None, &stop);
        let mut report = SolverReport { setup_time: started.elapsed(), ..SolverReport::default() };
        let outcome = method.and_then(|mut method| {
            report.description = method.describe();
            report.fill = method.entry_count() as f64 / self.entry_count().max(1) as f64;
            report.bytes = method.bytes();
            let (mut x, started) = (self.rhs.clone(), Instant::now());
            let outcome = method.solve(&mut x, &mut Vec::new(), &stop, &mut |iteration| {
                report.residuals.extend(&iteration.residuals()[report.residuals.len()..]);
                watch(&report.residuals);
            });
            report.solve_time = started.elapsed();
            let residual = self.matrix.residual(&x, &self.rhs, &mut vec![0.0; x.len()]);
            report.true_residual = Some(residual / norm(&self.rhs).max(f64::MIN_POSITIVE));
            outcome
        });
        report.failure = outcome.err().map(|error| match error {
            LinearError::Cancelled if !stop.is_cancelled() => {
                LinearError::NotConverged(format!("ran out of its {} s", budget.as_secs_f64()))
            }
            error => self.condensation.renumber_error(error),
        });
        report
    }
}
