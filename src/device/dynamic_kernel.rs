//! A kernel whose numbers of controls and flows are known only at run time, as a formula's are.
//!
//! Its equations are written once over [`Real`], as a [`super::Kernel`]'s are. Its derivatives come from forward
//! differentiation, [`CHUNK`] controls in each evaluation, so the cost grows with the controls that it really has.
//! It is evaluated in every iteration, with no bypass.
//!
//! Only these kernels can have discontinuities. A transient holds each on one branch during a step, and reads its
//! [`Guard`]s to locate the event at which that branch stops being right.

use std::fmt::Debug;

use super::kernel::KernelLinearisation;
use super::{AnyKernel, DeviceGroups, Guard, NoiseSource, Pair, Region};
use crate::linalg::real::{Gradient, Real, Taylor};

/// The derivatives that one evaluation carries.
const CHUNK: usize = 4;

/// What a dynamic kernel computes. Each slice starts as zeros, and has an item for each flow or Meyer capacitance.
pub struct DynamicOutput<'a, D> {
    pub current: &'a mut [D],
    pub charge: &'a mut [D],
    pub meyer: &'a mut [f64],
}

pub trait DynamicKernel: Clone + Debug + Send + Sync + 'static {
    /// False if every charge is always zero.
    const STORES_CHARGE: bool;

    fn evaluate<D: Real>(&self, controls: &[D], time: f64, output: DynamicOutput<D>);

    fn region(&self, _controls: &[f64]) -> Region {
        Region::None
    }

    /// Writes the controls at which to linearise when nothing is known yet, over zeros.
    fn first_guess(&self, _controls: &mut [f64]) {}

    fn noise(&self, _controls: &[f64], _flows: &[Pair]) -> Vec<NoiseSource> {
        Vec::new()
    }

    /// False if the methods below do nothing.
    fn has_guards(&self) -> bool {
        false
    }

    /// Appends its guards. While the same branches are held, they must be the same ones in the same order.
    fn guards(&self, _controls: &[f64], _time: f64, _guards: &mut Vec<Guard>) {}

    /// Holds the branches that are right at these controls, and says whether they differ from those held before.
    /// With `one_kink` it passes one kink at most.
    fn hold(&mut self, _controls: &[f64], _time: f64, _one_kink: bool) -> bool {
        false
    }

    /// Holds no branch, so that each evaluation takes the one that is right for it.
    fn release(&mut self) {}

    /// Remembers its state at a solution, for hysteresis.
    fn remember(&mut self, _controls: &[f64]) {}
}

/// A dynamic kernel, with the unknowns that it reads and the rows that it adds to.
#[derive(Clone, Debug)]
pub struct DynamicInstance<T> {
    pub kernel: T,
    pub controls: Vec<Pair>,
    pub flows: Vec<Pair>,
    pub meyer: Vec<Pair>,
}

/// The values and derivatives of a dynamic kernel. It is reused, so that an iteration allocates nothing.
#[derive(Clone, Default)]
pub struct Derivatives {
    inputs: Vec<Gradient<CHUNK>>,
    outputs: Vec<Gradient<CHUNK>>,
    /// The currents, then the charges.
    pub values: Vec<f64>,
    /// A row for each of `values`, with a column for each control.
    pub slopes: Vec<f64>,
    pub meyer: Vec<f64>,
}

impl<T: DynamicKernel> DynamicInstance<T> {
    /// Writes the kernel's first guess, within this many volts of zero.
    pub fn first_guess(&self, most: f64, at: &mut [f64]) {
        at.fill(0.0);
        self.kernel.first_guess(at);
        at.iter_mut().for_each(|volts| *volts = volts.clamp(-most, most));
    }

    /// `at` holds one value for each control.
    pub fn differentiate(&self, at: &[f64], time: f64, result: &mut Derivatives) {
        let Derivatives { inputs, outputs, values, slopes, meyer } = result;
        let (controls, flows) = (at.len(), self.flows.len());
        inputs.clear();
        inputs.extend(at.iter().map(|&value| Gradient::constant(value)));
        slopes.resize(2 * flows * controls, 0.0);
        for first in (0..controls.max(1)).step_by(CHUNK) {
            let chunk = first..controls.min(first + CHUNK);
            chunk.clone().for_each(|n| inputs[n].slopes[n - first] = 1.0);
            outputs.clear();
            outputs.resize(2 * flows, Gradient::constant(0.0));
            meyer.clear();
            meyer.resize(self.meyer.len(), 0.0);
            let (current, charge) = outputs.split_at_mut(flows);
            self.kernel.evaluate(inputs, time, DynamicOutput { current, charge, meyer });
            for n in chunk {
                inputs[n].slopes[n - first] = 0.0;
                (0..2 * flows).for_each(|row| slopes[row * controls + n] = outputs[row].slopes[n - first]);
            }
        }
        values.clear();
        values.extend(outputs.iter().map(|output| output.value));
    }
}

impl<T: DynamicKernel> AnyKernel for DynamicInstance<T> {
    fn controls(&self) -> &[Pair] {
        &self.controls
    }

    fn flows(&self) -> &[Pair] {
        &self.flows
    }

    fn meyer(&self) -> &[Pair] {
        &self.meyer
    }

    fn linearise(&self, at: &[f64], time: f64) -> KernelLinearisation {
        let (mut result, flows) = (Derivatives::default(), self.flows.len());
        self.differentiate(at, time, &mut result);
        let row = |row: usize| result.slopes[row * at.len()..][..at.len()].to_vec();
        KernelLinearisation {
            current: result.values[..flows].to_vec(),
            charge: result.values[flows..].to_vec(),
            conductance: (0..flows).map(row).collect(),
            capacitance: (flows..2 * flows).map(row).collect(),
            meyer: result.meyer.clone(),
        }
    }

    fn expand(&self, at: &[Taylor]) -> (Vec<Taylor>, Vec<Taylor>) {
        let mut current = vec![Taylor::constant(0.0); self.flows.len()];
        let (mut charge, meyer) = (current.clone(), &mut vec![0.0; self.meyer.len()]);
        self.kernel.evaluate(at, 0.0, DynamicOutput { current: &mut current, charge: &mut charge, meyer });
        (current, charge)
    }

    fn region(&self, at: &[f64]) -> Region {
        self.kernel.region(at)
    }

    fn noise(&self, at: &[f64]) -> Vec<NoiseSource> {
        self.kernel.noise(at, &self.flows)
    }

    fn is_guarded_at(&self, pair: Pair) -> bool {
        self.kernel.has_guards() && self.flows[0] == pair
    }

    fn join(self: Box<Self>, groups: &mut DeviceGroups) {
        groups.add_dynamic(*self);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Flow `m` carries the current `sum of v[n]^(m+1)` and the charge `v[m] v[last]`.
    #[derive(Clone, Debug)]
    struct PowerSums;

    impl DynamicKernel for PowerSums {
        const STORES_CHARGE: bool = true;

        fn evaluate<D: Real>(&self, v: &[D], _time: f64, output: DynamicOutput<D>) {
            for (m, (current, charge)) in output.current.iter_mut().zip(output.charge).enumerate() {
                *current = v.iter().fold(*current, |sum, v| sum + v.powf(m as f64 + 1.0));
                *charge = v[m] * v[v.len() - 1];
            }
        }
    }

    #[test]
    fn every_derivative_is_found_when_the_controls_span_several_chunks() {
        let pairs = |count| vec![Pair::default(); count];
        let instance = DynamicInstance { kernel: PowerSums, controls: pairs(11), flows: pairs(3), meyer: Vec::new() };
        let at: Vec<f64> = (1..=11).map(f64::from).collect();
        let result = instance.linearise(&at, 0.0);
        assert_eq!((result.current, result.charge), (vec![66.0, 506.0, 4356.0], vec![11.0, 22.0, 33.0]));
        for (m, n) in (0..3).flat_map(|m| (0..11).map(move |n| (m, n))) {
            assert!((result.conductance[m][n] - (m + 1) as f64 * at[n].powi(m as i32)).abs() < 1e-10);
            assert_eq!(result.capacitance[m][n], f64::from(n == m) * at[10] + f64::from(n == 10) * at[m]);
        }
    }
}
