//! The depletion charge of a p-n junction, per farad of zero-bias capacitance.
//!
//! `v` is the forward voltage, `phi` the junction potential and `m` the grading coefficient. The capacitance would be
//! infinite at `v = phi`, so SPICE continues it as a straight line from `v = fc phi`:
//!
//! ```text
//! C = (1 - v/phi)^-m,   q = phi (1 - (1 - v/phi)^(1 - m)) / (1 - m)      v < fc phi
//! C = C(fc phi) + C'(fc phi) (v - fc phi),   q its integral              v >= fc phi
//! ```

use crate::linalg::real::Real;

#[derive(Clone, Debug)]
pub struct DepletionLayer {
    /// `1 / phi`
    inverse_potential: f64,
    /// `m`
    grading: f64,
    /// `phi / (1 - m)`
    charge_scale: f64,
    /// `fc phi`, the voltage above which the capacitance is a straight line.
    linear_from: f64,
    /// The charge, the capacitance and the capacitance's slope at that voltage.
    at_linear_from: [f64; 3],
}

impl DepletionLayer {
    pub fn new(potential: f64, grading: f64, fc: f64) -> Self {
        // A small potential can fall below zero at high temperature. At m = 1 the charge formula is 0/0, so a grading
        // just below 1 stands in for the limit.
        let potential = potential.max(1e-3);
        let grading = if grading == 1.0 { 1.0 - 1e-7 } else { grading };
        let mut layer = Self {
            inverse_potential: 1.0 / potential,
            grading,
            charge_scale: potential / (1.0 - grading),
            linear_from: fc.min(0.9999) * potential,
            at_linear_from: [0.0; 3],
        };
        let [charge, capacitance, slope, _] = layer.power_law(layer.linear_from);
        layer.at_linear_from = [charge, capacitance, slope];
        layer
    }

    #[inline(always)]
    pub fn charge<D: Real>(&self, v: D) -> D {
        let past = v.value() - self.linear_from;
        if past < 0.0 {
            return v.chain(self.power_law(v.value()));
        }
        let [charge, capacitance, slope] = self.at_linear_from;
        v.chain([charge + past * (capacitance + 0.5 * slope * past), capacitance + slope * past, slope, 0.0])
    }

    /// The charge below `fc phi`, and its first three derivatives with respect to `v`.
    #[inline(always)]
    fn power_law(&self, v: f64) -> [f64; 4] {
        let width = 1.0 - v * self.inverse_potential;
        let capacitance = if self.grading == 0.5 { 1.0 / width.sqrt() } else { (-self.grading * width.ln()).exp() };
        let rate = self.inverse_potential / width;
        let slope = self.grading * capacitance * rate;
        [self.charge_scale * (1.0 - width * capacitance), capacitance, slope, (self.grading + 1.0) * slope * rate]
    }
}
