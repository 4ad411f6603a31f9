//! Devices. Each turns its element into [`Part`]s of `f(x) + d/dt q(x) = b(t)`, and knows no analysis.

mod bank;
mod bjt;
mod capacitor;
mod catalogue;
mod controlled;
mod depletion;
mod diode;
mod filter;
mod formula;
mod inductor;
mod jfet;
mod junction;
mod kernel;
mod limiting;
mod line;
mod mosfet;
mod part;
mod physics;
mod resistor;
mod site;
mod source;
mod switch;
mod table;
#[cfg(test)]
mod tests;
mod waveform;
mod wiring;

pub use bank::{Activity, Aim, Banks, Pass, Tangent};
pub use catalogue::{ParameterValue, build, parameter_values, terminal_names};
pub use kernel::{Kernel, NoiseSource, Nonlinear, Region, Response, Wired};
pub use part::{Drive, Pair, Part, Term, Unknown};
pub use site::{Allocator, ModelCache, Site, Unit};
pub use table::ParameterInfo;
pub use waveform::{Timing, Waveform};
