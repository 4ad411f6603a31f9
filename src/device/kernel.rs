//! The nonlinear core of a device: `N` controls in, `M` flows out, and `K` Meyer capacitances.
//!
//! A device is split into kernels with as few controls as possible. A MOSFET is a channel and two junctions, so no
//! derivative is computed that is known to be zero, and each kernel is bypassed while its own controls stand still.

use std::any::Any;
use std::array::from_fn;
use std::fmt::Debug;

use super::{DeviceGroups, Pair};
use crate::linalg::real::{Gradient, Real, Taylor};

/// Currents and charges have the polarity of the circuit: a p-type kernel wires its pairs in reverse.
pub struct KernelOutput<D, const M: usize, const K: usize> {
    pub current: [D; M],
    pub charge: [D; M],
    /// Capacitances without a charge function: each passes `C dv/dt`.
    pub meyer: [f64; K],
    /// The voltage over which this kernel's conductances change by about their own size (n kT/q for a junction).
    /// Bypass skips the kernel while its controls stay within a small fraction of it. Zero disables bypass.
    pub bypass_scale: f64,
}

pub trait Kernel<const N: usize, const M: usize, const K: usize>: Clone + Debug + Send + Sync + 'static {
    /// False if every charge is always zero.
    const STORES_CHARGE: bool;

    fn evaluate<D: Real>(&self, controls: [D; N], time: f64) -> KernelOutput<D, M, K>;

    fn region(&self, controls: [f64; N]) -> Region;

    /// False for a flow that is only a charge, and so is no DC path.
    fn conducts(&self, _flow: usize) -> bool {
        true
    }

    /// The controls at which to linearise when nothing is known yet.
    fn first_guess(&self) -> [f64; N] {
        [0.0; N]
    }

    /// Junction limiting: where to linearise, when Newton asks for `wanted`. Returns `wanted` itself, bit for bit,
    /// when it does not limit.
    fn limit(&self, wanted: [f64; N], _previous: [f64; N]) -> [f64; N] {
        wanted
    }

    fn noise(&self, _controls: [f64; N], _flows: &[Pair; M]) -> Vec<NoiseSource> {
        Vec::new()
    }

    /// For a rectifier, which may conduct only at a peak that lies inside a time step: the value of its first control
    /// at which it begins to conduct, and the volts over which its current then grows by the factor e.
    fn conduction_onset(&self) -> Option<(f64, f64)> {
        None
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Region {
    /// The kernel does not decide its device's region: a parasitic junction, or a formula.
    None,
    Off,
    On,
    Breakdown,
    Subthreshold,
    Linear,
    Saturation,
    ForwardActive,
    ReverseActive,
}

impl Region {
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "",
            Self::Off => "off",
            Self::On => "on",
            Self::Breakdown => "breakdown",
            Self::Subthreshold => "subthreshold",
            Self::Linear => "linear",
            Self::Saturation => "saturation",
            Self::ForwardActive => "active",
            Self::ReverseActive => "reverse",
        }
    }
}

/// A noise current of density `white + flicker / f^exponent`, in A²/Hz.
#[derive(Clone, Debug, PartialEq)]
pub struct NoiseSource {
    pub across: Pair,
    pub name: &'static str,
    pub white: f64,
    pub flicker: f64,
    pub exponent: f64,
    /// Further currents that the same fluctuation drives.
    pub correlated: Vec<CorrelatedCurrent>,
}

/// A current of `conductance + j omega capacitance` times a noise source's value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CorrelatedCurrent {
    pub across: Pair,
    pub conductance: f64,
    pub capacitance: f64,
}

/// A kernel, with the unknowns that it reads and the rows that it adds to.
/// A device's main kernel comes first among its parts, with its main flow first.
#[derive(Clone, Debug)]
pub struct KernelInstance<T, const N: usize, const M: usize, const K: usize> {
    pub kernel: T,
    pub controls: [Pair; N],
    pub flows: [Pair; M],
    pub meyer: [Pair; K],
}

/// A kernel's values and slopes at one point. Slopes are indexed `[flow][control]`.
#[derive(Clone, Debug, PartialEq)]
pub struct KernelLinearisation {
    pub current: Vec<f64>,
    pub charge: Vec<f64>,
    pub conductance: Vec<Vec<f64>>,
    pub capacitance: Vec<Vec<f64>>,
    pub meyer: Vec<f64>,
}

/// Any kernel instance, for code that looks at one device at a time. `at` holds one value for each control.
pub trait AnyKernel: Any + Debug + Send + Sync {
    fn controls(&self) -> &[Pair];
    fn flows(&self) -> &[Pair];
    fn meyer(&self) -> &[Pair];
    /// See [`Kernel::conducts`].
    fn conducts(&self, _flow: usize) -> bool {
        true
    }
    fn linearise(&self, at: &[f64], time: f64) -> KernelLinearisation;
    /// Currents and charges, with three derivatives along the direction that `at` carries.
    fn expand(&self, at: &[Taylor]) -> (Vec<Taylor>, Vec<Taylor>);
    fn region(&self, at: &[f64]) -> Region;
    fn noise(&self, at: &[f64]) -> Vec<NoiseSource>;
    /// Whether it has guards, and step control names it by this pair.
    fn is_guarded_at(&self, pair: Pair) -> bool;
    /// Adds it to the group of its type.
    fn join(self: Box<Self>, groups: &mut DeviceGroups);

    /// The controls' values in a solution.
    fn read(&self, x: &[f64]) -> Vec<f64> {
        self.controls().iter().map(|pair| pair.of(x)).collect()
    }
}

impl<T: Kernel<N, M, K>, const N: usize, const M: usize, const K: usize> AnyKernel for KernelInstance<T, N, M, K> {
    fn controls(&self) -> &[Pair] {
        &self.controls
    }

    fn flows(&self) -> &[Pair] {
        &self.flows
    }

    fn meyer(&self) -> &[Pair] {
        &self.meyer
    }

    fn conducts(&self, flow: usize) -> bool {
        self.kernel.conducts(flow)
    }

    fn linearise(&self, at: &[f64], time: f64) -> KernelLinearisation {
        let output = self.kernel.evaluate(Gradient::inputs(from_fn(|i| at[i])), time);
        KernelLinearisation {
            current: output.current.iter().map(|flow| flow.value).collect(),
            charge: output.charge.iter().map(|flow| flow.value).collect(),
            conductance: output.current.iter().map(|flow| flow.slopes.to_vec()).collect(),
            capacitance: output.charge.iter().map(|flow| flow.slopes.to_vec()).collect(),
            meyer: output.meyer.to_vec(),
        }
    }

    fn expand(&self, at: &[Taylor]) -> (Vec<Taylor>, Vec<Taylor>) {
        let output = self.kernel.evaluate(from_fn(|i| at[i]), 0.0);
        (output.current.to_vec(), output.charge.to_vec())
    }

    fn region(&self, at: &[f64]) -> Region {
        self.kernel.region(from_fn(|i| at[i]))
    }

    fn noise(&self, at: &[f64]) -> Vec<NoiseSource> {
        self.kernel.noise(from_fn(|i| at[i]), &self.flows)
    }

    fn is_guarded_at(&self, pair: Pair) -> bool {
        self.kernel.conduction_onset().is_some() && self.controls[0] == pair
    }

    fn join(self: Box<Self>, groups: &mut DeviceGroups) {
        groups.add(*self);
    }
}
