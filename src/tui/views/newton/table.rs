//! The iteration table: a row for each iteration, with unknowns, residual, step, order, damping and stage.

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

use super::commands::ArrowKey;
use super::frame::SolveFrame;
use super::layout::PageCanvas;
use super::{ClickTarget, labels};
use crate::device::Unknown;
use crate::solve::history::HistoryEntry;
use crate::solve::{DampingApplied, Outcome};
use crate::tui::theme::Theme;
use crate::tui::widgets::{Scroll, shorten};

/// The table's columns, from left to right.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum IterationColumn {
    /// An index into the unknowns shown.
    Value(usize),
    Residual,
    Step,
    /// The observed order of convergence.
    Order,
    Damping,
    /// The stage of the continuation.
    Stage,
}

#[derive(Default)]
pub struct IterationTable {
    scroll: Scroll,
    /// The number of unknowns scrolled off to the left.
    skipped: usize,
}

impl IterationTable {
    /// Scrolls sideways through the unknowns.
    pub fn shift(&mut self, arrow: ArrowKey, unknowns: usize) {
        let wanted = if arrow == ArrowKey::Left { self.skipped.saturating_sub(1) } else { self.skipped + 1 };
        self.skipped = wanted.min(unknowns.saturating_sub(1));
    }

    pub fn draw(&mut self, frame: &SolveFrame, unknowns: &[Unknown], area: Rect, canvas: &mut PageCanvas) {
        let theme = &canvas.snapshot.theme;
        let unknowns = &unknowns[self.skipped.min(unknowns.len().saturating_sub(1))..];
        let digits = frame.entries.len().to_string().len().max(2);
        let columns = columns_that_fit(frame, unknowns, usize::from(area.width).saturating_sub(digits + 1));
        let cell = |text: &str, width: usize, style| {
            let text = shorten(text, width - 1);
            Span::styled(" ".repeat(width - text.width()) + &text, style)
        };
        let headings = columns.iter().map(|(_, heading, width)| cell(heading, *width, theme.heading));
        let rows = canvas.head([cell("k", digits + 1, theme.heading)].into_iter().chain(headings).collect(), area);

        let now = frame.now.k;
        self.scroll.row = now;
        for (k, row) in self.scroll.window(frame.entries.len(), rows) {
            let entry = &frame.entries[k];
            let mark = match k {
                _ if k == now => '>',
                _ if entry.edits.is_empty() => ' ',
                _ => '*',
            };
            let cells = columns.iter().map(|&(column, _, width)| {
                let (text, style) = content(column, entry, unknowns, theme);
                cell(&text, width, if k > now { theme.dim } else { style })
            });
            let number = Span::styled(format!("{mark}{k:digits$}"), if k == now { theme.accent } else { theme.dim });
            let line: Line = [number].into_iter().chain(cells).collect();
            let emphasis = if k == now { Style::new().bold() } else { Style::new() };
            canvas.button(line.style(emphasis), row, ClickTarget::Iteration(k));
        }
    }
}

/// The most useful columns that fit, with their headings and widths.
fn columns_that_fit(
    frame: &SolveFrame,
    unknowns: &[Unknown],
    mut room: usize,
) -> Vec<(IterationColumn, String, usize)> {
    let fixed = |column, heading: &str, width| (column, heading.to_owned(), width);
    let mut values = unknowns.iter().enumerate().map(|(index, &unknown)| {
        let name = frame.circuit().unknown_name(unknown);
        let width = (name.width() + 1).clamp(9, 20);
        (IterationColumn::Value(index), name, width)
    });
    let mut wanted = Vec::from_iter(values.next());
    wanted.extend([fixed(IterationColumn::Residual, "residual", 9), fixed(IterationColumn::Step, "step", 8)]);
    if frame.entries.iter().any(|entry| labels::homotopy(&entry.iteration).is_some()) {
        wanted.push(fixed(IterationColumn::Stage, "stage", 11));
    }
    if frame.entries.iter().any(|entry| entry.iteration.damped != DampingApplied::FullStep) {
        wanted.push(fixed(IterationColumn::Damping, "damping", 11));
    }
    wanted.push(fixed(IterationColumn::Order, "order", 6));
    wanted.extend(values);
    wanted.retain(|(.., width)| room.checked_sub(*width).inspect(|&left| room = left).is_some());
    wanted.sort();
    wanted
}

fn content(column: IterationColumn, entry: &HistoryEntry, unknowns: &[Unknown], theme: &Theme) -> (String, Style) {
    let iteration = &entry.iteration;
    let tested = |size: f64, excess: f64| match excess {
        _ if !size.is_finite() => ("inf".into(), theme.error),
        ..=1.0 => (labels::norm(size), theme.good),
        _ => (labels::norm(size), theme.text),
    };
    match column {
        IterationColumn::Value(index) => match entry.x.as_ref().map(|x| x[unknowns[index].index()]) {
            Some(value) if value == 0.0 || (1e-15..1e15).contains(&value.abs()) => {
                (labels::quantity(value, 5, ""), theme.text)
            }
            Some(value) => (labels::norm(value), theme.text),
            None => ("·".into(), theme.dim),
        },
        IterationColumn::Residual => tested(iteration.residual, iteration.residual_excess),
        _ if iteration.k == 0 => (String::new(), theme.text),
        IterationColumn::Step => tested(iteration.step, iteration.step_excess),
        IterationColumn::Order => (labels::convergence_order(iteration).unwrap_or_default(), theme.text),
        IterationColumn::Damping if iteration.damped == DampingApplied::FullStep => ("full step".into(), theme.dim),
        IterationColumn::Damping => (iteration.damped.to_string(), theme.warning),
        IterationColumn::Stage => {
            let style = match iteration.stage_end {
                Some(Outcome::Converged) => theme.good,
                Some(_) => theme.error,
                None => theme.dim,
            };
            (labels::homotopy(iteration).unwrap_or_else(|| "unmodified".into()), style)
        }
    }
}
