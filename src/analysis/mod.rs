//! The analyses. Each streams named vectors and typed events to a [`Sink`], and polls a [`Cancel`] flag.

mod plot;
mod results;
mod sink;

pub use plot::{Collector, Data, Plot};
pub use results::*;
pub use sink::{Cancel, Column, Completion, Event, Measurement, PlotHeader, Row, Sink, StepRecord, VectorType};
