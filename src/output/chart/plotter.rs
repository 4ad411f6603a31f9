//! Draws the inside of one panel into character cells: curves, markers, bands, reference lines and their labels.
//!
//! Curves are drawn in *dots*, of which a cell holds up to two by four, depending on the character set.

use super::axis::{AxisMap, bin};
use super::cells::{CellArea, CellGrid, width_of};
use super::polylines::{PlotPoint, band_columns, clip, points, polylines};
use super::{Charset, Ink, Marker, ReferenceLine, Series, ShadedBand};

/// The character that identifies a trace where colour cannot.
pub fn tag(trace: usize, charset: Charset) -> char {
    let tags: &[u8] = if charset == Charset::Ascii { b"*+ox#%@&=$" } else { b"123456789abcdefghijklmnopqrstuvwxyz" };
    char::from(tags[trace % tags.len()])
}

pub fn marker_symbol(marker: Marker, charset: Charset) -> char {
    match marker {
        Marker::Dot => charset.pick('●', '@'),
        Marker::Cross => charset.pick('×', 'x'),
        Marker::Ring => charset.pick('○', 'o'),
    }
}

pub fn band_symbol(charset: Charset) -> char {
    charset.pick('░', ':')
}

pub struct Plotter<'a> {
    cells: &'a mut CellGrid,
    area: CellArea,
    x: AxisMap,
    y: AxisMap,
    /// Dots across and down one cell.
    density: (usize, usize),
    /// For each cell of the area, row by row: a bit for each dot that is lit, and the ink of the last curve to light
    /// one.
    dots: Vec<(u8, Ink)>,
}

impl<'a> Plotter<'a> {
    /// `area` is not empty.
    pub fn new(cells: &'a mut CellGrid, area: CellArea, x: AxisMap, y: AxisMap) -> Self {
        let density = match cells.charset {
            Charset::Braille => (2, 4),
            Charset::Block => (1, 2),
            Charset::Ascii => (1, 1),
        };
        Self { cells, area, x, y, density, dots: vec![(0, Ink::Text); area.width * area.height] }
    }

    fn column(&self, fraction: f64) -> Option<usize> {
        bin(fraction, self.area.width).map(|column| self.area.left + column)
    }

    fn row(&self, fraction: f64) -> Option<usize> {
        bin(1.0 - fraction, self.area.height).map(|row| self.area.top + row)
    }

    fn right(&self) -> usize {
        self.area.left + self.area.width
    }

    /// Puts a symbol at these fractions of the x and y axes.
    pub fn put(&mut self, across: f64, up: f64, symbol: char, ink: Ink) {
        if let Some((column, row)) = self.column(across).zip(self.row(up)) {
            self.cells.put(column, row, symbol, ink);
        }
    }

    pub fn band(&mut self, band: &ShadedBand<'_>) {
        for (column, cover) in band_columns(band, &self.x, self.y.scale, self.area.width).into_iter().enumerate() {
            let Some(cover) = cover.map(|cover| cover.map(|end| self.y.fraction_of_transformed(end))) else { continue };
            if let Some((top, bottom)) = self.row(cover.high.min(1.0)).zip(self.row(cover.low.max(0.0))) {
                for row in top..=bottom {
                    self.cells.put(self.area.left + column, row, band_symbol(self.cells.charset), Ink::Grid);
                }
            }
        }
    }

    /// Draws a horizontal reference line.
    pub fn level(&mut self, rule: &ReferenceLine) {
        let Some(row) = self.row(self.y.fraction(rule.at)) else { return };
        for column in self.area.left..self.right() {
            self.cells.put(column, row, self.cells.charset.pick('╌', '-'), rule.ink);
        }
    }

    pub fn vertical_line(&mut self, at: f64, symbol: char, ink: Ink) {
        let Some(column) = self.column(self.x.fraction(at)) else { return };
        for row in self.area.top..self.area.top + self.area.height {
            self.cells.put(column, row, symbol, ink);
        }
    }

    pub fn line(&mut self, series: &Series<'_>) {
        let (columns, rows) = (self.area.width * self.density.0, self.area.height * self.density.1);
        // A tick, in the middle of a row, lies on the boundary between two dots. Half a dot of bias keeps a curve that
        // is flat at a tick's value from flickering between them.
        let bias = if self.density.1 > 1 { 0.5 / rows as f64 } else { 0.0 };
        let y = self.y;
        // `clip` cuts on the first coordinate, so put y first, measured from the top.
        let y_first = |(across, up): PlotPoint| (1.0 - y.fraction_of_transformed(up), across);
        let dot = |(down, across): PlotPoint| bin(across, columns).zip(bin((down - bias).max(0.0), rows));
        for polyline in polylines(series, &self.x, y.scale, columns) {
            for (&from, &to) in polyline[..1].iter().chain(&polyline).zip(&polyline) {
                if let Some((from, to)) = clip(y_first(from), y_first(to)).and_then(|(from, to)| dot(from).zip(dot(to)))
                {
                    self.segment(from, to, series.ink);
                }
            }
        }
    }

    /// Lights the dots on a straight line between two dots. A faint curve lights every second one.
    fn segment(&mut self, from: (usize, usize), to: (usize, usize), ink: Ink) {
        let length = from.0.abs_diff(to.0).max(from.1.abs_diff(to.1));
        for step in 0..=length {
            let between = |from: usize, to: usize| match length {
                0 => from,
                _ => (from * (length - step) + to * step + length / 2) / length,
            };
            let (across, down) = (between(from.0, to.0), between(from.1, to.1));
            let steep = from.1.abs_diff(to.1) > from.0.abs_diff(to.0);
            if ink != Ink::Faint || self.cells.charset == Charset::Ascii || if steep { down } else { across } % 2 == 0 {
                self.light(across, down, ink);
            }
        }
    }

    fn light(&mut self, across: usize, down: usize, ink: Ink) {
        const BRAILLE_BITS: [[u8; 4]; 2] = [[0x01, 0x02, 0x04, 0x40], [0x08, 0x10, 0x20, 0x80]];
        let (column, row) = (across / self.density.0, down / self.density.1);
        let (bits, lit_by) = &mut self.dots[row * self.area.width + column];
        // A cell has only one colour, so clear a faint curve's dots, or they would look like part of this trace.
        if *lit_by == Ink::Faint && ink != Ink::Faint {
            *bits = 0;
        }
        *bits |= BRAILLE_BITS[across % self.density.0][down % self.density.1];
        *lit_by = ink;
        let symbol = match (self.cells.charset, ink) {
            (Charset::Braille, _) => char::from_u32(0x2800 + u32::from(*bits)).unwrap_or(' '),
            (Charset::Block, _) => [' ', '▀', '▄', '█'][usize::from(*bits)],
            (Charset::Ascii, Ink::Trace(trace)) => tag(trace, Charset::Ascii),
            (Charset::Ascii, Ink::Faint) => '.',
            (Charset::Ascii, _) => '~',
        };
        self.cells.put(self.area.left + column, self.area.top + row, symbol, ink);
    }

    pub fn markers(&mut self, series: &Series<'_>, marker: Marker) {
        let (x, y) = (self.x, self.y);
        for (across, up) in points(series, &x, y.scale) {
            self.put(across, y.fraction_of_transformed(up), marker_symbol(marker, self.cells.charset), series.ink);
        }
    }

    /// Sets a trace's tag into its curve at intervals. `phase`, from 0 to 1, shifts the tags by that much of an
    /// interval, to keep them clear of other traces' tags.
    pub fn tags(&mut self, trace: usize, phase: f64) {
        let CellArea { left, top, width, height } = self.area;
        let own = |(column, row): &(usize, usize)| self.dots[row * width + column].1 == Ink::Trace(trace);
        let mut lit: Vec<_> =
            (0..width).flat_map(|column| (0..height).map(move |row| (column, row))).filter(own).collect();
        lit.dedup_by_key(|cell| cell.0);
        let count = lit.len().div_ceil(24);
        for nth in 0..count {
            let (column, row) = lit[((nth as f64 + phase) / count as f64 * lit.len() as f64) as usize];
            self.cells.put(left + column, top + row, tag(trace, self.cells.charset), Ink::Trace(trace));
        }
    }

    /// Writes `text` at whichever `(column, row)` of `places` hides least. Columns are clamped to the panel, so
    /// `usize::MAX` means its right edge.
    fn write_where_emptiest(&mut self, text: &str, ink: Ink, places: impl Iterator<Item = (usize, usize)>) {
        let width = width_of(text, self.cells.charset);
        let last = self.right().saturating_sub(width).max(self.area.left);
        let places = places.map(|(column, row)| (column.clamp(self.area.left, last), row));
        if let Some((column, row)) = places.min_by_key(|&(column, row)| self.cells.occupied(column, row, width)) {
            self.cells.write(column, row, self.right(), text, ink);
        }
    }

    fn rows(&self) -> std::ops::Range<usize> {
        self.area.top..self.area.top + self.area.height
    }

    pub fn level_label(&mut self, rule: &ReferenceLine) {
        let Some(row) = self.row(self.y.fraction(rule.at)) else { return };
        let rows = self.rows();
        let beside = [row.wrapping_sub(1), row + 1, row].into_iter().filter(|row| rows.contains(row));
        self.write_where_emptiest(&rule.label, rule.ink, beside.flat_map(|row| [(usize::MAX, row), (0, row)]));
    }

    pub fn mark_label(&mut self, rule: &ReferenceLine) {
        let Some(column) = self.column(self.x.fraction(rule.at)) else { return };
        let sides = [column + 1, column.saturating_sub(width_of(&rule.label, self.cells.charset))];
        self.write_where_emptiest(&rule.label, rule.ink, self.rows().flat_map(|row| sides.map(|column| (column, row))));
    }

    pub fn note(&mut self, text: &str, ink: Ink) {
        self.write_where_emptiest(&format!("[{text}]"), ink, self.rows().flat_map(|row| [(usize::MAX, row), (0, row)]));
    }
}
