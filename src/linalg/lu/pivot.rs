//! Gaussian elimination with threshold partial pivoting, row by row. It finds the pivots and the pattern of the
//! factors, which later factorisations reuse.
//!
//! Each row keeps the pivot column that the fill-reducing order prefers if `|pivot| >= THRESHOLD max |entry|`, over the
//! columns that have no pivot yet. Otherwise it takes the largest of those entries.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::super::graph::{NONE, inverse_order};
use super::super::{LinearError, Pattern, Scalar, Singular, StopCondition};
use super::order::EliminationOrder;

/// The preferred pivot is kept while it is at least this fraction of the largest candidate in its row.
const THRESHOLD: f64 = 1e-3;
/// Components of a null vector below this fraction of the largest are rounding noise.
const NULL_NOISE: f64 = 1e-9;

pub struct PivotSequence {
    /// The pivot column of each step.
    pub columns: Vec<u32>,
    /// The pattern of `L`: for each step, the earlier steps whose rows it subtracts, in rising order.
    pub lower: IndexRows,
    /// The pattern of `U`: for each step, its columns other than the pivot, in the matrix's own numbering.
    pub upper: IndexRows,
}

/// A list of indexes for each step, in compressed rows.
pub struct IndexRows {
    starts: Vec<usize>,
    indexes: Vec<u32>,
}

impl IndexRows {
    fn new() -> Self {
        Self { starts: vec![0], indexes: Vec::new() }
    }

    fn end_row(&mut self) {
        self.starts.push(self.indexes.len());
    }

    fn span(&self, step: usize) -> std::ops::Range<usize> {
        self.starts[step]..self.starts[step + 1]
    }

    pub fn row(&self, step: usize) -> &[u32] {
        &self.indexes[self.span(step)]
    }

    pub fn entry_count(&self) -> usize {
        self.indexes.len()
    }
}

/// The row under elimination, scattered by column.
struct ActiveRow<T> {
    step: u32,
    /// Valid only in the columns where `seen` is the present step.
    values: Vec<T>,
    /// The last step in which each column had an entry.
    seen: Vec<u32>,
    /// The step that pivots on each column, once there is one.
    step_of: Vec<u32>,
    /// Earlier steps that are still to be subtracted.
    pending: BinaryHeap<Reverse<u32>>,
    /// The row's columns that no earlier step pivots on.
    candidates: Vec<u32>,
}

impl<T: Scalar> ActiveRow<T> {
    #[inline]
    fn add(&mut self, column: usize, value: T) {
        if self.seen[column] == self.step {
            self.values[column] += value;
            return;
        }
        self.seen[column] = self.step;
        self.values[column] = value;
        match self.step_of[column] {
            NONE => self.candidates.push(column as u32),
            step => self.pending.push(Reverse(step)),
        }
    }

    /// The pivot column. `None` if every candidate is zero, so that the matrix is singular.
    fn choose(&self, preferred: u32, threshold: f64) -> Option<u32> {
        let size = |column: u32| self.values[column as usize].magnitude();
        let is_usable = |column: u32| size(column).is_normal();
        let usable = self.candidates.iter().copied().filter(|&column| is_usable(column));
        let largest = usable.max_by(|&a, &b| size(a).total_cmp(&size(b)))?;
        let is_present = self.seen[preferred as usize] == self.step && is_usable(preferred);
        Some(if is_present && size(preferred) >= threshold * size(largest) { preferred } else { largest })
    }
}

pub fn find<T: Scalar>(
    pattern: &Pattern,
    values: &[T],
    order: &EliminationOrder,
    stop: &StopCondition,
) -> Result<PivotSequence, LinearError> {
    let size = pattern.size();
    let mut pivots = PivotSequence { columns: order.columns.clone(), lower: IndexRows::new(), upper: IndexRows::new() };
    let mut preferred_by = inverse_order(&order.columns, size);
    let mut upper_values: Vec<T> = Vec::new();
    let mut first_deficient = None;
    let mut active = ActiveRow {
        step: 0,
        values: vec![T::ZERO; size],
        seen: vec![NONE; size],
        step_of: vec![NONE; size],
        pending: BinaryHeap::new(),
        candidates: Vec::new(),
    };

    for (step, &row) in order.rows.iter().enumerate() {
        if step % 64 == 0 {
            stop.check()?;
        }
        active.step = step as u32;
        active.candidates.clear();
        order.entries(pattern, row as usize).for_each(|(column, slot)| active.add(column, values[slot]));
        while let Some(Reverse(earlier)) = active.pending.pop() {
            pivots.lower.indexes.push(earlier);
            let factor = -active.values[pivots.columns[earlier as usize] as usize];
            let span = pivots.upper.span(earlier as usize);
            for (&column, &value) in pivots.upper.indexes[span.clone()].iter().zip(&upper_values[span]) {
                active.add(column as usize, factor * value);
            }
        }

        let preferred = pivots.columns[step];
        if let Some(pivot) = active.choose(preferred, if step < order.column_singletons { 0.0 } else { THRESHOLD }) {
            // The later step that preferred this column now prefers the one that was passed over.
            let other = preferred_by[pivot as usize];
            pivots.columns.swap(step, other as usize);
            preferred_by[preferred as usize] = other;
            active.step_of[pivot as usize] = step as u32;
            let reciprocal = active.values[pivot as usize].reciprocal();
            for &column in active.candidates.iter().filter(|&&column| column != pivot) {
                pivots.upper.indexes.push(column);
                upper_values.push(active.values[column as usize] * reciprocal);
            }
        } else {
            // The matrix is singular. Finish the other rows, so that `U` can give a null vector.
            first_deficient.get_or_insert(step);
        }
        pivots.lower.end_row();
        pivots.upper.end_row();
    }
    match first_deficient {
        Some(step) => Err(null_space(&pivots, &upper_values, step).into()),
        None => Ok(pivots),
    }
}

/// The unknowns in a null vector of a singular matrix. It solves `U x = 0` with a one in the column of the step that
/// found no pivot.
fn null_space<T: Scalar>(pivots: &PivotSequence, upper_values: &[T], deficient: usize) -> Singular {
    let mut x = vec![T::ZERO; pivots.columns.len()];
    x[pivots.columns[deficient] as usize] = T::ONE;
    for (step, &pivot) in pivots.columns.iter().enumerate().rev() {
        for at in pivots.upper.span(step) {
            let term = upper_values[at] * x[pivots.upper.indexes[at] as usize];
            x[pivot as usize].subtract(term);
        }
    }
    let largest = x.iter().map(|value| value.magnitude()).fold(0.0, f64::max);
    let mut unknowns: Vec<usize> = (0..x.len()).filter(|&at| x[at].magnitude() >= NULL_NOISE * largest).collect();
    unknowns.sort_by(|&a, &b| x[b].magnitude().total_cmp(&x[a].magnitude()));
    Singular { unknowns }
}
