//! The MOSFET channel kernel, with what all levels share: the exchange of drain and source, Meyer's gate capacitances,
//! limiting and noise. Each level supplies only its drain current.
//!
//! The controls are `vgs`, `vds` and `vbs` of an n-channel device, and the current flows from drain to source. For
//! `vds < 0` the two terminals exchange roles, so the equations need only cover `vds >= 0`.
//!
//! Meyer's capacitances, with `u = vgs - von` and `C = Cox W L`:
//!
//! ```text
//! Cgb = C min(1, -u / phi)                          u < 0
//! Cch = 2/3 C min(1, 1 + 2 u / phi)                 u > -phi/2
//! Cgs = Cch (1 - ((vdsat - vds) / (2 vdsat - vds))^2),  Cgd = Cch (1 - (vdsat / (2 vdsat - vds))^2)    vds < vdsat
//! ```
//!
//! In saturation `Cgs = Cch` and `Cgd = 0`.

use std::fmt::Debug;
use std::sync::Arc;

use super::bias::{limit_bias, swap_if_reversed};
use super::process::MosAtTemperature;
use crate::device::physics::{Flicker, OXIDE_PERMITTIVITY, thermal_noise, white_noise};
use crate::device::{Kernel, KernelOutput, NoiseSource, Pair, Region};
use crate::linalg::real::{Gradient, Real};

/// The channel's effective length and width in metres, and the number of devices in parallel.
#[derive(Clone, Copy, Debug)]
pub struct ChannelGeometry {
    pub length: f64,
    pub width: f64,
    pub copies: f64,
}

impl ChannelGeometry {
    /// `kp W / L`, of all copies together.
    pub fn beta(self, model: &MosAtTemperature) -> f64 {
        model.process.kp * model.mobility_factor * self.copies * self.width / self.length
    }
}

/// A level's result at one bias: the current, and the voltages that capacitances and limiting need.
pub struct DrainCurrent<D> {
    pub current: D,
    /// The gate voltage at which strong inversion starts.
    pub von: f64,
    /// The drain voltage at which saturation starts.
    pub vdsat: f64,
    /// The gate voltage over which the weak-inversion current changes by a factor of e. Zero if the model has no weak
    /// inversion.
    pub n_vt: f64,
}

impl<D: Real> DrainCurrent<D> {
    #[inline(always)]
    pub fn cut_off(von: f64) -> Self {
        Self { current: D::constant(0.0), von, vdsat: 0.0, n_vt: 0.0 }
    }
}

/// The drain current equations of one MOS level.
pub trait DrainCurrentModel: Clone + Debug + Send + Sync + 'static {
    /// Computes the constants that depend on the device's size.
    fn new(model: &MosAtTemperature, geometry: ChannelGeometry) -> Self;

    /// The current of an n-channel device with `vds >= 0`.
    fn drain_current<D: Real>(&self, model: &MosAtTemperature, vgs: D, vds: D, vbs: D) -> DrainCurrent<D>;
}

/// `sqrt(phi - v)` for a bulk bias `v <= 0`. Under forward bias it continues as `sqrt(phi) / (1 + v / 2 phi)`, which
/// has the same slope at zero and stays positive.
#[inline(always)]
pub fn root_potential<D: Real>(model: &MosAtTemperature, v: D) -> D {
    if v.value() <= 0.0 {
        (-v + model.phi).sqrt()
    } else {
        (v + 2.0 * model.phi).recip() * (2.0 * model.phi * model.root_phi)
    }
}

/// The kernel of a channel whose current follows the level `L`.
#[derive(Clone, Debug)]
pub struct MosChannel<L> {
    law: L,
    model: Arc<MosAtTemperature>,
    /// `Cox W L`, of all copies together.
    gate_capacitance: f64,
    /// `kf / (W L Cox²)`, adjusted for the number of copies.
    flicker_coefficient: f64,
    /// The card says `off`, so the first linearisation is at zero bias.
    off: bool,
}

impl<L: DrainCurrentModel> MosChannel<L> {
    pub fn new(model: &Arc<MosAtTemperature>, geometry: ChannelGeometry, off: bool) -> Self {
        let (process, area) = (&model.process, geometry.length * geometry.width);
        let oxide = if process.oxide == 0.0 { OXIDE_PERMITTIVITY / 1e-7 } else { process.oxide };
        let flicker = Flicker::new(process.card.kf / (area * oxide * oxide), process.card.af, geometry.copies);
        Self {
            law: L::new(model, geometry),
            model: model.clone(),
            gate_capacitance: process.oxide * area * geometry.copies,
            flicker_coefficient: flicker.coefficient,
            off,
        }
    }

    /// `von` and `vdsat` of an n-channel device.
    pub fn threshold_and_saturation(&self, controls: [f64; 3]) -> (f64, f64) {
        let [vgs, vds, vbs] = swap_if_reversed(controls, controls[1] < 0.0);
        let DrainCurrent { von, vdsat, .. } = self.law.drain_current(&self.model, vgs, vds, vbs);
        (von, vdsat)
    }

    /// `[Cgs, Cgd, Cgb]`, where source and drain are the terminals that act as such at this bias.
    #[inline(always)]
    fn meyer(&self, overdrive: f64, vds: f64, vdsat: f64) -> [f64; 3] {
        /// Keeps the split between source and drain continuous at `vds = 0` below threshold.
        const MIN_VDSAT: f64 = 0.025;
        let (mut channel, mut bulk) = (2.0 / 3.0 * self.gate_capacitance, 0.0);
        if overdrive < 0.0 {
            let depth = -overdrive / self.model.phi;
            if depth >= 0.5 {
                return [0.0, 0.0, self.gate_capacitance * if depth < 1.0 { depth } else { 1.0 }];
            }
            (channel, bulk) = (channel * (1.0 - 2.0 * depth), self.gate_capacitance * depth);
        }
        let vdsat = if vdsat > MIN_VDSAT { vdsat } else { MIN_VDSAT };
        if vds >= vdsat {
            return [channel, 0.0, bulk];
        }
        let drain_share = vdsat / (2.0 * vdsat - vds);
        let source_share = 1.0 - drain_share;
        [channel * (1.0 - source_share * source_share), channel * (1.0 - drain_share * drain_share), bulk]
    }
}

impl<L: DrainCurrentModel> Kernel<3, 1, 3> for MosChannel<L> {
    const STORES_CHARGE: bool = false;

    #[inline(always)]
    fn evaluate<D: Real>(&self, controls: [D; 3], _time: f64) -> KernelOutput<D, 1, 3> {
        let is_reversed = controls[1].value() < 0.0;
        let [vgs, vds, vbs] = swap_if_reversed(controls, is_reversed);
        let DrainCurrent { current, von, vdsat, n_vt } = self.law.drain_current(&self.model, vgs, vds, vbs);
        let overdrive = vgs.value() - von;
        let [source, drain, bulk] = self.meyer(overdrive, vds.value(), vdsat);
        // The bypass scale is half the distance to the threshold. Below the threshold the distance counts from
        // 8 n Vt under it, since until there the weak-inversion current is exponential and not negligible.
        let distance = 0.5 * if overdrive > 0.0 { overdrive } else { -overdrive - 8.0 * n_vt };
        KernelOutput {
            current: [if is_reversed { -current } else { current }],
            charge: [D::constant(0.0)],
            meyer: if is_reversed { [drain, source, bulk] } else { [source, drain, bulk] },
            bypass_scale: if distance > 0.03 { distance } else { 0.03 },
        }
    }

    fn region(&self, controls: [f64; 3]) -> Region {
        let [vgs, vds, vbs] = swap_if_reversed(controls, controls[1] < 0.0);
        let DrainCurrent { von, vdsat, n_vt, .. } = self.law.drain_current(&self.model, vgs, vds, vbs);
        match vgs - von {
            overdrive if overdrive <= -8.0 * n_vt => Region::Off,
            ..=0.0 => Region::Subthreshold,
            _ if vds < vdsat => Region::Linear,
            _ => Region::Saturation,
        }
    }

    fn first_guess(&self) -> [f64; 3] {
        let model = &self.model;
        if self.off { [0.0; 3] } else { [model.built_in + model.process.gamma * model.root_phi, 0.0, -1.0] }
    }

    #[inline(always)]
    fn limit(&self, wanted: [f64; 3], previous: [f64; 3]) -> [f64; 3] {
        let threshold = |[vgs, vds, vbs]: [f64; 3]| self.law.drain_current(&self.model, vgs, vds, vbs).von;
        limit_bias(wanted, previous, self.model.vt, threshold)
    }

    fn noise(&self, controls: [f64; 3], &[across]: &[Pair; 1]) -> Vec<NoiseSource> {
        let [current] = self.evaluate(Gradient::inputs(controls), 0.0).current;
        let flicker = Flicker { coefficient: self.flicker_coefficient, exponent: self.model.process.card.af };
        let thermal = thermal_noise(2.0 / 3.0 * current.slopes[0], self.model.temperature.kelvin);
        vec![white_noise(across, "channel", thermal), flicker.source(across, current.value)]
    }
}
