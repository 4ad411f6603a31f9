//! Copies a chart's cells to the screen in the theme's colours.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use crate::output::chart::{Chart, Ink, RasterStyle};
use crate::tui::snapshot::Snapshot;
use crate::tui::theme::Theme;

fn style(ink: Ink, theme: &Theme) -> Style {
    match ink {
        Ink::Text => theme.text,
        Ink::Title => theme.heading,
        Ink::Axis | Ink::Grid | Ink::Faint => theme.dim,
        Ink::Trace(trace) => theme.trace(trace),
        Ink::Cursor => theme.accent,
        Ink::Warning => theme.warning,
        Ink::Error => theme.error,
    }
}

/// Draws a chart. Returns the plotting area, which excludes axes, legend and captions.
pub fn draw(chart: &Chart<'_>, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot) -> Rect {
    let theme = &snapshot.theme;
    let look =
        RasterStyle { charset: snapshot.charset, colours: if theme.has_colour() { theme.traces.len() } else { 1 } };
    let raster = chart.rasterise(area.width.into(), area.height.into(), look);
    for (position, cell) in area.positions().zip(raster.cells.rows().iter().flatten()) {
        if let Some((target, symbol)) = buffer.cell_mut(position).zip(cell.symbol) {
            target.set_char(symbol).set_style(style(cell.ink, theme));
        }
    }
    let plot = raster.plot;
    Rect::new(area.x + plot.left as u16, area.y + plot.top as u16, plot.width as u16, plot.height as u16)
}
