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
//! The channel saturates where its charge vanishes or, with `vmax`, where its carriers reach that speed.

use std::f64::consts::FRAC_PI_4;

use super::channel::{Conduction, Geometry, Law, root_potential};
use super::process::Warmed;
use crate::device::physics::{CHARGE, SILICON_PERMITTIVITY};
use crate::linalg::real::Real;

#[derive(Clone, Debug)]
pub struct GroveFrohman {
    beta: f64,
    inverse_length: f64,
    /// `eta - 1`
    narrowing: f64,
    inverse_eta: f64,
    /// `xj / 2L` and `2 xd / xj`. Both are zero without the short-channel effect.
    junction_share: f64,
    spreading: f64,
    /// `1 + q nfs / Cox + narrowing`, or zero without weak inversion.
    ideality: f64,
    /// The overdrive above which mobility falls.
    critical_overdrive: f64,
    /// `vmax L / uo`
    velocity_voltage: f64,
    /// The depletion width at one volt that shortens the channel, or zero if `lambda` does.
    shortening_width: f64,
    /// The length at which the channel punches through, as a share of `L`.
    punch_through: f64,
    /// The same from the doping alone, which is zero where that is unknown.
    zero_bias_depletion: f64,
}

/// The threshold and its ingredients.
struct Threshold<D> {
    /// `phi - vbs`
    potential: D,
    source_root: D,
    drain_root: D,
    vbin: D,
    gamma: D,
    von: D,
    /// `n Vt`
    swing: D,
}

impl Law for GroveFrohman {
    fn new(model: &Warmed, geometry: Geometry) -> Self {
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
    fn conduct<D: Real>(&self, model: &Warmed, vgs: D, vds: D, vbs: D) -> Conduction<D> {
        let threshold = self.threshold(model, vds, vbs);
        let Threshold { source_root, drain_root, vbin, gamma, von, swing, .. } = threshold;
        let overdrive = vgs - von;
        let is_below = overdrive.value() <= 0.0;
        // Under forward bulk bias the root is approximate, and the current starts a little below the threshold.
        if is_below && self.ideality == 0.0 && (vbs.value() <= 0.0 || vgs.value() <= vbin.value()) {
            return Conduction::cut_off(von.value());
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
            (square_law - bulk_charge) * mobility * self.beta / self.length_share(model, vds, vdsat, mobility);
        if is_below && vdsat.value() <= 0.0 {
            current = D::constant(0.0);
        } else if is_weak {
            current = current * (overdrive / swing).exp();
        }
        Conduction { current, von: von.value(), vdsat: vdsat.value(), swing: swing.value() }
    }
}

impl GroveFrohman {
    #[inline(always)]
    fn threshold<D: Real>(&self, model: &Warmed, vds: D, vbs: D) -> Threshold<D> {
        let (potential, vbd) = (-vbs + model.phi, vbs - vds);
        let (source_root, drain_root) = (root_potential(model, vbs), root_potential(model, vbd));
        let vbin = potential * self.narrowing + model.built_in;

        // The junctions take over a share of the bulk charge at each end.
        let body = model.process.gamma;
        let spread = |root: D| (root * self.spreading + 1.0).sqrt();
        let spreads = (self.junction_share != 0.0).then(|| (spread(source_root), spread(drain_root)));
        let gamma = match spreads {
            Some((source, drain)) => (source + drain - 2.0) * (-body * self.junction_share) + body,
            None => D::constant(body),
        };
        let (mut von, mut swing) = (vbin + gamma * source_root, D::constant(0.0));

        if self.ideality != 0.0 {
            // The depletion capacitance over Cox is the fall of `gamma s(0)` with `vbs`.
            let fall = |root: D, v: D| {
                if v.value() <= 0.0 { root.recip() * 0.5 } else { root * root * (-model.root_phi_slope / model.phi) }
            };
            let source_fall = fall(source_root, vbs);
            let mut depletion = gamma * source_fall;
            if let Some((source, drain)) = spreads {
                let gamma_rise = source_fall / source + fall(drain_root, vbd) / drain;
                depletion = depletion - gamma_rise * source_root * (0.5 * body * self.junction_share * self.spreading);
            }
            swing = (depletion + self.ideality) * model.vt;
            von = von + swing;
        }
        Threshold { potential, source_root, drain_root, vbin, gamma, von, swing }
    }

    /// `drive` is `vgs - vbin`.
    #[inline(always)]
    fn saturation_voltage<D: Real>(&self, threshold: &Threshold<D>, drive: D, mobility: D) -> D {
        let Threshold { potential, source_root, gamma, .. } = *threshold;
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

    /// `(L - dL) / L`
    #[inline(always)]
    fn length_share<D: Real>(&self, model: &Warmed, vds: D, vdsat: D, mobility: D) -> D {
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

/// The drain voltage at which the channel's charge vanishes: `total = s^2 + gamma s`.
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

/// Baum and Beneking's condition, that the current equals the drain-end charge times `vmax`, is a quartic in
/// `x = s(vdsat)`. This is its lowest positive root, found by Newton's method from the root for a charge that falls
/// linearly to `pinch_off`.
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
            // Each further step makes one more order of derivative exact.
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
