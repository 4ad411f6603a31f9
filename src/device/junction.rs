//! The p-n junction: a diode's core, and the parasitic diodes of transistors. `v` and `i` run from p to n.
//!
//! ```text
//! i = Is (exp(v / n Vt) - 1)             v >= -3 n Vt
//! i = -Is (1 + (3 n Vt / (e v))^3)       below that
//! i = -Is exp(-(v + BV) / nbv Vt)        v < -BV
//! q = tt i + the depletion charges of its bottom and its sidewall
//! ```
//!
//! `gmin` lies in parallel.

use std::f64::consts::{E, SQRT_2};
use std::sync::Arc;

use super::depletion::Depletion;
use super::physics::{Flicker, shot_noise};
use super::{BuildContext, Kernel, KernelInstance, KernelOutput, NoiseSource, Pair, Region, limiting};
use crate::linalg::real::Real;

/// The Shockley law.
#[derive(Clone, Copy, Debug)]
pub struct Exponential {
    pub saturation: f64,
    pub n_vt: f64,
    inverse_n_vt: f64,
    /// Where the curve bends most sharply. Steps are limited above it.
    pub critical: f64,
}

impl Exponential {
    pub fn new(saturation: f64, n_vt: f64) -> Self {
        let critical = n_vt * (n_vt / (SQRT_2 * saturation)).ln().max(1.0);
        Self { saturation, n_vt, inverse_n_vt: 1.0 / n_vt, critical }
    }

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
    pub fn onset(&self) -> f64 {
        self.critical - 16.0 * self.n_vt
    }

    /// Half the way to conduction, which is also less than the distance over which a depletion layer changes.
    #[inline(always)]
    pub fn reach(&self, v: f64) -> f64 {
        (0.5 * (self.onset().min(0.5) - v)).max(self.n_vt)
    }

    #[inline(always)]
    pub fn limit(&self, wanted: f64, previous: f64) -> f64 {
        limiting::junction(wanted, previous, self.n_vt, self.critical)
    }

    /// Whether a person would call it conducting.
    pub fn conducts(&self, v: f64) -> bool {
        v > self.onset().max(self.n_vt)
    }

    /// Where SPICE first linearises a junction that is expected to conduct.
    pub fn first_guess(&self, off: bool) -> f64 {
        if off || self.saturation == 0.0 { 0.0 } else { self.critical }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Breakdown {
    /// The reverse voltage at which the exponential starts from `Is`. Infinite for none.
    pub voltage: f64,
    pub n_vt: f64,
}

impl Breakdown {
    pub const NONE: Self = Self { voltage: f64::INFINITY, n_vt: 1.0 };

    /// The current of a junction that follows `law` until it breaks down.
    #[inline(always)]
    pub fn current<D: Real>(&self, law: &Exponential, v: D) -> D {
        if v.value() < -self.voltage && law.is_reversed(v.value()) && law.saturation > 0.0 {
            (-(v + self.voltage) / self.n_vt).exp() * -law.saturation
        } else {
            law.current(v)
        }
    }
}

/// What junctions of different sizes share.
#[derive(Clone, Debug)]
pub struct Profile {
    pub bottom: Depletion,
    pub sidewall: Depletion,
    pub breakdown: Breakdown,
    pub transit_time: f64,
    pub gmin: f64,
    pub first_guess: f64,
    /// Present for a diode. A parasitic junction has neither noise nor a region.
    pub flicker: Option<Flicker>,
}

impl Profile {
    /// A junction inside a transistor, with no sidewall.
    pub fn parasitic(bottom: Depletion, gmin: f64, first_guess: f64) -> Self {
        let (sidewall, breakdown) = (bottom.clone(), Breakdown::NONE);
        Self { bottom, sidewall, breakdown, transit_time: 0.0, gmin, first_guess, flicker: None }
    }
}

#[derive(Clone, Debug)]
pub struct Junction {
    pub law: Exponential,
    /// Zero-bias capacitances.
    pub bottom: f64,
    pub sidewall: f64,
    pub profile: Arc<Profile>,
}

impl Junction {
    /// Completes the response, given the current that crosses the junction.
    #[inline(always)]
    pub fn respond<D: Real>(&self, v: D, crossing: D) -> KernelOutput<D, 1, 0> {
        let profile = &*self.profile;
        let current = crossing + v * profile.gmin;
        let mut charge = current * profile.transit_time;
        if self.bottom != 0.0 {
            charge = charge + profile.bottom.charge(v) * self.bottom;
        }
        if self.sidewall != 0.0 {
            charge = charge + profile.sidewall.charge(v) * self.sidewall;
        }
        let to_breakdown = (0.5 * (v.value() + profile.breakdown.voltage)).max(profile.breakdown.n_vt);
        let reach = self.law.reach(v.value()).min(to_breakdown);
        KernelOutput { current: [current], charge: [charge], meyer: [], bypass_scale: reach }
    }

    pub fn noise_of(&self, current: f64, across: Pair) -> Vec<NoiseSource> {
        let sources = |flicker: Flicker| vec![shot_noise(across, "shot", current), flicker.source(across, current)];
        self.profile.flicker.map_or(Vec::new(), sources)
    }

    /// Adds it, unless its ends are joined.
    pub fn place(self, site: &mut BuildContext, across: Pair) {
        if across.0 != across.1 {
            site.kernel(two_terminal(self, across));
        }
    }
}

/// A kernel whose one flow is controlled by the voltage across it.
pub fn two_terminal<T>(kernel: T, across: Pair) -> KernelInstance<T, 1, 1, 0> {
    KernelInstance { kernel, controls: [across], flows: [across], meyer: [] }
}

impl Kernel<1, 1, 0> for Junction {
    const STORES_CHARGE: bool = true;

    #[inline(always)]
    fn evaluate<D: Real>(&self, [v]: [D; 1], _time: f64) -> KernelOutput<D, 1, 0> {
        self.respond(v, self.profile.breakdown.current(&self.law, v))
    }

    fn region(&self, [v]: [f64; 1]) -> Region {
        match self.profile.flicker {
            None => Region::None,
            Some(_) if self.law.conducts(v) => Region::On,
            Some(_) if v < -self.profile.breakdown.voltage => Region::Breakdown,
            Some(_) => Region::Off,
        }
    }

    fn first_guess(&self) -> [f64; 1] {
        [self.profile.first_guess]
    }

    #[inline(always)]
    fn limit(&self, [wanted]: [f64; 1], [previous]: [f64; 1]) -> [f64; 1] {
        let Breakdown { voltage, n_vt } = self.profile.breakdown;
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
