//! The storage layout of `L` and `U` for one choice of pivots, and the loops that refactor and solve with it.
//!
//! Elimination step `i` owns the positions `start..end` of one array: its row of `L`, the reciprocal of its pivot, then
//! its row of `U`. For each `k < i` in its row of `L`, the step subtracts `l[i][k]` times row `k` of `U`. It then
//! divides the part right of the diagonal by the pivot. The subtraction is done in one of two ways:
//!
//! * If those rows of `U` are short, from a precomputed flat list of multiply-and-subtract updates.
//! * Otherwise the row is scattered into a dense vector, and whole supernodes are subtracted from it. A supernode is a
//!   run of steps whose rows of `U` end in the same columns.
//!
//! # Safety
//!
//! The loops index without bounds checks. That rests on [`FactorLayout::indexes_are_in_range`], which is asserted once,
//! and on the lengths that each loop asserts on entry.

use super::super::graph::inverse_order;
use super::super::sign::exchange_count;
use super::super::{Pattern, Scalar};
use super::order::EliminationOrder;
use super::pivot::PivotSequence;

/// A step uses the flat list if the rows of `U` that it subtracts are no longer than this on average.
const SHORT_ROW: usize = 5;
/// Past this length the flat list no longer fits in cache.
const MAX_UPDATES: usize = 1 << 18;
const MAX_SUPERNODE_WIDTH: usize = 32;

#[derive(Clone, Copy, Debug)]
struct EliminationStep {
    /// The row and the pivot column in the matrix.
    row: u32,
    column: u32,
    /// Its positions in the factors: `start..pivot` is its row of `L`, and `pivot + 1..end` its row of `U`.
    start: u32,
    pivot: u32,
    end: u32,
    /// The number of steps from this one to the end of its supernode.
    width: u32,
    /// Its range of the flat list of updates. `None` if it is scattered instead.
    updates: Option<(u32, u32)>,
}

impl EliminationStep {
    #[inline(always)]
    fn lower(&self) -> std::ops::Range<usize> {
        self.start as usize..self.pivot as usize
    }

    #[inline(always)]
    fn upper(&self) -> std::ops::Range<usize> {
        self.pivot as usize + 1..self.end as usize
    }

    #[inline(always)]
    fn whole(&self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// `factors[target] -= factors[lower] * factors[upper]`
#[derive(Clone, Copy, Debug)]
struct FlatUpdate {
    target: u32,
    lower: u32,
    upper: u32,
}

#[derive(Debug)]
pub struct FactorLayout {
    steps: Vec<EliminationStep>,
    /// For each position in the factors, its permuted column: the index of the step that pivots on that column. These
    /// rise within a step.
    columns: Vec<u32>,
    /// For each position, the slot of the matrix that gives its starting value. For fill-in that is `slot_count`, where
    /// the caller keeps a zero.
    sources: Vec<u32>,
    /// The flat list.
    updates: Vec<FlatUpdate>,
    /// The number of entries in the matrix.
    slot_count: usize,
    /// How many of the first steps are column singletons, which are exempt from the test of pivot growth.
    column_singletons: usize,
    /// The exchanges of rows and of columns that bring the pivots to the diagonal.
    exchanges: usize,
}

/// The numbers that a refactorisation reads and writes.
pub struct RefactorBuffers<'a, T> {
    /// The matrix, followed by one zero.
    pub matrix: &'a [T],
    pub factors: &'a mut [T],
    /// A dense scratch vector.
    pub work: &'a mut [T],
    /// For each step, whether its row of the matrix has changed. Empty means that all have.
    pub changed: &'a mut [bool],
}

impl FactorLayout {
    pub fn new(pattern: &Pattern, order: &EliminationOrder, pivots: &PivotSequence) -> Self {
        let (size, slot_count) = (pattern.size(), pattern.slot_count());
        let step_of = inverse_order(&pivots.columns, size);
        let count = size + pivots.lower.entry_count() + pivots.upper.entry_count();
        let mut steps: Vec<EliminationStep> = Vec::with_capacity(size);
        let mut columns: Vec<u32> = Vec::with_capacity(count);
        let mut sources = vec![slot_count as u32; count];
        let mut updates = Vec::new();
        let mut position = vec![0; size];

        for (index, (&row, &column)) in order.rows.iter().zip(&pivots.columns).enumerate() {
            let start = columns.len() as u32;
            columns.extend(pivots.lower.row(index));
            let pivot = columns.len() as u32;
            columns.push(index as u32);
            columns.extend(pivots.upper.row(index).iter().map(|&column| step_of[column as usize]));
            columns[pivot as usize..].sort_unstable();
            let mut step =
                EliminationStep { row, column, start, pivot, end: columns.len() as u32, width: 1, updates: None };

            step.whole().for_each(|at| position[columns[at] as usize] = at as u32);
            for (column, slot) in order.entries(pattern, row as usize) {
                sources[position[step_of[column] as usize] as usize] = slot as u32;
            }
            let subtracted = |at: usize| steps[columns[at] as usize].upper();
            let work: usize = step.lower().map(|at| subtracted(at).len()).sum();
            if work <= SHORT_ROW * step.lower().len() && updates.len() + work <= MAX_UPDATES {
                let first = updates.len() as u32;
                for lower in step.lower() {
                    updates.extend(subtracted(lower).map(|upper| FlatUpdate {
                        target: position[columns[upper] as usize],
                        lower: lower as u32,
                        upper: upper as u32,
                    }));
                }
                step.updates = Some((first, updates.len() as u32));
            }
            steps.push(step);
        }
        // Find the supernodes. A step joins the next one's if its row of `U` is that step's pivot and row of `U`.
        for index in (1..size).rev() {
            let next = steps[index];
            let continues = columns[steps[index - 1].upper()] == columns[next.pivot as usize..next.end as usize];
            if continues && (next.width as usize) < MAX_SUPERNODE_WIDTH {
                steps[index - 1].width = next.width + 1;
            }
        }
        let exchanges = exchange_count(&order.rows) + exchange_count(&pivots.columns);
        let layout = Self {
            exchanges,
            steps,
            columns,
            sources,
            updates,
            slot_count,
            column_singletons: order.column_singletons,
        };
        assert!(layout.indexes_are_in_range(), "the factors' layout is inconsistent");
        layout
    }

    /// Whether every stored index is in range. The loops also rely on the rows of a supernode being nested, which needs
    /// no check here, since `new` forms supernodes by testing just that.
    fn indexes_are_in_range(&self) -> bool {
        let (size, count) = (self.steps.len() as u32, self.columns.len());
        u32::try_from(count).is_ok()
            && self.sources.len() == count
            && self.columns.iter().all(|&column| column < size)
            && self.sources.iter().all(|&slot| slot as usize <= self.slot_count)
            && self.updates.iter().all(|update| (update.target.max(update.lower).max(update.upper) as usize) < count)
            && self.steps.iter().all(|step| step.row < size && step.column < size && step.end as usize <= count)
    }

    /// The exchanges and the negative pivots. Each changes the sign of the determinant.
    #[inline]
    pub fn sign_changes(&self, factors: &[f64]) -> usize {
        self.exchanges + self.steps.iter().filter(|step| factors[step.pivot as usize] < 0.0).count()
    }

    pub fn entry_count(&self) -> usize {
        self.columns.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.steps[..]) + 2 * size_of_val(&self.columns[..]) + size_of_val(&self.updates[..])
    }

    /// The row of the matrix that each step eliminates.
    pub fn rows(&self) -> impl Iterator<Item = usize> {
        self.steps.iter().map(|step| step.row as usize)
    }

    /// `(row, column)` of each entry that the factors have and the matrix lacks.
    pub fn fill(&self) -> impl Iterator<Item = (usize, usize)> {
        self.steps.iter().flat_map(move |step| {
            let filled = step.whole().filter(|&at| self.sources[at] as usize == self.slot_count);
            filled.map(|at| (step.row as usize, self.steps[self.columns[at] as usize].column as usize))
        })
    }

    /// Computes the factors. Fails with the column of the first pivot that is zero, or that leaves an entry of `U`
    /// larger than `growth`.
    pub fn refactor<T: Scalar>(&self, buffers: RefactorBuffers<T>, growth: f64) -> Result<(), usize> {
        #[cfg(target_arch = "x86_64")]
        if std::arch::is_x86_feature_detected!("avx2") {
            // Wider registers only: with no fused operations, the result is the same on every machine.
            #[target_feature(enable = "avx2")]
            fn with_avx2<T: Scalar>(
                layout: &FactorLayout,
                buffers: RefactorBuffers<T>,
                growth: f64,
            ) -> Result<(), usize> {
                layout.eliminate(buffers, growth)
            }
            // SAFETY: the processor has AVX2.
            return unsafe { with_avx2(self, buffers, growth) };
        }
        self.eliminate(buffers, growth)
    }

    /// The body of `refactor`, inlined into one copy for each instruction set.
    #[inline(always)]
    fn eliminate<T: Scalar>(&self, buffers: RefactorBuffers<T>, growth: f64) -> Result<(), usize> {
        let RefactorBuffers { matrix, factors, work, changed } = buffers;
        assert!(
            matrix.len() > self.slot_count && factors.len() == self.columns.len() && work.len() == self.steps.len()
        );
        let is_partial = !changed.is_empty();
        // SAFETY: see the module's section on safety.
        unsafe {
            if !is_partial {
                gather(factors, &self.sources, matrix);
            }
            for (index, step) in self.steps.iter().enumerate() {
                if is_partial {
                    let subtracted = self.columns.get_unchecked(step.lower());
                    if !changed[index] && !subtracted.iter().any(|&earlier| changed[earlier as usize]) {
                        continue;
                    }
                    changed[index] = true;
                    gather(factors.get_unchecked_mut(step.whole()), self.sources.get_unchecked(step.whole()), matrix);
                }
                if let Some((first, end)) = step.updates {
                    for update in self.updates.get_unchecked(first as usize..end as usize) {
                        let product = read(factors, update.lower) * read(factors, update.upper);
                        factors.get_unchecked_mut(update.target as usize).subtract(product);
                    }
                } else {
                    self.eliminate_scattered(step, factors, work);
                }

                let reciprocal = read(factors, step.pivot).reciprocal();
                *factors.get_unchecked_mut(step.pivot as usize) = reciprocal;
                let limit = if index < self.column_singletons { f64::MAX } else { growth };
                // Leaving early also keeps this loop scalar, which is faster on short rows that were just stored.
                let is_stable = factors.get_unchecked_mut(step.upper()).iter_mut().all(|value| {
                    *value = *value * reciprocal;
                    value.magnitude() <= limit
                });
                if !(is_stable && reciprocal.magnitude() > 0.0 && reciprocal.magnitude() <= f64::MAX) {
                    return Err(step.column as usize);
                }
            }
        }
        Ok(())
    }

    /// Performs one step's subtractions in the dense vector `work`.
    ///
    /// # Safety
    /// `factors` and `work` have the lengths that `eliminate` asserts.
    #[inline(always)]
    unsafe fn eliminate_scattered<T: Scalar>(&self, step: &EliminationStep, factors: &mut [T], work: &mut [T]) {
        // SAFETY: see the module's section on safety.
        unsafe {
            let columns = self.columns.get_unchecked(step.whole());
            for (at, &column) in columns.iter().enumerate() {
                *work.get_unchecked_mut(column as usize) = read(factors, step.start + at as u32);
            }
            let mut lower = self.columns.get_unchecked(step.lower());
            while let Some(&first) = lower.first() {
                let head = self.steps.get_unchecked(first as usize);
                // A row with an entry in one column of a supernode has fill in all its later columns too.
                let width = (head.width as usize).min(lower.len());
                lower = lower.get_unchecked(width..);
                if width == 1 {
                    self.subtract(head.upper(), read(work, first), factors, work);
                } else {
                    self.subtract_supernode(first as usize, width, factors, work);
                }
            }
            gather(factors.get_unchecked_mut(step.whole()), columns, work);
        }
    }

    /// Subtracts the rows of `U` of `width` steps from `work`: first within their own columns, which gives their
    /// multipliers, and then in the *tail*, the columns beyond that they all share.
    ///
    /// # Safety
    /// As for `eliminate_scattered`, and the `width` steps from `first` lie in one supernode.
    #[inline(always)]
    unsafe fn subtract_supernode<T: Scalar>(&self, first: usize, width: usize, factors: &[T], work: &mut [T]) {
        // SAFETY: see the module's section on safety. Each member's row of `U` is the columns of the later members,
        // then the tail.
        unsafe {
            let members = self.steps.get_unchecked(first..first + width);
            for (offset, member) in members.iter().enumerate() {
                let multiplier = *work.get_unchecked(first + offset);
                let later = work.get_unchecked_mut(first + offset + 1..first + width);
                let upper = factors.get_unchecked(member.upper());
                for (at, value) in later.iter_mut().enumerate() {
                    value.subtract(multiplier * *upper.get_unchecked(at));
                }
            }
            let mut tail = self.columns.get_unchecked(members.get_unchecked(width - 1).upper());
            while tail.len() >= 8 {
                tail = subtract_columns::<T, 8>(members, first, tail, factors, work);
            }
            if tail.len() >= 4 {
                tail = subtract_columns::<T, 4>(members, first, tail, factors, work);
            }
            if tail.len() >= 2 {
                tail = subtract_columns::<T, 2>(members, first, tail, factors, work);
            }
            if !tail.is_empty() {
                subtract_columns::<T, 1>(members, first, tail, factors, work);
            }
        }
    }

    /// `work -= multiplier * factors[span]`, by column.
    ///
    /// # Safety
    /// As for `eliminate_scattered`, and `span` lies within a step.
    #[inline(always)]
    unsafe fn subtract<T: Scalar>(&self, span: std::ops::Range<usize>, multiplier: T, factors: &[T], work: &mut [T]) {
        for at in span {
            // SAFETY: see the module's section on safety.
            unsafe {
                let column = *self.columns.get_unchecked(at);
                work.get_unchecked_mut(column as usize).subtract(multiplier * *factors.get_unchecked(at));
            }
        }
    }

    /// Forward substitution with `L`, then back substitution with `U`. The solution replaces `rhs`.
    pub fn solve<T: Scalar>(&self, factors: &[T], work: &mut [T], rhs: &mut [T]) {
        assert!(factors.len() == self.columns.len() && work.len() == self.steps.len() && rhs.len() == work.len());
        // SAFETY: see the module's section on safety.
        unsafe {
            let term = |at: usize, work: &[T]| *factors.get_unchecked(at) * read(work, *self.columns.get_unchecked(at));
            for (index, step) in self.steps.iter().enumerate() {
                let mut value = read(rhs, step.row);
                for at in step.lower() {
                    value.subtract(term(at, work));
                }
                *work.get_unchecked_mut(index) = value * read(factors, step.pivot);
            }
            for (index, step) in self.steps.iter().enumerate().rev() {
                let mut value = *work.get_unchecked(index);
                for at in step.upper().rev() {
                    value.subtract(term(at, work));
                }
                *work.get_unchecked_mut(index) = value;
                *rhs.get_unchecked_mut(step.column as usize) = value;
            }
        }
    }

    /// Forward substitution with `U'`, then back substitution with `L'`.
    pub fn solve_transposed<T: Scalar>(&self, factors: &[T], work: &mut [T], rhs: &mut [T]) {
        assert!(factors.len() == self.columns.len() && work.len() == self.steps.len() && rhs.len() == work.len());
        work.iter_mut().zip(&self.steps).for_each(|(value, step)| *value = rhs[step.column as usize]);
        for (index, step) in self.steps.iter().enumerate() {
            // SAFETY: the lengths are asserted above.
            unsafe { self.subtract(step.upper(), work[index], factors, work) };
        }
        for (index, step) in self.steps.iter().enumerate().rev() {
            let value = work[index] * factors[step.pivot as usize];
            rhs[step.row as usize] = value;
            // SAFETY: likewise.
            unsafe { self.subtract(step.lower(), value, factors, work) };
        }
    }
}

/// Subtracts a supernode from the first `N` columns of what is left of its tail, and returns the rest.
///
/// # Safety
/// As for `FactorLayout::subtract_supernode`, and `tail` is a suffix of the shared tail with at least `N` columns.
#[inline(always)]
unsafe fn subtract_columns<'a, T: Scalar, const N: usize>(
    members: &[EliminationStep],
    first: usize,
    tail: &'a [u32],
    factors: &[T],
    work: &mut [T],
) -> &'a [u32] {
    // SAFETY: every member's row ends with the tail.
    unsafe {
        let mut sums = [T::EMPTY_SUM; N];
        for (offset, member) in members.iter().enumerate() {
            let (multiplier, start) = (*work.get_unchecked(first + offset), member.end as usize - tail.len());
            for (at, sum) in sums.iter_mut().enumerate() {
                T::add_product(sum, multiplier, *factors.get_unchecked(start + at));
            }
        }
        for (at, &sum) in sums.iter().enumerate() {
            work.get_unchecked_mut(*tail.get_unchecked(at) as usize).subtract(T::total(sum));
        }
        tail.get_unchecked(N..)
    }
}

/// # Safety
/// `index` is in range.
#[inline(always)]
unsafe fn read<T: Copy>(values: &[T], index: u32) -> T {
    // SAFETY: the caller's promise.
    unsafe { *values.get_unchecked(index as usize) }
}

/// # Safety
/// There is an index for every value, and each is in range of `from`.
#[inline(always)]
unsafe fn gather<T: Copy>(into: &mut [T], indexes: &[u32], from: &[T]) {
    for (at, value) in into.iter_mut().enumerate() {
        // SAFETY: the caller's promise.
        *value = unsafe { read(from, *indexes.get_unchecked(at)) };
    }
}
