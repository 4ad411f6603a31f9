//! Lays a chart out in character cells. As room runs short, text gives way to the curves.

use super::axis::{Ruler, slot};
use super::cells::{Area, Cells, width_of};
use super::legend::{self, Item, flow};
use super::plotter::Plotter;
use super::strokes::y_ruler;
use super::ticks::{Tick, ticks_across, ticks_down};
use super::{Charset, Chart, Ink, Panel};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Look {
    pub charset: Charset,
    /// How many traces differ in colour. Beyond that they carry tags.
    pub colours: usize,
}

#[derive(Clone, Debug)]
pub struct Raster {
    pub cells: Cells,
    /// From the top of the first panel's curves to the bottom of the last's.
    pub plot: Area,
}

/// A panel with its rows settled.
struct Placed<'a> {
    panel: &'a Panel<'a>,
    legend: Vec<Vec<Item>>,
    rows: usize,
    y: Ruler,
    ticks: Vec<Tick>,
}

impl Chart<'_> {
    /// The rows that it deserves where they are not scarce.
    pub fn suggested_height(&self) -> usize {
        14 + 7 * self.panels.len() + self.captions.len().div_ceil(3).min(4)
    }

    /// For a log or a pipe: no colour and no escape sequences.
    pub fn text_lines(&self, width: usize, height: usize, charset: Charset) -> Vec<String> {
        self.rasterise(width, height, Look { charset, colours: 1 }).cells.lines()
    }

    pub fn rasterise(&self, width: usize, height: usize, look: Look) -> Raster {
        let charset = look.charset;
        let mut cells = Cells::new(width, height, charset);
        let panels = &self.panels[..self.panels.len().min((height.saturating_sub(2) / 3).max(1))];
        let axis_rows = if height >= 8 + 5 * panels.len() { 2 } else { usize::from(height >= 3) };
        let spare = height.saturating_sub(axis_rows + 4 * panels.len());
        let head = flow(self.head(width, charset), width, spare.min(1), charset);
        let most = (height.saturating_sub(3 * panels.len()) / 5).min(spare - head.len());
        let captions = legend::captions(&self.captions, width, most, charset);

        let x = self.x_ruler();
        let placed = self.place(panels, &x, width, height - axis_rows - head.len() - captions.len(), look);
        let labels = placed.iter().flat_map(|placed| &placed.ticks).map(|tick| width_of(&tick.label, charset));
        // A gutter of steady width keeps the curves still while their labels change.
        let left = Some(labels.max().unwrap_or(0).max(5) + 1).filter(|&left| 2 * left <= width).unwrap_or(0);
        let x_ticks = ticks_across(&self.x, &x, width - left, charset);

        let mut row = legend::write(&mut cells, 0, &head);
        let top = row + placed.first().map_or(0, |first| first.legend.len());
        for (index, placed) in placed.iter().enumerate() {
            row = legend::write(&mut cells, row, &placed.legend);
            let area = Area { left, top: row, width: width - left, height: placed.rows };
            if area.width > 0 && area.height > 0 {
                draw_y_axis(&mut cells, area, &placed.ticks);
                self.draw_panel(Plotter::new(&mut cells, area, x, placed.y), placed, &x_ticks, index == 0, look);
            }
            row += placed.rows;
        }
        self.draw_x_axis(&mut cells, Area { left, top: row, width: width - left, height: axis_rows }, &x, &x_ticks);
        legend::write(&mut cells, row + axis_rows, &captions);
        Raster { cells, plot: Area { left, top, width: width - left, height: row - top } }
    }

    /// The title and as many cursor readings as fit. The title goes before a reading does.
    fn head(&self, width: usize, charset: Charset) -> Vec<Item> {
        let mut texts = self.cursors.readings(&self.x);
        let fit = |texts: &[String], title: usize| title + width_of(&texts.join("  "), charset) <= width;
        while texts.len() > 1 && !fit(&texts, 0) {
            texts.pop();
        }
        let titled = !self.title.is_empty() && (texts.is_empty() || fit(&texts, width_of(&self.title, charset) + 2));
        let title = titled.then(|| Item::plain(&self.title, Ink::Title));
        title.into_iter().chain(texts.into_iter().map(|text| Item::plain(text, Ink::Cursor))).collect()
    }

    fn place<'a>(
        &self,
        panels: &'a [Panel<'_>],
        x: &Ruler,
        width: usize,
        height: usize,
        look: Look,
    ) -> Vec<Placed<'a>> {
        let each = height / panels.len().max(1);
        let most = if each < 3 { 0 } else { (each / 3).min(2 + each / 12) };
        let legends = panels.iter().map(|panel| flow(legend::legend(self, panel, look), width, most, look.charset));
        let legends: Vec<_> = legends.collect();
        let mut rows_left = height - legends.iter().map(Vec::len).sum::<usize>();
        let mut weight_left: usize = panels.iter().map(|panel| panel.weight).sum();
        let placed = panels.iter().zip(legends).enumerate().map(|(index, (panel, legend))| {
            let others_need = (2 * (panels.len() - 1 - index)).min(rows_left);
            let rows = (rows_left * panel.weight).div_ceil(weight_left.max(1)).min(rows_left - others_need);
            rows_left -= rows;
            weight_left -= panel.weight;
            let (y, ticks) = ticks_down(&panel.y, &y_ruler(panel, x), rows);
            Placed { panel, legend, rows, y, ticks }
        });
        placed.collect()
    }

    fn draw_panel(&self, mut plotter: Plotter<'_>, placed: &Placed<'_>, x_ticks: &[Tick], first: bool, look: Look) {
        let (panel, charset) = (placed.panel, look.charset);
        if charset != Charset::Ascii {
            for (across, up) in x_ticks.iter().flat_map(|across| placed.ticks.iter().map(move |up| (across, up))) {
                plotter.put(across.share, up.share, '·', Ink::Grid);
            }
        }
        panel.bands.iter().for_each(|band| plotter.band(band));
        panel.levels.iter().for_each(|level| plotter.level(level));
        self.marks.iter().for_each(|mark| plotter.upright(mark.at, charset.pick('╎', ':'), mark.ink));
        for (_, at) in self.cursors.named() {
            let active = Some(at) == self.cursors.position();
            plotter.upright(at, if active { charset.pick('│', '|') } else { charset.pick('┊', '!') }, Ink::Cursor);
        }
        // The first series is drawn last, to lie on top.
        let (faint, strong): (Vec<_>, Vec<_>) = panel.series.iter().rev().partition(|series| series.ink == Ink::Faint);
        faint.iter().chain(&strong).filter(|series| series.joined).for_each(|series| plotter.line(series));
        if legend::needs_tags(panel, look) {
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

    /// With one row for it, the labels are set into the line.
    fn draw_x_axis(&self, cells: &mut Cells, area: Area, x: &Ruler, ticks: &[Tick]) {
        let Area { left, top, width, height } = area;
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
        for (tick, column) in ticks.iter().filter_map(|tick| Some((tick, left + slot(tick.share, width)?))) {
            let length = width_of(&tick.label, charset);
            let start = column.saturating_sub(length / 2).min((left + width).saturating_sub(length));
            if height > 1 {
                cells.put(column, top, charset.pick('┬', '+'), Ink::Axis);
            }
            if start.max(free_from) <= column && start.max(free_from) + length <= left + width {
                free_from = cells.write(start.max(free_from), label_row, usize::MAX, &tick.label, Ink::Text) + 1;
            }
        }
        // Seconds and hertz speak for themselves.
        if height > 1 && (left.max(2)..width / 2).contains(&heading_width) && !matches!(&*self.x.unit, "s" | "Hz") {
            cells.write(left + width - heading_width - 3, top, usize::MAX, &format!(" {heading} "), Ink::Axis);
        }
        for (name, at) in self.cursors.named().filter(|_| height > 1) {
            if let Some(column) = slot(x.share(at), width) {
                cells.write(left + column, top, usize::MAX, name, Ink::Cursor);
            }
        }
    }
}

fn draw_y_axis(cells: &mut Cells, area: Area, ticks: &[Tick]) {
    let Some(column) = area.left.checked_sub(1) else { return };
    let charset = cells.charset;
    (area.top..area.top + area.height).for_each(|row| cells.put(column, row, charset.pick('│', '|'), Ink::Axis));
    let mut rows: Vec<_> = ticks.iter().filter_map(|tick| Some((tick, slot(1.0 - tick.share, area.height)?))).collect();
    rows.dedup_by_key(|(_, row)| *row);
    for (tick, row) in rows {
        cells.put(column, area.top + row, charset.pick('┤', '+'), Ink::Axis);
        cells.write(column - width_of(&tick.label, charset), area.top + row, column, &tick.label, Ink::Text);
    }
}
