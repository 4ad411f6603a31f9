//! The order in which rows are eliminated, and the column that each would like to pivot on.
//!
//! Rows are matched to columns through nonzero entries. Singletons, such as a supply rail and its source, are peeled
//! off, since they cause no fill. What remains is ordered by minimum degree.

use super::super::graph::{NONE, minimum_degree, places};
use super::super::{Pattern, Scalar};

#[derive(Debug)]
pub struct Order {
    /// The row of each step.
    pub rows: Vec<u32>,
    /// The preferred pivot column of each step.
    pub columns: Vec<u32>,
    /// No later row has an entry in the pivot column of these first steps, so any nonzero pivot is stable.
    pub unshared: usize,
    /// Diagonal slots that have always been zero. They are left out of the factors until one is not.
    pub dormant: Vec<u32>,
    pub is_dormant: Vec<bool>,
}

impl Order {
    pub fn new<T: Scalar>(pattern: &Pattern, values: &[T], earlier: Option<&Self>) -> Self {
        let size = pattern.size();
        let mut is_dormant = vec![false; size];
        let mut dormant = Vec::new();
        for (row, is_dormant) in is_dormant.iter_mut().enumerate() {
            if let Some(slot) = pattern.slot(row, row)
                && values[slot] == T::ZERO
                && earlier.is_none_or(|order| order.is_dormant[row])
            {
                *is_dormant = true;
                dormant.push(slot as u32);
            }
        }

        // The graph has a vertex for each row, which also stands for the column matched to it.
        let row_of = match_columns(pattern, values);
        let column_of = places(&row_of, size);
        let edges = (0..size).flat_map(|row| pattern.row(row).map(move |(column, _)| (row, column)));
        let edges = edges
            .filter(|&(row, column)| row != column || !is_dormant[row])
            .map(|(row, column)| (row as u32, row_of[column]))
            .filter(|(from, to)| from != to);
        let forward = Pattern::from_entries(size, edges.clone());
        let backward = Pattern::from_entries(size, edges.clone().map(|(from, to)| (to, from)));

        let mut rows = Vec::with_capacity(size);
        let mut peeled = vec![false; size];
        peel(&backward, &forward, &mut peeled, &mut rows);
        let unshared = rows.len();
        peel(&forward, &backward, &mut peeled, &mut rows);

        let core: Vec<u32> = (0..size as u32).filter(|&row| !peeled[row as usize]).collect();
        let place = places(&core, size);
        let core_edges = edges.map(|(from, to)| (place[from as usize], place[to as usize]));
        let graph = Pattern::from_entries(core.len(), core_edges.filter(|&(from, to)| from != NONE && to != NONE));
        rows.extend(minimum_degree(&graph).iter().map(|&vertex| core[vertex as usize]));

        let columns = rows.iter().map(|&row| column_of[row as usize]).collect();
        Self { rows, columns, unshared, dormant, is_dormant }
    }

    pub fn has_woken<T: Scalar>(&self, values: &[T]) -> bool {
        self.dormant.iter().any(|&slot| values[slot as usize] != T::ZERO)
    }

    /// Whether every preferred pivot is still a nonzero entry.
    pub fn is_matched<T: Scalar>(&self, pattern: &Pattern, values: &[T]) -> bool {
        let mut slots = self.rows.iter().zip(&self.columns).map(|(&r, &c)| pattern.slot(r as usize, c as usize));
        slots.all(|slot| slot.is_some_and(|slot| values[slot] != T::ZERO))
    }

    /// `(column, slot)` for each entry of a row that takes part in the factors.
    pub fn entries<'a>(&self, pattern: &'a Pattern, row: usize) -> impl Iterator<Item = (usize, usize)> + 'a {
        let is_dormant = self.is_dormant[row];
        pattern.row(row).filter(move |&(column, _)| column != row || !is_dormant)
    }
}

/// Removes vertices that have no edge left in `edges`, for as long as there are any.
fn peel(edges: &Pattern, reversed: &Pattern, peeled: &mut [bool], order: &mut Vec<u32>) {
    let mut left: Vec<u32> =
        (0..edges.size()).map(|vertex| edges.row(vertex).filter(|&(other, _)| !peeled[other]).count() as u32).collect();
    let mut next = order.len();
    order.extend((0..edges.size()).filter(|&vertex| !peeled[vertex] && left[vertex] == 0).map(|vertex| vertex as u32));
    while let Some(&vertex) = order.get(next) {
        next += 1;
        peeled[vertex as usize] = true;
        for (other, _) in reversed.row(vertex as usize).filter(|&(other, _)| !peeled[other]) {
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
