//! Level 1, the square law of Shichman and Hodges. With `u = vgs - von`:
//!
//! ```text
//! von = vbi + gamma sqrt(phi - vbs)
//! id = beta (1 + lambda vds) v (u - v/2),  v = min(vds, u)
//! ```
//!
//! The current is zero for `u <= 0`. `vbi` is the threshold without its body term, and `beta = kp W / L`.

use super::channel::{ChannelGeometry, DrainCurrent, DrainCurrentModel};
use super::process::MosAtTemperature;
use crate::linalg::real::Real;

#[derive(Clone, Debug)]
pub struct ShichmanHodges {
    beta: f64,
}

impl DrainCurrentModel for ShichmanHodges {
    fn new(model: &MosAtTemperature, geometry: ChannelGeometry) -> Self {
        Self { beta: geometry.beta(model) }
    }

    #[inline(always)]
    fn drain_current<D: Real>(&self, model: &MosAtTemperature, vgs: D, vds: D, vbs: D) -> DrainCurrent<D> {
        // Under forward bulk bias, `sqrt(phi - vbs)` continues as a straight line down to zero.
        let root = if vbs.value() < 0.0 {
            (-vbs + model.phi).sqrt()
        } else {
            (vbs * model.root_phi_slope + model.root_phi).at_least(0.0)
        };
        let von = root * model.process.gamma + model.built_in;
        let overdrive = vgs - von;
        if overdrive.value() <= 0.0 {
            return DrainCurrent::cut_off(von.value());
        }
        let v = if vds.value() < overdrive.value() { vds } else { overdrive };
        let current = v * (overdrive - v * 0.5) * (vds * model.process.card.lambda + 1.0) * self.beta;
        DrainCurrent { current, von: von.value(), vdsat: overdrive.value(), n_vt: 0.0 }
    }
}
