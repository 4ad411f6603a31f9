//! The resistances around the channel: of the lightly doped source and drain (section 5.3), of the gate (section 8.2)
//! and of the body (section 8.3).

use std::sync::Arc;

use super::layout::Side;
use super::parameters::Name::{self, *};
use super::smooth::keep_positive;
use super::transistor::Transistor;
use crate::device::mosfet::swap_if_reversed;
use crate::device::physics::{thermal_noise, white_noise};
use crate::device::{Kernel, KernelOutput, NoiseSource, Pair, Region};
use crate::linalg::real::{Gradient, Real};

/// A smaller resistance of the gate or the body counts as this many ohms.
const LEAST_OHMS: f64 = 1e-3;

/// The conductances of figure 8-3. `None` is a resistance that the network lacks.
pub struct BodyNetwork {
    pub inner_to_terminal: f64,
    /// By [`Side`]: from the junction to the inner body, and to the terminal. None if it lies on the inner body.
    pub junctions: Option<[(f64, f64); 2]>,
}

impl Transistor {
    /// `Rds` of one finger (equation 5.3.1). `body_shift` is `sqrt(phi - Vbseff) - sqrt(phi)`.
    pub fn internal_resistance<D: Real>(&self, overdrive: D, body_shift: D) -> D {
        let p = &self.p;
        if self.is_bsim3() {
            keep_positive(overdrive * p[PRWG] + body_shift * p[PRWB] + 1.0, 0.1) * (p[RDSW] * self.per_width)
        } else if p[RDSMOD] == 0.0 {
            self.lightly_doped_resistance([RDSWMIN, RDSW], overdrive, body_shift)
        } else {
            D::constant(0.0)
        }
    }

    /// The form that equations 5.3.1 to 5.3.3 share, with the bracket kept positive.
    fn lightly_doped_resistance<D: Real>(&self, [fixed, varying]: [Name; 2], gate: D, body: D) -> D {
        let p = &self.p;
        let share = (gate * p[PRWG] + 1.0).recip() + body * p[PRWB];
        ((share + (share * share + 0.01).sqrt()) * (0.5 * p[varying]) + p[fixed]) * self.per_width
    }

    /// `Rgeltd`, the resistance of the gate's electrode (equation 11.2.1).
    pub fn electrode_resistance(&self) -> f64 {
        let Self { p, size, .. } = self;
        let (along, across) = (p[XGW] + size.junction_width / (3.0 * p[NGCON]), size.drawn_length + p[XL] - p[XGL]);
        let ohms = p[RSHG] * along / (p[NGCON] * size.fingers * across);
        if ohms > 0.0 && ohms.is_finite() { ohms } else { LEAST_OHMS }
    }

    /// None for `rbodymod=0`.
    pub fn body_network(&self) -> Option<BodyNetwork> {
        let Self { p, size, .. } = self;
        let siemens = |ohms: f64| if ohms < LEAST_OHMS { 1.0 / LEAST_OHMS } else { 1.0 / ohms + p[GBMIN] };
        if p[RBODYMOD] < 2.0 {
            let junctions =
                Some([(RBPS, RBSB), (RBPD, RBDB)].map(|(inner, outer)| (siemens(p[inner]), siemens(p[outer]))));
            return (p[RBODYMOD] == 1.0).then(|| BodyNetwork { inner_to_terminal: siemens(p[RBPB]), junctions });
        }
        // Each resistance is a power law of the size in µm (BSIM4.5). The card chooses the network by those it gives.
        let scaled = |scale: Name, [l, w, nf]: [Name; 3]| {
            p[scale] * (size.length * 1e6).powf(p[l]) * (size.width * 1e6).powf(p[w]) * size.fingers.powf(p[nf])
        };
        let parallel = |x: f64, y: f64| siemens(x * y / (x + y));
        let has_outer = [[RBSBX0, RBSBY0], [RBDBX0, RBDBY0]].iter().all(|pair| pair.iter().any(|&it| p.is_given(it)));
        let outer = |x, y| match has_outer {
            true => parallel(scaled(x, [RBSDBXL, RBSDBXW, RBSDBXNF]), scaled(y, [RBSDBYL, RBSDBYW, RBSDBYNF])),
            false => p[GBMIN],
        };
        let junctions = [
            (siemens(scaled(RBPS0, [RBPSL, RBPSW, RBPSNF])), outer(RBSBX0, RBSBY0)),
            (siemens(scaled(RBPD0, [RBPDL, RBPDW, RBPDNF])), outer(RBDBX0, RBDBY0)),
        ];
        let (x, y) = (scaled(RBPBX0, [RBPBXL, RBPBXW, RBPBXNF]), scaled(RBPBY0, [RBPBYL, RBPBYW, RBPBYNF]));
        let junctions = (p.is_given(RBPS0) && p.is_given(RBPD0)).then_some(junctions);
        Some(BodyNetwork { inner_to_terminal: parallel(x, y), junctions })
    }
}

/// With `rdsmod=1`, a diffusion in series with its lightly doped part (equations 5.3.2 and 5.3.3). The controls are
/// the voltage across it, and those of gate and body above its inner end.
#[derive(Clone, Debug)]
pub struct ExternalResistance {
    pub transistor: Arc<Transistor>,
    pub side: Side,
    pub copies: f64,
}

impl ExternalResistance {
    fn conductance<D: Real>(&self, gate: D, body: D) -> D {
        let transistor = &*self.transistor;
        let signed = gate - transistor.diffusion_flat_band;
        let accumulating = (signed + (signed * signed + 1e-4).sqrt()) * 0.5;
        let finger =
            transistor.lightly_doped_resistance(self.side.pick([RSWMIN, RSW], [RDWMIN, RDW]), accumulating, -body);
        let diffusion = transistor.diffusions[self.side as usize].ohms;
        (finger / transistor.size.fingers + if diffusion > 0.0 { diffusion } else { LEAST_OHMS }).recip() * self.copies
    }
}

impl Kernel<3, 1, 0> for ExternalResistance {
    const STORES_CHARGE: bool = false;

    fn evaluate<D: Real>(&self, [v, gate, body]: [D; 3], _time: f64) -> KernelOutput<D, 1, 0> {
        let current = [v * self.conductance(gate, body)];
        KernelOutput { current, charge: [D::constant(0.0)], meyer: [], bypass_scale: 0.03 }
    }

    fn region(&self, _controls: [f64; 3]) -> Region {
        Region::None
    }

    fn noise(&self, [_, gate, body]: [f64; 3], &[across]: &[Pair; 1]) -> Vec<NoiseSource> {
        let density = thermal_noise(self.conductance(gate, body), self.transistor.temperature.kelvin);
        vec![white_noise(across, self.side.pick("rs", "rd"), density)]
    }
}

/// `Rii`, the channel's resistance as the gate's charging current meets it (equation 8.1.5). With `rgatemod=2` the
/// electrode is in series. The controls are the voltage across it, then the channel's.
#[derive(Clone, Debug)]
pub struct InputResistance {
    pub transistor: Arc<Transistor>,
    /// The electrode's resistance, or zero if that is a part of its own.
    pub electrode: f64,
    pub copies: f64,
}

impl InputResistance {
    fn conductance<D: Real>(&self, controls: [D; 3]) -> D {
        let transistor = &*self.transistor;
        let Transistor { p, material, size, .. } = transistor;
        let state = transistor.channel_state(swap_if_reversed(controls, controls[1].value() < 0.0));
        let diffusion = state.beta * (p[XRCRG2] * material.vt * size.fingers);
        let channel = (transistor.drain_current(&state).conductance + diffusion) * p[XRCRG1];
        channel / (channel * self.electrode + 1.0) * self.copies
    }
}

impl Kernel<4, 1, 0> for InputResistance {
    const STORES_CHARGE: bool = false;

    fn evaluate<D: Real>(&self, [v, vgs, vds, vbs]: [D; 4], _time: f64) -> KernelOutput<D, 1, 0> {
        let current = [v * self.conductance([vgs, vds, vbs])];
        KernelOutput { current, charge: [D::constant(0.0)], meyer: [], bypass_scale: 0.03 }
    }

    fn region(&self, _controls: [f64; 4]) -> Region {
        Region::None
    }

    /// Only the electrode is noisy: the channel's noise is counted in the channel.
    fn noise(&self, [_, vgs, vds, vbs]: [f64; 4], &[across]: &[Pair; 1]) -> Vec<NoiseSource> {
        let siemens = self.conductance(Gradient::inputs([vgs, vds, vbs])).value;
        let density =
            thermal_noise(siemens * siemens * self.electrode / self.copies, self.transistor.temperature.kelvin);
        Vec::from_iter((self.electrode > 0.0).then(|| white_noise(across, "rg", density)))
    }
}
