//! What the channels of all levels share: the swap of drain and source, Meyer's capacitances, limiting and noise.
//!
//! Controls are `vgs`, `vds` and `vbs` of an n-channel device, and the current flows from drain to source.
//! With `u = vgs - von` and `C = Cox W L`:
//!
//! ```text
//! Cgb = C min(1, -u / phi)                          u < 0
//! Cch = 2/3 C min(1, 1 + 2 u / phi)                 u > -phi/2
//! Cgs = Cch (1 - ((vdsat - vds) / (2 vdsat - vds))^2),  Cgd = Cch (1 - (vdsat / (2 vdsat - vds))^2)    vds < vdsat
//! ```

use std::fmt::Debug;
use std::sync::Arc;

use super::process::Warmed;
use crate::device::physics::{Flicker, OXIDE_PERMITTIVITY, thermal_noise, white_noise};
use crate::device::{Kernel, KernelOutput, NoiseSource, Pair, Region, limiting};
use crate::linalg::real::{Gradient, Real};

/// The effective size of one copy.
#[derive(Clone, Copy, Debug)]
pub struct Geometry {
    pub length: f64,
    pub width: f64,
    pub copies: f64,
}

impl Geometry {
    /// `kp W / L`, of all copies together.
    pub fn beta(self, model: &Warmed) -> f64 {
        model.process.kp * model.mobility_factor * self.copies * self.width / self.length
    }
}

pub struct Conduction<D> {
    pub current: D,
    /// The gate voltage at which strong inversion starts.
    pub von: f64,
    pub vdsat: f64,
    /// `n Vt` of weak inversion, or zero if the level has none.
    pub swing: f64,
}

impl<D: Real> Conduction<D> {
    #[inline(always)]
    pub fn cut_off(von: f64) -> Self {
        Self { current: D::constant(0.0), von, vdsat: 0.0, swing: 0.0 }
    }
}

/// One level's drain current.
pub trait Law: Clone + Debug + Send + Sync + 'static {
    fn new(model: &Warmed, geometry: Geometry) -> Self;

    /// For `vds >= 0`.
    fn conduct<D: Real>(&self, model: &Warmed, vgs: D, vds: D, vbs: D) -> Conduction<D>;
}

/// `sqrt(phi - v)`, continued under forward bias by a curve that stays positive.
#[inline(always)]
pub fn root_potential<D: Real>(model: &Warmed, v: D) -> D {
    if v.value() <= 0.0 {
        (-v + model.phi).sqrt()
    } else {
        (v + 2.0 * model.phi).recip() * (2.0 * model.phi * model.root_phi)
    }
}

#[derive(Clone, Debug)]
pub struct Channel<L> {
    law: L,
    model: Arc<Warmed>,
    /// `Cox W L`
    gate_capacitance: f64,
    flicker_coefficient: f64,
    off: bool,
}

impl<L: Law> Channel<L> {
    pub fn new(model: &Arc<Warmed>, geometry: Geometry, off: bool) -> Self {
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

    /// From the gate to the acting source, the acting drain and the bulk.
    #[inline(always)]
    fn meyer(&self, overdrive: f64, vds: f64, vdsat: f64) -> [f64; 3] {
        /// Keeps the split between source and drain continuous at `vds = 0` below threshold.
        const LEAST_VDSAT: f64 = 0.025;
        let (mut channel, mut bulk) = (2.0 / 3.0 * self.gate_capacitance, 0.0);
        if overdrive < 0.0 {
            let depth = -overdrive / self.model.phi;
            if depth >= 0.5 {
                return [0.0, 0.0, self.gate_capacitance * if depth < 1.0 { depth } else { 1.0 }];
            }
            (channel, bulk) = (channel * (1.0 - 2.0 * depth), self.gate_capacitance * depth);
        }
        let vdsat = if vdsat > LEAST_VDSAT { vdsat } else { LEAST_VDSAT };
        if vds >= vdsat {
            return [channel, 0.0, bulk];
        }
        let drain_share = vdsat / (2.0 * vdsat - vds);
        let source_share = 1.0 - drain_share;
        [channel * (1.0 - source_share * source_share), channel * (1.0 - drain_share * drain_share), bulk]
    }

    #[cold]
    fn limit_long_step(&self, wanted: [f64; 3], previous: [f64; 3]) -> [f64; 3] {
        let is_reversed = previous[1] < 0.0;
        let ([vgs, vds, vbs], [old_vgs, old_vds, old_vbs]) = (seen(wanted, is_reversed), seen(previous, is_reversed));
        let von = self.law.conduct(&self.model, old_vgs, old_vds, old_vbs).von;
        let new_vgs = limiting::gate(vgs, old_vgs, von);
        // The gate-drain voltage is kept while the gate is held back.
        let new_vds = limiting::drain(if new_vgs == vgs { vds } else { vds + new_vgs - vgs }, old_vds);
        // The bulk follows the junction of the end that now acts as the source.
        let limit_bulk = |wanted: f64, previous: f64| limiting::junction(wanted, previous, self.model.vt, 0.75);
        let new_vbs = if new_vds >= 0.0 {
            limit_bulk(vbs, old_vbs)
        } else {
            let vbd = limit_bulk(vbs - vds, old_vbs - old_vds);
            if vbd == vbs - vds && new_vds == vds { vbs } else { vbd + new_vds }
        };
        let limited = [new_vgs, new_vds, new_vbs];
        if limited == [vgs, vds, vbs] { wanted } else { seen(limited, is_reversed) }
    }
}

/// The controls, taken from the drain if `is_reversed`. It is its own inverse.
#[inline(always)]
fn seen<D: Real>([vgs, vds, vbs]: [D; 3], is_reversed: bool) -> [D; 3] {
    if is_reversed { [vgs - vds, -vds, vbs - vds] } else { [vgs, vds, vbs] }
}

impl<L: Law> Kernel<3, 1, 3> for Channel<L> {
    const STORES_CHARGE: bool = false;

    #[inline(always)]
    fn evaluate<D: Real>(&self, controls: [D; 3], _time: f64) -> KernelOutput<D, 1, 3> {
        let is_reversed = controls[1].value() < 0.0;
        let [vgs, vds, vbs] = seen(controls, is_reversed);
        let Conduction { current, von, vdsat, swing } = self.law.conduct(&self.model, vgs, vds, vbs);
        let overdrive = vgs.value() - von;
        let [source, drain, bulk] = self.meyer(overdrive, vds.value(), vdsat);
        // Weak inversion is exponential until it has fallen by some decades.
        let distance = 0.5 * if overdrive > 0.0 { overdrive } else { -overdrive - 8.0 * swing };
        KernelOutput {
            current: [if is_reversed { -current } else { current }],
            charge: [D::constant(0.0)],
            meyer: if is_reversed { [drain, source, bulk] } else { [source, drain, bulk] },
            bypass_scale: if distance > 0.03 { distance } else { 0.03 },
        }
    }

    fn region(&self, controls: [f64; 3]) -> Region {
        let [vgs, vds, vbs] = seen(controls, controls[1] < 0.0);
        let Conduction { von, vdsat, swing, .. } = self.law.conduct(&self.model, vgs, vds, vbs);
        match vgs - von {
            overdrive if overdrive <= -8.0 * swing => Region::Off,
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
        // Half, since the gate-drain voltage moves by the sum of two controls.
        let is_short = (0..3).all(|i| (wanted[i] - previous[i]).abs() < 0.5 * limiting::FREE_FET_STEP);
        if is_short { wanted } else { self.limit_long_step(wanted, previous) }
    }

    fn noise(&self, controls: [f64; 3], &[across]: &[Pair; 1]) -> Vec<NoiseSource> {
        let [current] = self.evaluate(Gradient::inputs(controls), 0.0).current;
        let flicker = Flicker { coefficient: self.flicker_coefficient, exponent: self.model.process.card.af };
        let thermal = thermal_noise(2.0 / 3.0 * current.slopes[0], self.model.temperature.kelvin);
        vec![white_noise(across, "channel", thermal), flicker.source(across, current.value)]
    }
}
