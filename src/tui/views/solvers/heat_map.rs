//! Draws the IR drop across a grid at one time: in colour, or in characters of rising density.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::text::{Line, Span};

use crate::analysis::grid::{HeatMapFrame, SupplyHeatMap};
use crate::netlist::engineering;
use crate::output::chart::Charset;
use crate::tui::snapshot::Snapshot;

/// From the smallest drop to the largest.
const SHADES: [char; 9] = ['.', ':', '-', '=', '+', '*', '#', '%', '@'];
/// RGB stops from the smallest drop to the largest. They also grow lighter, so that the order does not rest on hue.
const COLOURS: [[f32; 3]; 5] =
    [[30.0, 30.0, 120.0], [120.0, 30.0, 140.0], [200.0, 50.0, 80.0], [245.0, 140.0, 30.0], [250.0, 250.0, 130.0]];

pub struct HeatMap<'a> {
    /// The columns and rows of `cells`.
    size: [usize; 2],
    /// The worst drop in each cell, by rows. NaN where there is no node.
    cells: &'a [f32],
    /// The volts at the ends of the scale.
    low: f32,
    high: f32,
    is_coloured: bool,
    /// Whether each character shows two dots, one above the other, with half-block characters.
    has_halves: bool,
}

/// Divides a side of `cells` cells into `count` equal parts, and gives the cells of part `index`. Never empty.
fn cells_covered(index: usize, count: usize, cells: usize) -> std::ops::Range<usize> {
    let first = index * cells / count;
    first..((index + 1) * cells / count).max(first + 1)
}

/// Interpolates [`COLOURS`], for a share from 0 to 1.
fn colour(share: f32) -> Color {
    let place = share * (COLOURS.len() - 1) as f32;
    let below = (place as usize).min(COLOURS.len() - 2);
    let [from, to] = [COLOURS[below], COLOURS[below + 1]];
    let [r, g, b] = [0, 1, 2].map(|part| (from[part] + (place - below as f32) * (to[part] - from[part])) as u8);
    Color::Rgb(r, g, b)
}

impl<'a> HeatMap<'a> {
    pub fn new(map: &SupplyHeatMap, frame: &'a HeatMapFrame, shades_whole_run: bool, snapshot: &Snapshot) -> Self {
        let ends = |(low, high): (f32, f32), volts: f32| (low.min(volts), high.max(volts));
        let (low, high) = match shades_whole_run {
            true => map.frames.iter().map(|frame| frame.volts as f32).fold((0.0, 0.0), ends),
            false => frame.cells.iter().copied().fold((f32::INFINITY, f32::NEG_INFINITY), ends),
        };
        let is_coloured = snapshot.theme.has_colour();
        let has_halves = is_coloured && snapshot.charset != Charset::Ascii;
        Self { size: map.size(), cells: &frame.cells, low, high, is_coloured, has_halves }
    }

    /// The worst drop among the cells that a dot covers, as a share of the scale. None if they hold no node.
    /// The picture is `dots` large, and its rows count upwards.
    fn share(&self, dot: [usize; 2], dots: [usize; 2]) -> Option<f32> {
        let [columns, rows] = [0, 1].map(|axis| cells_covered(dot[axis], dots[axis], self.size[axis]));
        let cells = rows.flat_map(|row| &self.cells[row * self.size[0]..][columns.clone()]);
        let worst = cells.copied().fold(f32::NAN, f32::max);
        (!worst.is_nan()).then(|| ((worst - self.low) / (self.high - self.low).max(f32::MIN_POSITIVE)).clamp(0.0, 1.0))
    }

    fn shade(&self, share: f32) -> (char, Style) {
        let shade = SHADES[((share * SHADES.len() as f32) as usize).min(SHADES.len() - 1)];
        match self.is_coloured {
            true if self.has_halves => ('█', Style::new().fg(colour(share))),
            true => (shade, Style::new().fg(if share < 0.5 { Color::White } else { Color::Black }).bg(colour(share))),
            false => (shade, Style::new()),
        }
    }

    /// `mark` is the cell that gets an `X`.
    pub fn draw(&self, mark: Option<[usize; 2]>, area: Rect, buffer: &mut Buffer) {
        let per_line = 1 + usize::from(self.has_halves);
        let dots = [usize::from(area.width), usize::from(area.height) * per_line];
        for at in area.positions() {
            let (column, row) = (usize::from(at.x - area.x), usize::from(area.bottom() - 1 - at.y) * per_line);
            let [lower, upper] = [row, row + per_line - 1].map(|row| self.share([column, row], dots));
            let (symbol, style) = match (lower, upper) {
                (None, None) => continue,
                (Some(share), _) if !self.has_halves => self.shade(share),
                (Some(lower), Some(upper)) => ('▀', Style::new().fg(colour(upper)).bg(colour(lower))),
                (Some(lower), None) => ('▄', Style::new().fg(colour(lower))),
                (None, Some(upper)) => ('▀', Style::new().fg(colour(upper))),
            };
            buffer[at].set_char(symbol).set_style(style);
        }
        if let Some(cell) = mark.filter(|_| !area.is_empty()) {
            let middle =
                |axis: usize, count: u16| ((2 * cell[axis] + 1) * usize::from(count) / (2 * self.size[axis])) as u16;
            let style = if self.is_coloured { Style::new().black().on_white() } else { Style::new().reversed() };
            let at = (area.x + middle(0, area.width), area.bottom() - 1 - middle(1, area.height));
            buffer[at].set_char('X').set_style(style);
        }
    }

    /// The legend: a bar of the shades, and below it the volts at its ends.
    pub fn key(&self, width: u16) -> [Line<'static>; 2] {
        let shades = (0..width).map(|column| self.shade((f32::from(column) + 0.5) / f32::from(width)));
        let [low, high] = [self.low, self.high].map(|volts| engineering(volts.into(), 4, "V"));
        let room = usize::from(width).saturating_sub(low.len() + 1);
        [
            shades.map(|(symbol, style)| Span::styled(symbol.to_string(), style)).collect(),
            format!("{low} {high:>room$}").into(),
        ]
    }
}
