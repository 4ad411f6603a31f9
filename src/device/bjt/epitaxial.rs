//! Kull's model of quasi-saturation: the resistance and charge of the collector's lightly doped epitaxial layer.
//!
//! The layer lies between the collector's contact side `w` and its junction side `o`. `vo` and `vw` are the voltages
//! from the base to each, with the signs of an NPN transistor. The current from `w` to `o` is:
//!
//! ```text
//! i = (vo - vw + Vt (Ko - Kw - ln((1 + Ko) / (1 + Kw)))) / (rco (1 + |vo - vw| / knee))
//! K = sqrt(1 + gamma exp(v / Vt))
//! ```
//!
//! `knee` is the model's parameter `vo`. Each end stores the charge `qco (K - 1)` between itself and the base.

use super::BjtModel;
use crate::device::junction::ShockleyLaw;
use crate::device::physics::Temperature;
use crate::device::wiring::Polarity;
use crate::device::{Kernel, KernelOutput, Region};
use crate::linalg::real::Real;

/// The layer's kernel. Its controls are `vo` and `vw`, and its flows run from the base to `o` and to `w`.
#[derive(Clone, Debug)]
pub struct EpitaxialLayer {
    /// `1 / rco`, of all copies together.
    conductance: f64,
    /// The voltage across the layer at which the carriers' velocity saturates.
    knee: f64,
    /// The doping factor.
    gamma: f64,
    /// The charge factor in coulombs, of all copies together.
    qco: f64,
    vt: f64,
    /// The exponential that the current approaches under strong injection. It serves only to limit Newton steps.
    asymptote: ShockleyLaw,
}

impl EpitaxialLayer {
    /// As in ngspice, the layer scales with the multiplier `copies` but not with the area.
    pub fn new(model: &BjtModel, polarity: Polarity, temperature: Temperature, copies: f64) -> Self {
        let (cn, d) = if polarity == Polarity::N { (2.42, 0.87) } else { (2.2, 0.52) };
        let (ratio, doping_growth) = if model.quasimod == 1.0 {
            (temperature.ratio(), temperature.saturation_factor(model.vg, 3.0, 1.0))
        } else {
            (1.0, 1.0)
        };
        let conductance = copies / (model.rco * ratio.powf(model.cn.unwrap_or(cn)));
        let (gamma, vt) = (model.gamma * doping_growth, temperature.vt());
        Self {
            conductance,
            knee: model.vo * ratio.powf(model.d.unwrap_or(d)),
            gamma,
            qco: model.qco * copies,
            vt,
            asymptote: ShockleyLaw::new(vt * gamma.sqrt() * conductance, 2.0 * vt),
        }
    }
}

impl Kernel<2, 2, 0> for EpitaxialLayer {
    const STORES_CHARGE: bool = true;

    fn evaluate<D: Real>(&self, [vo, vw]: [D; 2], _time: f64) -> KernelOutput<D, 2, 0> {
        // `K - 1` at each end, as `x / (sqrt(1 + x) + 1)` to avoid cancellation when `x` is small.
        let [o, w] = [vo, vw].map(|v| (v / self.vt).exp() * self.gamma).map(|x| x / ((x + 1.0).sqrt() + 1.0));
        let drive = vo - vw + (o - w - ((o + 2.0) / (w + 2.0)).ln()) * self.vt;
        let current = drive * self.conductance / ((vo - vw).abs() / self.knee + 1.0);
        let charge = [o, w].map(|excess| excess * self.qco);
        KernelOutput { current: [current, -current], charge, meyer: [], bypass_scale: self.vt }
    }

    fn region(&self, _controls: [f64; 2]) -> Region {
        Region::None
    }

    fn limit(&self, wanted: [f64; 2], previous: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|end| self.asymptote.limit(wanted[end], previous[end]))
    }
}
