//! Any one solver, set up for a condensed matrix.

use std::sync::Arc;

use super::blocks::{Blocks, Scheme};
use super::cholesky::{Analysis, Cholesky};
use super::iterative::{Iteration, Iterative, Status};
use super::matrix::Matrix;
use super::{Deadline, LinearError, Lu, SolverKind, SolverSettings};

#[derive(Clone, Debug)]
pub enum Method {
    Lu(Box<Lu<f64>>),
    Cholesky(Arc<Cholesky>),
    Blocks(Arc<Blocks>, SolverKind),
    Iterative(Arc<Iterative>),
}

impl Method {
    /// `analysis` carries Cholesky's ordering from one matrix to the next with the same pattern.
    pub fn new(
        matrix: &Arc<Matrix>,
        settings: &SolverSettings,
        analysis: &mut Option<Arc<Analysis>>,
        stop: &Deadline,
    ) -> Result<Self, LinearError> {
        let blocks = |scheme| Ok(Self::Blocks(Blocks::new(matrix, scheme, stop)?.into(), settings.kind));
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
                let found = known.map_or_else(|| Analysis::new(matrix.pattern.clone()).map(Arc::new), Ok)?;
                *analysis = Some(found.clone());
                stop.check()?;
                Ok(Self::Cholesky(Cholesky::new(found, matrix)?.into()))
            }
            SolverKind::BlockThomas => blocks(Scheme::Thomas),
            SolverKind::CyclicReduction => blocks(Scheme::CyclicReduction),
            _ => Ok(Self::Iterative(Iterative::new(matrix.clone(), settings, stop)?.into())),
        }
    }

    /// Replaces the right-hand side with the solution, or on failure with the last iterate. `watch` sees an iterative
    /// solve after every step.
    pub fn solve(
        &mut self,
        rhs: &mut [f64],
        work: &mut Vec<f64>,
        stop: &Deadline,
        watch: &mut dyn FnMut(&Iteration),
    ) -> Result<(), LinearError> {
        match self {
            Self::Lu(lu) => lu.solve(rhs),
            Self::Cholesky(cholesky) => cholesky.solve(rhs, work),
            Self::Blocks(blocks, _) => blocks.solve(rhs, work),
            Self::Iterative(method) => {
                let mut iteration = Iteration::new(method.clone(), rhs);
                let mut outcome = Ok(());
                while iteration.status() == Status::Running && outcome.is_ok() {
                    let status = iteration.step();
                    watch(&iteration);
                    outcome = if status == Status::Running { stop.check() } else { Ok(()) };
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

    /// The numbers held in its factors or its preconditioner.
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
