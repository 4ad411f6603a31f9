//! The analyses: one module for each analysis card, and the plumbing that they share.
//!
//! A [`Simulation`] is a deck that is ready to run. It gives each analysis a [`RunContext`], through which the analysis
//! streams rows and events to a [`Sink`] and polls a [`Cancel`] flag.

mod ac;
mod alterations;
mod capture;
mod checkpoints;
mod dc;
mod device_vectors;
mod effort;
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
pub mod verify;

pub use crate::linalg::Cancel;
pub use alterations::{Alterations, ScriptedAnalysis, ScriptedRun};
pub use capture::SolveSelector;
pub use checkpoints::Checkpoints;
pub use dc::{UNSTABLE_COLUMN, target_name};
pub use effort::TransientEffort;
pub use plot::{Plot, PlotCollector, VectorData};
pub use results::*;
pub use run::{RunContext, RunError};
use saved::SavedVectors;
pub use simulation::Simulation;
pub use sink::{
    ChartRequest, Completion, Measurement, PlotColumn, PlotHeader, PlotOrigin, PlotRow, RunEvent, Sink, StepRecord,
    VectorType,
};
pub use small_signal::SmallSignal;
