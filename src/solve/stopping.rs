//! The two stopping tests. Each is relative plus absolute, with volts and amperes judged apart:
//!
//! ```text
//! step:      |dx|  <= reltol max(|x|, |x - dx|) + (vntol or abstol)
//! residual:  |F|   <= reltol (nonlinear flows in the row) + (abstol or vntol) + rounding
//! ```
//!
//! A full step balances the linear parts exactly, so their flows do not loosen the second test. In a time step a row
//! may also be off by the charge that a tenth of `reltol` times its unknown's swing would put on its capacitance.

use super::Settings;
use super::equations::Equations;
use crate::device::{Unknown, UnknownUnit};

/// The error of a short row's sum, relative to the sizes of its terms. Each addition can add an epsilon more, and in
/// a row of many equal terms they all round the same way.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// An unknown's step, or its equation's residual, beside the tolerance for it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ToleranceTest {
    pub unknown: Unknown,
    pub size: f64,
    pub tolerance: f64,
}

impl ToleranceTest {
    /// Above 1 the test fails.
    pub fn excess(&self) -> f64 {
        if self.size.is_nan() { f64::INFINITY } else { self.size / self.tolerance.clamp(f64::MIN_POSITIVE, f64::MAX) }
    }
}

/// The tests on one iterate.
#[derive(Clone, Copy)]
pub struct StoppingTests<'a> {
    /// Evaluated at `x`.
    pub equations: &'a Equations,
    pub settings: &'a Settings,
    pub x: &'a [f64],
    /// The point from which the last step was taken.
    pub previous: &'a [f64],
    /// That step, before damping.
    pub direction: &'a [f64],
}

impl<'a> StoppingTests<'a> {
    #[inline]
    fn absolute(&self, unit: UnknownUnit) -> f64 {
        if unit == UnknownUnit::Volt { self.settings.vntol } else { self.settings.abstol }
    }

    #[inline]
    fn step_tolerance(&self, row: usize) -> f64 {
        self.settings.reltol * self.x[row].abs().max(self.previous[row].abs())
            + self.absolute(self.equations.circuit().units()[row])
    }

    /// Without the part for rounding, which is dearer to compute.
    #[inline]
    fn residual_tolerance(&self, row: usize) -> f64 {
        let (circuit, linearisation, reltol) =
            (self.equations.circuit(), self.equations.linearisation(), self.settings.reltol);
        // A node's row balances amperes, and a branch's row volts.
        let (unknown_tolerance, row_tolerance) = match circuit.units()[row] {
            UnknownUnit::Volt => (self.settings.vntol, self.settings.abstol),
            UnknownUnit::Ampere => (self.settings.abstol, self.settings.vntol),
        };
        let storage = self.equations.a0() * linearisation.c[circuit.diagonal()[row] as usize].abs();
        let flows = linearisation.flow_magnitudes.get(row).map_or(0.0, |sum| sum.abs());
        let swing = self.equations.devices().swings().get(row).map_or(self.x[row].abs(), |swing| swing.recent());
        reltol * flows + row_tolerance + 0.1 * storage * (reltol * swing + unknown_tolerance)
    }

    fn rounding(&self, row: usize) -> f64 {
        let terms = self.equations.circuit().pattern().slots(row).len() as f64;
        (ROUNDING + terms * f64::EPSILON) * self.equations.term_magnitudes(row, self.x)
    }

    /// The undamped step is tested: one that damping has shortened is no sign of a root.
    pub fn step_is_small(&self) -> bool {
        self.direction.iter().enumerate().all(|(row, step)| step.abs() <= self.step_tolerance(row))
    }

    pub fn residual_is_small(&self) -> bool {
        let least = self.settings.abstol.min(self.settings.vntol);
        self.equations.residual().iter().map(|f| f.abs()).enumerate().all(|(row, size)| {
            size <= least || {
                let beyond = size - self.residual_tolerance(row);
                beyond <= 0.0 || beyond.is_finite() && beyond <= self.rounding(row)
            }
        })
    }

    /// Whether nothing is left of the residual but rounding, so that further steps would be noise.
    pub fn residual_is_rounding(&self) -> bool {
        self.equations.residual().iter().enumerate().all(|(row, f)| f.abs() <= self.rounding(row))
    }

    /// The step test, for every unknown.
    pub fn steps(self) -> impl Iterator<Item = ToleranceTest> + 'a {
        (1..self.x.len()).map(move |row| ToleranceTest {
            unknown: Unknown(row as u32),
            size: self.direction[row].abs(),
            tolerance: self.step_tolerance(row),
        })
    }

    /// The residual test, for every equation.
    pub fn residuals(self) -> impl Iterator<Item = ToleranceTest> + 'a {
        (1..self.x.len()).map(move |row| ToleranceTest {
            unknown: Unknown(row as u32),
            size: self.equations.residual()[row].abs(),
            tolerance: self.residual_tolerance(row) + self.rounding(row),
        })
    }
}
