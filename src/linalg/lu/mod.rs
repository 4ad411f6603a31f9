//! Sparse LU for circuit matrices: `P A Q = L U`, with permutations `P` and `Q` and a unit diagonal in `U`.
//!
//! This is row-by-row Gaussian elimination with threshold partial pivoting. The pivot is chosen within its row, so
//! scaling an equation changes nothing. The first factorisation has three phases: `order` orders the rows to limit
//! fill, `pivot` chooses the pivots and finds the pattern of the factors, and `layout` lays that pattern out for the
//! numeric loops.
//!
//! Later factorisations reuse the layout and allocate nothing. They recompute only the rows that changed or depend on
//! one that did. When a reused pivot has become too small, the pivots are chosen afresh.

mod layout;
mod order;
mod pivot;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::layout::{FactorLayout, RefactorBuffers};
use self::order::EliminationOrder;
use super::{LinearError, Pattern, Scalar, Sign, Singular, StopCondition};

/// A reused pivot is rejected once another entry in its row of `U` is this many times larger.
const GROWTH_LIMIT: f64 = 1e6;
/// Below this size, looking for unchanged rows costs more than it saves.
const MIN_PARTIAL_SIZE: usize = 24;

#[derive(Clone, Debug)]
pub struct Lu<T: Scalar> {
    pattern: Arc<Pattern>,
    /// This and `layout` are `None` until pivots have been chosen, and are shared between clones.
    order: Option<Arc<EliminationOrder>>,
    layout: Option<Arc<FactorLayout>>,
    /// The values last given to `factor`, followed by one zero, which is the starting value of every fill-in.
    matrix: Vec<T>,
    /// `L` and `U`, as `layout` arranges them.
    factors: Vec<T>,
    /// Whether `factors` are those of `matrix`.
    is_factored: bool,
    /// A dense scratch vector.
    work: Vec<T>,
    /// For each elimination step, whether it has to be recomputed. Empty means that all do.
    changed: Vec<bool>,
}

impl Lu<f64> {
    /// None without a successful `factor`.
    #[inline]
    pub fn determinant_sign(&self) -> Option<Sign> {
        self.sign_changes().map(Sign::from_parity)
    }

    /// The exchanges and the negative pivots, whose parity is the sign of the determinant.
    #[inline]
    pub fn sign_changes(&self) -> Option<usize> {
        self.layout.as_ref().filter(|_| self.is_factored).map(|layout| layout.sign_changes(&self.factors))
    }
}

impl<T: Scalar> Lu<T> {
    pub fn new(pattern: Arc<Pattern>) -> Self {
        let (matrix, factors, work, changed) = Default::default();
        Self { pattern, order: None, layout: None, matrix, factors, is_factored: false, work, changed }
    }

    pub fn factor(&mut self, values: &[T]) -> Result<(), Singular> {
        self.factor_until(values, &StopCondition::default()).map_err(|error| match error {
            LinearError::Singular(singular) => singular,
            _ => unreachable!("nothing can stop this factorisation"),
        })
    }

    /// Like `factor`, but the search for pivots can be stopped.
    pub(super) fn factor_until(&mut self, values: &[T], stop: &StopCondition) -> Result<(), LinearError> {
        let was_factored = std::mem::take(&mut self.is_factored);
        Singular::check_finite(&self.pattern, values)?;

        self.changed.clear();
        if let Some(layout) = &self.layout
            && was_factored
            && self.pattern.size() >= MIN_PARTIAL_SIZE
            && self.has_few_changes(values)
        {
            let has_changed = |row| self.pattern.slots(row).any(|slot| values[slot] != self.matrix[slot]);
            self.changed.extend(layout.rows().map(has_changed));
        }
        self.matrix.resize(self.pattern.slot_count() + 1, T::ZERO);
        self.matrix[..self.pattern.slot_count()].copy_from_slice(values);

        let is_ordered = self.order.as_ref().is_some_and(|order| !order.omits_a_nonzero(values));
        if !is_ordered || self.refactor(GROWTH_LIMIT).is_err() {
            self.pivot_afresh(values, stop)?;
        }
        self.is_factored = true;
        Ok(())
    }

    /// Whether at most a third of a sample of the entries has changed. This only chooses between a partial and a full
    /// refactorisation, which give the same bits.
    fn has_few_changes(&self, values: &[T]) -> bool {
        const STRIDE: usize = 7;
        let changes = values.iter().zip(&self.matrix).step_by(STRIDE).filter(|(new, old)| new != old).count();
        3 * STRIDE * changes <= values.len()
    }

    /// Factors with the pivots already chosen. Fails with the column of a pivot that is zero, or exceeded `growth`
    /// times by an entry in its row.
    fn refactor(&mut self, growth: f64) -> Result<(), usize> {
        let Self { layout, matrix, factors, work, changed, .. } = self;
        layout.as_ref().ok_or(0usize)?.refactor(RefactorBuffers { matrix, factors, work, changed }, growth)
    }

    /// Chooses new pivots and factors. The order is kept too, unless the zeros of the matrix no longer suit it.
    #[cold]
    fn pivot_afresh(&mut self, values: &[T], stop: &StopCondition) -> Result<(), LinearError> {
        let order = match &self.order {
            Some(order) if !order.omits_a_nonzero(values) && order.is_matched(&self.pattern, values) => order.clone(),
            earlier => Arc::new(EliminationOrder::new(&self.pattern, values, earlier.as_deref())),
        };
        let layout = FactorLayout::new(&self.pattern, &order, &pivot::find(&self.pattern, values, &order, stop)?);
        self.factors.resize(layout.entry_count(), T::ZERO);
        self.work.resize(self.pattern.size(), T::ZERO);
        self.changed.clear();
        (self.order, self.layout) = (Some(order), Some(Arc::new(layout)));
        self.refactor(f64::MAX).map_err(|column| Singular { unknowns: vec![column] }.into())
    }

    /// Replaces `rhs` with the solution of `A x = rhs`. Without a successful `factor` before it, that is all NaN.
    pub fn solve(&mut self, rhs: &mut [T]) {
        match &self.layout {
            Some(layout) if self.is_factored => layout.solve(&self.factors, &mut self.work, rhs),
            _ => rhs.fill(T::ZERO.reciprocal() * T::ZERO),
        }
    }

    /// Solves `A' x = rhs` in the same way. This is a plain transpose, with no conjugate.
    pub fn solve_transposed(&mut self, rhs: &mut [T]) {
        match &self.layout {
            Some(layout) if self.is_factored => layout.solve_transposed(&self.factors, &mut self.work, rhs),
            _ => rhs.fill(T::ZERO.reciprocal() * T::ZERO),
        }
    }

    /// The number of entries in `L` and `U` together.
    pub fn factor_entries(&self) -> usize {
        self.factors.len()
    }

    /// `(row, column)`, in the matrix's own numbering, of each entry that elimination fills in.
    pub fn fill_positions(&self) -> impl Iterator<Item = (usize, usize)> {
        self.layout.iter().flat_map(|layout| layout.fill())
    }

    pub fn bytes(&self) -> usize {
        let numbers = self.matrix.len() + self.factors.len() + self.work.len();
        numbers * size_of::<T>() + self.layout.as_ref().map_or(0, |layout| layout.bytes())
    }
}
