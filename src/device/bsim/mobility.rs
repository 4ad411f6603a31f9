//! The mobility, which falls as the gate presses the carriers against the oxide (section 5.2).

use super::modes::MobilityModel;
use super::parameters::Name::*;
use super::smooth::keep_positive;
use super::transistor::Transistor;
use crate::device::wiring::Polarity;
use crate::linalg::real::Real;

impl Transistor {
    /// `mu_eff`, in m²/Vs.
    pub fn mobility<D: Real>(&self, overdrive: D, vth: D, vbs: D) -> D {
        let (p, thickness) = (&self.p, self.material.oxide_thickness);
        let fixed_threshold = self.inversion.depletion_voltage * if self.polarity == Polarity::N { 2.0 } else { 2.5 };
        // Modes 4 to 6 are modes 0 to 2 with a threshold that depends on no bias.
        let (vth, depletion) = match p[MOBMOD] >= 4.0 {
            true => (D::constant(fixed_threshold), D::constant(fixed_threshold)),
            false => (vth, vth * 2.0),
        };
        let field = (overdrive + depletion - self.work_function_offset()) / thickness;
        let first_order = vbs * p[UC] + p[UA];
        let mut degradation = match self.modes.mobility {
            MobilityModel::Additive => field * (field * p[UB] + first_order),
            MobilityModel::Depletion => overdrive / thickness * (overdrive * (p[UB] / thickness) + first_order),
            MobilityModel::Multiplicative => field * (field * p[UB] + p[UA]) * (vbs * p[UC] + 1.0),
            MobilityModel::Universal => ((overdrive + fixed_threshold) / thickness).powf(p[EU]) * first_order,
        };
        if p[UD] != 0.0 {
            // Coulomb scattering, which the inversion charge screens.
            let magnitude = if self.version < 46 { vth } else { (vth * vth + 1e-4).sqrt() };
            let unscreened = vth * thickness / (overdrive + magnitude * 2.0);
            degradation = degradation + unscreened * unscreened * p[UD];
        }
        keep_positive(degradation + 1.0, 0.2).recip() * p[U0]
    }

    /// The field `Vgsteff + 2 Vth` supposes a polysilicon gate. This corrects it for another work function.
    fn work_function_offset(&self) -> f64 {
        if self.p[MTRLMOD] == 0.0 || self.p[MTRLCOMPATMOD] != 0.0 {
            return 0.0;
        }
        2.0 * self.polarity.sign() * (self.material.work_function_difference(&self.p, 0.0) + 0.45)
    }
}
