//! Sparse LU for circuit matrices: `P A Q = L U`, with a unit diagonal in `U`.
//!
//! Rows are eliminated one by one and the pivot is chosen within the row, so scaling an equation changes nothing.
//! The first factorisation finds the order and the pivots. Later ones reuse both, recompute only the rows that a
//! changed row reaches, and allocate nothing, until a pivot decays and the pivots are chosen afresh.

mod order;
mod pivot;
mod plan;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::order::Order;
use self::plan::{Numbers, Plan};
use super::{Deadline, LinearError, Pattern, Scalar, Singular};

/// A reused pivot has decayed once an entry beside it is this many times larger.
const GROWTH_LIMIT: f64 = 1e6;
/// Below this size, looking for unchanged rows costs more than it saves.
const SMALLEST_PARTIAL: usize = 24;

#[derive(Clone, Debug)]
pub struct Lu<T: Scalar> {
    pattern: Arc<Pattern>,
    order: Option<Arc<Order>>,
    plan: Option<Arc<Plan>>,
    /// The values last given, then a zero for fill to start from.
    matrix: Vec<T>,
    factors: Vec<T>,
    /// Whether `factors` are those of `matrix`.
    is_factored: bool,
    work: Vec<T>,
    changed: Vec<bool>,
}

impl<T: Scalar> Lu<T> {
    pub fn new(pattern: Arc<Pattern>) -> Self {
        let (matrix, factors, work, changed) = Default::default();
        Self { pattern, order: None, plan: None, matrix, factors, is_factored: false, work, changed }
    }

    pub fn factor(&mut self, values: &[T]) -> Result<(), Singular> {
        self.factor_until(values, &Deadline::default()).map_err(|error| match error {
            LinearError::Singular(singular) => singular,
            _ => unreachable!("nothing can stop this factorisation"),
        })
    }

    /// Like `factor`, but the search for pivots can be stopped.
    pub(super) fn factor_until(&mut self, values: &[T], stop: &Deadline) -> Result<(), LinearError> {
        let was_factored = std::mem::take(&mut self.is_factored);
        Singular::check_finite(&self.pattern, values)?;

        self.changed.clear();
        if let Some(plan) = &self.plan
            && was_factored
            && self.pattern.size() >= SMALLEST_PARTIAL
            && self.has_few_changes(values)
        {
            let has_changed = |row| self.pattern.slots(row).any(|slot| values[slot] != self.matrix[slot]);
            self.changed.extend(plan.rows().map(has_changed));
        }
        self.matrix.resize(self.pattern.slot_count() + 1, T::ZERO);
        self.matrix[..self.pattern.slot_count()].copy_from_slice(values);

        let is_ordered = self.order.as_ref().is_some_and(|order| !order.has_woken(values));
        if !is_ordered || self.refactor(GROWTH_LIMIT).is_err() {
            self.pivot_afresh(values, stop)?;
        }
        self.is_factored = true;
        Ok(())
    }

    /// Judged on a sample. It decides only how the factors are computed, never what they are.
    fn has_few_changes(&self, values: &[T]) -> bool {
        const STRIDE: usize = 7;
        let changes = values.iter().zip(&self.matrix).step_by(STRIDE).filter(|(new, old)| new != old).count();
        3 * STRIDE * changes <= values.len()
    }

    fn refactor(&mut self, growth: f64) -> Result<(), usize> {
        let Self { plan, matrix, factors, work, changed, .. } = self;
        plan.as_ref().ok_or(0usize)?.refactor(Numbers { matrix, factors, work, changed }, growth)
    }

    #[cold]
    fn pivot_afresh(&mut self, values: &[T], stop: &Deadline) -> Result<(), LinearError> {
        let order = match &self.order {
            Some(order) if !order.has_woken(values) && order.is_matched(&self.pattern, values) => order.clone(),
            earlier => Arc::new(Order::new(&self.pattern, values, earlier.as_deref())),
        };
        let plan = Plan::new(&self.pattern, &order, &pivot::find(&self.pattern, values, &order, stop)?);
        self.factors.resize(plan.entry_count(), T::ZERO);
        self.work.resize(self.pattern.size(), T::ZERO);
        self.changed.clear();
        (self.order, self.plan) = (Some(order), Some(Arc::new(plan)));
        self.refactor(f64::MAX).map_err(|column| Singular { unknowns: vec![column] }.into())
    }

    /// Replaces `b` with the solution of `A x = b`. Without a successful `factor` before it, that is all NaN.
    pub fn solve(&mut self, rhs: &mut [T]) {
        match &self.plan {
            Some(plan) if self.is_factored => plan.solve(&self.factors, &mut self.work, rhs),
            _ => rhs.fill(T::ZERO.reciprocal() * T::ZERO),
        }
    }

    /// Likewise for `A' x = b`: a plain transpose, with no conjugate.
    pub fn solve_transposed(&mut self, rhs: &mut [T]) {
        match &self.plan {
            Some(plan) if self.is_factored => plan.solve_transposed(&self.factors, &mut self.work, rhs),
            _ => rhs.fill(T::ZERO.reciprocal() * T::ZERO),
        }
    }

    /// The number of entries in `L` and `U` together.
    pub fn factor_entries(&self) -> usize {
        self.factors.len()
    }

    /// `(row, column)`, in the matrix's own numbering, of each entry that elimination fills in.
    pub fn fill_positions(&self) -> impl Iterator<Item = (usize, usize)> {
        self.plan.iter().flat_map(|plan| plan.fill())
    }

    pub fn bytes(&self) -> usize {
        let numbers = self.matrix.len() + self.factors.len() + self.work.len();
        numbers * size_of::<T>() + self.plan.as_ref().map_or(0, |plan| plan.bytes())
    }
}
