//! Results and diagnostics as text and files.

pub mod chart;
mod printable;

pub use printable::printable;
