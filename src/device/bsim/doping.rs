//! What follows from the doping of the channel (sections 2.1 and 2.2, and the notes of appendix A).

use super::card::ModelCard;
use super::material::{CHARGE, Material};
use super::parameters::Name::*;
use super::table::{Generation, Values};

/// All at `TNOM` and at zero body bias.
#[derive(Clone, Copy, Debug)]
pub struct Doping {
    /// The surface potential in strong inversion, and its square root.
    pub phi: f64,
    pub root_phi: f64,
    /// `Vbi`, of the junctions.
    pub built_in: f64,
    /// `Xdep0`
    pub depletion_depth: f64,
    /// `Cdep0`, in F/m².
    pub depletion_capacitance: f64,
    pub debye_length: f64,
    /// `lt0`, the distance over which the drain's field reaches into the channel.
    pub characteristic_length: f64,
    /// `litl`, the same for the saturated part of the channel.
    pub saturation_length: f64,
}

/// `sqrt(2 q eps_si)`, for a doping per cm³.
const BODY_EFFECT: f64 = 5.753e-12;

impl Doping {
    /// Also completes `NDEP`, `K1`, `K2`, `VFB` and `VTH0`, each of which may follow from others.
    pub fn new(card: &ModelCard, p: &mut Values, material: &Material) -> Self {
        if p.is_given(GAMMA1) && !p.is_given(NDEP) {
            p[NDEP] = 3.021e22 * (p[GAMMA1] * material.cox).powi(2);
        }
        let (fermi, permittivity) = (material.fermi_potential(p[NDEP]), material.substrate_permittivity);
        let phi = if card.generation == Generation::Bsim3 { 2.0 * fermi } else { 0.4 + fermi + p[PHIN] };
        let space_charge = CHARGE * p[NDEP] * 1e6;
        let depletion_depth = (2.0 * permittivity * phi / space_charge).sqrt();
        // The equations for `litl` round the ratio of silicon's permittivity to its oxide's to 3.
        let permittivity_ratio = match card.version {
            _ if p[MTRLMOD] != 0.0 => p[EPSRSUB] / 3.9,
            46.. => 3.0 * 3.9 / p[EPSROX],
            _ => 3.0,
        };
        let doping = Self {
            phi,
            root_phi: phi.sqrt(),
            built_in: fermi + material.fermi_potential(p[NSD]),
            depletion_depth,
            depletion_capacitance: permittivity / depletion_depth,
            debye_length: (permittivity * material.nominal_vt / space_charge).sqrt(),
            characteristic_length: (permittivity / material.cox * depletion_depth).sqrt(),
            saturation_length: (permittivity_ratio * material.oxide_thickness * p[XJ]).sqrt(),
        };
        doping.complete_body_effect(p, material);

        let (sign, above_flat_band) = (card.polarity.sign(), phi + p[K1] * doping.root_phi);
        let flat_band = if p.is_given(VTH0) {
            sign * p[VTH0] - above_flat_band
        } else if p[MTRLMOD] != 0.0 && p.is_given(PHIG) && p.is_given(NSUB) {
            material.work_function_difference(p, sign * material.fermi_potential(p[NSUB]))
        } else {
            -1.0
        };
        p.default_to(VFB, flat_band);
        p.default_to(VTH0, sign * (p[VFB] + above_flat_band));
        doping
    }

    /// Equations 2.2.8 to 2.2.12: a step from `NDEP` to `NSUB` at the depth `XT`.
    fn complete_body_effect(&self, p: &mut Values, material: &Material) {
        if p.is_given(K1) || p.is_given(K2) {
            p.default_to(K1, 0.53);
            p.default_to(K2, -0.0186);
            return;
        }
        p.default_to(VBX, self.phi - 7.7348e-4 * p[NDEP] * p[XT] * p[XT]);
        p.default_to(GAMMA1, BODY_EFFECT * p[NDEP].sqrt() / material.cox);
        p.default_to(GAMMA2, BODY_EFFECT * p[NSUB].sqrt() / material.cox);
        p[VBM] = -p[VBM].abs();
        let (at_step, at_most) = ((self.phi + p[VBX].abs()).sqrt(), (self.phi - p[VBM]).sqrt());
        p[K2] = (p[GAMMA1] - p[GAMMA2]) * (at_step - self.root_phi)
            / (2.0 * self.root_phi * (at_most - self.root_phi) + p[VBM]);
        p[K1] = p[GAMMA2] - 2.0 * p[K2] * at_most;
    }
}
