//! Level 2, the bulk-charge model of Grove and Frohman (Vladimirescu and Liu, UCB/ERL M80/7).
//!
//! With `s(v) = sqrt(phi - vbs + v)`, the narrow-channel factor `eta` and the short-channel body effect `g`:
//!
//! ```text
//! vbin = vbi + (eta - 1) (phi - vbs)        vth = vbin + g s(0)        von = vth + n Vt with nfs, else vth
//! id = beta' ((vgs - vbin - eta v/2) v - 2/3 g (s(v)^3 - s(0)^3)),  v = min(vds, vdsat)
//! beta' = beta (critical / (vgs - von))^uexp L / (L - dL)
//! id = id(von) exp((vgs - von) / n Vt)      vgs < von
//! ```
//!
//! `vbi` is the threshold without its body term, `critical` the overdrive above which mobility falls, and `dL` the
//! channel-length modulation. `vdsat` is where the channel's charge vanishes at the drain or, with `vmax`, where the
//! carriers there reach that velocity. `xd` is the depletion width at one volt.

use std::f64::consts::FRAC_PI_4;

use super::channel::{ChannelGeometry, DrainCurrent, DrainCurrentModel, root_potential};
use super::process::MosAtTemperature;
use crate::device::physics::{CHARGE, SILICON_PERMITTIVITY};
use crate::linalg::real::Real;

#[derive(Clone, Debug)]
pub struct GroveFrohman {
    /// `kp W / L`
    beta: f64,
    inverse_length: f64,
    /// `eta - 1`, the narrow-channel effect.
    narrowing: f64,
    inverse_eta: f64,
    /// `xj / 2L`, or zero without the short-channel effect.
    junction_share: f64,
    /// `2 xd / xj`, or zero without the short-channel effect.
    spreading: f64,
    /// The part of the weak-inversion factor `n` that does not depend on bias: `1 + q nfs / Cox + narrowing`. Zero
    /// without weak inversion.
    ideality: f64,
    /// The overdrive above which mobility falls.
    critical_overdrive: f64,
    /// `vmax L / uo`, in volts. Zero without velocity saturation.
    velocity_voltage: f64,
    /// The depletion width at one volt from which `dL` is computed. Zero if `dL / L` is `lambda vds` instead.
    shortening_width: f64,
    /// The value of `(L - dL) / L` below which the channel punches through: `zero_bias_depletion`, or that of a 0.25 µm
    /// layer if the doping is unknown.
    punch_through: f64,
    /// The drain junction's depletion width at zero bias, over `L`. Zero if the doping is unknown.
    zero_bias_depletion: f64,
}

/// The threshold voltage at one bias, and the intermediate terms that the current needs again.
struct ThresholdTerms<D> {
    /// `phi - vbs`
    potential: D,
    /// `s(0)`
    source_root: D,
    /// `s(vds)`
    drain_root: D,
    /// The threshold without its body term, with the narrow-channel effect.
    vbin: D,
    /// `g`, the body-effect coefficient with the short-channel effect.
    gamma: D,
    /// The gate voltage at which strong inversion starts.
    von: D,
    /// `n Vt`, or zero without weak inversion.
    n_vt: D,
}

impl DrainCurrentModel for GroveFrohman {
    fn new(model: &MosAtTemperature, geometry: ChannelGeometry) -> Self {
        let (process, card, length) = (&model.process, &model.process.card, geometry.length);
        let xd = process.depletion_width;
        let narrowing = FRAC_PI_4 * card.delta * SILICON_PERMITTIVITY / (process.oxide * geometry.width);
        let is_short = card.xj > 0.0 && xd > 0.0;
        let zero_bias_depletion = xd * model.junction_potential.sqrt() / length;
        Self {
            beta: geometry.beta(model),
            inverse_length: 1.0 / length,
            narrowing,
            inverse_eta: 1.0 / (1.0 + narrowing),
            junction_share: if is_short { 0.5 * card.xj / length } else { 0.0 },
            spreading: if is_short { 2.0 * xd / card.xj } else { 0.0 },
            ideality: if card.nfs == 0.0 { 0.0 } else { 1.0 + CHARGE * card.nfs * 1e4 / process.oxide + narrowing },
            critical_overdrive: card.ucrit * 100.0 * SILICON_PERMITTIVITY / process.oxide,
            velocity_voltage: card.vmax * length / (card.uo * 1e-4),
            shortening_width: match (card.lambda > 0.0, card.vmax > 0.0) {
                (true, _) => 0.0,
                (false, true) => xd / card.neff.sqrt(),
                (false, false) => xd,
            },
            punch_through: if xd == 0.0 { 0.25e-6 / length } else { zero_bias_depletion },
            zero_bias_depletion,
        }
    }

    #[inline(always)]
    fn drain_current<D: Real>(&self, model: &MosAtTemperature, vgs: D, vds: D, vbs: D) -> DrainCurrent<D> {
        let threshold = self.threshold(model, vds, vbs);
        let ThresholdTerms { source_root, drain_root, vbin, gamma, von, n_vt, .. } = threshold;
        let overdrive = vgs - von;
        let is_below = overdrive.value() <= 0.0;
        // Under forward bulk bias the root is approximate, and the current starts a little below the threshold.
        if is_below && self.ideality == 0.0 && (vbs.value() <= 0.0 || vgs.value() <= vbin.value()) {
            return DrainCurrent::cut_off(von.value());
        }
        let is_weak = is_below && self.ideality != 0.0;
        let drive = if is_weak { von } else { vgs } - vbin;

        let uexp = model.process.card.uexp;
        let mobility = if overdrive.value() > self.critical_overdrive && uexp != 0.0 && self.critical_overdrive > 0.0 {
            ((overdrive / self.critical_overdrive).ln() * -uexp).exp()
        } else {
            D::constant(1.0)
        };
        let vdsat = self.saturation_voltage(&threshold, drive, mobility);
        let (v, root) =
            if vds.value() <= vdsat.value() { (vds, drain_root) } else { (vdsat, root_potential(model, vbs - vdsat)) };

        let bulk_charge = (root * root * root - source_root * source_root * source_root) * gamma * (2.0 / 3.0);
        let square_law = (drive - v * (0.5 + 0.5 * self.narrowing)) * v;
        let mut current =
            (square_law - bulk_charge) * mobility * self.beta / self.relative_length(model, vds, vdsat, mobility);
        if is_below && vdsat.value() <= 0.0 {
            current = D::constant(0.0);
        } else if is_weak {
            current = current * (overdrive / n_vt).exp();
        }
        DrainCurrent { current, von: von.value(), vdsat: vdsat.value(), n_vt: n_vt.value() }
    }
}

impl GroveFrohman {
    #[inline(always)]
    fn threshold<D: Real>(&self, model: &MosAtTemperature, vds: D, vbs: D) -> ThresholdTerms<D> {
        let (potential, vbd) = (-vbs + model.phi, vbs - vds);
        let (source_root, drain_root) = (root_potential(model, vbs), root_potential(model, vbd));
        let vbin = potential * self.narrowing + model.built_in;

        // Short-channel effect: the source and drain junctions deplete part of the bulk, which lowers `gamma`.
        let body = model.process.gamma;
        let spread = |root: D| (root * self.spreading + 1.0).sqrt();
        let spreads = (self.junction_share != 0.0).then(|| (spread(source_root), spread(drain_root)));
        let gamma = match spreads {
            Some((source, drain)) => (source + drain - 2.0) * (-body * self.junction_share) + body,
            None => D::constant(body),
        };
        let (mut von, mut n_vt) = (vbin + gamma * source_root, D::constant(0.0));

        if self.ideality != 0.0 {
            // `n` includes the depletion capacitance over Cox, which is `-d(gamma s(0)) / d vbs`. `fall` is `-ds / dv`.
            let fall = |root: D, v: D| {
                if v.value() <= 0.0 { root.recip() * 0.5 } else { root * root * (-model.root_phi_slope / model.phi) }
            };
            let source_fall = fall(source_root, vbs);
            let mut depletion = gamma * source_fall;
            if let Some((source, drain)) = spreads {
                let gamma_rise = source_fall / source + fall(drain_root, vbd) / drain;
                depletion = depletion - gamma_rise * source_root * (0.5 * body * self.junction_share * self.spreading);
            }
            n_vt = (depletion + self.ideality) * model.vt;
            von = von + n_vt;
        }
        ThresholdTerms { potential, source_root, drain_root, vbin, gamma, von, n_vt }
    }

    /// `vdsat`. `drive` is `vgs - vbin`, and `mobility` the factor by which the gate's field reduces `uo`.
    #[inline(always)]
    fn saturation_voltage<D: Real>(&self, threshold: &ThresholdTerms<D>, drive: D, mobility: D) -> D {
        let ThresholdTerms { potential, source_root, gamma, .. } = *threshold;
        let (gamma, drive) = (gamma * self.inverse_eta, drive * self.inverse_eta);
        let total = drive + potential;
        if self.velocity_voltage > 0.0 {
            let velocity = mobility.recip() * self.velocity_voltage;
            let estimate = pinch_off(gamma.value(), drive.value(), total.value());
            if let Some(root) = velocity_saturation(gamma, total, potential, source_root, velocity, estimate) {
                return root * root - potential;
            }
        }
        pinch_off(gamma, drive, total)
    }

    /// `(L - dL) / L`, the channel-length modulation. Past punch-through it follows a hyperbola that stays positive.
    #[inline(always)]
    fn relative_length<D: Real>(&self, model: &MosAtTemperature, vds: D, vdsat: D, mobility: D) -> D {
        let (width, excess) = (self.shortening_width * self.inverse_length, vds - vdsat);
        let lost = if width == 0.0 {
            vds * model.process.card.lambda
        } else if self.velocity_voltage == 0.0 {
            let quarter = excess * 0.25;
            (quarter + (quarter * quarter + 1.0).sqrt()).sqrt() * width
        } else if excess.value() > 0.0 {
            let field = mobility.recip() * (0.5 * self.velocity_voltage * width);
            ((field * field + excess).sqrt() - field) * width
        } else {
            D::constant(0.0)
        };
        let (share, least) = (-lost + 1.0, self.punch_through);
        if share.value() >= least {
            share
        } else {
            (lost + (least + self.zero_bias_depletion - 1.0)).recip() * (least * least)
        }
    }
}

/// The drain voltage at which the channel's charge vanishes. It solves `total = s^2 + gamma s` for `s = s(vdsat)`,
/// where `total = drive + phi - vbs`, and `drive` and `gamma` are already divided by `eta`.
#[inline(always)]
fn pinch_off<D: Real>(gamma: D, drive: D, total: D) -> D {
    if gamma.value() <= 0.0 {
        drive.at_least(0.0)
    } else if total.value() <= 0.0 {
        D::constant(0.0)
    } else {
        (drive + gamma * (gamma * 0.5 - (gamma * gamma * 0.25 + total).sqrt())).at_least(0.0)
    }
}

/// Solves for `x = s(vdsat)` under velocity saturation. None if no root is found.
///
/// Baum and Beneking's condition is that the current equals the charge at the drain end times `vmax`. That is a quartic
/// in `x`, whose lowest positive root is wanted. Newton's method finds it, starting from the solution for a charge that
/// falls linearly to zero at the voltage `pinch_off`.
#[inline(always)]
fn velocity_saturation<D: Real>(gamma: D, total: D, potential: D, root: D, velocity: D, pinch_off: f64) -> Option<D> {
    let cubic = gamma * (4.0 / 3.0);
    let constant = total * (potential + velocity) * 2.0 - potential * potential - cubic * root * root * root;
    let coefficients = [cubic, (total + velocity) * -2.0, gamma * velocity * -2.0, constant];
    let [a, b, c, d] = coefficients.map(D::value);

    let limit = velocity.value();
    let mut x = (potential.value() + pinch_off + limit - (pinch_off * pinch_off + limit * limit).sqrt()).sqrt();
    for _ in 0..40 {
        let slope = ((4.0 * x + 3.0 * a) * x + 2.0 * b) * x + c;
        if !(slope < 0.0 && x > 0.0) {
            return None;
        }
        let inverse_slope = 1.0 / slope;
        let step = ((((x + a) * x + b) * x + c) * x + d) * inverse_slope;
        if step.abs() < 1e-8 {
            // The value has converged. Each further step, taken in `D`, makes one more order of derivative exact.
            let [a, b, c, d] = coefficients;
            let mut root = -(((a + x) * x + b) * (x * x) + c * x + d) * inverse_slope + x;
            for _ in 1..D::ORDER {
                root = root - ((((root + a) * root + b) * root + c) * root + d) * inverse_slope;
            }
            return Some(root);
        }
        x -= step;
    }
    None
}
