//! Devices. Each turns its element into [`Part`]s of `f(x) + d/dt q(x) = b(t)`, and knows no analysis.
//!
//! `registry` lists them, `table` declares their parameters, and `context` and `wiring` are what their builders use.

mod bjt;
mod bsim;
mod capacitor;
mod context;
mod controlled;
mod depletion;
mod diode;
mod dynamic_kernel;
mod filter;
mod formula;
mod group;
mod inductor;
mod jfet;
mod junction;
mod kernel;
mod limiting;
mod line;
mod mosfet;
mod part;
mod physics;
mod quantity;
mod registry;
mod resistor;
mod source;
mod switch;
mod table;
#[cfg(test)]
mod tests;
mod vdmos;
mod waveform;
mod wiring;

pub use crate::netlist::Guard;
pub use context::{BuildContext, ModelCache, UnknownAllocator, UnknownUnit};
pub use dynamic_kernel::{DynamicInstance, DynamicKernel, DynamicOutput};
pub use group::{
    BranchChanges, BranchSelection, BypassRule, DeviceGroups, EvaluationContext, EvaluationCounts, GuardFindings,
    Linearisation, LinearisationPoint, STEPS_PER_PERIOD, StepPath, StepShare, Swing, is_pole,
};
pub use kernel::{AnyKernel, CorrelatedCurrent, Kernel, KernelInstance, KernelOutput, NoiseSource, Region};
pub use part::{LinearTerm, Pair, Part, SourceTerm, Unknown};
pub use quantity::{DeviceState, OperatingQuantity};
pub use registry::{DEVICES, Device, ParameterValue, build};
pub use table::ParameterInfo;
pub use waveform::{TransientTiming, Waveform};
