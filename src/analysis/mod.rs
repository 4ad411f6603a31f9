//! The analyses. Each streams named vectors and typed events to a [`Sink`], and polls a [`Cancel`] flag.

mod ac;
mod dc;
pub mod frequency_domain;
pub mod grid;
mod operating_point;
mod parallel_steps;
mod plot;
pub mod reduction;
mod results;
mod run;
mod saved;
mod simulation;
mod sink;
mod small_signal;
#[cfg(test)]
mod tests;
mod transient;
mod trap;

pub use crate::linalg::Cancel;
pub use dc::target_name;
pub use plot::{Collector, Data, Plot};
pub use results::*;
pub use run::{RunContext, RunError};
use saved::Saved;
pub use simulation::Simulation;
pub use sink::{Column, Completion, Event, Measurement, PlotHeader, Row, Sink, StepRecord, VectorType};
pub use small_signal::SmallSignal;
pub use trap::SolveSelector;
