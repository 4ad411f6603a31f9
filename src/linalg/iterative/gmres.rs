//! One cycle of GMRES, preconditioned on the right so that what it minimises is the true residual.
//!
//! Arnoldi gives `A M^-1 V[k] = V[k+1] H`. Givens rotations keep `H` triangular, and the last entry of the rotated
//! `|r| e1` is the residual that `x + M^-1 V y` would have.

use std::sync::Arc;

use super::super::matrix::{add_scaled, dot, norm};
use super::Iterative;

#[derive(Clone, Debug)]
pub struct Cycle {
    /// Shared, so that a copy kept for rewinding costs little.
    basis: Vec<Arc<[f64]>>,
    /// The columns of the rotated `H`.
    triangle: Vec<Vec<f64>>,
    /// `(cosine, sine)`
    rotations: Vec<(f64, f64)>,
    rotated_residual: Vec<f64>,
}

impl Cycle {
    pub fn new(residual: &[f64]) -> Self {
        let length = norm(residual);
        let basis = vec![residual.iter().map(|value| value / length).collect()];
        Self { basis, triangle: Vec::new(), rotations: Vec::new(), rotated_residual: vec![length] }
    }

    pub fn steps(&self) -> usize {
        self.triangle.len()
    }

    /// Adds one vector to the basis and returns the norm of the residual. That is NaN if the matrix is singular.
    pub fn extend(&mut self, method: &Iterative, [direction, image]: [&mut [f64]; 2], work: &mut Vec<f64>) -> f64 {
        let last = self.steps();
        direction.copy_from_slice(&self.basis[last]);
        method.precondition(direction, work);
        method.matrix.multiply(direction, image);
        let project = |vector: &Arc<[f64]>| {
            let share = dot(image, vector);
            add_scaled(image, -share, vector);
            share
        };
        let mut column: Vec<f64> = self.basis.iter().map(project).collect();
        let remainder = norm(image);
        self.basis.push(image.iter().map(|value| value / remainder).collect());

        for (at, &(cosine, sine)) in self.rotations.iter().enumerate() {
            let (a, b) = (column[at], column[at + 1]);
            (column[at], column[at + 1]) = (cosine * a + sine * b, cosine * b - sine * a);
        }
        let length = column[last].hypot(remainder);
        let (cosine, sine) = (column[last] / length, remainder / length);
        column[last] = length;
        self.triangle.push(column);
        self.rotations.push((cosine, sine));
        let left = -sine * self.rotated_residual[last];
        self.rotated_residual[last] *= cosine;
        self.rotated_residual.push(left);
        left.abs()
    }

    /// `x += M^-1 V y`
    pub fn correct(&self, method: &Iterative, x: &mut [f64], work: &mut Vec<f64>) {
        let mut weights = self.rotated_residual.clone();
        let mut correction = vec![0.0; x.len()];
        for (at, column) in self.triangle.iter().enumerate().rev() {
            let weight = weights[at] / column[at];
            add_scaled(&mut weights[..at], -weight, column);
            add_scaled(&mut correction, weight, &self.basis[at]);
        }
        method.precondition(&mut correction, work);
        add_scaled(x, 1.0, &correction);
    }
}
