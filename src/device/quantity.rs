//! Operating quantities: the figures that describe a device at a solution, such as `gm` and `vdsat`.
//!
//! Names and signs are ngspice's. Unless a quantity says otherwise, it is that of the equivalent n-type device, inside
//! the series resistances, with all its parallel copies.

use std::any::Any;
use std::f64::consts::TAU;

use super::kernel::KernelLinearisation;
use super::wiring::Polarity;
use super::{AnyKernel, LinearTerm, Pair, Part, Unknown};
use crate::netlist::Model;

/// Names that mean the same. A device lists one of each group, and answers to all.
const SYNONYMS: [&[&str]; 4] = [&["gmbs", "gmb"], &["vth", "von"], &["gmid", "gm/id", "gmoverid"], &["beta", "betadc"]];

/// A figure that describes a device at an operating point, such as a transconductance.
pub struct OperatingQuantity {
    pub name: &'static str,
    pub unit: &'static str,
    pub meaning: &'static str,
    pub value: fn(&DeviceState) -> f64,
}

impl OperatingQuantity {
    pub const fn new(
        name: &'static str,
        unit: &'static str,
        meaning: &'static str,
        value: fn(&DeviceState) -> f64,
    ) -> Self {
        Self { name, unit, meaning, value }
    }

    pub fn is_named(&self, name: &str) -> bool {
        self.name == name || SYNONYMS.iter().any(|group| group.contains(&self.name) && group.contains(&name))
    }
}

/// One kernel, linearised at a solution.
pub struct KernelState<'a> {
    pub kernel: &'a dyn AnyKernel,
    /// The values of its controls.
    pub at: Vec<f64>,
    pub values: KernelLinearisation,
}

impl KernelState<'_> {
    /// The kernel as its own type, a `KernelInstance<..>`, for figures that are neither flows nor slopes.
    pub fn instance<I: AnyKernel>(&self) -> Option<&I> {
        (self.kernel as &dyn Any).downcast_ref()
    }
}

/// One device at a solution: what its quantities are computed from.
pub struct DeviceState<'a> {
    /// One for each of the element's nodes. They are distinct even where two terminals share a node.
    pub terminals: &'a [Unknown],
    pub model: Option<&'a Model>,
    /// In the order in which the builder added them, so the main kernel is the first. Never empty.
    pub kernels: Vec<KernelState<'a>>,
    parts: &'a [Part],
    x: &'a dyn Fn(Unknown) -> f64,
}

/// The coefficient of an unknown in a pair: 1, -1 or 0.
fn incidence(pair: Pair, unknown: Unknown) -> f64 {
    f64::from(pair.0 == unknown) - f64::from(pair.1 == unknown)
}

impl<'a> DeviceState<'a> {
    /// None for an element that has no kernel.
    pub fn new(
        parts: &'a [Part],
        terminals: &'a [Unknown],
        model: Option<&'a Model>,
        x: &'a dyn Fn(Unknown) -> f64,
    ) -> Option<Self> {
        let kernels = parts.iter().filter_map(|part| {
            let Part::Nonlinear(kernel) = part else { return None };
            let at: Vec<f64> = kernel.controls().iter().map(|pair| x(pair.0) - x(pair.1)).collect();
            Some(KernelState { kernel: &**kernel, values: kernel.linearise(&at, 0.0), at })
        });
        let kernels: Vec<_> = kernels.collect();
        (!kernels.is_empty()).then_some(Self { terminals, model, kernels, parts, x })
    }

    pub fn main(&self) -> &KernelState<'a> {
        &self.kernels[0]
    }

    /// The derivative of one of the main kernel's currents by one of its controls.
    pub fn slope(&self, flow: usize, control: usize) -> f64 {
        self.main().values.conductance[flow][control]
    }

    /// A transistor's polarity.
    pub fn polarity(&self) -> Polarity {
        self.model.map_or(Polarity::N, Polarity::of)
    }

    /// The nodes of a transistor's control in the order of its name: gate and source for `vgs`, in either polarity.
    pub fn nodes_of(&self, control: usize) -> Pair {
        let Pair(plus, minus) = self.main().kernel.controls()[control];
        self.polarity().pair(plus, minus)
    }

    /// The static current that leaves a node into the device, with the circuit's sign.
    pub fn current(&self, node: Unknown) -> f64 {
        let linear = self.parts.iter().flat_map(Part::static_terms).map(|LinearTerm { output, control, gain }| {
            incidence(output, node) * gain * ((self.x)(control.0) - (self.x)(control.1))
        });
        let flows = self.kernels.iter().flat_map(|state| state.kernel.flows().iter().zip(&state.values.current));
        linear.chain(flows.map(|(&flow, current)| incidence(flow, node) * current)).sum()
    }

    /// The device's entry in `G`: the derivative of the current that leaves `row` by the voltage of `column`.
    pub fn conductance(&self, row: Unknown, column: Unknown) -> f64 {
        self.entry(row, column, self.parts.iter().flat_map(Part::static_terms), |values| &values.conductance)
    }

    /// The conductance of the series resistance at a terminal, which is a branch if it is tiny.
    pub fn series_conductance(&self, terminal: Unknown) -> f64 {
        let of_branch = |part: &Part| match *part {
            Part::Branch { across, current } if across.0 == terminal => Some(-1.0 / self.conductance(current, current)),
            _ => None,
        };
        self.parts.iter().find_map(of_branch).unwrap_or_else(|| self.conductance(terminal, terminal))
    }

    /// The device's entry in `C`. A capacitance between two nodes gives a negative one.
    pub fn capacitance(&self, row: Unknown, column: Unknown) -> f64 {
        let linear =
            self.parts.iter().filter_map(|part| if let Part::Dynamic(term) = part { Some(*term) } else { None });
        let meyer = self.kernels.iter().flat_map(|state| state.kernel.meyer().iter().zip(&state.values.meyer));
        let meyer = meyer.map(|(&across, &gain)| LinearTerm { output: across, control: across, gain });
        self.entry(row, column, linear.chain(meyer), |values| &values.capacitance)
    }

    /// The capacitance between two nodes.
    pub fn capacitance_between(&self, Pair(row, column): Pair) -> f64 {
        0.0 - self.capacitance(row, column)
    }

    fn entry(
        &self,
        row: Unknown,
        column: Unknown,
        linear: impl Iterator<Item = LinearTerm>,
        slopes: fn(&KernelLinearisation) -> &Vec<Vec<f64>>,
    ) -> f64 {
        let share = |output, control, gain: f64| incidence(output, row) * incidence(control, column) * gain;
        let mut sum = linear.fold(0.0, |sum, term| sum + share(term.output, term.control, term.gain));
        for state in &self.kernels {
            for (&flow, slopes) in state.kernel.flows().iter().zip(slopes(&state.values)) {
                let controls = state.kernel.controls().iter().zip(slopes);
                sum += controls.map(|(&control, &slope)| share(flow, control, slope)).sum::<f64>();
            }
        }
        sum
    }
}

/// `a / b`, or zero where `b` is, so that a sweep through cut-off stays finite.
pub fn ratio(a: f64, b: f64) -> f64 {
    if b == 0.0 { 0.0 } else { a / b }
}

/// The frequency at which the short-circuit current gain falls to one, `gm / (2 pi C)`. Zero with no capacitance.
pub fn transition_frequency(gm: f64, input_capacitance: f64) -> f64 {
    ratio(gm.abs(), TAU * input_capacitance)
}
