//! LTspice's idealised diode: three straight lines, whose corners may be rounded by parabolas.
//!
//! ```text
//! i = v / roff + (1/ron - 1/roff) ramp(v - vfwd) - (1/rrev - 1/roff) ramp(-v - vrev)
//! ```

use super::Sized;
use crate::device::depletion::Depletion;
use crate::device::{Kernel, KernelOutput, Region};
use crate::linalg::real::Real;

#[derive(Clone, Debug)]
pub struct Idealised {
    leak: f64,
    forward: Ramp,
    reverse: Ramp,
    capacitance: f64,
    depletion: Depletion,
}

#[derive(Clone, Copy, Debug)]
struct Ramp {
    start: f64,
    bend: f64,
    siemens: f64,
}

impl Ramp {
    #[inline(always)]
    fn current<D: Real>(self, v: D) -> D {
        let past = v - self.start;
        if past.value() <= 0.0 {
            D::constant(0.0)
        } else if past.value() < self.bend {
            past * past * (0.5 * self.siemens / self.bend)
        } else {
            (past - 0.5 * self.bend) * self.siemens
        }
    }
}

impl Idealised {
    /// None unless the model asks for it.
    pub(super) fn new(diode: &Sized, gmin: f64) -> Option<Self> {
        let Sized { model, area, .. } = *diode;
        model.ron.or(model.roff).or(model.vfwd).or(model.vrev).or(model.rrev)?;
        let (ron, leak) = (model.ron.unwrap_or(1.0), model.roff.map_or(gmin, |ohms| area / ohms));
        let ramp = |start, bend, ohms: f64| Ramp { start, bend, siemens: area / ohms - leak };
        Some(Self {
            leak,
            forward: ramp(model.vfwd.unwrap_or(0.0), model.epsilon, ron),
            reverse: ramp(model.vrev.map_or(f64::INFINITY, f64::abs), model.revepsilon, model.rrev.unwrap_or(ron)),
            capacitance: model.cjo * area,
            depletion: Depletion::new(model.vj, model.m, model.fc),
        })
    }
}

impl Kernel<1, 1, 0> for Idealised {
    const STORES_CHARGE: bool = true;

    #[inline(always)]
    fn evaluate<D: Real>(&self, [v]: [D; 1], _time: f64) -> KernelOutput<D, 1, 0> {
        let current = v * self.leak + self.forward.current(v) - self.reverse.current(-v);
        let charge =
            if self.capacitance == 0.0 { D::constant(0.0) } else { self.depletion.charge(v) * self.capacitance };
        let to_corner = (v.value() - self.forward.start).abs().min((v.value() + self.reverse.start).abs());
        KernelOutput { current: [current], charge: [charge], meyer: [], bypass_scale: 0.5 * to_corner }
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

    /// A step from one steep line to the other stops between them, or Newton could swing to and fro.
    fn limit(&self, wanted: [f64; 1], previous: [f64; 1]) -> [f64; 1] {
        match (self.region(previous), self.region(wanted)) {
            (Region::On, Region::Breakdown) | (Region::Breakdown, Region::On) => {
                [0.5 * (self.forward.start - self.reverse.start)]
            }
            _ => wanted,
        }
    }
}
