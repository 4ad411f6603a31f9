//! One linearised flow, and how it is stamped.

use crate::device::Pair;
use crate::linalg::real::{Gradient, array_from_fn};

/// `slopes . v + offset`, where `v` holds the values of the controls.
#[derive(Clone, Copy, Debug)]
pub struct Affine<const N: usize> {
    pub slopes: [f64; N],
    pub offset: f64,
}

impl<const N: usize> Affine<N> {
    pub const ZERO: Self = Self { slopes: [0.0; N], offset: 0.0 };

    /// The first-order expansion of a flow that was evaluated at `at`.
    #[inline(always)]
    pub fn expand(flow: Gradient<N>, at: [f64; N]) -> Self {
        Self { slopes: flow.slopes, offset: (0..N).fold(flow.value, |rest, n| rest - flow.slopes[n] * at[n]) }
    }

    #[inline(always)]
    pub fn minus(&self, other: &Self) -> Self {
        Self { slopes: array_from_fn(0.0, |n| self.slopes[n] - other.slopes[n]), offset: self.offset - other.offset }
    }

    #[inline(always)]
    pub fn stamp(&self, flow: Pair, slots: &[[u32; 4]; N], matrix: &mut [f64], offsets: &mut [f64]) {
        for (&slope, slots) in self.slopes.iter().zip(slots) {
            stamp_slope(slope, slots, matrix);
        }
        flow.add_to(offsets, self.offset);
    }
}

/// Adds one derivative to the four entries of [`Pair::entries`].
#[inline(always)]
pub fn stamp_slope(slope: f64, &[a, b, c, d]: &[u32; 4], matrix: &mut [f64]) {
    matrix[a as usize] += slope;
    matrix[b as usize] -= slope;
    matrix[c as usize] -= slope;
    matrix[d as usize] += slope;
}
