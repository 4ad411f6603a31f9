//! One restart cycle of GMRES, the generalised minimal residual method. It is preconditioned on the right, so what it
//! minimises is the true residual `|b - A x|`.
//!
//! Arnoldi's process, with modified Gram-Schmidt, builds an orthonormal basis `V` from the starting residual `r`, such
//! that `A M^-1 V[k] = V[k+1] H` with `H` upper Hessenberg. The iterate is `x + M^-1 V y`, where `y` minimises
//! `| |r| e1 - H y |`. Givens rotations keep `H` triangular. The last entry of the rotated `|r| e1` is then the
//! iterate's residual, which is known without forming the iterate.

use std::sync::Arc;

use super::super::matrix::{add_scaled, dot, norm};
use super::IterativeSolver;

#[derive(Clone, Debug)]
pub struct GmresCycle {
    /// The columns of `V`. They are shared, so that a copy kept for rewinding costs little.
    basis: Vec<Arc<[f64]>>,
    /// The columns of the rotated `H`.
    triangle: Vec<Vec<f64>>,
    /// The `(cosine, sine)` of each Givens rotation.
    rotations: Vec<(f64, f64)>,
    /// `|r| e1` after the rotations.
    rotated_residual: Vec<f64>,
}

impl GmresCycle {
    pub fn new(residual: &[f64]) -> Self {
        let length = norm(residual);
        let basis = vec![residual.iter().map(|value| value / length).collect()];
        Self { basis, triangle: Vec::new(), rotations: Vec::new(), rotated_residual: vec![length] }
    }

    pub fn steps(&self) -> usize {
        self.triangle.len()
    }

    /// Adds one vector to the basis and returns the norm of the residual, or NaN if the matrix is singular. The vectors
    /// passed in are scratch space.
    pub fn extend(
        &mut self,
        method: &IterativeSolver,
        [direction, image]: [&mut [f64]; 2],
        work: &mut Vec<f64>,
    ) -> f64 {
        let last = self.steps();
        direction.copy_from_slice(&self.basis[last]);
        method.precondition(direction, work);
        method.matrix.multiply(direction, image);
        let project = |vector: &Arc<[f64]>| {
            let projection = dot(image, vector);
            add_scaled(image, -projection, vector);
            projection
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

    /// `x += M^-1 V y`, with `y` found by back substitution.
    pub fn correct(&self, method: &IterativeSolver, x: &mut [f64], work: &mut Vec<f64>) {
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
