//! The nonlinear parts of an n-channel power MOSFET.

use std::f64::consts::{FRAC_PI_2, LN_2};

use crate::device::physics::{Flicker, thermal_noise, white_noise};
use crate::device::{Kernel, KernelOutput, NoiseSource, Pair, Region, limiting};
use crate::linalg::real::{Gradient, Real};

/// The current from drain to source, under the controls `vgs` and `vds`. For `vds >= 0`:
///
/// ```text
/// u  = ksubthres ln(1 + exp((vgs - vto - subshift) / ksubthres))
/// id = kp (1 + lambda vds) / (1 + theta vgs) v (u - v/2),    v = min(mtriode vds, u)
/// ```
///
/// For `vds < 0`, `u` and `v` take `vgd` and `-vds`, and the current is reversed.
#[derive(Clone, Debug)]
pub struct VdmosChannel {
    /// `vto + subshift`
    pub threshold: f64,
    pub kp: f64,
    pub lambda: f64,
    pub theta: f64,
    pub mtriode: f64,
    pub ksubthres: f64,
    pub off: bool,
    pub kelvin: f64,
    pub flicker: Flicker,
}

impl VdmosChannel {
    /// The gate voltage above threshold, at the end of the channel that acts as the source.
    #[inline(always)]
    fn overdrive<D: Real>(&self, [vgs, vds]: [D; 2]) -> D {
        (if vds.value() < 0.0 { vgs - vds } else { vgs }) - self.threshold
    }

    /// `u` of the equations.
    #[inline(always)]
    fn smoothed<D: Real>(&self, overdrive: D) -> D {
        let x = overdrive.value() / self.ksubthres;
        let small = (-x.abs()).exp();
        let slope = if x > 0.0 { 1.0 } else { small } / (1.0 + small);
        let bend = slope * (1.0 - slope);
        let softplus = [x.max(0.0) + small.ln_1p(), slope, bend, bend * (1.0 - 2.0 * slope)];
        (overdrive / self.ksubthres).chain(softplus) * self.ksubthres
    }

    pub fn saturation_voltage(&self, controls: [f64; 2]) -> f64 {
        self.smoothed(self.overdrive(controls)) / self.mtriode
    }
}

impl Kernel<2, 1, 0> for VdmosChannel {
    const STORES_CHARGE: bool = false;

    #[inline(always)]
    fn evaluate<D: Real>(&self, [vgs, vds]: [D; 2], _time: f64) -> KernelOutput<D, 1, 0> {
        let (overdrive, direction) = (self.overdrive([vgs, vds]), if vds.value() < 0.0 { -1.0 } else { 1.0 });
        let (u, drive) = (self.smoothed(overdrive), vds * (direction * self.mtriode));
        let v = if drive.value() < u.value() { drive } else { u };
        // The floor only keeps a far negative gate voltage from reaching the pole.
        let gain = (vds * self.lambda + 1.0) / (vgs * self.theta + 1.0).at_least(0.1) * (direction * self.kp);
        // Down to 15 bend widths below the threshold, the current is exponential and not negligible.
        let distance = overdrive.value().max(-overdrive.value() - 15.0 * self.ksubthres);
        let bypass_scale = 0.5 * distance.max(self.ksubthres);
        KernelOutput { current: [v * (u - v * 0.5) * gain], charge: [D::constant(0.0)], meyer: [], bypass_scale }
    }

    fn region(&self, controls: [f64; 2]) -> Region {
        match self.overdrive(controls) {
            overdrive if overdrive <= -4.0 * self.ksubthres => Region::Off,
            ..=0.0 => Region::Subthreshold,
            _ if controls[1].abs() < self.saturation_voltage(controls) => Region::Linear,
            _ => Region::Saturation,
        }
    }

    fn first_guess(&self) -> [f64; 2] {
        [if self.off { 0.0 } else { self.threshold }, 0.0]
    }

    /// SPICE's limiting of the gate and then the drain, against the end that acted as the source at `previous`.
    #[inline(always)]
    fn limit(&self, wanted: [f64; 2], previous: [f64; 2]) -> [f64; 2] {
        let acting = |[vgs, vds]: [f64; 2]| if previous[1] < 0.0 { [vgs - vds, -vds] } else { [vgs, vds] };
        let ([vgs, vds], [old_vgs, old_vds]) = (acting(wanted), acting(previous));
        let limited = [limiting::gate(vgs, old_vgs, self.threshold), limiting::drain(vds, old_vds)];
        if limited == [vgs, vds] { wanted } else { acting(limited) }
    }

    fn noise(&self, controls: [f64; 2], &[across]: &[Pair; 1]) -> Vec<NoiseSource> {
        let [current] = self.evaluate(Gradient::inputs(controls), 0.0).current;
        let thermal = thermal_noise(2.0 / 3.0 * current.slopes[0], self.kelvin);
        vec![white_noise(across, "channel", thermal), self.flicker.source(across, current.value)]
    }
}

/// The charge from gate to drain: the integral over `v = vgd` of a capacitance that runs from `cgdmin` to `cgdmax`.
///
/// ```text
/// C = middle + swing atan(a v)    v < 0
/// C = middle + swing tanh(a v)    v >= 0
/// ```
#[derive(Clone, Debug)]
pub struct GateDrainCharge {
    middle: f64,
    swing: f64,
    a: f64,
}

impl GateDrainCharge {
    pub fn new(least: f64, most: f64, a: f64) -> Self {
        let swing = (most - least) / (1.0 + FRAC_PI_2);
        Self { middle: most - swing, swing, a }
    }
}

impl Kernel<1, 1, 0> for GateDrainCharge {
    const STORES_CHARGE: bool = true;

    #[inline(always)]
    fn evaluate<D: Real>(&self, [v]: [D; 1], _time: f64) -> KernelOutput<D, 1, 0> {
        let x = self.a * v.value();
        let integral = if x < 0.0 {
            let slope = 1.0 / (1.0 + x * x);
            [x * x.atan() - 0.5 * (x * x).ln_1p(), x.atan(), slope, -2.0 * x * slope * slope]
        } else {
            let (ln_cosh, t) = (x + (-2.0 * x).exp().ln_1p() - LN_2, x.tanh());
            [ln_cosh, t, 1.0 - t * t, -2.0 * t * (1.0 - t * t)]
        };
        let charge = v * self.middle + (v * self.a).chain(integral) * (self.swing / self.a);
        let bypass_scale = 0.5 * x.abs().max(1.0) / self.a;
        KernelOutput { current: [D::constant(0.0)], charge: [charge], meyer: [], bypass_scale }
    }

    fn region(&self, _controls: [f64; 1]) -> Region {
        Region::None
    }
}

/// The drain resistance under quasi-saturation, `rd + rq vds / (vds + vq)`. Its controls are its own voltage and the
/// terminals' `vds`.
#[derive(Clone, Debug)]
pub struct DriftResistance {
    pub rd: f64,
    pub rq: f64,
    pub vq: f64,
    pub kelvin: f64,
}

impl DriftResistance {
    #[inline(always)]
    fn ohms<D: Real>(&self, vds: D) -> D {
        let vds = vds.at_least(0.0);
        vds / (vds + self.vq) * self.rq + self.rd
    }
}

impl Kernel<2, 1, 0> for DriftResistance {
    const STORES_CHARGE: bool = false;

    #[inline(always)]
    fn evaluate<D: Real>(&self, [v, vds]: [D; 2], _time: f64) -> KernelOutput<D, 1, 0> {
        KernelOutput { current: [v / self.ohms(vds)], charge: [D::constant(0.0)], meyer: [], bypass_scale: 0.0 }
    }

    fn region(&self, _controls: [f64; 2]) -> Region {
        Region::None
    }

    fn noise(&self, [_, vds]: [f64; 2], flows: &[Pair; 1]) -> Vec<NoiseSource> {
        vec![white_noise(flows[0], "rd", thermal_noise(1.0 / self.ohms(vds), self.kelvin))]
    }
}
