//! A dense model expanded about a real shift `σ`, in a form that is cheap to evaluate even if `G` or `C` is singular.
//!
//! With the full-rank factorisation `C = E F'` and `K = (G + σ C)^-1`, Woodbury's identity gives
//!
//! ```text
//! B' (G + s C)^-1 [B W] = B' K [B W] - (s - σ) B' K E (I + (s - σ) M)^-1 F' K [B W],      M = F' K E
//! ```
//!
//! `M` is kept in Hessenberg form, so a frequency costs the square of the order and not its cube.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::model::ProjectedSystem;

/// Factoring `C` stops at a pivot below this fraction of its largest entry. The rest is rounding error.
const RANK_TOLERANCE: f64 = 1e-13;

pub struct ShiftedForm {
    /// `σ`, in rad/s.
    pub shift: f64,
    /// `B' K [B W]`
    pub at_shift: DMatrix<f64>,
    /// `B' K E`
    pub outputs: DMatrix<f64>,
    /// `M`, upper Hessenberg. `outputs` and `inputs` are in the same basis.
    pub m: DMatrix<f64>,
    /// `F' K [B W]`
    pub inputs: DMatrix<f64>,
}

impl ShiftedForm {
    /// None if the model is singular.
    pub fn new(projection: &ProjectedSystem, shift: f64) -> Option<Self> {
        let ProjectedSystem { g, c, inputs, ports } = projection.balanced(shift);
        let (e, f) = factor_by_rank(c.clone());
        let lu = (g + c * shift).lu();
        let (to_inputs, to_e) = (lu.solve(&inputs)?, lu.solve(&e)?);
        if !to_inputs.iter().chain(&to_e).all(|value| value.is_finite()) {
            return None;
        }
        let (b, f) = (inputs.columns(0, ports).transpose(), f.transpose());
        let m = &f * &to_e;
        let (q, m) = if m.is_empty() { (m.clone(), m) } else { m.hessenberg().unpack() };
        let (outputs, inputs) = (&b * to_e * &q, q.transpose() * (f * &to_inputs));
        Some(Self { shift, at_shift: b * to_inputs, outputs, m, inputs })
    }

    /// `[Z H]` at `s`, by Gaussian elimination on the Hessenberg matrix.
    pub fn response(&self, s: Complex64) -> DMatrix<Complex64> {
        let (step, size) = (s - self.shift, self.m.nrows());
        // Column `k` is row `k` of `[I + step M, inputs]`, so that row operations run along memory.
        let mut rows =
            DMatrix::from_fn(size + self.inputs.ncols(), size, |column, row| match column.checked_sub(size) {
                Some(input) => self.inputs[(row, input)].into(),
                None => step * self.m[(row, column)] + f64::from(row == column),
            });
        let subtract = |rows: &mut DMatrix<Complex64>, target: usize, source: usize, from: usize| {
            let factor = rows[(source, target)] / rows[(source, source)];
            let (mut target, source) = rows.columns_range_pair_mut(target, source);
            target.rows_range_mut(from..).axpy(-factor, &source.rows_range(from..), Complex64::ONE);
        };
        for row in 1..size {
            if rows[(row - 1, row)].l1_norm() > rows[(row - 1, row - 1)].l1_norm() {
                rows.swap_columns(row - 1, row);
            }
            subtract(&mut rows, row, row - 1, row);
        }
        let mut response = self.at_shift.map(Complex64::from);
        for row in (0..size).rev() {
            (0..row).for_each(|above| subtract(&mut rows, above, row, size));
            let output = self.outputs.column(row).map(|gain| gain * step / rows[(row, row)]);
            response.ger(-Complex64::ONE, &output, &rows.column(row).rows_range(size..), Complex64::ONE);
        }
        response
    }
}

/// `E` and `F`, by elimination with complete pivoting. For `C = C' >= 0` both are its Cholesky factor.
fn factor_by_rank(mut c: DMatrix<f64>) -> (DMatrix<f64>, DMatrix<f64>) {
    let (size, least) = (c.nrows(), RANK_TOLERANCE * c.amax());
    let (mut e, mut f) = (Vec::new(), Vec::new());
    for _ in 0..size {
        let (row, column) = c.iamax_full();
        let pivot = c[(row, column)];
        if pivot.abs() <= least || pivot.is_nan() {
            break;
        }
        let root = pivot.abs().sqrt();
        let (left, right): (DVector<_>, DVector<_>) =
            (c.column(column) / root.copysign(pivot), c.row(row).transpose() / root);
        c.ger(-1.0, &left, &right, 1.0);
        e.extend(&left);
        f.extend(&right);
    }
    let rank = e.len() / size;
    (DMatrix::from_vec(size, rank, e), DMatrix::from_vec(size, rank, f))
}
