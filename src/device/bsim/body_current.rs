//! The currents from the diffusions into the body that the gate controls (chapter 6).

use super::current::{ChannelState, DrainCurrent};
use super::layout::Side;
use super::parameters::Name::*;
use super::smooth::bounded_exp;
use super::transistor::Transistor;
use crate::linalg::real::Real;

impl Transistor {
    /// Impact ionisation in the saturated part of the channel (equation 6.1.1).
    pub fn impact_ionisation<D: Real>(&self, state: &ChannelState<D>, drain: &DrainCurrent<D>) -> D {
        let (p, excess) = (&self.p, state.vds - state.vdseff);
        let strength = p[ALPHA0] / self.size.length + p[ALPHA1];
        if strength <= 0.0 || p[BETA0] <= 0.0 || excess.value() <= p[BETA0] / 100.0 {
            return D::constant(0.0);
        }
        excess * (excess.recip() * -p[BETA0]).exp() * drain.before_body_effect * strength
    }

    /// Gate-induced leakage, GIDL or GISL: band-to-band tunnelling where the gate overlaps a diffusion (section 6.2).
    /// `to_other` and `to_body` are that diffusion's voltage above the other one and above the body. `gate` is the
    /// gate's voltage above the other one.
    pub fn gate_induced_leakage<D: Real>(&self, side: Side, to_other: D, to_body: D, gate: D) -> D {
        let p = &self.p;
        let [a, b, c, e, r, k, f] = side
            .pick([AGISL, BGISL, CGISL, EGISL, RGISL, KGISL, FGISL], [AGIDL, BGIDL, CGIDL, EGIDL, RGIDL, KGIDL, FGIDL]);
        if p[a] <= 0.0 || p[b] <= 0.0 || p[c] <= 0.0 || to_body.value() < 0.0 {
            return D::constant(0.0);
        }
        let (ratio, flat_band) =
            if p[MTRLMOD] == 0.0 { (3.0, 0.0) } else { (p[EPSRSUB] / 3.9, self.diffusion_flat_band) };
        let gate = self.past_gate_depletion(gate) * if p[GIDLMOD] == 0.0 { 1.0 } else { p[r] };
        let field = (to_other - gate + (flat_band - p[e])) / (ratio * self.material.oxide_thickness);
        if field.value() <= p[b] / 100.0 {
            return D::constant(0.0);
        }
        let by_body = if p[GIDLMOD] == 0.0 {
            let cube = to_body * to_body * to_body;
            cube / (cube + p[c])
        } else {
            bounded_exp((to_body + p[f]).at_least(-p[GIDLCLAMP]).recip() * -p[k])
        };
        field * (field.recip() * -p[b]).exp() * by_body * (p[a] * self.size.junction_width * self.size.fingers)
    }
}
