//! The points behind a chart, as CSV.

use std::io;

use super::{Axis, Charset, Chart, Series, ShadedBand};
use crate::output::spreadsheet_safe;

/// `v(out) [V]`
fn heading(name: &str, axis: &Axis) -> String {
    let unit =
        if axis.unit.is_empty() { String::new() } else { format!(" [{}]", Charset::Ascii.displayable(&axis.unit)) };
    spreadsheet_safe(&format!("{name}{unit}"))
}

impl Chart<'_> {
    /// Every point of each named series, whatever the zoom. Each column belongs to the nearest x column on its left.
    pub fn write_csv(&self, destination: impl io::Write) -> io::Result<()> {
        let edges: Vec<Vec<Series<'_>>> =
            self.panels.iter().map(|panel| panel.bands.iter().flat_map(ShadedBand::edges).collect()).collect();
        let mut columns: Vec<(String, &[f64])> = Vec::new();
        let mut last_x = None;
        for (panel, edges) in self.panels.iter().zip(&edges) {
            for series in panel.series.iter().chain(edges).filter(|series| !series.name.is_empty()) {
                if last_x.replace(&*series.x) != Some(&*series.x) {
                    columns.push((heading(&self.x.label, &self.x), &series.x));
                }
                columns.push((heading(format!("{} {}", panel.subject, series.name).trim_start(), &panel.y), &series.y));
            }
        }
        let mut writer = ::csv::Writer::from_writer(destination);
        writer.write_record(columns.iter().map(|column| &column.0))?;
        for row in 0..columns.iter().map(|column| column.1.len()).max().unwrap_or(0) {
            let values = columns.iter().map(|column| column.1.get(row).filter(|value| !value.is_nan()));
            writer.write_record(values.map(|value| value.map_or_else(String::new, |value| format!("{value:e}"))))?;
        }
        writer.flush()
    }
}
