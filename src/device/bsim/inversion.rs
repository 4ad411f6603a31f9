//! The charge that the gate draws into the channel: depletion of the gate itself (section 1.2), the effective
//! overdrive, and the thickness of the inversion layer (section 3.1).

use std::f64::consts::PI;

use super::doping::Doping;
use super::material::{CHARGE, Material, thermal_voltage};
use super::parameters::Name::*;
use super::size::Size;
use super::smooth::{bounded_exp, smooth_min, softplus};
use super::table::Values;
use super::threshold::{Threshold, ThresholdConstants};
use super::transistor::Transistor;
use crate::device::physics::Temperature;
use crate::linalg::real::Real;

#[derive(Clone, Copy, Debug)]
pub struct InversionConstants {
    /// `q eps NGATE / Coxe²`, in volts. None for a gate that does not deplete.
    gate_stiffness: Option<f64>,
    pub for_current: Transition,
    /// Used when `cvchargemod=1`.
    pub for_charge: Transition,
    /// `VTH0 - VFB - phi`, the oxide's voltage at the threshold.
    pub depletion_voltage: f64,
}

/// The shape of the passage from weak to strong inversion.
#[derive(Clone, Copy, Debug)]
pub struct Transition {
    /// `m*`
    share: f64,
    /// `Voff'`
    offset: f64,
}

impl InversionConstants {
    pub fn new(p: &Values, size: &Size, material: &Material, doping: &Doping) -> Self {
        let transition = |minv, voff, by_length| Transition {
            share: 0.5 + f64::atan(p[minv]) / PI,
            offset: p[voff] + p[by_length] / size.length,
        };
        let depletes = p[NGATE] > 1e18 && p[NGATE] < 1e25 && material.gate_permittivity > 0.0;
        let stiffness = 1e6 * CHARGE * material.gate_permittivity * p[NGATE] / material.cox.powi(2);
        Self {
            gate_stiffness: depletes.then_some(stiffness),
            for_current: transition(MINV, VOFF, VOFFL),
            for_charge: transition(MINVCV, VOFFCV, VOFFCVL),
            depletion_voltage: (p[VTH0] - p[VFB] - doping.phi).max(0.0),
        }
    }
}

impl Transistor {
    /// `Vgse`, the gate voltage less the drop in a depleted polysilicon gate (equation 1.2.6). The drop cannot exceed
    /// the band gap.
    pub fn past_gate_depletion<D: Real>(&self, vgs: D) -> D {
        let excess = vgs - (self.p[VFB] + self.doping.phi);
        let Some(stiffness) = self.inversion.gate_stiffness.filter(|_| excess.value() > 0.0) else { return vgs };
        let across_oxide = excess * 2.0 / ((excess * (2.0 / stiffness) + 1.0).sqrt() + 1.0);
        vgs - smooth_min(across_oxide * across_oxide * (0.5 / stiffness), D::constant(1.12), 0.05)
    }

    /// `Vgsteff`, the channel's charge at the source over `Cox`: `Vgse - Vth` in strong inversion, and exponential in
    /// weak inversion (equation 3.1.6).
    pub fn overdrive<D: Real>(&self, vgse: D, threshold: &Threshold<D>, transition: Transition) -> D {
        let (Transition { share, offset }, Threshold { vth, swing }) = (transition, *threshold);
        let (excess, n_vt) = (vgse - vth, swing * self.material.vt);
        let weak = bounded_exp((excess * (share - 1.0) + offset) / n_vt);
        softplus(excess * share, n_vt)
            / (weak * swing * (self.material.cox / self.doping.depletion_capacitance) + share)
    }

    /// `XDC`, the depth of the inversion charge's centre (equation 3.1.5). `depletion_voltage` is the oxide's voltage
    /// at the threshold.
    pub fn inversion_depth<D: Real>(&self, overdrive: D, depletion_voltage: D) -> D {
        let p = &self.p;
        let megavolts_per_cm = (overdrive + depletion_voltage * 4.0) / (2e8 * p[TOXP]);
        (megavolts_per_cm.powf(0.7 * p[BDOS]) + 1.0).recip() * (1.9e-9 * p[ADOS])
    }

    /// `Coxeff`: the physical oxide in series with `depth` of the substrate, in F/m² (equation 3.1.4).
    pub fn capacitance_to_depth<D: Real>(&self, depth: D) -> D {
        let oxide = self.p[TOXP] / self.material.oxide_permittivity;
        (depth / self.material.substrate_permittivity + oxide).recip()
    }

    /// With `mtrlmod=1` the card gives `EOT`, which was measured at `VDDEOT` and includes the inversion layer. The
    /// physical thickness is what remains.
    pub fn derive_physical_oxide(&mut self) {
        if self.p[MTRLMOD] == 0.0 {
            return;
        }
        if self.p[MTRLCOMPATMOD] != 0.0 {
            self.p[TOXP] = self.p[EOT] * self.p[EPSROX] / 3.9 - self.p[DTOX];
            return;
        }
        let overdrive = self.overdrive_at_eot();
        self.p[TOXP] = self.p[EOT];
        for _ in 0..5 {
            let depth = self.inversion_depth(overdrive, self.inversion.depletion_voltage);
            self.p[TOXP] = self.p[EOT] - 3.9 / self.p[EPSRSUB] * depth;
        }
    }

    /// The overdrive of the device on which `EOT` was measured, with no bias on drain or body.
    fn overdrive_at_eot(&self) -> f64 {
        let Self { p, material, doping, .. } = self;
        let size = Size { length: p[LEFFEOT], width: p[WEFFEOT], ..self.size };
        let temperature = Temperature { kelvin: p[TEMPEOT], ..self.temperature };
        let material = Material { vt: thermal_voltage(p[TEMPEOT]), ..*material };
        let threshold = ThresholdConstants::new(self.generation, p, &size, &material, doping, temperature);
        let measured = Self { size, material, threshold, ..self.clone() };
        let vgse = measured.past_gate_depletion(self.polarity.sign() * p[VDDEOT]);
        measured.overdrive(vgse, &measured.threshold(&measured.body(0.0), 0.0), self.inversion.for_current)
    }
}
