//! The real linear solver that `.options solver=` chooses.

use std::sync::Arc;

use super::Cancel;
use super::cholesky::Analysis;
use super::condense::{Condensation, Structure};
use super::method::Method;
use super::{Deadline, LinearError, Lu, Pattern, Singular, SolverKind, SolverSettings};

/// Below this many unknowns `auto` keeps to LU, whose refactorisation has the least overhead.
const SMALLEST_CONDENSED: usize = 5000;
/// A factor with more entries than this is worth keeping in place of computing it again.
const COSTLY_ENTRIES: usize = 20_000;
/// The most that a direct solver's trial solve may miss an equation by, as a share of the size of its row.
const TRIAL_TOLERANCE: f64 = 1e-8;

/// Clones share the structure, and the factors of a condensed system too, until one of them factors again.
#[derive(Clone, Debug)]
pub struct LinearSolver {
    pattern: Arc<Pattern>,
    settings: SolverSettings,
    stop: Deadline,
    condenses: bool,
    lu: Lu<f64>,
    structure: Option<Arc<Structure>>,
    /// Whether `auto` has found that Cholesky does not suit `structure`.
    has_declined: bool,
    analysis: Option<Arc<Analysis>>,
    condensed: Option<Condensed>,
}

#[derive(Clone, Debug)]
struct Condensed {
    condensation: Arc<Condensation>,
    method: Method,
    rhs: Vec<f64>,
    work: Vec<f64>,
}

impl LinearSolver {
    pub fn new(pattern: Arc<Pattern>, settings: SolverSettings, linear_circuit: bool) -> Self {
        let condenses = match settings.kind {
            SolverKind::Auto => linear_circuit && pattern.size() >= SMALLEST_CONDENSED,
            kind => kind != SolverKind::Lu,
        };
        let (lu, stop) = (Lu::new(pattern.clone()), Deadline::default());
        let (structure, analysis, condensed) = (None, None, None);
        Self { pattern, settings, stop, condenses, lu, structure, has_declined: false, analysis, condensed }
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
                    self.has_declined = true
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

    /// `None` if `auto` has already declined a matrix of this structure.
    fn condense(&mut self, values: &[f64]) -> Result<Option<Condensed>, LinearError> {
        Singular::check_finite(&self.pattern, values)?;
        let structure = match self.structure.take().filter(|structure| structure.fits(values)) {
            Some(structure) => structure,
            None => {
                self.has_declined = false;
                Arc::new(Structure::new(&self.pattern, values)?)
            }
        };
        self.structure = Some(structure.clone());
        if self.has_declined {
            return Ok(None);
        }
        self.stop.check()?;
        let (condensation, matrix) = Condensation::new(structure, values)?;
        let method = Method::new(&Arc::new(matrix), &self.settings, &mut self.analysis, &self.stop)
            .map_err(|error| condensation.restate(error))?;
        let mut condensed = Condensed { condensation: condensation.into(), method, rhs: Vec::new(), work: Vec::new() };
        if !matches!(condensed.method, Method::Iterative(_)) {
            self.try_out(&mut condensed, values)?;
        }
        Ok(Some(condensed))
    }

    /// Nothing on the condensed path pivots, so it must first find a known solution of the original equations.
    fn try_out(&self, condensed: &mut Condensed, values: &[f64]) -> Result<(), LinearError> {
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

    /// Replaces `b` with the solution of `A x = b`.
    pub fn solve(&mut self, rhs: &mut [f64]) -> Result<(), LinearError> {
        match &mut self.condensed {
            Some(condensed) => condensed.solve(rhs, &self.stop),
            None => {
                self.lu.solve(rhs);
                Ok(())
            }
        }
    }

    /// The method that the last `factor` used.
    pub fn describe(&self) -> String {
        let size = self.pattern.size().saturating_sub(1);
        match &self.condensed {
            Some(Condensed { condensation, method, .. }) => {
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

    /// Whether a caller should go out of its way to reuse factors.
    pub fn factoring_is_costly(&self) -> bool {
        self.condenses && self.pattern.size() >= SMALLEST_CONDENSED || self.lu.factor_entries() > COSTLY_ENTRIES
    }
}

impl Condensed {
    fn solve(&mut self, x: &mut [f64], stop: &Deadline) -> Result<(), LinearError> {
        self.condensation.reduce(x, &mut self.rhs);
        self.method.solve(&mut self.rhs, &mut self.work, stop, &mut |_| {})?;
        self.condensation.recover(x, &self.rhs);
        Ok(())
    }
}
