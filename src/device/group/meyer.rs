//! Capacitances that have no charge function, as in Meyer's MOSFET model: `i = C(v) dv/dt`.
//!
//! The integrator knows only charges. So within a time step each such capacitance is given a linear charge that
//! passes through the last accepted point `(v0, q0)`, with the trapezoidal rule's mean as its slope:
//!
//! ```text
//! q(v) = q0 + (C(v0) + C(v)) / 2 (v - v0)
//! ```
//!
//! Outside a transient it is just `q = C v`.

use super::EvaluationContext;
use super::affine::Affine;
use crate::device::Pair;

#[derive(Clone, Copy, Debug)]
pub struct MeyerCapacitance {
    /// `q(v)`
    pub charge: Affine<1>,
    /// `C` as last evaluated.
    latest: f64,
    /// `C(v0)`
    accepted: f64,
}

impl MeyerCapacitance {
    pub const ZERO: Self = Self { charge: Affine::ZERO, latest: 0.0, accepted: 0.0 };

    /// Takes in a new value of `C`. `is_new_step` says that a point has been accepted since the last one.
    #[inline(always)]
    pub fn update(&mut self, farads: f64, across: Pair, is_new_step: bool, context: &EvaluationContext) {
        if let Some((accepted, _)) = context.accepted {
            if is_new_step {
                self.accepted = self.latest;
            }
            let slope = 0.5 * (farads + self.accepted);
            // The offset carries `q0` from step to step, so one trial that overflows must not reach it.
            if slope.is_finite() && !context.holds_meyer {
                self.charge.offset += (self.charge.slopes[0] - slope) * across.of(accepted);
                self.charge.slopes[0] = slope;
            }
        } else {
            self.charge = Affine { slopes: [farads], offset: 0.0 };
        }
        self.latest = farads;
    }
}
