//! Nested dissection ordering of a full grid. A line of vertices, the separator, cuts the grid in two. Each half is
//! ordered in the same way and the separator comes last, so that eliminating one half causes no fill in the other.
//!
//! The separators run diagonally. A diamond of a five-point grid holds twice the vertices of a square with as many on
//! its border, so the factor is about a third smaller than with straight cuts or with minimum degree.

use super::{Pattern, layers};

/// On narrower grids minimum degree is as good.
const MIN_GRID_WIDTH: usize = 40;
/// A piece of up to this many vertices is not cut again.
const LEAF_SIZE: usize = 3;

#[derive(Clone, Copy)]
struct GridVertex {
    vertex: u32,
    /// Which rising and which falling diagonal it lies on. An edge changes each by one.
    diagonals: [u32; 2],
}

/// The vertices in elimination order. `None` unless every connected component is a grid at least `MIN_GRID_WIDTH` wide.
pub fn order(pattern: &Pattern) -> Option<Vec<u32>> {
    // A grid's rows have at most five entries: the diagonal and four neighbours.
    if pattern.size() < MIN_GRID_WIDTH * MIN_GRID_WIDTH || (0..pattern.size()).any(|row| pattern.slots(row).len() > 5) {
        return None;
    }
    let mut order = Vec::with_capacity(pattern.size());
    for part in layers::find(pattern) {
        let width = part.grid_width.filter(|&width| width >= MIN_GRID_WIDTH)?;
        let point = |(at, &vertex): (usize, &u32)| {
            let (line, place) = (at / width, at % width);
            GridVertex { vertex, diagonals: [(line + place) as u32, (line + width - place) as u32] }
        };
        let mut points: Vec<GridVertex> = part.vertices.iter().enumerate().map(point).collect();
        dissect(&mut points, &mut Vec::new());
        order.extend(points.iter().map(|point| point.vertex));
    }
    Some(order)
}

/// Reorders `points` as first half, second half, separator. The separator is the shorter of the two diagonals through
/// their centroid. `spare` is scratch space.
fn dissect(points: &mut [GridVertex], spare: &mut Vec<GridVertex>) {
    if points.len() <= LEAF_SIZE {
        return;
    }
    let cuts = [0, 1].map(|axis| {
        let along = points.iter().map(|point| point.diagonals[axis]);
        let total: usize = along.clone().map(|diagonal| diagonal as usize).sum();
        let middle = ((total + points.len() / 2) / points.len()) as u32;
        (along.filter(|&diagonal| diagonal == middle).count(), axis, middle)
    });
    let (length, axis, middle) = cuts[0].min(cuts[1]);
    spare.clear();
    spare.extend(points.iter().filter(|point| point.diagonals[axis] < middle));
    let before = spare.len();
    spare.extend(points.iter().filter(|point| point.diagonals[axis] > middle));
    spare.extend(points.iter().filter(|point| point.diagonals[axis] == middle));
    points.copy_from_slice(spare);

    let parted = points.len() - length;
    let (first, second) = points[..parted].split_at_mut(before);
    dissect(first, spare);
    dissect(second, spare);
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::super::cholesky::{Cholesky, CholeskyAnalysis};
    use super::super::condense::{Condensation, CondensationStructure};
    use super::super::fixtures::{Stamps, assert_close, product, random_vector};
    use super::*;

    #[test]
    fn a_wide_grid_is_dissected_and_solved_within_georges_bound_on_fill() {
        let (pattern, values) = Stamps::grid(41, 52, 1e11, 1).build();
        let structure = Arc::new(CondensationStructure::new(&pattern, &values).unwrap());
        let (_, matrix) = Condensation::new(structure, &values).unwrap();
        let mut sorted = order(&matrix.pattern).unwrap();
        sorted.sort_unstable();
        assert!(sorted.into_iter().eq(0..41 * 52));

        let cholesky = Cholesky::new(CholeskyAnalysis::new(matrix.pattern.clone()).unwrap().into(), &matrix).unwrap();
        // Straight cuts give 31/4 n log2(k) entries on a grid of side k, and diagonal ones half of that.
        assert!((cholesky.entry_count() as f64) < 31.0 / 8.0 * 41.0 * 52.0 * 52f64.log2());
        let expected = random_vector(matrix.size(), 2);
        let mut x = product(&matrix.pattern, &matrix.values, &expected);
        cholesky.solve(&mut x, &mut Vec::new());
        assert_close(&x, &expected, 1e-9, "dissected");
    }
}
