//! One interface to all the solvers of a condensed matrix, each with its factors or its preconditioner computed.

use std::sync::Arc;

use super::blocks::{BlockScheme, BlockTridiagonal};
use super::cholesky::{Cholesky, CholeskyAnalysis};
use super::iterative::{IterativeSolve, IterativeSolver, IterativeStatus};
use super::matrix::SparseMatrix;
use super::{LinearError, Lu, SolverKind, SolverSettings, StopCondition};

#[derive(Clone, Debug)]
pub enum PreparedSolver {
    Lu(Box<Lu<f64>>),
    Cholesky(Arc<Cholesky>),
    Blocks(Arc<BlockTridiagonal>, SolverKind),
    Iterative(Arc<IterativeSolver>),
}

impl PreparedSolver {
    /// `analysis` carries Cholesky's ordering from one matrix to the next with the same pattern.
    pub fn new(
        matrix: &Arc<SparseMatrix>,
        settings: &SolverSettings,
        analysis: &mut Option<Arc<CholeskyAnalysis>>,
        stop: &StopCondition,
    ) -> Result<Self, LinearError> {
        let blocks = |scheme| Ok(Self::Blocks(BlockTridiagonal::new(matrix, scheme, stop)?.into(), settings.kind));
        // Sources may fix every unknown, which leaves nothing to choose a solver for.
        match if matrix.size() == 0 { SolverKind::Lu } else { settings.kind } {
            SolverKind::Lu => {
                let mut lu = Lu::new(matrix.pattern.clone());
                lu.factor_until(&matrix.values, stop)?;
                Ok(Self::Lu(lu.into()))
            }
            SolverKind::Auto | SolverKind::Cholesky => {
                matrix.check_symmetric_positive()?;
                let known = analysis.take().filter(|known| known.pattern == matrix.pattern);
                let found = known.map_or_else(|| CholeskyAnalysis::new(matrix.pattern.clone()).map(Arc::new), Ok)?;
                *analysis = Some(found.clone());
                stop.check()?;
                Ok(Self::Cholesky(Cholesky::new(found, matrix)?.into()))
            }
            SolverKind::BlockThomas => blocks(BlockScheme::Thomas),
            SolverKind::CyclicReduction => blocks(BlockScheme::CyclicReduction),
            _ => Ok(Self::Iterative(IterativeSolver::new(matrix.clone(), settings, stop)?.into())),
        }
    }

    /// Replaces the right-hand side with the solution, or on failure with the last iterate. `watch` is called after
    /// every step of an iterative solve. `work` is scratch space.
    pub fn solve(
        &mut self,
        rhs: &mut [f64],
        work: &mut Vec<f64>,
        stop: &StopCondition,
        watch: &mut dyn FnMut(&IterativeSolve),
    ) -> Result<(), LinearError> {
        match self {
            Self::Lu(lu) => lu.solve(rhs),
            Self::Cholesky(cholesky) => cholesky.solve(rhs, work),
            Self::Blocks(blocks, _) => blocks.solve(rhs, work),
            Self::Iterative(method) => {
                let mut iteration = IterativeSolve::new(method.clone(), rhs);
                let mut outcome = Ok(());
                while iteration.status() == IterativeStatus::Running && outcome.is_ok() {
                    let status = iteration.step();
                    watch(&iteration);
                    outcome = if status == IterativeStatus::Running { stop.check() } else { Ok(()) };
                }
                rhs.copy_from_slice(&iteration.solution());
                return iteration.failure().map_or(outcome, Err);
            }
        }
        Ok(())
    }

    pub fn describe(&self) -> String {
        match self {
            Self::Lu(_) => SolverKind::Lu.name().into(),
            Self::Cholesky(_) => SolverKind::Cholesky.name().into(),
            Self::Blocks(blocks, kind) => format!("{} with {}", kind.name(), blocks.describe()),
            Self::Iterative(method) => method.name.clone(),
        }
    }

    /// How many numbers its factors or its preconditioner hold.
    pub fn entry_count(&self) -> usize {
        match self {
            Self::Lu(lu) => lu.factor_entries(),
            Self::Cholesky(cholesky) => cholesky.entry_count(),
            Self::Blocks(blocks, _) => blocks.entry_count(),
            Self::Iterative(method) => method.entry_count(),
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Lu(lu) => lu.bytes(),
            Self::Iterative(method) => method.bytes(),
            Self::Cholesky(_) | Self::Blocks(..) => self.entry_count() * size_of::<f64>(),
        }
    }
}
