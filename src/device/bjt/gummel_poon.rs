//! The Gummel-Poon equations of an NPN transistor. Currents enter the collector and the base.
//!
//! ```text
//! if = Is (exp(vbe / nf Vt) - 1)              ir = Is (exp(vbc / nr Vt) - 1)
//! qb = (1 + (1 + 4 (if/ikf + ir/ikr))^nkf) / (2 (1 - vbc/vaf - vbe/var))
//! ic = (if - ir) / qb - ir/br - ilc           ib = if/bf + ile + ir/br + ilc
//! qbe = tf (1 + xtf (if / (if + itf))^2 exp(vbc / 1.44 vtf)) if / qb + depletion
//! qbc = tr ir + depletion
//! ```
//!
//! `qb` is the normalised base charge, which gives the Early effect and high injection. `ile` and `ilc` are the
//! currents of the two leakage diodes, each with `gmin` in parallel. A PNP transistor uses the same equations with its
//! terminals' voltages and currents reversed.

use std::sync::Arc;

use crate::device::depletion::DepletionLayer;
use crate::device::junction::ShockleyLaw;
use crate::device::physics::{Flicker, shot_noise, thermal_noise, white_noise};
use crate::device::{Kernel, KernelOutput, NoiseSource, Pair, Region};
use crate::linalg::real::Real;

/// The parameters of one transistor, scaled to its area and temperature. Its kernels share them.
#[derive(Clone, Debug)]
pub struct GummelPoon {
    /// The ideal currents `if` and `ir`.
    pub forward: ShockleyLaw,
    pub reverse: ShockleyLaw,
    /// The non-ideal base currents `ile` and `ilc`.
    pub emitter_leakage: ShockleyLaw,
    pub collector_leakage: ShockleyLaw,
    /// The reciprocals of the ideal forward and reverse current gains.
    pub inverse_bf: f64,
    pub inverse_br: f64,
    /// The reciprocals of the Early voltages. Zero means no Early effect.
    pub inverse_vaf: f64,
    pub inverse_var: f64,
    /// The reciprocals of the knee currents. Zero means no high injection.
    pub inverse_ikf: f64,
    pub inverse_ikr: f64,
    /// `nkf`, the exponent of the gain's fall under high injection.
    pub roll_off: f64,
    pub transit: TransitTime,
    /// Each junction's zero-bias capacitance, and its depletion charge per farad.
    pub emitter_layer: (f64, DepletionLayer),
    pub collector_layer: (f64, DepletionLayer),
    pub gmin: f64,
    /// The card says `off`, so the first linearisation is at zero bias.
    pub off: bool,
    /// The flicker noise of the base current.
    pub flicker: Flicker,
}

/// The parameters of the diffusion charges.
#[derive(Clone, Copy, Debug)]
pub struct TransitTime {
    /// `tf` and `tr`, in seconds.
    pub forward: f64,
    pub reverse: f64,
    /// The coefficient of the rise of `tf` with bias.
    pub xtf: f64,
    /// `1 / (1.44 vtf)`, or zero if `tf` does not depend on `vbc`.
    pub inverse_vtf: f64,
    /// The current around which `tf` rises, or zero if it does not depend on the current.
    pub itf: f64,
}

/// The DC currents at one bias.
struct BjtCurrents<D> {
    /// `if` and `ir`.
    forward: D,
    reverse: D,
    /// `1 / qb`
    inverse_base_charge: D,
    /// `if/bf + ile`
    base_to_emitter: D,
    /// `ir/br + ilc`
    base_to_collector: D,
}

impl GummelPoon {
    #[inline(always)]
    fn currents<D: Real>(&self, vbe: D, vbc: D) -> BjtCurrents<D> {
        let (forward, reverse) = (self.forward.current(vbe), self.reverse.current(vbc));
        let mut inverse_base_charge = -(vbc * self.inverse_vaf + vbe * self.inverse_var) + 1.0;
        if self.inverse_ikf != 0.0 || self.inverse_ikr != 0.0 {
            let injection = ((forward * self.inverse_ikf + reverse * self.inverse_ikr) * 4.0 + 1.0).at_least(1e-30);
            let root = if self.roll_off == 0.5 { injection.sqrt() } else { injection.powf(self.roll_off) };
            inverse_base_charge = inverse_base_charge * 2.0 / (root + 1.0);
        }
        BjtCurrents {
            forward,
            reverse,
            inverse_base_charge,
            base_to_emitter: forward * self.inverse_bf + self.emitter_leakage.current(vbe) + vbe * self.gmin,
            base_to_collector: reverse * self.inverse_br + self.collector_leakage.current(vbc) + vbc * self.gmin,
        }
    }

    /// The first term of `qbe`. As in SPICE, it is plain `tf if` unless the emitter junction is forward biased.
    #[inline(always)]
    fn forward_diffusion_charge<D: Real>(&self, vbe: D, vbc: D, currents: &BjtCurrents<D>) -> D {
        let TransitTime { forward: tf, xtf, inverse_vtf, itf, .. } = self.transit;
        let charge = currents.forward * tf;
        if vbe.value() <= 0.0 {
            return charge;
        }
        let mut transit_increase = D::constant(xtf);
        if xtf != 0.0 && inverse_vtf != 0.0 {
            transit_increase = transit_increase * (vbc * inverse_vtf).exp();
        }
        if xtf != 0.0 && itf != 0.0 {
            let share = currents.forward / (currents.forward + itf);
            transit_increase = transit_increase * share * share;
        }
        charge * (transit_increase + 1.0) * currents.inverse_base_charge
    }

    #[inline(always)]
    fn bypass_scale(&self, vbe: f64, vbc: f64) -> f64 {
        self.forward.bypass_scale(vbe).min(self.reverse.bypass_scale(vbc))
    }

    fn first_guess(&self) -> [f64; 2] {
        [self.forward.first_guess(self.off), 0.0]
    }

    #[inline(always)]
    fn limit(&self, wanted: &[f64], previous: &[f64]) -> [f64; 2] {
        [self.forward.limit(wanted[0], previous[0]), self.reverse.limit(wanted[1], previous[1])]
    }
}

/// `charge` plus a junction's depletion charge at `v`.
#[inline(always)]
fn with_depletion<D: Real>(charge: D, (farads, layer): &(f64, DepletionLayer), v: D) -> D {
    if *farads == 0.0 { charge } else { charge + layer.charge(v) * *farads }
}

/// The kernel of the intrinsic transistor, inside its series resistances. Its controls are `vbe` and `vbc`, and its
/// flows run from collector to emitter and from base to emitter.
#[derive(Clone, Debug)]
pub struct IntrinsicBjt(pub Arc<GummelPoon>);

impl Kernel<2, 2, 0> for IntrinsicBjt {
    const STORES_CHARGE: bool = true;

    #[inline(always)]
    fn evaluate<D: Real>(&self, [vbe, vbc]: [D; 2], _time: f64) -> KernelOutput<D, 2, 0> {
        let core = &*self.0;
        let i = core.currents(vbe, vbc);
        let qbe = with_depletion(core.forward_diffusion_charge(vbe, vbc, &i), &core.emitter_layer, vbe);
        let qbc = with_depletion(i.reverse * core.transit.reverse, &core.collector_layer, vbc);
        let transport = (i.forward - i.reverse) * i.inverse_base_charge;
        KernelOutput {
            current: [transport - i.base_to_collector, i.base_to_emitter + i.base_to_collector],
            charge: [-qbc, qbe + qbc],
            meyer: [],
            bypass_scale: core.bypass_scale(vbe.value(), vbc.value()),
        }
    }

    fn conduction_onset(&self) -> Option<(f64, f64)> {
        Some((self.0.forward.turn_on_voltage(), self.0.forward.n_vt))
    }

    fn region(&self, [vbe, vbc]: [f64; 2]) -> Region {
        match (self.0.forward.conducts(vbe), self.0.reverse.conducts(vbc)) {
            (true, true) => Region::Saturation,
            (true, false) => Region::ForwardActive,
            (false, true) => Region::ReverseActive,
            (false, false) => Region::Off,
        }
    }

    fn first_guess(&self) -> [f64; 2] {
        self.0.first_guess()
    }

    #[inline(always)]
    fn limit(&self, wanted: [f64; 2], previous: [f64; 2]) -> [f64; 2] {
        self.0.limit(&wanted, &previous)
    }

    fn noise(&self, controls: [f64; 2], &[ce, be]: &[Pair; 2]) -> Vec<NoiseSource> {
        let [ic, ib] = self.evaluate(controls, 0.0).current;
        vec![shot_noise(ce, "ic", ic), shot_noise(be, "ib", ib), self.0.flicker.source(be, ib)]
    }
}

/// A kernel for the forward transport current `if / qb` alone, which is the input of the excess-phase filter.
#[derive(Clone, Debug)]
pub struct ForwardTransport(pub Arc<GummelPoon>);

impl Kernel<2, 1, 0> for ForwardTransport {
    const STORES_CHARGE: bool = false;

    #[inline(always)]
    fn evaluate<D: Real>(&self, [vbe, vbc]: [D; 2], _time: f64) -> KernelOutput<D, 1, 0> {
        let (i, bypass_scale) = (self.0.currents(vbe, vbc), self.0.bypass_scale(vbe.value(), vbc.value()));
        KernelOutput {
            current: [i.forward * i.inverse_base_charge],
            charge: [D::constant(0.0)],
            meyer: [],
            bypass_scale,
        }
    }

    fn region(&self, _controls: [f64; 2]) -> Region {
        Region::None
    }

    fn first_guess(&self) -> [f64; 2] {
        self.0.first_guess()
    }

    fn limit(&self, wanted: [f64; 2], previous: [f64; 2]) -> [f64; 2] {
        self.0.limit(&wanted, &previous)
    }
}

/// The kernel of a base resistance that falls with current. Its controls are `vbe`, `vbc` and its own voltage.
///
/// ```text
/// r = rbm + (rb - rbm) / qb                             without irb
/// r = rbm + 3 (rb - rbm) (tan z - z) / (z tan^2 z)      z = (sqrt(1 + 144 x / pi^2) - 1) / (24 sqrt(x) / pi^2),  x = ib/irb
/// ```
#[derive(Clone, Debug)]
pub struct BaseResistance {
    /// The transistor whose base current sets the resistance.
    pub core: Arc<GummelPoon>,
    /// `rbm`, the resistance at high current.
    pub rbm: f64,
    /// `rb - rbm`
    pub excess: f64,
    /// `irb`, the base current at which the resistance is halfway to `rbm`. Zero selects the first formula.
    pub irb: f64,
    /// The temperature of its thermal noise.
    pub kelvin: f64,
}

impl BaseResistance {
    #[inline(always)]
    fn ohms<D: Real>(&self, vbe: D, vbc: D) -> D {
        let i = self.core.currents(vbe, vbc);
        if self.irb == 0.0 {
            return i.inverse_base_charge * self.excess + self.rbm;
        }
        // SPICE's roundings of 144 / pi^2 and 24 / pi^2.
        let x = ((i.base_to_emitter + i.base_to_collector) / self.irb).at_least(1e-9);
        let z = x.sqrt() * (14.59025 / 2.4317) / ((x * 14.59025 + 1.0).sqrt() + 1.0);
        let crowding = if z.value() < 0.1 {
            // The Taylor series, since `tan z - z` loses its digits for small `z`.
            let square = z * z;
            ((square * (-8.0 / 1575.0) - 4.0 / 105.0) * square - 4.0 / 15.0) * square + 1.0
        } else {
            let t = z.value().tan();
            let slope = 1.0 + t * t;
            let tan_z = z.chain([t, slope, 2.0 * t * slope, 2.0 * slope * (1.0 + 3.0 * t * t)]);
            (tan_z - z) * 3.0 / (z * tan_z * tan_z)
        };
        crowding * self.excess + self.rbm
    }
}

impl Kernel<3, 1, 0> for BaseResistance {
    const STORES_CHARGE: bool = false;

    #[inline(always)]
    fn evaluate<D: Real>(&self, [vbe, vbc, v]: [D; 3], _time: f64) -> KernelOutput<D, 1, 0> {
        let bypass_scale = self.core.bypass_scale(vbe.value(), vbc.value());
        KernelOutput { current: [v / self.ohms(vbe, vbc)], charge: [D::constant(0.0)], meyer: [], bypass_scale }
    }

    fn region(&self, _controls: [f64; 3]) -> Region {
        Region::None
    }

    fn first_guess(&self) -> [f64; 3] {
        let [vbe, vbc] = self.core.first_guess();
        [vbe, vbc, 0.0]
    }

    /// While a junction voltage is being limited, the proposed voltage across the resistance is unreliable too.
    /// Linearising at zero volts removes the dependence on `vbe` and `vbc`, and leaves a plain resistor for that
    /// iteration.
    fn limit(&self, wanted: [f64; 3], previous: [f64; 3]) -> [f64; 3] {
        let [vbe, vbc] = self.core.limit(&wanted, &previous);
        if [vbe, vbc] == wanted[..2] { wanted } else { [vbe, vbc, 0.0] }
    }

    fn noise(&self, [vbe, vbc, _]: [f64; 3], flows: &[Pair; 1]) -> Vec<NoiseSource> {
        vec![white_noise(flows[0], "rb", thermal_noise(1.0 / self.ohms(vbe, vbc), self.kelvin))]
    }
}
