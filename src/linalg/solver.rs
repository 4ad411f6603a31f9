//! The real linear solver behind every Newton iteration and time step, as `.options solver=` chooses it.
//!
//! `lu` factors the MNA matrix as it is. Every other solver works on the condensed system. `auto` tries Cholesky on a
//! large linear circuit, and falls back to LU if that does not apply.

use std::sync::Arc;

use super::Cancel;
use super::cholesky::CholeskyAnalysis;
use super::condense::{Condensation, CondensationStructure};
use super::prepared::PreparedSolver;
use super::{LinearError, Lu, Pattern, Sign, Singular, SolverKind, SolverSettings, StopCondition};

/// Below this many unknowns `auto` keeps to LU, whose refactorisation has the least overhead.
const MIN_CONDENSED_SIZE: usize = 5000;
/// LU factors with more entries than this are worth caching, rather than computing again.
const COSTLY_ENTRIES: usize = 20_000;
/// The largest residual that `verify` allows in an equation, relative to the sum of the magnitudes in its row.
const TRIAL_TOLERANCE: f64 = 1e-8;

/// Clones share the symbolic work, and also the factors of a condensed system until one of them factors again.
#[derive(Clone, Debug)]
pub struct LinearSolver {
    pattern: Arc<Pattern>,
    settings: SolverSettings,
    stop: StopCondition,
    /// Whether `factor` tries the condensed system before LU.
    condenses: bool,
    /// The factors of the whole matrix. They are in use when `condensed` is `None`.
    lu: Lu<f64>,
    /// What condensation eliminates. It is reused for as long as it fits the values.
    structure: Option<Arc<CondensationStructure>>,
    /// Whether `auto` has found that Cholesky does not suit `structure`.
    cholesky_failed: bool,
    /// Cholesky's ordering, reused for as long as the condensed pattern stays the same.
    analysis: Option<Arc<CholeskyAnalysis>>,
    /// The result of the last `factor`, if that condensed the matrix.
    condensed: Option<CondensedSystem>,
}

/// A condensed system that is ready to be solved.
#[derive(Clone, Debug)]
struct CondensedSystem {
    condensation: Arc<Condensation>,
    method: PreparedSolver,
    /// The condensed right-hand side, and then its solution.
    rhs: Vec<f64>,
    work: Vec<f64>,
}

impl LinearSolver {
    pub fn new(pattern: Arc<Pattern>, settings: SolverSettings, linear_circuit: bool) -> Self {
        let condenses = match settings.kind {
            SolverKind::Auto => linear_circuit && pattern.size() >= MIN_CONDENSED_SIZE,
            kind => kind != SolverKind::Lu,
        };
        let (lu, stop) = (Lu::new(pattern.clone()), StopCondition::default());
        let (structure, analysis, condensed) = (None, None, None);
        Self { pattern, settings, stop, condenses, lu, structure, cholesky_failed: false, analysis, condensed }
    }

    pub fn set_cancel(&mut self, cancel: Cancel) {
        self.stop.cancel = Some(cancel);
    }

    pub fn factor(&mut self, values: &[f64]) -> Result<(), LinearError> {
        if self.condenses {
            self.condensed = None;
            match self.condense(values) {
                Ok(None) => {}
                Ok(condensed) => {
                    (self.condensed, self.lu) = (condensed, Lu::new(self.pattern.clone()));
                    return Ok(());
                }
                Err(LinearError::NotApplicable(_)) if self.settings.kind == SolverKind::Auto => {
                    self.cholesky_failed = true
                }
                Err(LinearError::NotApplicable(reason)) => {
                    let name = self.settings.kind.name();
                    return Err(LinearError::NotApplicable(format!("{name} does not apply: {reason}")));
                }
                Err(error) => return Err(error),
            }
        }
        self.lu.factor_until(values, &self.stop)
    }

    /// Condenses the matrix and sets the chosen solver up. `None` if `auto` has already found that Cholesky does not
    /// apply to a matrix of this structure.
    fn condense(&mut self, values: &[f64]) -> Result<Option<CondensedSystem>, LinearError> {
        Singular::check_finite(&self.pattern, values)?;
        let structure = match self.structure.take().filter(|structure| structure.fits(values)) {
            Some(structure) => structure,
            None => {
                self.cholesky_failed = false;
                Arc::new(CondensationStructure::new(&self.pattern, values)?)
            }
        };
        self.structure = Some(structure.clone());
        if self.cholesky_failed {
            return Ok(None);
        }
        self.stop.check()?;
        let (condensation, matrix) = Condensation::new(structure, values)?;
        let method = PreparedSolver::new(&Arc::new(matrix), &self.settings, &mut self.analysis, &self.stop)
            .map_err(|error| condensation.renumber_error(error))?;
        let mut condensed =
            CondensedSystem { condensation: condensation.into(), method, rhs: Vec::new(), work: Vec::new() };
        if !matches!(condensed.method, PreparedSolver::Iterative(_)) {
            self.verify(&mut condensed, values)?;
        }
        Ok(Some(condensed))
    }

    /// Condensation and the direct solvers after it never exchange pivots, and so can lose accuracy unnoticed. This
    /// solves `A x = A k` for a pseudo-random `k`, and fails if the residual in the original equations is large.
    fn verify(&self, condensed: &mut CondensedSystem, values: &[f64]) -> Result<(), LinearError> {
        let known = |unknown: usize| f64::from((unknown as u32).wrapping_mul(0x9e37_79b9)) / f64::from(u32::MAX);
        let row_sum = |row: usize, term: &dyn Fn(usize, f64) -> f64| -> f64 {
            self.pattern.row(row).map(|(column, slot)| term(column, values[slot])).sum()
        };
        let rows = 0..self.pattern.size();
        let mut x: Vec<f64> = rows.clone().map(|row| row_sum(row, &|column, value| value * known(column))).collect();
        condensed.solve(&mut x, &self.stop)?;
        let is_met = |row: usize| {
            let missed = row_sum(row, &|column, value| value * (x[column] - known(column)));
            missed.abs() <= TRIAL_TOLERANCE * row_sum(row, &|_, value| value.abs())
        };
        if rows.into_iter().all(is_met) {
            Ok(())
        } else {
            Err(LinearError::not_applicable("elimination without pivoting loses too many digits on this matrix"))
        }
    }

    /// Replaces `rhs` with the solution of `A x = rhs`.
    pub fn solve(&mut self, rhs: &mut [f64]) -> Result<(), LinearError> {
        match &mut self.condensed {
            Some(condensed) => condensed.solve(rhs, &self.stop),
            None => {
                self.lu.solve(rhs);
                Ok(())
            }
        }
    }

    /// That of the matrix last factored, if that was done by LU.
    #[inline]
    pub fn determinant_sign(&self) -> Option<Sign> {
        self.sign_changes().map(Sign::from_parity)
    }

    /// See [`Lu::sign_changes`].
    #[inline]
    pub fn sign_changes(&self) -> Option<usize> {
        self.lu.sign_changes().filter(|_| self.condensed.is_none())
    }

    /// The method that the last `factor` used.
    pub fn describe(&self) -> String {
        let size = self.pattern.size().saturating_sub(1);
        match &self.condensed {
            Some(CondensedSystem { condensation, method, .. }) => {
                format!("{} on {} unknowns, condensed from {size}", method.describe(), condensation.kept().len())
            }
            None => format!("{} on {size} unknowns", SolverKind::Lu.name()),
        }
    }

    /// The memory that one more set of factors would take.
    pub fn bytes(&self) -> usize {
        let condensed = self.condensed.as_ref();
        self.lu.bytes() + condensed.map_or(0, |condensed| condensed.condensation.bytes() + condensed.method.bytes())
    }

    /// Whether factoring takes so long that a caller should go out of its way to reuse factors.
    pub fn factoring_is_costly(&self) -> bool {
        self.condenses && self.pattern.size() >= MIN_CONDENSED_SIZE || self.lu.factor_entries() > COSTLY_ENTRIES
    }
}

impl CondensedSystem {
    fn solve(&mut self, x: &mut [f64], stop: &StopCondition) -> Result<(), LinearError> {
        self.condensation.reduce(x, &mut self.rhs);
        self.method.solve(&mut self.rhs, &mut self.work, stop, &mut |_| {})?;
        self.condensation.recover(x, &self.rhs);
        Ok(())
    }
}
