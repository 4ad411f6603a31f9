//! Level 3, the semi-empirical short-channel model (Vladimirescu and Liu, UCB/ERL M80/7).
//!
//! With `s = sqrt(phi - vbs)`, the short- and narrow-channel factors `fs` and `fn`, and `u = max(vgs, von) - vth`:
//!
//! ```text
//! vth = vbi - sigma vds + gamma fs s + fn s^2       von = vth + n Vt with nfs, else vth
//! fb = gamma fs / 4s + fn                           vc = vmax L (1 + theta u) / uo
//! vdsat = u / (1 + fb), or with vmax that + vc - sqrt(that^2 + vc^2)
//! id = beta (u - (1 + fb) v/2) v / ((1 + theta u) (1 + v/vc) (1 - dL/L)),  v = min(vds, vdsat)
//! id = id(von) exp((vgs - von) / n Vt)              vgs < von
//! ```
//!
//! `vbi` is the threshold without its body term, `sigma` the drain's static feedback on it, and `dL` the channel-length
//! modulation. `xd` is the depletion width at one volt.

use std::f64::consts::FRAC_PI_2;

use super::channel::{ChannelGeometry, DrainCurrent, DrainCurrentModel, root_potential};
use super::process::MosAtTemperature;
use crate::device::physics::{CHARGE, SILICON_PERMITTIVITY};
use crate::linalg::real::Real;

#[derive(Clone, Debug)]
pub struct SemiEmpirical {
    /// `kp W / L`
    beta: f64,
    inverse_length: f64,
    /// `sigma`, the fall of the threshold per volt of `vds`.
    feedback: f64,
    /// `fn`, the narrow-channel factor.
    narrowing: f64,
    /// The part of the weak-inversion factor `n` that does not depend on bias: `1 + q nfs / Cox`. Zero without weak
    /// inversion.
    ideality: f64,
    /// `vmax L / uo`, in volts. Zero without velocity saturation.
    velocity_voltage: f64,
    /// `(xd / L)^2`
    depletion: f64,
}

impl DrainCurrentModel for SemiEmpirical {
    fn new(model: &MosAtTemperature, geometry: ChannelGeometry) -> Self {
        let (process, card, length) = (&model.process, &model.process.card, geometry.length);
        Self {
            beta: geometry.beta(model),
            inverse_length: 1.0 / length,
            feedback: card.eta * 8.15e-22 / (process.oxide * length.powi(3)),
            narrowing: FRAC_PI_2 * card.delta * SILICON_PERMITTIVITY / (process.oxide * geometry.width),
            ideality: if card.nfs == 0.0 { 0.0 } else { 1.0 + CHARGE * card.nfs * 1e4 / process.oxide },
            velocity_voltage: card.vmax * length / (card.uo * 1e-4 * model.mobility_factor),
            depletion: (process.depletion_width / length).powi(2),
        }
    }

    #[inline(always)]
    fn drain_current<D: Real>(&self, model: &MosAtTemperature, vgs: D, vds: D, vbs: D) -> DrainCurrent<D> {
        let card = &model.process.card;
        let root = root_potential(model, vbs);
        let gamma = self.short_channel_factor(model, root) * model.process.gamma;
        let vth = (gamma + root * self.narrowing) * root - vds * self.feedback + model.built_in;
        if self.ideality == 0.0 && vgs.value() <= vth.value() {
            return DrainCurrent::cut_off(vth.value());
        }
        let body = gamma / root;
        let n_vt = if self.ideality == 0.0 {
            D::constant(0.0)
        } else {
            ((body + self.narrowing) * 0.5 + self.ideality) * model.vt
        };
        let von = vth + n_vt;
        let is_weak = vgs.value() < von.value();
        let drive = if is_weak { n_vt } else { vgs - vth };

        let (bulk, mobility_divisor) = (body * 0.25 + (1.0 + self.narrowing), drive * card.theta + 1.0);
        let velocity = (self.velocity_voltage > 0.0).then(|| mobility_divisor * self.velocity_voltage);
        let pinch_off = drive / bulk;
        let vdsat = velocity.map_or(pinch_off, |vc| pinch_off + vc - (pinch_off * pinch_off + vc * vc).sqrt());
        let v = if vds.value() <= vdsat.value() { vds } else { vdsat };

        let divisor = velocity.map_or(mobility_divisor, |_| mobility_divisor + v / self.velocity_voltage);
        let mut current = (drive - bulk * v * 0.5) * v * self.beta / divisor;
        if let Some(lost) = self.shortening(card.kappa, vds, vdsat, velocity, current) {
            // Beyond `dL = L/2`, the factor `1 / (1 - dL/L)` continues as the straight line `4 dL/L`, which has no pole.
            current = if lost.value() > 0.5 { current * lost * 4.0 } else { current / (-lost + 1.0) };
        }
        if is_weak {
            current = current * ((vgs - von) / n_vt).exp();
        }
        DrainCurrent { current, von: von.value(), vdsat: vdsat.value(), n_vt: n_vt.value() }
    }
}

impl SemiEmpirical {
    /// `fs`, by Dang's model: the fraction of the bulk charge that the gate controls rather than the source and drain
    /// junctions. `root` is `s`.
    #[inline(always)]
    fn short_channel_factor<D: Real>(&self, model: &MosAtTemperature, root: D) -> D {
        let (card, xd) = (&model.process.card, model.process.depletion_width);
        if card.xj == 0.0 || xd == 0.0 {
            return D::constant(1.0);
        }
        let depth = root * (xd / card.xj);
        let corner = (depth * -0.011_107_77 + 0.801_329_2) * depth + 0.063_135_3;
        let sine = depth / (depth + 1.0);
        let overlap = (corner * card.xj + card.ld) * (-sine * sine + 1.0).sqrt() - card.ld;
        -overlap * self.inverse_length + 1.0
    }

    /// `dL / L`, or none if the channel is not shortened. `velocity` is `vc`, and `current` is the drain current
    /// without this effect.
    #[inline(always)]
    fn shortening<D: Real>(&self, kappa: f64, vds: D, vdsat: D, velocity: Option<D>, current: D) -> Option<D> {
        let (spread, excess) = (kappa * self.depletion, vds - vdsat);
        if spread == 0.0 || vdsat.value() <= 0.0 {
            return None;
        }
        match (velocity, excess.value() > 0.0) {
            (Some(_), false) => None,
            (Some(vc), true) => {
                let conductance = (current * vdsat / (vc * (vc + vdsat))).at_least(1e-12);
                let field = current / conductance * (0.5 * spread);
                Some((field * field + excess * spread).sqrt() - field)
            }
            (None, true) => Some(((excess + vdsat * 0.125) * spread).sqrt()),
            (None, false) => {
                let share = vds / vdsat;
                Some((vdsat * (0.125 * spread)).sqrt() * (share * share) * (share * share))
            }
        }
    }
}
