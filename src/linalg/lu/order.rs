//! The fill-reducing order in which LU eliminates rows, and the preferred pivot column of each.
//!
//! 1. A maximum transversal matches each row to a column in which it has a nonzero entry. MNA needs this, since a
//!    voltage source's row has a zero diagonal.
//! 2. Singletons go first, since they cause no fill. These are the columns and then the rows with only one entry left,
//!    such as those of a supply rail and its source.
//! 3. What remains is ordered by approximate minimum degree.

use super::super::graph::{NONE, inverse_order, minimum_degree};
use super::super::{Pattern, Scalar};

#[derive(Debug)]
pub struct EliminationOrder {
    /// The row that each step eliminates.
    pub rows: Vec<u32>,
    /// The preferred pivot column of each step.
    pub columns: Vec<u32>,
    /// How many of the first steps are column singletons. No later row has an entry in their pivot columns, so any
    /// nonzero pivot is stable.
    pub column_singletons: usize,
    /// The diagonal slots that have been zero in every matrix so far. They are left out of the factors' pattern, and
    /// the order is found again if one becomes nonzero.
    pub zero_diagonals: Vec<u32>,
    /// For each row, whether its diagonal is among `zero_diagonals`.
    pub has_zero_diagonal: Vec<bool>,
}

impl EliminationOrder {
    /// A diagonal entry that the `earlier` order included stays in the pattern, even if it is zero now.
    pub fn new<T: Scalar>(pattern: &Pattern, values: &[T], earlier: Option<&Self>) -> Self {
        let size = pattern.size();
        let mut has_zero_diagonal = vec![false; size];
        let mut zero_diagonals = Vec::new();
        for (row, has_zero_diagonal) in has_zero_diagonal.iter_mut().enumerate() {
            if let Some(slot) = pattern.slot(row, row)
                && values[slot] == T::ZERO
                && earlier.is_none_or(|order| order.has_zero_diagonal[row])
            {
                *has_zero_diagonal = true;
                zero_diagonals.push(slot as u32);
            }
        }

        // The graph has a vertex for each row, which also stands for the column matched to it.
        let row_of = match_columns(pattern, values);
        let column_of = inverse_order(&row_of, size);
        let edges = (0..size).flat_map(|row| pattern.row(row).map(move |(column, _)| (row, column)));
        let edges = edges
            .filter(|&(row, column)| row != column || !has_zero_diagonal[row])
            .map(|(row, column)| (row as u32, row_of[column]))
            .filter(|(from, to)| from != to);
        let forward = Pattern::from_entries(size, edges.clone());
        let backward = Pattern::from_entries(size, edges.clone().map(|(from, to)| (to, from)));

        let mut rows = Vec::with_capacity(size);
        let mut is_removed = vec![false; size];
        remove_singletons(&backward, &forward, &mut is_removed, &mut rows);
        let column_singletons = rows.len();
        remove_singletons(&forward, &backward, &mut is_removed, &mut rows);

        let core: Vec<u32> = (0..size as u32).filter(|&row| !is_removed[row as usize]).collect();
        let place = inverse_order(&core, size);
        let core_edges = edges.map(|(from, to)| (place[from as usize], place[to as usize]));
        let graph = Pattern::from_entries(core.len(), core_edges.filter(|&(from, to)| from != NONE && to != NONE));
        rows.extend(minimum_degree(&graph).iter().map(|&vertex| core[vertex as usize]));

        let columns = rows.iter().map(|&row| column_of[row as usize]).collect();
        Self { rows, columns, column_singletons, zero_diagonals, has_zero_diagonal }
    }

    /// Whether a diagonal entry that was left out as zero is nonzero in `values`.
    pub fn omits_a_nonzero<T: Scalar>(&self, values: &[T]) -> bool {
        self.zero_diagonals.iter().any(|&slot| values[slot as usize] != T::ZERO)
    }

    /// Whether every preferred pivot is still a nonzero entry.
    pub fn is_matched<T: Scalar>(&self, pattern: &Pattern, values: &[T]) -> bool {
        let mut slots = self.rows.iter().zip(&self.columns).map(|(&r, &c)| pattern.slot(r as usize, c as usize));
        slots.all(|slot| slot.is_some_and(|slot| values[slot] != T::ZERO))
    }

    /// `(column, slot)` for each entry of a row that takes part in the factors.
    pub fn entries<'a>(&self, pattern: &'a Pattern, row: usize) -> impl Iterator<Item = (usize, usize)> + 'a {
        let has_zero_diagonal = self.has_zero_diagonal[row];
        pattern.row(row).filter(move |&(column, _)| column != row || !has_zero_diagonal)
    }
}

/// Appends to `order` each vertex that has no edge in `edges` to a remaining vertex, and removes it, until there are no
/// more. `reversed` is the transpose of `edges`.
fn remove_singletons(edges: &Pattern, reversed: &Pattern, is_removed: &mut [bool], order: &mut Vec<u32>) {
    let mut left: Vec<u32> = (0..edges.size())
        .map(|vertex| edges.row(vertex).filter(|&(other, _)| !is_removed[other]).count() as u32)
        .collect();
    let mut next = order.len();
    order.extend(
        (0..edges.size()).filter(|&vertex| !is_removed[vertex] && left[vertex] == 0).map(|vertex| vertex as u32),
    );
    while let Some(&vertex) = order.get(next) {
        next += 1;
        is_removed[vertex as usize] = true;
        for (other, _) in reversed.row(vertex as usize).filter(|&(other, _)| !is_removed[other]) {
            left[other] -= 1;
            if left[other] == 0 {
                order.push(other as u32);
            }
        }
    }
}

/// The row matched to each column: a maximum transversal that starts from the diagonal and grows along shortest
/// augmenting paths. If the matrix is structurally singular, what is left over is paired in order.
fn match_columns<T: Scalar>(pattern: &Pattern, values: &[T]) -> Vec<u32> {
    let size = pattern.size();
    let has_diagonal = |row: usize| pattern.slot(row, row).is_some_and(|slot| values[slot] != T::ZERO);
    let mut row_of: Vec<u32> = (0..size).map(|row| if has_diagonal(row) { row as u32 } else { NONE }).collect();
    let mut column_of = row_of.clone();
    // For each column, the search that last reached it and the row that it came from.
    let mut reached = vec![(NONE, NONE); size];
    let (mut queue, mut unmatched) = (Vec::new(), Vec::new());

    for start in 0..size as u32 {
        if column_of[start as usize] != NONE {
            continue;
        }
        queue.clear();
        queue.push(start);
        let (mut next, mut free) = (0, NONE);
        while free == NONE
            && let Some(&row) = queue.get(next)
        {
            next += 1;
            for (column, slot) in pattern.row(row as usize) {
                if values[slot] == T::ZERO || reached[column].0 == start {
                    continue;
                }
                reached[column] = (start, row);
                if row_of[column] != NONE {
                    queue.push(row_of[column]);
                } else if free == NONE || column == start as usize {
                    // Ending at the start's own column swaps two rows, which keeps the pattern nearly symmetric.
                    free = column as u32;
                }
            }
        }
        if free == NONE {
            unmatched.push(start);
        }
        while free != NONE {
            let row = reached[free as usize].1;
            row_of[free as usize] = row;
            free = std::mem::replace(&mut column_of[row as usize], free);
        }
    }
    row_of.iter_mut().filter(|row| **row == NONE).zip(unmatched).for_each(|(row, spare)| *row = spare);
    row_of
}
