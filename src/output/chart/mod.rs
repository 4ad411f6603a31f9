//! Charts that do not depend on a screen. `model` describes a [`Chart`], `results` builds one from an analysis's plots,
//! and `raster`, `svg` and `csv` turn one into character cells, a picture or a table.

mod axis;
mod cells;
mod charset;
mod csv;
mod decimation;
mod legend;
mod model;
mod plotter;
mod polylines;
mod raster;
mod results;
mod svg;
#[cfg(test)]
mod tests;
mod ticks;

pub use axis::{Axis, AxisMap, Interval, Scale};
pub use charset::Charset;
pub use decimation::Decimation;
pub use model::{Chart, ChartNote, Cursors, Ink, Marker, Panel, ReferenceLine, Series, ShadedBand};
pub use raster::RasterStyle;
pub use results::{
    Figure, FigureContents, PlotFamily, PlotFamilyKey, SignalReader, altered_values, charted_columns, default_signals,
    noise_at, reads_parameters, step_label,
};
pub use svg::svg;
