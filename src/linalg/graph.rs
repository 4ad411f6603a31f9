//! Fill-reducing ordering of a sparsity pattern, and helpers for orders and tables of indexes.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::Pattern;

/// Stands for "no index" in a table of indexes.
pub const NONE: u32 = u32::MAX;

/// The pattern in faer's compressed-column form. Reading rows as columns transposes it.
pub fn as_columns(pattern: &Pattern) -> SymbolicSparseColMatRef<'_, u32> {
    SymbolicSparseColMatRef::new_checked(pattern.size(), pattern.size(), pattern.starts(), None, pattern.columns())
}

/// The vertices of `A + A'` in approximate minimum degree order. Nearly dense rows come last.
pub fn minimum_degree(pattern: &Pattern) -> Vec<u32> {
    let size = pattern.size();
    let (mut order, mut inverse) = (vec![0; size], vec![0; size]);
    let mut scratch = MemBuffer::new(amd::order_scratch::<u32>(size, pattern.slot_count()));
    let stack = MemStack::new(&mut scratch);
    match amd::order(&mut order, &mut inverse, as_columns(pattern), amd::Control::default(), stack) {
        Ok(_) => order,
        // Only an index overflow fails, and any order is still a correct one.
        Err(_) => (0..size as u32).collect(),
    }
}

/// The inverse of an order: for each of `size` items, its index in `order`, or `NONE` if it is not there.
pub fn inverse_order(order: &[u32], size: usize) -> Vec<u32> {
    let mut inverse_order = vec![NONE; size];
    for (place, &item) in order.iter().enumerate() {
        inverse_order[item as usize] = place as u32;
    }
    inverse_order
}
