//! Bytes to a flat netlist with source spans, and every error found on the way.

mod command;
mod diagnostic;
mod engineering;
mod flat;
mod formula;
mod names;
mod options;

pub use command::*;
pub use diagnostic::{Diagnostic, FileId, Severity, Span};
pub use engineering::{engineering, spice_number};
pub use flat::*;
pub use formula::{Formula, Input};
pub use names::Names;
pub use options::*;
