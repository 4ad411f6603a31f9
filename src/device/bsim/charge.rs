//! The charges under the gate (sections 7.2 to 7.4), for `vds >= 0`.
//!
//! The substrate holds an accumulation charge, a depletion charge and the channel's inversion charge, and the gate
//! holds their opposite. Capacitances are the derivatives of these, so charge is conserved whatever the bias does.

use super::current::ChannelState;
use super::modes::ChargeModel;
use super::parameters::Name::*;
use super::size::Size;
use super::smooth::{bounded_exp, ln_1p, smooth_min, softplus};
use super::table::Values;
use super::transistor::Transistor;
use crate::linalg::real::Real;

#[derive(Clone, Copy, Debug)]
pub struct ChargeConstants {
    /// Of all fingers.
    pub area: f64,
    /// `Abulk' / Abulk` (equation 7.2.8).
    short_channel_factor: f64,
    /// `ACDE (NDEP / 2e16)^-0.25`, for each volt across the oxide (equation 7.3.2).
    depth_exponent: f64,
}

impl ChargeConstants {
    pub fn new(p: &Values, size: &Size) -> Self {
        Self {
            area: size.active_length * size.active_width * size.fingers,
            short_channel_factor: 1.0 + (p[CLC] / size.active_length).powf(p[CLE]),
            depth_exponent: p[ACDE] * (p[NDEP] / 2e16).powf(-0.25) / 1e8,
        }
    }
}

/// In coulombs. The gate's charge is minus their sum.
#[derive(Clone, Copy)]
pub struct Charges<D> {
    pub drain: D,
    pub source: D,
    pub body: D,
}

/// What the charge models differ in.
struct ChargeLayers<D> {
    /// The accumulation charge and the depletion charge at `vds = 0`, in C/m², as the gate mirrors them.
    body: D,
    /// The inversion charge at the source is `cox overdrive`.
    cox: D,
    overdrive: D,
}

impl Transistor {
    /// `vbs` is the body bias itself, which `state` has only in its bounded form.
    pub fn charges<D: Real>(&self, state: &ChannelState<D>, vbs: D) -> Charges<D> {
        if self.p[XPART] < 0.0 {
            return Charges { drain: D::constant(0.0), source: D::constant(0.0), body: D::constant(0.0) };
        }
        let ChargeLayers { body, cox, overdrive } = match self.modes.charge {
            ChargeModel::Piecewise => self.piecewise_layers(state, vbs),
            _ => self.smooth_layers(state),
        };
        let bulk_factor = self.charge_bulk_factor(state);
        let vdsat = overdrive / bulk_factor;
        let vds = match self.modes.charge {
            ChargeModel::Smooth | ChargeModel::ChargeThickness => smooth_min(state.vds, vdsat, 0.02),
            _ if state.vds.value() < vdsat.value() => state.vds,
            _ => vdsat,
        };

        // The inversion charge falls by `drop` from source to drain, and `mean_potential` is the channel's mean.
        let drop = bulk_factor * vds;
        let middle = overdrive - drop * 0.5 + 1e-20;
        let taper = drop / middle;
        let mean_potential = vds * (taper / -12.0 + 0.5);
        let inversion = overdrive - bulk_factor * mean_potential;
        // Section 7.2.4: half and half, or in saturation 60% or all of it to the source.
        let source = match self.p[XPART] {
            0.5 => inversion * 0.5,
            ..0.5 => middle * 0.5 + drop * (taper * (taper / -240.0 + 1.0 / 24.0) + 1.0 / 12.0),
            _ => overdrive * 0.5 + drop * (taper / -24.0 + 0.25),
        };
        let farads = cox * self.charge.area;
        Charges {
            drain: (source - inversion) * farads,
            source: -source * farads,
            body: (-bulk_factor + 1.0) * mean_potential * farads - body * self.charge.area,
        }
    }

    /// `Abulk'`
    pub fn charge_bulk_factor<D: Real>(&self, state: &ChannelState<D>) -> D {
        state.ungated_bulk_factor * self.charge.short_channel_factor
    }

    /// The depletion charge over `Cox`, when `v` lies across oxide and depletion layer together. It solves
    /// `v = q + (q / K1ox)²`. A negative `v` lies across the oxide alone.
    pub fn depletion_charge<D: Real>(&self, v: D) -> D {
        match self.threshold.k1ox {
            0.0 => D::constant(0.0),
            _ if v.value() < 0.0 => v,
            k1 => ((v + 0.25 * k1 * k1).sqrt() - 0.5 * k1) * k1,
        }
    }

    /// The body bias that matches `root_potential`, which in BSIM3 levels off under forward bias.
    fn charge_body_bias<D: Real>(&self, state: &ChannelState<D>) -> D {
        let (vbs, phi) = (state.body.vbs, self.doping.phi);
        if self.is_bsim3() && vbs.value() > 0.0 { vbs * phi / (vbs + phi) } else { vbs }
    }

    /// Section 7.4.1.
    fn piecewise_layers<D: Real>(&self, state: &ChannelState<D>, vbs: D) -> ChargeLayers<D> {
        let (cox, flat_band) = (self.material.cox, self.p[VFBCV]);
        let at_threshold = state.body.root_potential * self.threshold.k1ox;
        let overdrive = state.vgse - at_threshold - (flat_band + self.doping.phi);
        let vbs = if vbs.value() < 0.0 { vbs } else { self.charge_body_bias(state) };
        let above_flat_band = state.vgse - vbs - flat_band;
        let (body, overdrive) = if above_flat_band.value() <= 0.0 {
            (above_flat_band, D::constant(0.0))
        } else if overdrive.value() <= 0.0 {
            (self.depletion_charge(above_flat_band), D::constant(0.0))
        } else {
            (at_threshold, overdrive)
        };
        ChargeLayers { body: body * cox, cox: D::constant(cox), overdrive }
    }

    /// Sections 7.4.2 and 7.4.3.
    fn smooth_layers<D: Real>(&self, state: &ChannelState<D>) -> ChargeLayers<D> {
        let Self { p, material, doping, threshold: constants, .. } = self;
        let (vth, vgb) = (state.threshold.vth, state.vgse - self.charge_body_bias(state));
        let overdrive = if p[CVCHARGEMOD] == 0.0 {
            softplus(state.vgse - vth - p[VOFFCV], state.threshold.swing * (p[NOFF] * material.vt))
        } else {
            self.overdrive(state.vgse, &state.threshold, self.inversion.for_charge)
        };
        // Version 3.1 derives the flat-band voltage from the threshold at this bias.
        let flat_band = if self.version < 32 {
            vth - state.body.root_potential * constants.k1ox - doping.phi
        } else {
            D::constant(constants.flat_band)
        };
        let body = if self.modes.charge == ChargeModel::SmoothThreshold {
            self.depletion_charge(vgb - flat_band - overdrive)
        } else {
            let accumulated = smooth_min(vgb, flat_band, 0.02);
            accumulated - flat_band + self.depletion_charge(vgb - accumulated - overdrive)
        };
        if self.modes.charge != ChargeModel::ChargeThickness {
            return ChargeLayers { body: body * material.cox, cox: D::constant(material.cox), overdrive };
        }

        // Equations 7.3.2 to 7.3.4.
        let deepest = doping.debye_length / 3.0;
        let depth = bounded_exp((vgb - flat_band) * (self.charge.depth_exponent / p[TOXP])) * deepest;
        let depth = smooth_min(depth, D::constant(deepest), 1e-3 * p[TOXP]);
        let depletion_voltage = if self.is_bsim3() {
            (vth - flat_band - doping.phi).at_least(0.0)
        } else {
            D::constant(self.inversion.depletion_voltage)
        };
        ChargeLayers {
            body: body * self.capacitance_to_depth(depth),
            cox: self.capacitance_to_depth(self.inversion_depth(overdrive, depletion_voltage)),
            overdrive: self.past_surface_rise(overdrive),
        }
    }

    /// The overdrive less the surface potential's rise above its value at the threshold (equation 7.3.5).
    fn past_surface_rise<D: Real>(&self, overdrive: D) -> D {
        let (vt, k1) = (self.material.vt, if self.threshold.k1ox > 0.0 { self.threshold.k1ox } else { 0.5 });
        let growth = overdrive * (overdrive + 2.0 * k1 * self.doping.root_phi) / (self.p[MOIN] * k1 * k1 * vt);
        let rise = ln_1p(growth) * vt;
        // From version 3.3 the rise is kept below the overdrive.
        if self.version < 33 { overdrive - rise } else { overdrive - smooth_min(rise, overdrive, 1e-3) }
    }
}
