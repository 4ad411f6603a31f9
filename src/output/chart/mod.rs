//! Charts, apart from any screen. One [`Chart`] can become character cells, SVG or CSV.

mod axis;
mod cells;
mod charset;
mod csv;
mod legend;
mod model;
mod outline;
mod plotter;
mod raster;
mod results;
mod strokes;
mod svg;
#[cfg(test)]
mod tests;
mod ticks;

pub use axis::{Axis, Interval, Ruler, Scale};
pub use charset::Charset;
pub use model::{Band, Chart, Cursors, Ink, Marker, Note, Panel, Rule, Series};
pub use outline::Outline;
pub use raster::Look;
pub use results::{
    Contents, Family, FamilyKey, Figure, Reader, charted_columns, default_signals, noise_at, reads_parameters,
    step_label,
};
pub use svg::svg;
