//! The drain current (chapter 5), for `vds >= 0`.
//!
//! ```text
//! g0  = W/L mu Cox Vgsteff (1 - Abulk Vdseff / (2 (Vgsteff + 2 vt))) / (1 + Vdseff / (Esat L))
//! Ids = NF g0 / (1 + Rds g0) Vdseff (the factors of the output resistance)
//! ```
//!
//! `Vdseff` follows `vds` up to `Vdsat` and then stays there, so one expression covers triode and saturation.

use super::parameters::Name::*;
use super::smooth::{keep_positive, smooth_min};
use super::threshold::{Body, Threshold};
use super::transistor::Transistor;
use crate::linalg::real::Real;

/// The channel of one finger at one bias. The other effects are functions of it.
#[derive(Clone, Copy)]
pub struct ChannelState<D> {
    pub vds: D,
    pub body: Body<D>,
    pub threshold: Threshold<D>,
    /// The gate voltage past gate depletion.
    pub vgse: D,
    /// `Vgsteff`
    pub overdrive: D,
    /// `Vgsteff + 2 vt`, which keeps `Vdsat` at a few `vt` in weak inversion.
    pub drive: D,
    /// `Abulk`, and the same without its dependence on the gate, for the charge model.
    pub bulk_factor: D,
    pub ungated_bulk_factor: D,
    pub mobility: D,
    /// `Coxeff`, or in BSIM3 `Cox`.
    pub cox: D,
    /// `W/L mu Cox`
    pub beta: D,
    /// `Rds`, the resistance of source and drain that is folded into the current.
    pub resistance: D,
    /// `Esat Leff`, the drain voltage at which the velocity would saturate.
    pub critical_voltage: D,
    pub vdsat: D,
    pub vdseff: D,
    /// `VAsat`, the Early voltage at `vds = Vdsat`.
    pub early_at_saturation: D,
    /// `g0 / (1 + Rds g0)`
    pub triode_conductance: D,
}

/// Of all fingers together.
#[derive(Clone, Copy)]
pub struct DrainCurrent<D> {
    pub current: D,
    /// `Ids / Vdseff`
    pub conductance: D,
    /// The current before the substrate current's body effect, which drives impact ionisation.
    pub before_body_effect: D,
}

impl Transistor {
    pub fn channel_state<D: Real>(&self, [vgs, vds, vbs]: [D; 3]) -> ChannelState<D> {
        let Self { p, size, material, .. } = self;
        let body = self.body(vbs);
        let threshold = self.threshold(&body, vds);
        let vgse = self.past_gate_depletion(vgs);
        let overdrive = self.overdrive(vgse, &threshold, self.inversion.for_current);
        let drive = overdrive + 2.0 * material.vt;

        let body_shift = body.root_potential - self.doping.root_phi;
        let width = keep_positive((overdrive * p[DWG] + body_shift * p[DWB]) * -2.0 + size.width, 2e-8);
        let resistance = self.internal_resistance(overdrive, body_shift);
        let (bulk_factor, ungated_bulk_factor) = self.bulk_factors(&body, overdrive);
        let mobility = self.mobility(overdrive, threshold.vth, body.vbs);
        let mut critical_voltage = mobility.recip() * (2.0 * p[VSAT] * size.length);

        // Equation 5.6.2, a quadratic `a v² - b v + c = 0`. `feedback` is the degeneration that `Rds` causes.
        let feedback = width * resistance * (p[VSAT] * material.cox);
        let inverse_lambda = self.saturation_completeness(overdrive).recip();
        let a = bulk_factor * (bulk_factor * feedback + inverse_lambda - 1.0);
        let b = drive * (inverse_lambda * 2.0 - 1.0) + bulk_factor * (critical_voltage + drive * feedback * 3.0);
        let c = drive * (critical_voltage + drive * feedback * 2.0);
        let vdsat = c * 2.0 / (b + (b * b - a * c * 4.0).sqrt());
        let vdseff = smooth_min(vds, vdsat, p[DELTA]);

        if p[LAMBDA] > 0.0 {
            critical_voltage = critical_voltage * self.velocity_overshoot(vds - vdseff, critical_voltage, mobility);
        }
        let mean_overdrive = |v: D| overdrive * (bulk_factor * v / drive * -0.5 + 1.0);
        // Equation 5.8.4.
        let early_at_saturation = (critical_voltage + vdsat + feedback * mean_overdrive(vdsat) * 2.0)
            / (feedback * bulk_factor + inverse_lambda * 2.0 - 1.0);

        let cox = if self.is_bsim3() {
            D::constant(material.cox)
        } else {
            self.capacitance_to_depth(self.inversion_depth(overdrive, D::constant(self.inversion.depletion_voltage)))
        };
        let beta = mobility * cox * width / size.length;
        let intrinsic = beta * mean_overdrive(vdseff) / (vdseff / critical_voltage + 1.0);
        ChannelState {
            vds,
            body,
            threshold,
            vgse,
            overdrive,
            drive,
            bulk_factor,
            ungated_bulk_factor,
            mobility,
            cox,
            beta,
            resistance,
            critical_voltage,
            vdsat,
            vdseff,
            early_at_saturation,
            triode_conductance: intrinsic / (intrinsic * resistance + 1.0),
        }
    }

    /// Equation 5.8.1.
    pub fn drain_current<D: Real>(&self, state: &ChannelState<D>) -> DrainCurrent<D> {
        let before_body_effect = state.triode_conductance * self.early_factor(state) * self.size.fingers;
        let conductance = before_body_effect * self.substrate_current_factor(state);
        let mut current = conductance * state.vdseff;
        if self.p.is_given(VTL) && self.p[VTL] > 0.0 {
            current = current * self.injection_limit(state, current / self.size.fingers);
        }
        DrainCurrent { current, conductance, before_body_effect: before_body_effect * state.vdseff }
    }

    /// `Abulk`, by which the depletion charge's growth along the channel hastens pinch-off (equations 5.1.1, 7.2.10).
    fn bulk_factors<D: Real>(&self, body: &Body<D>, overdrive: D) -> (D, D) {
        let Self { p, size, threshold, .. } = self;
        let mut body_slope = body.root_potential.recip() * (0.5 * threshold.k1ox * threshold.pocket_factor);
        if !self.is_bsim3() {
            body_slope = body_slope + (threshold.k2ox - p[K3B] * threshold.narrow_width);
        }
        let gate_share = ((body.depth * p[XJ]).sqrt() * 2.0 + size.length).recip() * size.length;
        let ungated = body_slope * (gate_share * p[A0] + p[B0] / (size.width + p[B1])) + 1.0;
        let gated = ungated - body_slope * gate_share * gate_share * gate_share * overdrive * (p[AGS] * p[A0]);
        let by_body = keep_positive(body.vbs * p[KETA] + 1.0, 0.1).recip();
        (keep_positive(gated, 0.1) * by_body, keep_positive(ungated, 0.1) * by_body)
    }

    /// `lambda = A1 Vgsteff + A2`, kept between 0 and 1 (equation 5.6.2e).
    fn saturation_completeness<D: Real>(&self, overdrive: D) -> D {
        let (slope, start) = (self.p[A1], self.p[A2]);
        if slope > 0.0 {
            smooth_min(overdrive * slope, D::constant(1.0 - start), 1e-4) + start
        } else if slope < 0.0 {
            -smooth_min(overdrive * -slope, D::constant(start), 1e-4) + start
        } else {
            D::constant(start)
        }
    }

    /// The factor on `Esat` for carriers that cross the channel before they settle (equation 5.9.3).
    fn velocity_overshoot<D: Real>(&self, past_saturation: D, critical_voltage: D, mobility: D) -> D {
        let length = self.size.length;
        let field = past_saturation / critical_voltage * (length / self.doping.saturation_length) + 1.0;
        (field * field - 1.0) / ((field * field + 1.0) * mobility) * (self.p[LAMBDA] / length) + 1.0
    }

    /// The factor on one finger's current that keeps the velocity at the source below the ballistic one (section
    /// 5.9.2). The manual prints 4 for the power, and ngspice's currents show 6.
    fn injection_limit<D: Real>(&self, state: &ChannelState<D>, current: D) -> D {
        let (p, length) = (&self.p, self.size.length);
        let backscattered = length / (p[XN].max(3.0) * length + p[LC]);
        let ballistic = p[VTL] * (1.0 - backscattered) / (1.0 + backscattered);
        let ratio = current * state.mobility / (state.beta * state.overdrive * (length * ballistic));
        let cube = ratio * ratio * ratio;
        (cube * cube + 1.0).powf(-1.0 / 6.0)
    }
}
