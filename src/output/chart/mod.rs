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

pub use axis::{Axis, Interval, Ruler, Scale};
pub use charset::Charset;
pub use decimation::Outline;
pub use model::{Band, Chart, Cursors, Ink, Marker, Note, Panel, Rule, Series};
pub use raster::Look;
pub use results::{
    Contents, Family, FamilyKey, Figure, Reader, charted_columns, default_signals, noise_at, reads_parameters,
    step_label,
};
pub use svg::svg;
