//! Draws the solvers page: the table of solvers, their residual curves, and a note on the selected one.

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;

use super::comparison::ComparisonPage;
use super::curves;
use crate::analysis::grid::{BenchmarkResult, BenchmarkSystem, SolverOutcome, solver_label};
use crate::tui::chart;
use crate::tui::snapshot::Snapshot;
use crate::tui::theme::Theme;
use crate::tui::widgets::{draw_lines, pad, wrapped};

const NAME_WIDTH: usize = 16;
/// The widths of the columns of figures.
const WIDTHS: [usize; 6] = [7, 7, 6, 9, 6, 8];
/// A narrow table has only this many columns of figures. The note gives the others.
const FEW_FIGURES: usize = 4;
/// From this width, the table has every figure.
const WIDTH_FOR_ALL_FIGURES: u16 = 60;
/// From this width, it has the outcome too.
const WIDTH_FOR_OUTCOME: u16 = 74;
const CHART_HEIGHT: u16 = 6;
const NOTE_HEIGHT: u16 = 2;

fn style(outcome: SolverOutcome, theme: &Theme) -> Style {
    match outcome {
        SolverOutcome::Solved => theme.good,
        SolverOutcome::NotApplicable | SolverOutcome::Stopped => theme.dim,
        SolverOutcome::OutOfTime => theme.warning,
        SolverOutcome::Failed => theme.error,
    }
}

fn columns<S: AsRef<str>>(cells: &[S], width: u16) -> String {
    let shown = if width < WIDTH_FOR_ALL_FIGURES { FEW_FIGURES } else { cells.len() };
    cells.iter().zip(WIDTHS).take(shown).map(|(cell, width)| format!("{:>width$}", cell.as_ref())).collect()
}

fn figures(entry: &BenchmarkResult, width: u16, theme: &Theme) -> Vec<Span<'static>> {
    let outcome = Span::styled(format!("  {}", entry.outcome.name()), style(entry.outcome, theme));
    match entry.figures() {
        None => vec![outcome],
        Some(cells) if width >= WIDTH_FOR_OUTCOME => vec![columns(&cells, width).into(), outcome],
        Some(cells) if entry.outcome == SolverOutcome::Solved => vec![columns(&cells, width).into()],
        Some(mut cells) => {
            // With no room for the outcome, it takes the place of the residual.
            cells[3] = if entry.outcome == SolverOutcome::OutOfTime { "too slow" } else { entry.outcome.name() }.into();
            vec![Span::styled(columns(&cells, width), outcome.style)]
        }
    }
}

fn row(comparison: &ComparisonPage, index: usize, width: u16, theme: &Theme) -> Line<'static> {
    let is_marked = index == comparison.scroll.row;
    let name = pad(&solver_label(&comparison.choices[index]), NAME_WIDTH);
    let mut spans = vec![
        Span::styled(if is_marked { ">" } else { " " }, theme.accent),
        Span::styled(name, if is_marked { theme.selection } else { theme.text }),
    ];
    match (comparison.entries.get(index), comparison.running_residuals.last()) {
        (Some(entry), _) => spans.extend(figures(entry, width, theme)),
        _ if index > comparison.entries.len() || !comparison.is_running() => {}
        (None, None) => spans.push(Span::styled("  running", theme.accent)),
        (None, Some(residual)) => {
            let cells = [
                String::new(),
                String::new(),
                (comparison.running_residuals.len() - 1).to_string(),
                format!("{residual:.1e}"),
            ];
            spans.push(Span::styled(columns(&cells, width), theme.accent));
        }
    }
    spans.into()
}

fn note(comparison: &ComparisonPage, width: u16, theme: &Theme) -> (String, Style) {
    if let Some(stepper) = &comparison.stepper {
        let k = stepper.k();
        let state = match stepper.residuals() {
            [] => "setting up".into(),
            [only] => format!("iteration 0: residual {only:.2e}"),
            [.., before, now] => format!("iteration {k}: residual {now:.2e}, {:.3} of the one before", now / before),
        };
        return match stepper.end() {
            None => (state, theme.text),
            Some(Ok(())) => (format!("converged at {state}"), theme.good),
            Some(Err(reason)) => (reason.clone(), theme.error),
        };
    }
    let Some(entry) = comparison.entries.get(comparison.scroll.row) else { return Default::default() };
    let description = &entry.report.description;
    match (entry.outcome, entry.figures()) {
        (SolverOutcome::Solved, Some([.., fill, memory])) if width < WIDTH_FOR_ALL_FIGURES => {
            (format!("{description}: fill {fill}, memory {memory}"), theme.text)
        }
        (SolverOutcome::Solved, _) => (description.clone(), theme.text),
        (SolverOutcome::OutOfTime, _) => (format!("{description} {}", entry.reason), theme.warning),
        (SolverOutcome::NotApplicable, _) => (format!("does not apply: {}", entry.reason), theme.text),
        (outcome, _) => (entry.reason.clone(), style(outcome, theme)),
    }
}

/// The line that gives the size of the system.
fn size(benchmark: &BenchmarkSystem, width: u16) -> String {
    let (unknowns, whole, entries) = (benchmark.unknowns(), benchmark.circuit_unknowns(), benchmark.entries());
    let stand_in = if benchmark.has_test_rhs { "; random right-hand side" } else { "" };
    match width {
        ..WIDTH_FOR_OUTCOME if benchmark.has_test_rhs => format!("{unknowns} unknowns{stand_in}"),
        ..WIDTH_FOR_OUTCOME => format!("{unknowns} unknowns, condensed from {whole}"),
        _ => format!("{unknowns} unknowns, condensed from {whole}; {entries} entries{stand_in}"),
    }
}

pub fn draw(comparison: &mut ComparisonPage, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot) {
    let theme = &snapshot.theme;
    let Some(benchmark) = &comparison.benchmark else {
        let stopped = format!("Stopped. Press {} to run the solvers.", snapshot.key("solvers.again"));
        let (text, style) = match &comparison.error {
            Some(error) => (error.as_str(), theme.error),
            None => (if comparison.is_running() { "Preparing the matrix" } else { &stopped }, theme.dim),
        };
        return draw_lines(wrapped(text, area.width, style), area, buffer);
    };
    let (text, note_style) = note(comparison, area.width, theme);
    let note = wrapped(&text, area.width, note_style);
    let note_height = (note.len() as u16).max(NOTE_HEIGHT).min(area.height / 4);
    let [head, body, foot] = area.layout(&Layout::vertical([Length(1), Fill(1), Length(note_height)]));
    Line::styled(size(benchmark, area.width), theme.dim).render(head, buffer);
    draw_lines(note, foot, buffer);

    let whole = comparison.choices.len() as u16 + 1;
    let [table, curves] = match body.height {
        height if height < whole + 2 * CHART_HEIGHT && body.width >= WIDTH_FOR_OUTCOME => {
            let width = if body.width >= WIDTH_FOR_ALL_FIGURES + 45 { WIDTH_FOR_ALL_FIGURES } else { 46 };
            body.layout(&Layout::horizontal([Length(width), Fill(1)]).spacing(1))
        }
        ..10 => [body, Rect::ZERO],
        height => body.layout(&Layout::vertical([Length(whole.min(height - CHART_HEIGHT)), Fill(1)])),
    };
    let [heading, rows] = table.layout(&Layout::vertical([Length(1), Fill(1)]));
    let place =
        if table.height < whole { format!(" {}/{}", comparison.scroll.row + 1, whole - 1) } else { String::new() };
    let names = format!(" {}", pad(&format!("solver{place}"), NAME_WIDTH));
    let outcome = if table.width >= WIDTH_FOR_OUTCOME { "  outcome" } else { "" };
    Line::styled(names + &columns(&BenchmarkResult::HEADINGS, table.width) + outcome, theme.heading)
        .render(heading, buffer);
    comparison.rows = rows;
    for (index, line) in comparison.scroll.window(comparison.choices.len(), rows) {
        row(comparison, index, table.width, theme).render(line, buffer);
    }
    if !curves.is_empty() {
        chart::draw(
            &curves::chart(comparison, curves.height >= 2 * CHART_HEIGHT && curves.width >= WIDTH_FOR_OUTCOME),
            curves,
            buffer,
            snapshot,
        );
    }
}
