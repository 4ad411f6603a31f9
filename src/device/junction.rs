//! The p-n junction of SPICE: the core of a diode, and the parasitic diodes of transistors.
//!
//! `v` and `i` run from p to n. The current is Shockley's, with a cubic tail in reverse bias and an exponential in
//! breakdown:
//!
//! ```text
//! i = Is (exp(v / n Vt) - 1)             v >= -3 n Vt
//! i = -Is (1 + (3 n Vt / (e v))^3)       below that
//! i = -Is exp(-(v + BV) / nbv Vt)        v < -BV
//! q = tt i + the depletion charges of its bottom and its sidewall
//! ```
//!
//! The conductance `gmin` lies in parallel, and its current counts in `q`.

use std::f64::consts::{E, SQRT_2};
use std::sync::Arc;

use super::depletion::DepletionLayer;
use super::physics::{Flicker, shot_noise};
use super::{BuildContext, Kernel, KernelInstance, KernelOutput, NoiseSource, Pair, Region, limiting};
use crate::linalg::real::Real;

/// The Shockley current of a junction, without breakdown.
#[derive(Clone, Copy, Debug)]
pub struct ShockleyLaw {
    /// `Is`, in amperes.
    pub saturation: f64,
    /// The emission coefficient times the thermal voltage.
    pub n_vt: f64,
    inverse_n_vt: f64,
    /// SPICE's critical voltage `n Vt ln(n Vt / (sqrt(2) Is))`, where the curve bends most sharply. Newton steps are
    /// limited above it.
    pub critical: f64,
}

impl ShockleyLaw {
    pub fn new(saturation: f64, n_vt: f64) -> Self {
        let critical = n_vt * (n_vt / (SQRT_2 * saturation)).ln().max(1.0);
        Self { saturation, n_vt, inverse_n_vt: 1.0 / n_vt, critical }
    }

    /// Whether `v` lies on the reverse tail rather than on the exponential.
    #[inline(always)]
    pub fn is_reversed(&self, v: f64) -> bool {
        v < -3.0 * self.n_vt
    }

    #[inline(always)]
    pub fn current<D: Real>(&self, v: D) -> D {
        if self.saturation == 0.0 {
            D::constant(0.0)
        } else if self.is_reversed(v.value()) {
            let tail = v.recip() * (3.0 / E * self.n_vt);
            (tail * tail * tail + 1.0) * -self.saturation
        } else {
            ((v * self.inverse_n_vt).exp() - 1.0) * self.saturation
        }
    }

    /// The voltage at which the current reaches a few nanoamperes.
    #[inline(always)]
    pub fn turn_on_voltage(&self) -> f64 {
        self.critical - 16.0 * self.n_vt
    }

    /// The voltage over which the junction's conductance and capacitance change appreciably: see
    /// [`KernelOutput::bypass_scale`]. In conduction it is `n Vt`. Below, it is half the distance to turn-on (or to
    /// 0.5 V if that is lower), which is also short enough for the depletion capacitance.
    #[inline(always)]
    pub fn bypass_scale(&self, v: f64) -> f64 {
        (0.5 * (self.turn_on_voltage().min(0.5) - v)).max(self.n_vt)
    }

    /// The voltage at which to linearise next: see [`limiting::junction`].
    #[inline(always)]
    pub fn limit(&self, wanted: f64, previous: f64) -> f64 {
        limiting::junction(wanted, previous, self.n_vt, self.critical)
    }

    /// Whether the junction counts as on when a device's region is reported.
    pub fn conducts(&self, v: f64) -> bool {
        v > self.turn_on_voltage().max(self.n_vt)
    }

    /// The voltage of the first linearisation. As in SPICE it is the critical voltage, or zero for a device marked
    /// `off`.
    pub fn first_guess(&self, off: bool) -> f64 {
        if off || self.saturation == 0.0 { 0.0 } else { self.critical }
    }
}

/// Reverse breakdown.
#[derive(Clone, Copy, Debug)]
pub struct Breakdown {
    /// `BV` in the equations above: the reverse voltage at which the breakdown current equals `Is`. Infinite for a
    /// junction that never breaks down.
    pub voltage: f64,
    /// `nbv Vt`
    pub n_vt: f64,
}

impl Breakdown {
    pub const NONE: Self = Self { voltage: f64::INFINITY, n_vt: 1.0 };

    /// The current of a junction that follows `law` until it breaks down.
    #[inline(always)]
    pub fn current<D: Real>(&self, law: &ShockleyLaw, v: D) -> D {
        if v.value() < -self.voltage && law.is_reversed(v.value()) && law.saturation > 0.0 {
            (-(v + self.voltage) / self.n_vt).exp() * -law.saturation
        } else {
            law.current(v)
        }
    }
}

/// The parameters that do not scale with a junction's size, and so can be shared between junctions.
#[derive(Clone, Debug)]
pub struct JunctionModel {
    /// The depletion charges per farad of the junction's bottom and of its sidewall.
    pub bottom: DepletionLayer,
    pub sidewall: DepletionLayer,
    pub breakdown: Breakdown,
    /// `tt`, in seconds.
    pub transit_time: f64,
    pub gmin: f64,
    /// The voltage of the first linearisation.
    pub first_guess: f64,
    /// The flicker noise of a diode. None marks a transistor's parasitic junction, which has no noise and reports no
    /// operating region.
    pub flicker: Option<Flicker>,
}

impl JunctionModel {
    /// A junction inside a transistor, with no sidewall.
    pub fn parasitic(bottom: DepletionLayer, gmin: f64, first_guess: f64) -> Self {
        let (sidewall, breakdown) = (bottom.clone(), Breakdown::NONE);
        Self { bottom, sidewall, breakdown, transit_time: 0.0, gmin, first_guess, flicker: None }
    }
}

/// The kernel of one junction.
#[derive(Clone, Debug)]
pub struct Junction {
    pub law: ShockleyLaw,
    /// The zero-bias capacitances of the bottom and of the sidewall, in farads.
    pub bottom_capacitance: f64,
    pub sidewall_capacitance: f64,
    pub model: Arc<JunctionModel>,
}

impl Junction {
    /// The kernel's output for a given junction current: adds `gmin`, the charges and the bypass scale.
    #[inline(always)]
    pub fn output<D: Real>(&self, v: D, junction_current: D) -> KernelOutput<D, 1, 0> {
        let profile = &*self.model;
        let current = junction_current + v * profile.gmin;
        let mut charge = current * profile.transit_time;
        if self.bottom_capacitance != 0.0 {
            charge = charge + profile.bottom.charge(v) * self.bottom_capacitance;
        }
        if self.sidewall_capacitance != 0.0 {
            charge = charge + profile.sidewall.charge(v) * self.sidewall_capacitance;
        }
        let to_breakdown = (0.5 * (v.value() + profile.breakdown.voltage)).max(profile.breakdown.n_vt);
        let bypass_scale = self.law.bypass_scale(v.value()).min(to_breakdown);
        KernelOutput { current: [current], charge: [charge], meyer: [], bypass_scale }
    }

    /// The shot and flicker noise of `current`.
    pub fn noise_of(&self, current: f64, across: Pair) -> Vec<NoiseSource> {
        let sources = |flicker: Flicker| vec![shot_noise(across, "shot", current), flicker.source(across, current)];
        self.model.flicker.map_or(Vec::new(), sources)
    }

    /// Adds the junction to the circuit, unless both its ends are the same node.
    pub fn place(self, context: &mut BuildContext, across: Pair) {
        if across.0 != across.1 {
            context.kernel(two_terminal(self, across));
        }
    }
}

/// Wires a kernel whose one current flows across the same pair of nodes that controls it.
pub fn two_terminal<T>(kernel: T, across: Pair) -> KernelInstance<T, 1, 1, 0> {
    KernelInstance { kernel, controls: [across], flows: [across], meyer: [] }
}

impl Kernel<1, 1, 0> for Junction {
    const STORES_CHARGE: bool = true;

    #[inline(always)]
    fn evaluate<D: Real>(&self, [v]: [D; 1], _time: f64) -> KernelOutput<D, 1, 0> {
        self.output(v, self.model.breakdown.current(&self.law, v))
    }

    fn conduction_onset(&self) -> Option<(f64, f64)> {
        self.model.flicker.map(|_| (self.law.turn_on_voltage(), self.law.n_vt))
    }

    fn region(&self, [v]: [f64; 1]) -> Region {
        match self.model.flicker {
            None => Region::None,
            Some(_) if self.law.conducts(v) => Region::On,
            Some(_) if v < -self.model.breakdown.voltage => Region::Breakdown,
            Some(_) => Region::Off,
        }
    }

    fn first_guess(&self) -> [f64; 1] {
        [self.model.first_guess]
    }

    #[inline(always)]
    fn limit(&self, [wanted]: [f64; 1], [previous]: [f64; 1]) -> [f64; 1] {
        let Breakdown { voltage, n_vt } = self.model.breakdown;
        // In breakdown the same limiting applies to the reverse exponential.
        let beyond = -(wanted + voltage);
        if beyond > 0.0 && wanted < 0.0 {
            let critical = self.law.critical * n_vt / self.law.n_vt;
            let limited = limiting::junction(beyond, -(previous + voltage), n_vt, critical);
            return [if limited == beyond { wanted } else { -(limited + voltage) }];
        }
        [self.law.limit(wanted, previous)]
    }

    fn noise(&self, controls: [f64; 1], flows: &[Pair; 1]) -> Vec<NoiseSource> {
        self.noise_of(self.evaluate(controls, 0.0).current[0], flows[0])
    }
}
