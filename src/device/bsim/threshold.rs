//! The threshold voltage (chapter 2 and section 12.1) and the subthreshold swing (section 3.2).

use super::doping::Doping;
use super::material::Material;
use super::parameters::Name::{self, *};
use super::size::Size;
use super::smooth::{bounded_exp, keep_positive, one_plus, smooth_min};
use super::table::{Generation, Values};
use super::transistor::Transistor;
use crate::device::physics::Temperature;
use crate::linalg::real::Real;

#[derive(Clone, Copy, Debug)]
pub struct ThresholdConstants {
    /// `K1` and `K2` for this oxide's thickness (equations 2.5.6 and 2.5.7).
    pub k1ox: f64,
    pub k2ox: f64,
    /// `Vbc`, the reverse body bias beyond which the threshold would fall again (equation 2.5.9).
    lowest_vbs: f64,
    /// `sqrt(1 + LPEB / Leff)`, by which a pocket implant strengthens the body effect.
    pub pocket_factor: f64,
    /// `TOXE phi / (Weff' + W0)`
    pub narrow_width: f64,
    /// The terms of the threshold that depend on no bias.
    fixed: f64,
    /// `T / TNOM - 1`
    warming: f64,
    /// The share of the drain's voltage that reaches the barrier: `theta_th(DIBL)`, and `theta_rout` of section 5.7.2.
    dibl_coupling: f64,
    pub output_coupling: f64,
    /// The threshold shift that a high drain voltage approaches (BSIM4.7).
    saturated_shift: f64,
    /// `Vfbzb`, the flat-band voltage that matches the threshold at zero bias (equation 4.2.2).
    pub flat_band: f64,
}

/// How much of a change at the channel's ends reaches its middle, for a channel `lengths` characteristic lengths long.
/// Equation 2.4.3, or in BSIM3 its approximation 2.4.6.
fn end_coupling<D: Real>(generation: Generation, lengths: D) -> D {
    if generation == Generation::Bsim3 {
        let decay = bounded_exp(lengths * -0.5);
        return decay * (decay * 2.0 + 1.0);
    }
    // 0.5 / (cosh x - 1), kept finite at x = 0.
    let growth = bounded_exp(lengths);
    growth / ((growth - 1.0) * (growth - 1.0) + growth * 3.427_816_862e-15)
}

impl ThresholdConstants {
    pub fn new(
        generation: Generation,
        p: &Values,
        size: &Size,
        material: &Material,
        doping: &Doping,
        temperature: Temperature,
    ) -> Self {
        let (length, oxide_ratio) = (size.length, material.oxide_thickness / p[TOXM]);
        let (k1ox, warming) = (p[K1] * oxide_ratio, temperature.ratio() - 1.0);
        let coupling = |factor: f64| end_coupling(generation, factor * length / doping.characteristic_length);
        let turning_point = if p[K2] < 0.0 { 0.9 * (doping.phi - (0.5 * p[K1] / p[K2]).powi(2)) } else { -30.0 };
        let narrow_width = material.oxide_thickness * doping.phi / (size.width + p[W0]);
        let lateral_doping = k1ox * ((1.0 + p[LPE0] / length).sqrt() - 1.0) * doping.root_phi;
        let thermal_shift = (p[KT1] + p[KT1L] / length) * warming;
        let fixed = p[VTH0] + lateral_doping + p[K3] * narrow_width + thermal_shift;
        let roll_off = p[DVT0] * coupling(p[DVT1]) + p[DVT0W] * coupling(p[DVT1W] * size.width);
        let zero_bias = fixed - roll_off * (doping.built_in - doping.phi);
        let unwarmed = if p[TEMPMOD] >= 2.0 { thermal_shift + p[KT1] * warming } else { 0.0 };
        Self {
            k1ox,
            k2ox: p[K2] * oxide_ratio,
            lowest_vbs: turning_point.clamp(-30.0, -3.0).min(p[VBM]),
            pocket_factor: (1.0 + p[LPEB] / length).sqrt(),
            narrow_width,
            fixed,
            warming,
            dibl_coupling: coupling(p[DSUB]),
            output_coupling: p[PDIBLC1] * coupling(p[DROUT]) + p[PDIBLC2],
            saturated_shift: p[DVTP5] + p[DVTP2] * length.powf(-p[DVTP3]),
            flat_band: zero_bias - unwarmed - doping.phi - p[K1] * doping.root_phi,
        }
    }
}

/// The depletion layer under the channel.
#[derive(Clone, Copy)]
pub struct Body<D> {
    /// `Vbseff`: the body bias, kept within the range where the equations hold.
    pub vbs: D,
    /// `sqrt(phi - Vbseff)`
    pub root_potential: D,
    /// `Xdep`
    pub depth: D,
}

#[derive(Clone, Copy)]
pub struct Threshold<D> {
    pub vth: D,
    /// `n`: in weak inversion the current grows by a factor of e for each `n kT/q` on the gate.
    pub swing: D,
}

impl Transistor {
    /// Equations 2.5.8 and 2.5.10.
    pub fn body<D: Real>(&self, vbs: D) -> Body<D> {
        let Doping { phi, root_phi, depletion_depth, .. } = self.doping;
        let above_lowest = -smooth_min(-vbs, D::constant(-self.threshold.lowest_vbs), 1e-3);
        let (vbs, root_potential) = if !self.is_bsim3() {
            let vbs = smooth_min(above_lowest, D::constant(0.95 * phi), 1e-3);
            (vbs, (-vbs + phi).sqrt())
        } else if vbs.value() > 0.0 {
            // BSIM3 bounds no forward bias, and continues the root by a curve that stays positive.
            (vbs, (vbs * 0.5 + phi).recip() * (phi * root_phi))
        } else {
            (above_lowest, (-above_lowest + phi).sqrt())
        };
        Body { vbs, root_potential, depth: root_potential * (depletion_depth / root_phi) }
    }

    /// Equations 2.5.5 and 3.2.3.
    pub fn threshold<D: Real>(&self, body: &Body<D>, vds: D) -> Threshold<D> {
        let Self { p, threshold: constants, material, doping, size, .. } = self;
        let (vbs, permittivity) = (body.vbs, material.substrate_permittivity);
        let reach = (body.depth * (permittivity / material.cox)).sqrt();
        let coupling = |extent: f64, by_body: Name| {
            end_coupling(self.generation, (reach * one_plus(vbs * p[by_body])).recip() * extent)
        };
        let short_channel = coupling(p[DVT1] * size.length, DVT2);
        let mut roll_off = short_channel * p[DVT0];
        if p[DVT0W] != 0.0 {
            roll_off = roll_off + coupling(p[DVT1W] * size.length * size.width, DVT2W) * p[DVT0W];
        }
        let body_effect = (body.root_potential * constants.k1ox - p[K1] * doping.root_phi) * constants.pocket_factor
            + vbs * (p[K3B] * constants.narrow_width + p[KT2] * constants.warming - constants.k2ox);
        let dibl = keep_positive(vbs * p[ETAB] + p[ETA0], 1e-4) * vds * constants.dibl_coupling;
        let mut vth = body_effect - roll_off * (doping.built_in - doping.phi) - dibl + constants.fixed;

        let to_ends = (vbs * p[CDSCB] + vds * p[CDSCD] + p[CDSC]) * short_channel;
        let swing = one_plus((body.depth.recip() * (p[NFACTOR] * permittivity) + to_ends + p[CIT]) / material.cox);

        // The drain also lowers the barrier of a pocket implant, however long the channel (section 2.3).
        if p[DVTP0] > 0.0 {
            let vt = if p[TEMPMOD] >= 2.0 { material.nominal_vt } else { material.vt };
            let pockets = (bounded_exp(vds * -p[DVTP1]) + 1.0) * (p[DVTP0] / size.length);
            vth = vth + (pockets + 1.0).ln() * swing * vt;
        }
        if p[DVTP4] != 0.0 {
            let growth = bounded_exp(vds * (2.0 * p[DVTP4]));
            vth = vth - (growth - 1.0) / (growth + 1.0) * constants.saturated_shift;
        }
        Threshold { vth, swing }
    }
}
