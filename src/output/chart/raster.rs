//! Lays a chart out in character cells: a header line, each panel under its legend, the x axis, and captions. When
//! there are too few rows, text is dropped before the curves shrink further.

use super::axis::{AxisMap, bin};
use super::cells::{CellArea, CellGrid, width_of};
use super::legend::{self, LegendItem, wrap};
use super::plotter::Plotter;
use super::polylines::y_map;
use super::ticks::{Tick, x_axis_ticks, y_axis_ticks};
use super::{Charset, Chart, Ink, Panel};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RasterStyle {
    pub charset: Charset,
    /// How many distinct trace colours there are. Traces that share one are told apart by tags.
    pub colours: usize,
}

/// A chart drawn in character cells.
#[derive(Clone, Debug)]
pub struct Raster {
    pub cells: CellGrid,
    /// From the top of the first panel's curves to the bottom of the last's.
    pub plot: CellArea,
}

/// A panel with its legend wrapped, and its height and y axis decided.
struct PanelLayout<'a> {
    panel: &'a Panel<'a>,
    legend: Vec<Vec<LegendItem>>,
    /// The height of its plotting area, without the legend.
    rows: usize,
    y: AxisMap,
    ticks: Vec<Tick>,
}

impl Chart<'_> {
    /// A good height in rows, where the output can be as tall as it likes.
    pub fn suggested_height(&self) -> usize {
        14 + 7 * self.panels.len() + self.captions.len().div_ceil(3).min(4)
    }

    /// For a log or a pipe: no colour and no escape sequences.
    pub fn text_lines(&self, width: usize, height: usize, charset: Charset) -> Vec<String> {
        self.rasterise(width, height, RasterStyle { charset, colours: 1 }).cells.lines()
    }

    pub fn rasterise(&self, width: usize, height: usize, style: RasterStyle) -> Raster {
        let charset = style.charset;
        let mut cells = CellGrid::new(width, height, charset);
        let panels = &self.panels[..self.panels.len().min((height.saturating_sub(2) / 3).max(1))];
        let axis_rows = if height >= 8 + 5 * panels.len() { 2 } else { usize::from(height >= 3) };
        let spare = height.saturating_sub(axis_rows + 4 * panels.len());
        let header = wrap(self.header(width, charset), width, spare.min(1), charset);
        let most = (height.saturating_sub(3 * panels.len()) / 5).min(spare - header.len());
        let captions = legend::captions(&self.captions, width, most, charset);

        let x = self.x_map();
        let layouts = self.place(panels, &x, width, height - axis_rows - header.len() - captions.len(), style);
        let labels = layouts.iter().flat_map(|layout| &layout.ticks).map(|tick| width_of(&tick.label, charset));
        // The margin for y labels has a minimum width, so that the curves do not shift as the labels change.
        let left = Some(labels.max().unwrap_or(0).max(5) + 1).filter(|&left| 2 * left <= width).unwrap_or(0);
        let x_ticks = x_axis_ticks(&self.x, &x, width - left, charset);

        let mut row = legend::write(&mut cells, 0, &header);
        let top = row + layouts.first().map_or(0, |first| first.legend.len());
        for (index, layout) in layouts.iter().enumerate() {
            row = legend::write(&mut cells, row, &layout.legend);
            let area = CellArea { left, top: row, width: width - left, height: layout.rows };
            if area.width > 0 && area.height > 0 {
                draw_y_axis(&mut cells, area, &layout.ticks);
                self.draw_panel(Plotter::new(&mut cells, area, x, layout.y), layout, &x_ticks, index == 0, style);
            }
            row += layout.rows;
        }
        self.draw_x_axis(&mut cells, CellArea { left, top: row, width: width - left, height: axis_rows }, &x, &x_ticks);
        legend::write(&mut cells, row + axis_rows, &captions);
        Raster { cells, plot: CellArea { left, top, width: width - left, height: row - top } }
    }

    /// The header line: the title and as many cursor readings as fit. If room is short, the title is dropped first.
    fn header(&self, width: usize, charset: Charset) -> Vec<LegendItem> {
        let mut texts = self.cursors.readings(&self.x);
        let fit = |texts: &[String], title: usize| title + width_of(&texts.join("  "), charset) <= width;
        while texts.len() > 1 && !fit(&texts, 0) {
            texts.pop();
        }
        let titled = !self.title.is_empty() && (texts.is_empty() || fit(&texts, width_of(&self.title, charset) + 2));
        let title = titled.then(|| LegendItem::plain(&self.title, Ink::Title));
        title.into_iter().chain(texts.into_iter().map(|text| LegendItem::plain(text, Ink::Cursor))).collect()
    }

    /// Divides `height` rows among the panels and their legends, in proportion to the panels' weights.
    fn place<'a>(
        &self,
        panels: &'a [Panel<'_>],
        x: &AxisMap,
        width: usize,
        height: usize,
        style: RasterStyle,
    ) -> Vec<PanelLayout<'a>> {
        let each = height / panels.len().max(1);
        let most = if each < 3 { 0 } else { (each / 3).min(2 + each / 12) };
        let legends = panels.iter().map(|panel| wrap(legend::legend(self, panel, style), width, most, style.charset));
        let legends: Vec<_> = legends.collect();
        let mut rows_left = height - legends.iter().map(Vec::len).sum::<usize>();
        let mut weight_left: usize = panels.iter().map(|panel| panel.weight).sum();
        let layouts = panels.iter().zip(legends).enumerate().map(|(index, (panel, legend))| {
            let others_need = (2 * (panels.len() - 1 - index)).min(rows_left);
            let rows = (rows_left * panel.weight).div_ceil(weight_left.max(1)).min(rows_left - others_need);
            rows_left -= rows;
            weight_left -= panel.weight;
            let (y, ticks) = y_axis_ticks(&panel.y, &y_map(panel, x), rows);
            PanelLayout { panel, legend, rows, y, ticks }
        });
        layouts.collect()
    }

    fn draw_panel(
        &self,
        mut plotter: Plotter<'_>,
        layout: &PanelLayout<'_>,
        x_ticks: &[Tick],
        first: bool,
        style: RasterStyle,
    ) {
        let (panel, charset) = (layout.panel, style.charset);
        if charset != Charset::Ascii {
            for (across, up) in x_ticks.iter().flat_map(|across| layout.ticks.iter().map(move |up| (across, up))) {
                plotter.put(across.fraction, up.fraction, '·', Ink::Grid);
            }
        }
        panel.bands.iter().for_each(|band| plotter.band(band));
        panel.levels.iter().for_each(|level| plotter.level(level));
        self.marks.iter().for_each(|mark| plotter.vertical_line(mark.at, charset.pick('╎', ':'), mark.ink));
        for (_, at) in self.cursors.named() {
            let active = Some(at) == self.cursors.position();
            plotter.vertical_line(
                at,
                if active { charset.pick('│', '|') } else { charset.pick('┊', '!') },
                Ink::Cursor,
            );
        }
        // The first series is drawn last, to lie on top.
        let (faint, strong): (Vec<_>, Vec<_>) = panel.series.iter().rev().partition(|series| series.ink == Ink::Faint);
        faint.iter().chain(&strong).filter(|series| series.joined).for_each(|series| plotter.line(series));
        if legend::needs_tags(panel, style) {
            let count = legend::traces(panel).count() as f64;
            legend::traces(panel).enumerate().for_each(|(nth, trace)| plotter.tags(trace, (nth as f64 + 0.5) / count));
        }
        for (series, marker) in faint.iter().chain(&strong).filter_map(|series| Some((series, series.marker?))) {
            plotter.markers(series, marker);
        }
        panel.levels.iter().for_each(|level| plotter.level_label(level));
        if first {
            self.marks.iter().for_each(|mark| plotter.mark_label(mark));
            self.note.iter().for_each(|note| plotter.note(&note.text, note.ink));
        }
    }

    /// Draws the axis line with its labels below it, or set into the line if `area` is one row high.
    fn draw_x_axis(&self, cells: &mut CellGrid, area: CellArea, x: &AxisMap, ticks: &[Tick]) {
        let CellArea { left, top, width, height } = area;
        if height == 0 {
            return;
        }
        let (charset, label_row) = (cells.charset, top + height - 1);
        (left..left + width).for_each(|column| cells.put(column, top, charset.pick('─', '-'), Ink::Axis));
        let mut free_from = 0;
        let heading = self.x.heading();
        let heading_width = width_of(&heading, charset);
        if left > 0 {
            cells.put(left - 1, top, charset.pick('└', '+'), Ink::Axis);
            if heading_width < left {
                cells.write(0, top, left - 1, &heading, Ink::Axis);
            }
            free_from = if height == 1 { left } else { 0 };
        }
        for (tick, column) in ticks.iter().filter_map(|tick| Some((tick, left + bin(tick.fraction, width)?))) {
            let length = width_of(&tick.label, charset);
            let start = column.saturating_sub(length / 2).min((left + width).saturating_sub(length));
            if height > 1 {
                cells.put(column, top, charset.pick('┬', '+'), Ink::Axis);
            }
            if start.max(free_from) <= column && start.max(free_from) + length <= left + width {
                free_from = cells.write(start.max(free_from), label_row, usize::MAX, &tick.label, Ink::Text) + 1;
            }
        }
        // An axis in seconds or hertz needs no heading.
        if height > 1 && (left.max(2)..width / 2).contains(&heading_width) && !matches!(&*self.x.unit, "s" | "Hz") {
            cells.write(left + width - heading_width - 3, top, usize::MAX, &format!(" {heading} "), Ink::Axis);
        }
        for (name, at) in self.cursors.named().filter(|_| height > 1) {
            if let Some(column) = bin(x.fraction(at), width) {
                cells.write(left + column, top, usize::MAX, name, Ink::Cursor);
            }
        }
    }
}

fn draw_y_axis(cells: &mut CellGrid, area: CellArea, ticks: &[Tick]) {
    let Some(column) = area.left.checked_sub(1) else { return };
    let charset = cells.charset;
    (area.top..area.top + area.height).for_each(|row| cells.put(column, row, charset.pick('│', '|'), Ink::Axis));
    let mut rows: Vec<_> =
        ticks.iter().filter_map(|tick| Some((tick, bin(1.0 - tick.fraction, area.height)?))).collect();
    rows.dedup_by_key(|(_, row)| *row);
    for (tick, row) in rows {
        cells.put(column, area.top + row, charset.pick('┤', '+'), Ink::Axis);
        cells.write(column - width_of(&tick.label, charset), area.top + row, column, &tick.label, Ink::Text);
    }
}
