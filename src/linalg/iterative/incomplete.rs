//! The preconditioners IC(0) and ILU(0): Cholesky and LU factorisations that drop all fill, so that the factors have
//! the pattern of the matrix.

use super::super::LinearError;
use super::super::graph::NONE;
use super::super::matrix::SparseMatrix;

/// The entries below the diagonal, or those above it, in compressed rows.
#[derive(Debug)]
struct StrictTriangle {
    starts: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl StrictTriangle {
    fn of(matrix: &SparseMatrix, keeps: impl Fn(usize, usize) -> bool) -> Self {
        let mut triangle = Self { starts: vec![0], columns: Vec::new(), values: Vec::new() };
        for row in 0..matrix.size() {
            for (column, value) in matrix.row(row).filter(|&(column, _)| keeps(row, column)) {
                triangle.columns.push(column as u32);
                triangle.values.push(value);
            }
            triangle.starts.push(triangle.columns.len() as u32);
        }
        triangle
    }

    #[inline]
    fn span(&self, row: usize) -> std::ops::Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    #[inline]
    fn row(&self, row: usize) -> impl DoubleEndedIterator<Item = (usize, f64)> {
        let span = self.span(row);
        self.columns[span.clone()].iter().zip(&self.values[span]).map(|(&column, &value)| (column as usize, value))
    }
}

/// `A ≈ L D U`, where `L` and `U` have ones on their diagonals.
#[derive(Debug)]
pub struct IncompleteFactors {
    lower: StrictTriangle,
    /// `1 / d[i]`
    reciprocals: Vec<f64>,
    /// `None` for Cholesky, where `U = L'`.
    upper: Option<StrictTriangle>,
}

impl IncompleteFactors {
    /// IC(0): `l[i][j] = (a[i][j] - sum over k < j of l[i][k] d[k] l[j][k]) / d[j]`.
    pub fn cholesky(matrix: &SparseMatrix) -> Result<Self, LinearError> {
        matrix.check_symmetric_positive()?;
        let mut lower = StrictTriangle::of(matrix, |row, column| column < row);
        let mut reciprocals = Vec::with_capacity(matrix.size());
        // `l[i][k] d[k]` for the present row `i`, indexed by `k`.
        let mut scaled = vec![0.0; matrix.size()];
        for row in 0..matrix.size() {
            let mut pivot = matrix.at(row, row);
            for at in lower.span(row) {
                let column = lower.columns[at] as usize;
                scaled[column] = lower.row(column).fold(lower.values[at], |sum, (k, value)| sum - scaled[k] * value);
                lower.values[at] = scaled[column] * reciprocals[column];
                pivot -= lower.values[at] * scaled[column];
            }
            lower.row(row).for_each(|(column, _)| scaled[column] = 0.0);
            if !(pivot.is_normal() && pivot > 0.0) {
                return Err(LinearError::not_applicable("incomplete Cholesky met a pivot that is not positive"));
            }
            reciprocals.push(1.0 / pivot);
        }
        Ok(Self { lower, reciprocals, upper: None })
    }

    /// ILU(0): Gaussian elimination row by row, skipping each update that falls outside the row's pattern.
    pub fn lu(matrix: &SparseMatrix) -> Result<Self, LinearError> {
        let mut lower = StrictTriangle::of(matrix, |row, column| column < row);
        let mut upper = StrictTriangle::of(matrix, |row, column| column > row);
        let mut reciprocals = Vec::with_capacity(matrix.size());
        // The present row by column, and the last row that had an entry in each column.
        let (mut active, mut last_row_in) = (vec![0.0; matrix.size()], vec![NONE; matrix.size()]);
        for row in 0..matrix.size() {
            matrix.row(row).for_each(|(column, value)| (active[column], last_row_in[column]) = (value, row as u32));
            for at in lower.span(row) {
                let earlier = lower.columns[at] as usize;
                let multiplier = active[earlier];
                lower.values[at] = multiplier * reciprocals[earlier];
                let held = upper.row(earlier).filter(|&(column, _)| last_row_in[column] == row as u32);
                held.for_each(|(column, value)| active[column] -= multiplier * value);
            }
            if !active[row].is_normal() {
                return Err(LinearError::not_applicable("incomplete LU met a zero pivot"));
            }
            reciprocals.push(1.0 / active[row]);
            upper.span(row).for_each(|at| upper.values[at] = active[upper.columns[at] as usize] / active[row]);
        }
        Ok(Self { lower, reciprocals, upper: Some(upper) })
    }

    /// `x = (L D U)^-1 x`
    pub fn apply(&self, x: &mut [f64]) {
        for row in 0..x.len() {
            x[row] = self.lower.row(row).fold(x[row], |sum, (column, value)| sum - value * x[column]);
        }
        x.iter_mut().zip(&self.reciprocals).for_each(|(x, reciprocal)| *x *= reciprocal);
        for row in (0..x.len()).rev() {
            let own = x[row];
            match &self.upper {
                Some(upper) => x[row] = upper.row(row).rev().fold(own, |sum, (column, value)| sum - value * x[column]),
                None => self.lower.row(row).for_each(|(column, value)| x[column] -= value * own),
            }
        }
    }

    pub fn entry_count(&self) -> usize {
        self.lower.values.len() + self.reciprocals.len() + self.upper.as_ref().map_or(0, |upper| upper.values.len())
    }
}
