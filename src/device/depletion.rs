//! The charge of a depletion layer, for each farad of zero-bias capacitance.
//!
//! ```text
//! C = (1 - v/phi)^-m          below the corner v = fc phi
//! C = its tangent there       above it
//! ```

use crate::linalg::real::Real;

#[derive(Clone, Debug)]
pub struct Depletion {
    inverse_potential: f64,
    grading: f64,
    /// `phi / (1 - m)`
    charge_scale: f64,
    corner: f64,
    /// The charge, the capacitance and its slope at the corner.
    at_corner: [f64; 3],
}

impl Depletion {
    pub fn new(potential: f64, grading: f64, fc: f64) -> Self {
        // Heat can take a small potential through zero, and the charge of m = 1 is a limit of the general form.
        let potential = potential.max(1e-3);
        let grading = if grading == 1.0 { 1.0 - 1e-7 } else { grading };
        let mut layer = Self {
            inverse_potential: 1.0 / potential,
            grading,
            charge_scale: potential / (1.0 - grading),
            corner: fc.min(0.9999) * potential,
            at_corner: [0.0; 3],
        };
        let [charge, capacitance, slope, _] = layer.power_law(layer.corner);
        layer.at_corner = [charge, capacitance, slope];
        layer
    }

    #[inline(always)]
    pub fn charge<D: Real>(&self, v: D) -> D {
        let past = v.value() - self.corner;
        if past < 0.0 {
            return v.chain(self.power_law(v.value()));
        }
        let [charge, capacitance, slope] = self.at_corner;
        v.chain([charge + past * (capacitance + 0.5 * slope * past), capacitance + slope * past, slope, 0.0])
    }

    /// The charge and its first three derivatives.
    #[inline(always)]
    fn power_law(&self, v: f64) -> [f64; 4] {
        let width = 1.0 - v * self.inverse_potential;
        let capacitance = if self.grading == 0.5 { 1.0 / width.sqrt() } else { (-self.grading * width.ln()).exp() };
        let rate = self.inverse_potential / width;
        let slope = self.grading * capacitance * rate;
        [self.charge_scale * (1.0 - width * capacitance), capacitance, slope, (self.grading + 1.0) * slope * rate]
    }
}
