//! Draws the element table, with as many columns as fit.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::Line;
use ratatui::widgets::Widget;
use unicode_width::UnicodeWidthStr;

use super::order::{SortOrder, main_path};
use super::quantities::quantity_cells;
use super::{ElementTable, quantity, unit};
use crate::netlist::{ElementId, Netlist, engineering, spice_number};
use crate::tui::runner::Tuning;
use crate::tui::snapshot::Snapshot;
use crate::tui::widgets::{draw_lines, pad, wrapped};

/// The width of a number such as `-85.32 mV`, with a space before it.
const NUMBER_WIDTH: usize = 10;
const SHORT_REGION: usize = 4;
const LONG_REGION: usize = 13;

/// The table's layout. A width of zero hides a column.
struct ColumnWidths {
    name: usize,
    /// How many numeric columns are shown: two, and as many more as fit.
    numbers: usize,
    region: usize,
    nodes: usize,
}

impl ColumnWidths {
    /// Shares out `width`. If no device has operating regions, that column is omitted.
    fn fit(width: usize, longest_name: usize, numbers: usize, has_regions: bool) -> Self {
        let [short, long] = if has_regions { [SHORT_REGION, LONG_REGION] } else { [0, 0] };
        let room = width.saturating_sub(1 + 2 * NUMBER_WIDTH + short).max(4);
        let name = longest_name.clamp(4, 32).min(room);
        let extra = ((room - name) / NUMBER_WIDTH).min(numbers.saturating_sub(2));
        let spare = room - name - extra * NUMBER_WIDTH;
        let region = (short + spare).min(long);
        let nodes = Some(spare + short - region).filter(|&nodes| nodes >= 8).unwrap_or(0);
        Self { name, numbers: 2 + extra, region, nodes }
    }

    /// Formats one row, with as many of the leading `numbers` as fit.
    fn line(&self, mark: char, name: &str, numbers: &[String], region: &str, nodes: &str) -> String {
        let numbers: String =
            numbers.iter().take(self.numbers).map(|number| format!(" {number:>0$}", NUMBER_WIDTH - 1)).collect();
        let region = if region.len() < self.region { region } else { region.get(..SHORT_REGION - 1).unwrap_or(region) };
        let column = |text, width| if width == 0 { String::new() } else { pad(&format!(" {text}"), width) };
        let name = pad(&abridged(name, self.name), self.name);
        format!("{mark}{name}{numbers}{}{}", column(region, self.region), column(nodes, self.nodes))
    }
}

/// Shortens a name by removing its middle, since similar names tend to differ at their ends.
fn abridged(name: &str, width: usize) -> String {
    let letters: Vec<char> = name.chars().collect();
    if letters.len() <= width {
        return name.to_owned();
    }
    let head = (width - 1) / 3;
    letters[..head].iter().chain(&['…']).chain(&letters[letters.len() - (width - 1 - head)..]).collect()
}

/// Formats a value. Magnitudes below 1e-15 are rounding noise and too wide for the column, so they are shown as zero.
fn cell(value: f64, unit: &str) -> String {
    quantity(if value.abs() < 1e-15 { 0.0 } else { value }, 4, unit)
}

/// The value that is being tried, or else the netlist's.
fn value(id: ElementId, netlist: &Netlist, tuning: &Tuning) -> Option<f64> {
    tuning.tunable(netlist.element_name(id)).map(|tunable| tunable.value).or(netlist.element(id).value)
}

impl ElementTable {
    pub fn title(&self) -> String {
        match &self.solution {
            Some(solution) => format!("Elements: {}", solution.label),
            None if self.elements == 0 || self.solver.is_running() => "Elements".to_owned(),
            None => "Elements: no DC solution".to_owned(),
        }
    }

    /// The text for the pane's bottom border: the filter, and the selected element's value.
    pub fn note(&self, snapshot: &Snapshot, tuning: &Tuning) -> String {
        let filter = Some(&self.arrangement.filter).filter(|filter| !filter.is_empty());
        let filter = filter.map(|filter| format!("/{filter} {} of {}", self.len(), self.elements));
        let selected = snapshot.selected.zip(snapshot.netlist()).and_then(|(id, netlist)| {
            let (name, unit) = (netlist.element_name(id), unit(netlist.element(id)));
            let changed = tuning.changed().find(|tunable| tunable.name == name);
            let was =
                changed.and_then(|tunable| tunable.netlist_value).map(|old| format!(", was {}", spice_number(old, 4)));
            let was = was.unwrap_or_default();
            Some(format!("{name} {}{was}", engineering(value(id, netlist, tuning)?, 4, unit)))
        });
        [filter, selected].into_iter().flatten().collect::<Vec<_>>().join("  ")
    }

    pub fn draw(&mut self, snapshot: &Snapshot, tuning: &Tuning, focused: bool, area: Rect, buffer: &mut Buffer) {
        let (Some(simulation), theme) = (&snapshot.simulation, &snapshot.theme) else { return };
        let netlist = self.solution.as_ref().map_or(simulation.circuit(), |solution| &solution.circuit).netlist();
        let [head, body] =
            area.layout(&Layout::vertical([Constraint::Length(u16::from(area.height > 2)), Constraint::Fill(1)]));
        self.body = body;
        let window = self.scroll.window(self.len(), body);
        let shown: Vec<_> = window.filter_map(|(row, line)| Some((self.element_at(row)?, line))).collect();
        let longest = shown.iter().map(|&(id, _)| netlist.element_label(id).width()).max().unwrap_or(0);
        let numbers = if self.quantities.is_empty() { 4 } else { self.quantities.len() };
        let columns = ColumnWidths::fit(area.width.into(), longest, numbers, !netlist.models.is_empty());
        // When a narrow table is sorted by power, show the power in place of the voltage.
        let power_first = self.arrangement.order == SortOrder::Power && columns.numbers == 2;
        let arranged = |mut numbers: [String; 4]| {
            numbers.swap(0, if power_first { 2 } else { 0 });
            numbers.to_vec()
        };
        let headings = match &self.quantities[..] {
            [] => arranged(["voltage", "current", "power", "value"].map(str::to_owned)),
            names => names.iter().map(|&name| name.to_owned()).collect(),
        };
        Line::styled(columns.line(' ', "name", &headings, "region", "nodes"), theme.dim).render(head, buffer);
        if shown.is_empty() {
            draw_lines(wrapped("No element matches", body.width, theme.dim), body, buffer);
        }
        for (id, line) in shown {
            let (name, element) = (netlist.element_name(id), netlist.element(id));
            let (mark, style) = match tuning.tunable(name) {
                Some(tunable) if tunable.is_changed() => ('~', theme.warning),
                Some(_) => ('*', theme.accent),
                None => (' ', theme.text),
            };
            let style = match snapshot.selected == Some(id) {
                true if focused => theme.selection,
                true => style.patch(theme.heading).underlined(),
                false => style,
            };
            let ([volts, amperes, watts], region) = self.formatted_reading(id).unwrap_or_default();
            let value = value(id, netlist, tuning).map(|value| spice_number(value, 4)).unwrap_or_default();
            let numbers = match &self.quantities[..] {
                [] => arranged([volts, amperes, watts, value]),
                names => quantity_cells(names, id, self.solution.as_ref()),
            };
            let nodes = element.nodes.iter().map(|&node| netlist.node_name(node)).collect::<Vec<_>>().join(" ");
            let text = columns.line(mark, netlist.element_label(id), &numbers, region, &nodes);
            Line::styled(text, style).render(line, buffer);
        }
    }

    /// An element's voltage, current and power as text, and its operating region.
    fn formatted_reading(&self, id: ElementId) -> Option<([String; 3], &'static str)> {
        let solution = self.solution.as_ref()?;
        let reading = solution.reading(id);
        let netlist = solution.circuit.netlist();
        let (volts, amperes) = main_path(netlist.form(netlist.element(id)), &reading)?;
        Some(([cell(volts, "V"), cell(amperes, "A"), cell(reading.power, "W")], reading.region.name()))
    }
}
