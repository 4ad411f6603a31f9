//! Direct tunnelling through the gate's oxide (chapter 4). Every component has the form
//!
//! ```text
//! I = area A (TOXREF / tox)^NTOX / tox² V Vaux exp(-B tox (a - b Vox) (1 + c Vox))
//! ```
//!
//! where `V` drives it, `Vaux` measures the supply of carriers, and `Vox` lies across the oxide.

use super::current::ChannelState;
use super::layout::Side;
use super::material::Material;
use super::parameters::Name::{self, *};
use super::size::Size;
use super::smooth::{bounded_exp, smooth_min, softplus};
use super::table::Values;
use super::transistor::Transistor;
use crate::device::wiring::Polarity;
use crate::linalg::real::Real;

/// `A` in A/V² and `B` in √(g/F)/s, for each kind of carrier.
const CONDUCTION_ELECTRONS: (f64, f64) = (4.972_32e-7, 7.456_69e11);
const VALENCE_ELECTRONS: (f64, f64) = (3.759_56e-7, 9.822_22e11);
const VALENCE_HOLES: (f64, f64) = (3.425_37e-7, 1.166_45e12);

#[derive(Clone, Copy, Debug)]
struct Barrier {
    /// All that stands before `V Vaux`.
    scale: f64,
    /// `B tox`
    opacity: f64,
    /// `a`, `b` and `c`.
    shape: [f64; 3],
}

impl Barrier {
    fn transmission<D: Real>(&self, vox: D) -> D {
        let [a, b, c] = self.shape;
        bounded_exp((vox * b - a) * (vox * c + 1.0) * self.opacity) * self.scale
    }
}

#[derive(Clone, Copy, Debug)]
pub struct TunnellingConstants {
    channel: Barrier,
    /// By [`Side`].
    diffusions: [Barrier; 2],
    accumulation: Barrier,
    inversion: Barrier,
}

impl TunnellingConstants {
    pub fn new(p: &Values, polarity: Polarity, size: &Size, material: &Material) -> Self {
        let barrier = |(a, b): (f64, f64), length: f64, tox: f64, shape: [Name; 3]| Barrier {
            scale: a * length * size.width * size.fingers * (p[TOXREF] / tox).powf(p[NTOX]) / (tox * tox),
            opacity: b * tox,
            shape: shape.map(|name| p[name]),
        };
        let carriers = if polarity == Polarity::N { CONDUCTION_ELECTRONS } else { VALENCE_HOLES };
        let tox = material.oxide_thickness;
        Self {
            channel: barrier(carriers, size.length, tox, [AIGC, BIGC, CIGC]),
            diffusions: [
                barrier(carriers, p[DLCIG], tox * p[POXEDGE], [AIGS, BIGS, CIGS]),
                barrier(carriers, p[DLCIGD], tox * p[POXEDGE], [AIGD, BIGD, CIGD]),
            ],
            accumulation: barrier(CONDUCTION_ELECTRONS, size.length, tox, [AIGBACC, BIGBACC, CIGBACC]),
            inversion: barrier(VALENCE_ELECTRONS, size.length, tox, [AIGBINV, BIGBINV, CIGBINV]),
        }
    }
}

/// The currents that leave the gate over the channel: `Igcs`, `Igcd` and `Igb`.
#[derive(Clone, Copy)]
pub struct ChannelTunnelling<D> {
    pub to_source: D,
    pub to_drain: D,
    pub to_body: D,
}

impl Transistor {
    pub fn has_gate_current(&self) -> bool {
        self.p[IGCMOD] != 0.0 || self.p[IGBMOD] != 0.0
    }

    /// Sections 4.2, 4.3.1 and 4.3.3.
    pub fn channel_tunnelling<D: Real>(&self, state: &ChannelState<D>) -> ChannelTunnelling<D> {
        let zero = D::constant(0.0);
        let mut currents = ChannelTunnelling { to_source: zero, to_drain: zero, to_body: zero };
        if !self.has_gate_current() {
            return currents;
        }
        let Self { p, tunnelling, material, .. } = self;
        let vt = if p[TEMPMOD] >= 2.0 { material.nominal_vt } else { material.vt };
        let supply = |excess: D, swing: Name| softplus(excess, D::constant(p[swing] * vt));
        let (vgb, flat_band) = (state.vgse - state.body.vbs, D::constant(self.threshold.flat_band));
        let accumulated = smooth_min(vgb, flat_band, 0.02);
        let depleted = vgb - accumulated - state.overdrive;
        let vox = self.depletion_charge(depleted).abs() + state.overdrive;

        if p[IGCMOD] != 0.0 {
            let onset = if p[IGCMOD] == 1.0 { D::constant(p[VTH0]) } else { state.threshold.vth };
            let total = state.vgse * supply(state.vgse - onset, NIGC) * tunnelling.channel.transmission(vox);
            // The density falls as `exp(-x y / L)` along the channel, and each end takes what is nearer to it.
            let x = self.partition_slope(state) * state.vdseff;
            let (decay, total) = (bounded_exp(-x), total / (x * x + 2e-4));
            currents.to_source = total * (x + decay + (1e-4 - 1.0));
            currents.to_drain = total * (-(x + 1.0) * decay + (1.0 + 1e-4));
        }
        if p[IGBMOD] != 0.0 {
            let vox_accumulated = (flat_band - accumulated).at_least(0.0);
            let accumulation = supply(flat_band - vgb, NIGBACC) * tunnelling.accumulation.transmission(vox_accumulated);
            let inversion = supply(vox - p[EIGBINV], NIGBINV) * tunnelling.inversion.transmission(vox);
            currents.to_body = vgb * (accumulation + inversion);
        }
        currents
    }

    /// `PIGCD`, or equation 4.3.8.
    fn partition_slope<D: Real>(&self, state: &ChannelState<D>) -> D {
        if self.p.is_given(PIGCD) {
            return D::constant(self.p[PIGCD]);
        }
        let (inverse, opacity) = ((state.overdrive + 1e-20).recip(), self.tunnelling.channel.opacity);
        let shape = inverse * inverse * (state.vdseff * inverse * -0.5 + 1.0);
        // Before version 4.7 the thickness counts twice and the sign is opposite, which leaves the slope near zero.
        if self.version < 47 {
            return shape * (-opacity * self.material.oxide_thickness);
        }
        // The shape is negative in weak inversion, where the density would then grow along the channel without bound.
        shape.at_least(0.0) * opacity
    }

    /// `Igs` or `Igd`, for the gate's voltage `v` above that diffusion (equations 4.3.4 and 4.3.5).
    pub fn overlap_tunnelling<D: Real>(&self, side: Side, v: D) -> D {
        if self.p[IGCMOD] == 0.0 {
            return D::constant(0.0);
        }
        let signed = v - (self.diffusion_flat_band + self.p[VFBSDOFF]);
        let vox = (signed * signed + 1e-4).sqrt();
        v * vox * self.tunnelling.diffusions[side as usize].transmission(vox)
    }
}
