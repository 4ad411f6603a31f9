//! LTspice's idealised diode, which is piecewise linear: off, forward conduction and breakdown.
//!
//! `v` and `i` run from anode to cathode. `ramp(x)` is `max(x, 0)`, with its corner rounded by a parabola over
//! `0 < x < epsilon`.
//!
//! ```text
//! i = v / roff + (1/ron - 1/roff) ramp(v - vfwd) - (1/rrev - 1/roff) ramp(-v - vrev)
//! ```
//!
//! With `ilimit`, the second term `x` becomes `ilimit tanh(x / ilimit)`. `revilimit` does the same to the third.

use super::ScaledDiode;
use crate::device::depletion::DepletionLayer;
use crate::device::{Kernel, KernelOutput, Region};
use crate::linalg::real::Real;

#[derive(Clone, Debug)]
pub struct IdealisedDiode {
    /// `1 / roff`, or `gmin` if the model has no `roff`.
    off_conductance: f64,
    forward: ConductionRamp,
    /// Breakdown, as a function of `-v`.
    reverse: ConductionRamp,
    /// The zero-bias capacitance, which scales `depletion`.
    capacitance: f64,
    depletion: DepletionLayer,
}

/// The knee is sharp, so a peak that passes it by even this much must not lie unseen inside a time step.
const KNEE_VOLTS: f64 = 1e-3;

/// The current that is added to the off current beyond a threshold.
#[derive(Clone, Copy, Debug)]
struct ConductionRamp {
    /// The threshold voltage.
    start: f64,
    /// The width in volts of the parabola that begins at `start`.
    rounding: f64,
    /// The slope beyond the parabola.
    conductance: f64,
    /// The current that it approaches, if it is limited.
    limit: Option<f64>,
}

fn tanh<D: Real>(x: D) -> D {
    let t = x.value().tanh();
    let slope = 1.0 - t * t;
    x.chain([t, slope, -2.0 * t * slope, slope * (6.0 * t * t - 2.0)])
}

impl ConductionRamp {
    #[inline(always)]
    fn current<D: Real>(self, v: D) -> D {
        let unlimited = self.unlimited_current(v);
        self.limit.map_or(unlimited, |limit| tanh(unlimited / limit) * limit)
    }

    /// The voltage over which the limit sets in. Infinite without one.
    fn knee(self) -> f64 {
        self.limit.map_or(f64::INFINITY, |limit| limit / self.conductance.abs())
    }

    /// On the flat part the tangent leads far astray. A step down from it stops on the slope, if it would pass that.
    fn stop_on_slope(self, wanted: f64, previous: f64) -> Option<f64> {
        let slope = self.start + self.rounding + 0.5 * self.knee();
        (previous > slope + 0.5 * self.knee() && wanted < slope).then_some(slope)
    }

    #[inline(always)]
    fn unlimited_current<D: Real>(self, v: D) -> D {
        let past = v - self.start;
        if past.value() <= 0.0 {
            D::constant(0.0)
        } else if past.value() < self.rounding {
            past * past * (0.5 * self.conductance / self.rounding)
        } else {
            (past - 0.5 * self.rounding) * self.conductance
        }
    }
}

impl IdealisedDiode {
    /// None unless the model gives one of `ron`, `roff`, `vfwd`, `vrev`, `rrev` and the current limits.
    pub(super) fn new(diode: &ScaledDiode, gmin: f64) -> Option<Self> {
        let ScaledDiode { model, area, .. } = *diode;
        model.ron.or(model.roff).or(model.vfwd).or(model.vrev).or(model.rrev).or(model.ilimit).or(model.revilimit)?;
        let (ron, off_conductance) = (model.ron.unwrap_or(1.0), model.roff.map_or(gmin, |ohms| area / ohms));
        let ramp = |start, rounding, ohms: f64, limit: Option<f64>| ConductionRamp {
            start,
            rounding,
            conductance: area / ohms - off_conductance,
            limit: limit.map(|amperes| amperes * area),
        };
        Some(Self {
            off_conductance,
            forward: ramp(model.vfwd.unwrap_or(0.0), model.epsilon, ron, model.ilimit),
            reverse: ramp(
                model.vrev.map_or(f64::INFINITY, f64::abs),
                model.revepsilon,
                model.rrev.unwrap_or(ron),
                model.revilimit,
            ),
            capacitance: model.cjo * area,
            depletion: DepletionLayer::new(model.vj, model.m, model.fc),
        })
    }
}

impl Kernel<1, 1, 0> for IdealisedDiode {
    const STORES_CHARGE: bool = true;

    #[inline(always)]
    fn evaluate<D: Real>(&self, [v]: [D; 1], _time: f64) -> KernelOutput<D, 1, 0> {
        let current = v * self.off_conductance + self.forward.current(v) - self.reverse.current(-v);
        let charge =
            if self.capacitance == 0.0 { D::constant(0.0) } else { self.depletion.charge(v) * self.capacitance };
        let to_corner = (v.value() - self.forward.start).abs().min((v.value() + self.reverse.start).abs());
        let bypass_scale = 0.5 * to_corner.min(self.forward.knee()).min(self.reverse.knee());
        KernelOutput { current: [current], charge: [charge], meyer: [], bypass_scale }
    }

    fn conduction_onset(&self) -> Option<(f64, f64)> {
        Some((self.forward.start, KNEE_VOLTS))
    }

    fn region(&self, [v]: [f64; 1]) -> Region {
        if v > self.forward.start {
            Region::On
        } else if -v > self.reverse.start {
            Region::Breakdown
        } else {
            Region::Off
        }
    }

    /// A step from forward conduction to breakdown, or back, stops midway in the off region. Otherwise Newton could
    /// alternate between the two for ever.
    fn limit(&self, wanted: [f64; 1], previous: [f64; 1]) -> [f64; 1] {
        let in_reverse = || self.reverse.stop_on_slope(-wanted[0], -previous[0]).map(|v| -v);
        if let Some(v) = self.forward.stop_on_slope(wanted[0], previous[0]).or_else(in_reverse) {
            return [v];
        }
        match (self.region(previous), self.region(wanted)) {
            (Region::On, Region::Breakdown) | (Region::Breakdown, Region::On) => {
                [0.5 * (self.forward.start - self.reverse.start)]
            }
            _ => wanted,
        }
    }
}
