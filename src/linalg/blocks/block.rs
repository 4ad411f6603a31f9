//! The blocks of a block tridiagonal matrix.

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::DenseSolveCore;
use faer::{Accum, MatMut, MatRef, Par};

use super::super::matrix::add_scaled;

/// A dense matrix, stored by columns.
#[derive(Debug, Default)]
pub struct DenseBlock {
    rows: usize,
    columns: usize,
    values: Vec<f64>,
}

/// A block off the diagonal: sparse as the matrix gives it, dense once elimination has filled it.
#[derive(Debug)]
pub enum OffDiagonalBlock {
    Sparse { rows: usize, columns: usize, entries: Vec<(u32, u32, f64)> },
    Dense(DenseBlock),
}

impl DenseBlock {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, values: vec![0.0; rows * columns] }
    }

    pub fn entry_count(&self) -> usize {
        self.values.len()
    }

    fn column(&self, column: usize) -> &[f64] {
        &self.values[column * self.rows..][..self.rows]
    }

    pub fn column_mut(&mut self, column: usize) -> &mut [f64] {
        &mut self.values[column * self.rows..][..self.rows]
    }

    fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.values, self.rows, self.columns)
    }

    fn view_mut(&mut self) -> MatMut<'_, f64> {
        MatMut::from_column_major_slice_mut(&mut self.values, self.rows, self.columns)
    }

    pub fn add(&mut self, other: &Self) {
        add_scaled(&mut self.values, 1.0, &other.values);
    }

    /// `None` if the block is singular.
    pub fn inverse(mut self) -> Option<Self> {
        if let [value] = &mut self.values[..] {
            *value = 1.0 / *value;
        } else {
            let inverse = self.view().partial_piv_lu().inverse();
            self.view_mut().copy_from(&inverse);
        }
        self.values.iter().all(|value| value.is_finite()).then_some(self)
    }

    /// `y += factor self x`
    pub fn multiply_add(&self, factor: f64, x: &[f64], y: &mut [f64]) {
        x.iter().enumerate().for_each(|(column, x)| add_scaled(y, factor * x, self.column(column)));
    }

    fn times_dense(&self, factor: f64, right: &Self) -> Self {
        let mut product = Self::zeros(self.rows, right.columns);
        matmul(product.view_mut(), Accum::Replace, self.view(), right.view(), factor, Par::Seq);
        product
    }

    pub fn times(&self, right: &OffDiagonalBlock) -> Self {
        match right {
            OffDiagonalBlock::Dense(right) => self.times_dense(1.0, right),
            OffDiagonalBlock::Sparse { columns, entries, .. } => {
                let mut product = Self::zeros(self.rows, *columns);
                for &(row, column, value) in entries {
                    add_scaled(product.column_mut(column as usize), value, self.column(row as usize));
                }
                product
            }
        }
    }
}

impl OffDiagonalBlock {
    pub fn entry_count(&self) -> usize {
        match self {
            Self::Sparse { entries, .. } => entries.len(),
            Self::Dense(dense) => dense.entry_count(),
        }
    }

    /// `y -= self x`
    pub fn multiply_subtract(&self, x: &[f64], y: &mut [f64]) {
        match self {
            Self::Sparse { entries, .. } => {
                entries.iter().for_each(|&(row, column, value)| y[row as usize] -= value * x[column as usize]);
            }
            Self::Dense(dense) => dense.multiply_add(-1.0, x, y),
        }
    }

    /// The matrix product `-(self right)`.
    pub fn negated_times(&self, right: &DenseBlock) -> DenseBlock {
        match self {
            Self::Dense(dense) => dense.times_dense(-1.0, right),
            Self::Sparse { rows, .. } => {
                let mut product = DenseBlock::zeros(*rows, right.columns);
                (0..right.columns).for_each(|at| self.multiply_subtract(right.column(at), product.column_mut(at)));
                product
            }
        }
    }
}
