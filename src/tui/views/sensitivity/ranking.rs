//! The table of parameters, sorted by their effect on the output.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Cell, Row, Table, Widget};

use super::charts::{ChartChoices, SensitivityScale};
use super::setup::SensitivityResults;
use crate::analysis::frequency_domain::sensitivity::{DECIBELS, VariableOrigin};
use crate::netlist::{Quantity, engineering, spice_number};
use crate::tui::snapshot::Snapshot;
use crate::tui::widgets::shorten;

/// The lines above the rows: the summary and the column headings.
const HEAD: u16 = 2;

#[derive(Default)]
pub struct ParameterRanking {
    /// Each variable's index and effect, the largest effect first.
    entries: Vec<(usize, f64)>,
    /// The frequency point and the measure that `entries` were computed for.
    computed_for: Option<(usize, SensitivityScale)>,
    /// The selected row.
    selected_row: usize,
    first_shown: usize,
    /// Where it was last drawn.
    pub area: Rect,
}

impl ParameterRanking {
    pub fn forget_order(&mut self) {
        self.computed_for = None;
    }

    pub fn update(&mut self, results: &SensitivityResults, row: usize, measure: SensitivityScale) {
        if self.computed_for.replace((row, measure)) == Some((row, measure)) {
            return;
        }
        let point = &results.study.points[row];
        let parts = results
            .study
            .variables
            .iter()
            .enumerate()
            .filter(|(_, it)| !matches!(it.origin, VariableOrigin::Amplitude(_)));
        let effect = |index: usize, value: f64| match results.is_dc {
            true => point.derivatives[index].re * value / 100.0,
            false => measure.of(point, index, value),
        };
        self.entries = parts.map(|(index, variable)| (index, effect(index, variable.value))).collect();
        // Effects that differ by rounding alone keep the deck's order.
        self.entries.sort_by(|a, b| (b.1.abs() as f32).total_cmp(&(a.1.abs() as f32)));
        self.step(0);
    }

    /// The variables' indices, the largest effect first.
    pub fn order(&self) -> impl Iterator<Item = usize> {
        self.entries.iter().map(|&(index, _)| index)
    }

    /// The index of the variable in the selected row.
    pub fn selected(&self) -> Option<usize> {
        self.order().nth(self.selected_row)
    }

    pub fn step(&mut self, rows: isize) {
        self.selected_row = self.selected_row.saturating_add_signed(rows).min(self.entries.len().saturating_sub(1));
    }

    pub fn click(&mut self, row: u16) {
        if let Some(below) = row.checked_sub(self.area.y + HEAD) {
            self.selected_row = self.first_shown;
            self.step(below as isize);
        }
    }

    pub fn draw(
        &mut self,
        results: &SensitivityResults,
        display: &ChartChoices,
        area: Rect,
        buffer: &mut Buffer,
        snapshot: &Snapshot,
    ) {
        let (theme, room) = (&snapshot.theme, usize::from(area.height.saturating_sub(HEAD)).max(1));
        self.area = area;
        self.first_shown = self.first_shown.clamp((self.selected_row + 1).saturating_sub(room), self.selected_row);
        let row = self.computed_for.map_or(0, |(row, _)| row);
        Line::styled(shorten(&summary(results, row, display.measure), area.width.into()), theme.heading)
            .render(area, buffer);

        let shown = self.entries.iter().enumerate().skip(self.first_shown).take(room);
        let variables = &results.study.variables;
        let names = shown.clone().map(|(_, &(index, _))| variables[index].name.len() as u16 + 1).max().unwrap_or(0);
        let mut widths = vec![names.clamp(6, (area.width / 3).max(6)), 7, 5, 10];
        if area.width < 42 {
            widths.drain(1..3);
        }
        let bar = area.width.saturating_sub(widths.iter().map(|width| width + 1).sum());
        let cells = |mut texts: Vec<String>| {
            texts.drain(1..5 - widths.len());
            let cell =
                |(at, text)| Cell::from(if at == 0 { Line::from(text) } else { Line::from(text).right_aligned() });
            texts.into_iter().enumerate().map(cell).collect::<Vec<_>>()
        };
        let largest = self.entries.first().map_or(0.0, |&(_, effect)| effect.abs());
        let rows = shown.map(|(position, &(index, effect))| {
            let (variable, tolerance) = (&variables[index], results.tolerances[index]);
            let mark = if position == self.selected_row {
                '>'
            } else if display.chosen.contains(&variable.name) {
                '*'
            } else {
                ' '
            };
            let tolerance =
                if tolerance > 0.0 { format!("{}%", (tolerance * 1e4).round() / 100.0) } else { String::new() };
            let name = format!("{mark}{}", variable.name);
            let mut row =
                cells(vec![name, spice_number(variable.value, 3), tolerance, engineering(effect + 0.0, 4, "")]);
            let length = (effect.abs() / largest * f64::from(bar)).round() as usize;
            row.push(Span::styled("█".repeat(length), theme.trace(usize::from(effect < 0.0))).into());
            Row::new(row).style(if position == self.selected_row && snapshot.focused {
                theme.selection
            } else {
                theme.text
            })
        });
        let effect = if results.is_dc { format!("{} per 1%", unit(results)) } else { display.measure.heading().into() };
        let headings = Row::new(cells(vec![" name".into(), "value".into(), "tol".into(), effect])).style(theme.dim);
        let table = Table::new(rows, widths.iter().copied().chain([bar]).map(Constraint::Length)).header(headings);
        table.render(Rect { y: area.y + 1, height: area.height.saturating_sub(1), ..area }, buffer);
    }
}

fn unit(results: &SensitivityResults) -> &'static str {
    if matches!(results.output, Quantity::Current(..)) { "A" } else { "V" }
}

/// Where the ranking is taken, and the worst-case and root-sum-square spread there.
fn summary(results: &SensitivityResults, row: usize, measure: SensitivityScale) -> String {
    let (point, spread) = (&results.study.points[row], results.spreads[row]);
    if results.is_dc {
        // At DC the spread is absolute. A relative one would mean nothing for an output near zero, such as a bridge's.
        let parts = results.study.variables.iter().zip(&results.tolerances).zip(&point.derivatives);
        let shifts = parts.map(|((variable, tolerance), slope)| (variable.value * tolerance * slope.re).abs());
        let [worst, rss] =
            [shifts.clone().sum(), shifts.fold(0.0, f64::hypot)].map(|it| engineering(it, 3, unit(results)));
        return format!("{}  worst ±{worst}  RSS ±{rss}", engineering(point.response.re, 4, unit(results)));
    }
    let ([worst, rss], unit) = match measure {
        SensitivityScale::Phase => ([spread.worst.im, spread.rss.im].map(f64::to_degrees), "°"),
        _ => ([spread.worst.re, spread.rss.re].map(|share| share * DECIBELS), " dB"),
    };
    format!("{} worst {worst:.2} RSS {rss:.2}{unit}", engineering(point.hertz, 4, "Hz"))
}
