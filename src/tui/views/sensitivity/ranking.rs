//! The parameters, from the one that matters most.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Cell, Row, Table, Widget};

use super::charts::{Display, Measure};
use super::subject::Findings;
use crate::analysis::frequency_domain::sensitivity::{DECIBELS, Origin};
use crate::netlist::{Quantity, engineering, spice_number};
use crate::tui::snapshot::Snapshot;
use crate::tui::widgets::shorten;

/// The summary and the headings.
const HEAD: u16 = 2;

#[derive(Default)]
pub struct Ranking {
    /// Each variable's index and effect.
    entries: Vec<(usize, f64)>,
    /// The point and the measure that `entries` are for.
    basis: Option<(usize, Measure)>,
    place: usize,
    first_shown: usize,
    /// Where it was last drawn.
    pub area: Rect,
}

impl Ranking {
    pub fn forget_order(&mut self) {
        self.basis = None;
    }

    pub fn update(&mut self, findings: &Findings, row: usize, measure: Measure) {
        if self.basis.replace((row, measure)) == Some((row, measure)) {
            return;
        }
        let point = &findings.study.points[row];
        let parts =
            findings.study.variables.iter().enumerate().filter(|(_, it)| !matches!(it.origin, Origin::Amplitude(_)));
        let effect = |index: usize, value: f64| match findings.is_dc {
            true => point.slopes[index].re * value / 100.0,
            false => measure.of(point, index, value),
        };
        self.entries = parts.map(|(index, variable)| (index, effect(index, variable.value))).collect();
        // Effects that differ by rounding alone keep the deck's order.
        self.entries.sort_by(|a, b| (b.1.abs() as f32).total_cmp(&(a.1.abs() as f32)));
        self.step(0);
    }

    pub fn order(&self) -> impl Iterator<Item = usize> {
        self.entries.iter().map(|&(index, _)| index)
    }

    pub fn selected(&self) -> Option<usize> {
        self.order().nth(self.place)
    }

    pub fn step(&mut self, rows: isize) {
        self.place = self.place.saturating_add_signed(rows).min(self.entries.len().saturating_sub(1));
    }

    pub fn click(&mut self, row: u16) {
        if let Some(below) = row.checked_sub(self.area.y + HEAD) {
            self.place = self.first_shown;
            self.step(below as isize);
        }
    }

    pub fn draw(
        &mut self,
        findings: &Findings,
        display: &Display,
        area: Rect,
        buffer: &mut Buffer,
        snapshot: &Snapshot,
    ) {
        let (theme, room) = (&snapshot.theme, usize::from(area.height.saturating_sub(HEAD)).max(1));
        self.area = area;
        self.first_shown = self.first_shown.clamp((self.place + 1).saturating_sub(room), self.place);
        let row = self.basis.map_or(0, |(row, _)| row);
        Line::styled(shorten(&summary(findings, row, display.measure), area.width.into()), theme.heading)
            .render(area, buffer);

        let shown = self.entries.iter().enumerate().skip(self.first_shown).take(room);
        let variables = &findings.study.variables;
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
        let rows = shown.map(|(place, &(index, effect))| {
            let (variable, tolerance) = (&variables[index], findings.tolerances[index]);
            let mark = if place == self.place {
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
            Row::new(row).style(if place == self.place && snapshot.focused { theme.selection } else { theme.text })
        });
        let effect =
            if findings.is_dc { format!("{} per 1%", unit(findings)) } else { display.measure.heading().into() };
        let headings = Row::new(cells(vec![" name".into(), "value".into(), "tol".into(), effect])).style(theme.dim);
        let table = Table::new(rows, widths.iter().copied().chain([bar]).map(Constraint::Length)).header(headings);
        table.render(Rect { y: area.y + 1, height: area.height.saturating_sub(1), ..area }, buffer);
    }
}

fn unit(findings: &Findings) -> &'static str {
    if matches!(findings.output, Quantity::Current(..)) { "A" } else { "V" }
}

/// Where the ranking is taken, and the worst-case and root-sum-square spread there.
fn summary(findings: &Findings, row: usize, measure: Measure) -> String {
    let (point, spread) = (&findings.study.points[row], findings.spreads[row]);
    if findings.is_dc {
        // Summed afresh, since a share of a balanced output would say nothing.
        let parts = findings.study.variables.iter().zip(&findings.tolerances).zip(&point.slopes);
        let shifts = parts.map(|((variable, tolerance), slope)| (variable.value * tolerance * slope.re).abs());
        let [worst, rss] =
            [shifts.clone().sum(), shifts.fold(0.0, f64::hypot)].map(|it| engineering(it, 3, unit(findings)));
        return format!("{}  worst ±{worst}  RSS ±{rss}", engineering(point.response.re, 4, unit(findings)));
    }
    let ([worst, rss], unit) = match measure {
        Measure::Phase => ([spread.worst.im, spread.rss.im].map(f64::to_degrees), "°"),
        _ => ([spread.worst.re, spread.rss.re].map(|share| share * DECIBELS), " dB"),
    };
    format!("{} worst {worst:.2} RSS {rss:.2}{unit}", engineering(point.hertz, 4, "Hz"))
}
