//! The sparsity pattern of a square matrix, in compressed sparse row (CSR) form.
//!
//! A matrix is a pattern and a slice of values. A *slot* is the index of one entry in that slice. Several matrices,
//! such as `G` and `C`, share one pattern.

use std::ops::{AddAssign, Mul, Range};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    /// Row `i` owns the slots `starts[i]..starts[i + 1]`.
    starts: Vec<u32>,
    /// The column of each slot, rising within a row.
    columns: Vec<u32>,
}

impl Pattern {
    /// Entries are `(row, column)`, in any order, and may repeat.
    pub fn from_entries(size: usize, entries: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        // A counting sort by row. `ends[row]` begins as the row's start, and has reached its end once the row is
        // filled.
        let mut ends = vec![0u32; size + 1];
        entries.clone().for_each(|(row, _)| ends[row as usize + 1] += 1);
        for row in 0..size {
            ends[row + 1] += ends[row];
        }
        let mut columns = vec![0u32; ends[size] as usize];
        entries.for_each(|(row, column)| {
            columns[ends[row as usize] as usize] = column;
            ends[row as usize] += 1;
        });

        // Sort each row, and drop repeated columns in place.
        let mut starts = Vec::with_capacity(size + 1);
        let (mut begin, mut kept) = (0, 0);
        for &end in &ends[..size] {
            let first = kept;
            starts.push(first as u32);
            columns[begin..end as usize].sort_unstable();
            for at in begin..end as usize {
                if kept == first || columns[kept - 1] != columns[at] {
                    columns[kept] = columns[at];
                    kept += 1;
                }
            }
            begin = end as usize;
        }
        starts.push(kept as u32);
        columns.truncate(kept);
        columns.shrink_to_fit();
        assert!(columns.iter().all(|&column| (column as usize) < size));
        Self { starts, columns }
    }

    /// The number of rows, and of columns.
    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn slot_count(&self) -> usize {
        self.columns.len()
    }

    pub fn starts(&self) -> &[u32] {
        &self.starts
    }

    pub fn columns(&self) -> &[u32] {
        &self.columns
    }

    #[inline]
    pub fn slots(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    /// `(column, slot)` for each entry of a row.
    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, usize)> + Clone + '_ {
        let slots = self.slots(row);
        self.columns[slots.clone()].iter().map(|&column| column as usize).zip(slots)
    }

    pub fn slot(&self, row: usize, column: usize) -> Option<usize> {
        let slots = self.slots(row);
        self.columns[slots.clone()].binary_search(&(column as u32)).ok().map(|offset| slots.start + offset)
    }

    /// `y += A x`
    pub fn multiply_add<A: Copy, T: Copy + AddAssign + Mul<A, Output = T>>(&self, values: &[A], x: &[T], y: &mut [T]) {
        for (row, sum) in y.iter_mut().enumerate() {
            let slots = self.slots(row);
            for (&column, &value) in self.columns[slots.clone()].iter().zip(&values[slots]) {
                *sum += x[column as usize] * value;
            }
        }
    }

    /// `[(A x)[row], (B x)[row]]` for each row from `first` on, in one pass over the pattern.
    #[inline(always)]
    pub fn products<'a>(
        &'a self,
        first: usize,
        a: &'a [f64],
        b: &'a [f64],
        x: &'a [f64],
    ) -> impl Iterator<Item = [f64; 2]> + 'a {
        assert!(a.len() == self.slot_count() && b.len() == a.len() && x.len() == self.size());
        let mut slot = self.starts[first] as usize;
        self.starts[first + 1..].iter().map(move |&end| {
            let mut sums = [0.0; 2];
            while slot < end as usize {
                // SAFETY: `from_entries` keeps every row's end within the slots, and every column below the size.
                let (a, b, x) = unsafe {
                    let column = *self.columns.get_unchecked(slot) as usize;
                    (a.get_unchecked(slot), b.get_unchecked(slot), x.get_unchecked(column))
                };
                sums = [sums[0] + a * x, sums[1] + b * x];
                slot += 1;
            }
            sums
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeated_entries_share_a_slot_and_empty_rows_have_none() {
        let pattern = Pattern::from_entries(3, [(2, 2), (0, 1), (2, 0), (0, 1), (2, 2)].into_iter());
        assert_eq!((pattern.starts(), pattern.columns()), (&[0, 1, 1, 3][..], &[1, 0, 2][..]));
        assert_eq!((pattern.slot(2, 2), pattern.slot(1, 1)), (Some(2), None));
        let mut y = [1.0; 3];
        pattern.multiply_add(&[2.0, 3.0, 4.0], &[1.0, 10.0, 100.0], &mut y);
        assert_eq!(y, [21.0, 1.0, 404.0]);
    }
}
