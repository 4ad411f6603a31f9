//! The charts of analysis results.

mod curve;
mod family;
mod figure;
mod folds;
mod noise;
mod parameters;
mod response;
mod roots;
mod signals;
#[cfg(test)]
mod tests;

pub use family::{PlotFamily, PlotFamilyKey, altered_values, step_label};
pub use figure::{Figure, FigureContents};
pub use noise::noise_at;
pub use parameters::reads_parameters;
pub use signals::{SignalReader, charted_columns, default_signals};
