//! Devices. Each turns its element into [`Part`]s of `f(x) + d/dt q(x) = b(t)`, and knows no analysis.

mod bank;
mod kernel;
mod part;
mod site;
mod waveform;

pub use bank::{Activity, Aim, Banks, Pass, Tangent};
pub use kernel::{Kernel, Linearised, NoiseSource, Nonlinear, Region, Response, Wired};
pub use part::{Drive, Pair, Part, Term, Unknown};
pub use site::{Allocator, ModelCache, Site, Unit};
pub use waveform::{Timing, Waveform};

use crate::netlist::Diagnostic;

/// Adds the parts of the site's element.
pub fn build(site: &mut Site) -> Result<(), Diagnostic> {
    Err(Diagnostic::error("unsupported device").at(site.element.span))
}
