//! Quasi-saturation, after Kull: the lightly doped layer between the collector's contact `w` and its junction `o`.
//! With `vo` and `vw` the base's voltage over each, a current flows from `w` to `o`:
//!
//! ```text
//! i = (vo - vw + Vt (Ko - Kw - ln((1 + Ko) / (1 + Kw)))) / (rco (1 + |vo - vw| / knee))
//! K = sqrt(1 + gamma exp(v / Vt))
//! ```
//!
//! Each end stores `qco (K - 1)` against the base.

use super::BjtModel;
use crate::device::junction::Exponential;
use crate::device::physics::Temperature;
use crate::device::wiring::Polarity;
use crate::device::{Kernel, KernelOutput, Region};
use crate::linalg::real::Real;

/// Controls `vo`, `vw`. Flows from the base to `o`, and from the base to `w`.
#[derive(Clone, Debug)]
pub struct Epitaxial {
    siemens: f64,
    knee: f64,
    gamma: f64,
    coulombs: f64,
    vt: f64,
    /// What the current grows as under strong injection.
    asymptote: Exponential,
}

impl Epitaxial {
    /// As in ngspice, the area has no part in it.
    pub fn new(model: &BjtModel, polarity: Polarity, temperature: Temperature, copies: f64) -> Self {
        let (cn, d) = if polarity == Polarity::N { (2.42, 0.87) } else { (2.2, 0.52) };
        let (ratio, doping_growth) = if model.quasimod == 1.0 {
            (temperature.ratio(), temperature.saturation_factor(model.vg, 3.0, 1.0))
        } else {
            (1.0, 1.0)
        };
        let siemens = copies / (model.rco * ratio.powf(model.cn.unwrap_or(cn)));
        let (gamma, vt) = (model.gamma * doping_growth, temperature.vt());
        Self {
            siemens,
            knee: model.vo * ratio.powf(model.d.unwrap_or(d)),
            gamma,
            coulombs: model.qco * copies,
            vt,
            asymptote: Exponential::new(vt * gamma.sqrt() * siemens, 2.0 * vt),
        }
    }
}

impl Kernel<2, 2, 0> for Epitaxial {
    const STORES_CHARGE: bool = true;

    fn evaluate<D: Real>(&self, [vo, vw]: [D; 2], _time: f64) -> KernelOutput<D, 2, 0> {
        // `K - 1`, in a form that does not cancel.
        let [o, w] = [vo, vw].map(|v| (v / self.vt).exp() * self.gamma).map(|x| x / ((x + 1.0).sqrt() + 1.0));
        let drive = vo - vw + (o - w - ((o + 2.0) / (w + 2.0)).ln()) * self.vt;
        let current = drive * self.siemens / ((vo - vw).abs() / self.knee + 1.0);
        let charge = [o, w].map(|excess| excess * self.coulombs);
        KernelOutput { current: [current, -current], charge, meyer: [], bypass_scale: self.vt }
    }

    fn region(&self, _controls: [f64; 2]) -> Region {
        Region::None
    }

    fn limit(&self, wanted: [f64; 2], previous: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|end| self.asymptote.limit(wanted[end], previous[end]))
    }
}
