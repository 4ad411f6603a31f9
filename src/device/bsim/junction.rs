//! The junction between the body and a diffusion (chapter 10, sections 12.5 and 12.6). `v` is its forward voltage.
//!
//! ```text
//! i = Is (exp(v / n vt) - 1 - XJBV exp(-(BV + v) / n vt)) + trap-assisted tunnelling + gmin v
//! ```
//!
//! Beyond the currents `IJTH`, the exponentials continue as their tangents. The bottom, the sidewall and the edge under
//! the gate each have their own current densities and depletion charge.

use std::sync::Arc;

use super::card::ModelCard;
use super::layout::{Diffusion, Side};
use super::material::Material;
use super::parameters::Name::{self, *};
use super::smooth::bounded_exp;
use super::table::{Generation, Values};
use super::transistor::Transistor;
use crate::device::depletion::DepletionLayer;
use crate::device::junction::ShockleyLaw;
use crate::device::physics::Temperature;
use crate::device::{Kernel, KernelOutput, Region, limiting};
use crate::linalg::real::Real;

#[derive(Clone, Debug)]
pub struct BodyJunction {
    law: ShockleyLaw,
    /// `XJBV`, or zero for no breakdown.
    breakdown_factor: f64,
    breakdown_voltage: f64,
    /// The voltages below and above which the current is a straight line.
    straight_below: f64,
    straight_above: f64,
    traps: Vec<TrapCurrent>,
    /// Each with its zero-bias capacitance.
    layers: Vec<(f64, DepletionLayer)>,
    gmin: f64,
}

/// `i = -saturation (exp(-v / n_vt levelling / (levelling - v)) - 1)`, of BSIM4.4.
#[derive(Clone, Copy, Debug)]
struct TrapCurrent {
    saturation: f64,
    n_vt: f64,
    levelling: f64,
}

/// The parameters of the bottom, the sidewall or the gate edge.
struct Face {
    current: Name,
    /// Capacitance, potential and grading.
    depletion: [Name; 3],
    /// Current density, emission coefficient, its temperature coefficient, temperature exponent and levelling voltage.
    traps: [Name; 5],
}

const FACES: [[Face; 3]; 2] = [
    [
        Face { current: JSS, depletion: [CJS, PBS, MJS], traps: [JTSS, NJTS, TNJTS, XTSS, VTSS] },
        Face { current: JSWS, depletion: [CJSWS, PBSWS, MJSWS], traps: [JTSSWS, NJTSSW, TNJTSSW, XTSSWS, VTSSWS] },
        Face {
            current: JSWGS,
            depletion: [CJSWGS, PBSWGS, MJSWGS],
            traps: [JTSSWGS, NJTSSWG, TNJTSSWG, XTSSWGS, VTSSWGS],
        },
    ],
    [
        Face { current: JSD, depletion: [CJD, PBD, MJD], traps: [JTSD, NJTSD, TNJTSD, XTSD, VTSD] },
        Face { current: JSWD, depletion: [CJSWD, PBSWD, MJSWD], traps: [JTSSWD, NJTSSWD, TNJTSSWD, XTSSWD, VTSSWD] },
        Face {
            current: JSWGD,
            depletion: [CJSWGD, PBSWGD, MJSWGD],
            traps: [JTSSWGD, NJTSSWGD, TNJTSSWGD, XTSSWGD, VTSSWGD],
        },
    ],
];

/// The temperature coefficients of each face's capacitance and potential.
const WARMING: [[Name; 2]; 3] = [[TCJ, TPB], [TCJSW, TPBSW], [TCJSWG, TPBSWG]];

impl BodyJunction {
    pub fn new(
        card: &ModelCard,
        p: &Values,
        side: Side,
        diffusion: &Diffusion,
        material: &Material,
        temperature: Temperature,
        gmin: f64,
    ) -> Self {
        let [emission, exponent, forward_limit, reverse_limit, breakdown_voltage, breakdown_factor] = side
            .pick([NJS, XTIS, IJTHSFWD, IJTHSREV, BVS, XJBVS], [NJD, XTID, IJTHDFWD, IJTHDREV, BVD, XJBVD])
            .map(|name| p[name]);
        let (faces, warming) = (&FACES[side as usize], temperature.ratio() - 1.0);
        let Diffusion { area, sidewall, gate_edge, leaking_sidewall, .. } = *diffusion;

        let activation = material.nominal_band_gap / material.nominal_vt - material.band_gap / material.vt;
        let growth = ((activation + exponent * temperature.ratio().ln()) / emission).exp();
        let leaking = faces.iter().zip([area, leaking_sidewall, gate_edge]);
        let saturation = if area > 0.0 || leaking_sidewall > 0.0 {
            growth * leaking.map(|(face, extent)| p[face.current].max(0.0) * extent).sum::<f64>()
        } else if card.version < 46 {
            // SPICE's saturation current for a junction whose size is unknown.
            1e-14
        } else {
            0.0
        };

        let (mut traps, mut layers) = (Vec::new(), Vec::new());
        for (index, (face, extent)) in faces.iter().zip([area, sidewall, gate_edge]).enumerate() {
            let [farads, potential, grading] = face.depletion.map(|name| p[name]);
            let [by_farads, by_potential] = WARMING[index].map(|name| p[name] * temperature.rise());
            let farads = farads * extent * (1.0 + by_farads).max(0.0);
            let potential = (potential.max(0.1) - by_potential).max(0.01);
            let grading = if card.generation == Generation::Bsim4 { grading.min(0.99) } else { grading };
            layers.extend((farads > 0.0).then(|| (farads, DepletionLayer::new(potential, grading, 0.0))));

            let [density, emission, by_emission, exponent, levelling] = face.traps.map(|name| p[name]);
            let growth = (exponent * material.nominal_band_gap / material.vt * warming).exp();
            let n_vt = emission * (1.0 + by_emission * warming) * material.nominal_vt;
            let saturation = density
                * extent
                * growth
                * if index == 2 { 1.0 + (p[JTWEFF] / diffusion.finger_width).sqrt() } else { 1.0 };
            traps.extend((saturation > 0.0 && n_vt > 0.0).then_some(TrapCurrent { saturation, n_vt, levelling }));
        }

        let n_vt = emission * material.vt;
        let or_default = |amperes: f64| if amperes > 0.0 { amperes } else { 0.1 };
        let breakdown_factor = match p[DIOMOD] {
            1.0 => 0.0,
            mode if breakdown_factor < 0.0 || (breakdown_factor == 0.0 && mode == 2.0) => 1.0,
            _ => breakdown_factor,
        };
        let straight_above = match card.generation {
            Generation::Bsim3 if card.version < 32 => 0.5,
            Generation::Bsim3 if forward_limit == 0.0 => f64::INFINITY,
            Generation::Bsim4 if p[DIOMOD] == 0.0 => f64::INFINITY,
            _ => n_vt * (or_default(forward_limit) / saturation + 1.0).ln(),
        };
        Self {
            law: ShockleyLaw::new(saturation, n_vt),
            breakdown_factor,
            breakdown_voltage,
            straight_below: match p[DIOMOD] {
                2.0 => {
                    let multiple = (or_default(reverse_limit) / saturation - 1.0).max(1.0);
                    -breakdown_voltage - n_vt * (multiple / breakdown_factor).ln()
                }
                _ => f64::NEG_INFINITY,
            },
            straight_above,
            traps,
            layers,
            gmin,
        }
    }

    pub fn current<D: Real>(&self, v: D) -> D {
        let mut current = v * self.gmin;
        let ShockleyLaw { saturation, n_vt, .. } = self.law;
        if saturation > 0.0 {
            // `exp(x)` up to `last`, and its tangent beyond.
            let limited_exp = |x: D, last: f64| if x.value() > last { (x - last + 1.0) * last.exp() } else { x.exp() };
            let mut multiple = limited_exp(v / n_vt, self.straight_above / n_vt) - 1.0;
            if self.breakdown_factor > 0.0 {
                let last = -(self.straight_below + self.breakdown_voltage) / n_vt;
                let breakdown = limited_exp(-(v + self.breakdown_voltage) / n_vt, last);
                multiple = multiple - (breakdown - (-self.breakdown_voltage / n_vt).exp()) * self.breakdown_factor;
            }
            current = current + multiple * saturation;
        }
        for trap in &self.traps {
            let remaining =
                if trap.levelling > 0.0 { (v / -trap.levelling + 1.0).at_least(1e-3) } else { D::constant(1.0) };
            current = current - (bounded_exp(v / remaining / -trap.n_vt) - 1.0) * trap.saturation;
        }
        current
    }

    pub fn charge<D: Real>(&self, v: D) -> D {
        self.layers.iter().fold(D::constant(0.0), |sum, (farads, layer)| sum + layer.charge(v) * *farads)
    }
}

#[derive(Clone, Debug)]
pub struct JunctionKernel {
    pub transistor: Arc<Transistor>,
    pub side: Side,
    pub copies: f64,
}

impl JunctionKernel {
    fn junction(&self) -> &BodyJunction {
        &self.transistor.junctions[self.side as usize]
    }
}

impl Kernel<1, 1, 0> for JunctionKernel {
    const STORES_CHARGE: bool = true;

    fn evaluate<D: Real>(&self, [v]: [D; 1], _time: f64) -> KernelOutput<D, 1, 0> {
        let junction = self.junction();
        let mut bypass_scale = junction.law.bypass_scale(v.value());
        if junction.breakdown_factor > 0.0 {
            bypass_scale = bypass_scale.min(0.5 * (v.value() + junction.breakdown_voltage)).max(junction.law.n_vt);
        }
        bypass_scale = junction.traps.iter().fold(bypass_scale, |scale, trap| scale.min(trap.n_vt));
        let (current, charge) = ([junction.current(v) * self.copies], [junction.charge(v) * self.copies]);
        KernelOutput { current, charge, meyer: [], bypass_scale }
    }

    fn region(&self, _controls: [f64; 1]) -> Region {
        Region::None
    }

    fn limit(&self, [wanted]: [f64; 1], [previous]: [f64; 1]) -> [f64; 1] {
        let BodyJunction { law, breakdown_factor, breakdown_voltage, straight_below, straight_above, .. } =
            self.junction();
        let beyond = -(wanted + breakdown_voltage);
        if law.saturation == 0.0 || wanted.min(previous) > *straight_above || wanted.max(previous) < *straight_below {
            [wanted]
        } else if *breakdown_factor > 0.0 && beyond > 0.0 {
            let limited = limiting::junction(beyond, -(previous + breakdown_voltage), law.n_vt, law.critical);
            [if limited == beyond { wanted } else { -(limited + breakdown_voltage) }]
        } else {
            [law.limit(wanted, previous)]
        }
    }
}
