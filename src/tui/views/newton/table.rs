//! One row for each iteration.

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

use super::commands::Arrow;
use super::frame::Frame;
use super::layout::Canvas;
use super::{Target, words};
use crate::device::Unknown;
use crate::solve::history::HistoryEntry;
use crate::solve::{DampingApplied, Outcome};
use crate::tui::theme::Theme;
use crate::tui::widgets::{Scroll, shorten};

/// In the order in which they stand.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Column {
    /// An index into the unknowns shown.
    Value(usize),
    Residual,
    Step,
    Order,
    Damping,
    Aid,
}

#[derive(Default)]
pub struct Table {
    scroll: Scroll,
    /// The unknowns scrolled off to the left.
    skipped: usize,
}

impl Table {
    pub fn shift(&mut self, arrow: Arrow, unknowns: usize) {
        let wanted = if arrow == Arrow::Left { self.skipped.saturating_sub(1) } else { self.skipped + 1 };
        self.skipped = wanted.min(unknowns.saturating_sub(1));
    }

    pub fn draw(&mut self, frame: &Frame, unknowns: &[Unknown], area: Rect, canvas: &mut Canvas) {
        let theme = &canvas.snapshot.theme;
        let unknowns = &unknowns[self.skipped.min(unknowns.len().saturating_sub(1))..];
        let digits = frame.entries.len().to_string().len().max(2);
        let columns = fitting(frame, unknowns, usize::from(area.width).saturating_sub(digits + 1));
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
            canvas.button(line.style(emphasis), row, Target::Iteration(k));
        }
    }
}

/// The most useful columns that fit, with their headings and widths.
fn fitting(frame: &Frame, unknowns: &[Unknown], mut room: usize) -> Vec<(Column, String, usize)> {
    let fixed = |column, heading: &str, width| (column, heading.to_owned(), width);
    let mut values = unknowns.iter().enumerate().map(|(index, &unknown)| {
        let name = frame.circuit().unknown_name(unknown);
        let width = (name.width() + 1).clamp(9, 20);
        (Column::Value(index), name, width)
    });
    let mut wanted = Vec::from_iter(values.next());
    wanted.extend([fixed(Column::Residual, "residual", 9), fixed(Column::Step, "step", 8)]);
    if frame.entries.iter().any(|entry| words::aid(&entry.iteration).is_some()) {
        wanted.push(fixed(Column::Aid, "stage", 11));
    }
    if frame.entries.iter().any(|entry| entry.iteration.damped != DampingApplied::FullStep) {
        wanted.push(fixed(Column::Damping, "damping", 11));
    }
    wanted.push(fixed(Column::Order, "order", 6));
    wanted.extend(values);
    wanted.retain(|(.., width)| room.checked_sub(*width).inspect(|&left| room = left).is_some());
    wanted.sort();
    wanted
}

fn content(column: Column, entry: &HistoryEntry, unknowns: &[Unknown], theme: &Theme) -> (String, Style) {
    let iteration = &entry.iteration;
    let tested = |size: f64, excess: f64| match excess {
        _ if !size.is_finite() => ("inf".into(), theme.error),
        ..=1.0 => (words::norm(size), theme.good),
        _ => (words::norm(size), theme.text),
    };
    match column {
        Column::Value(index) => match entry.x.as_ref().map(|x| x[unknowns[index].index()]) {
            Some(value) if value == 0.0 || (1e-15..1e15).contains(&value.abs()) => {
                (words::quantity(value, 5, ""), theme.text)
            }
            Some(value) => (words::norm(value), theme.text),
            None => ("·".into(), theme.dim),
        },
        Column::Residual => tested(iteration.residual, iteration.residual_excess),
        _ if iteration.k == 0 => (String::new(), theme.text),
        Column::Step => tested(iteration.step, iteration.step_excess),
        Column::Order => (words::order(iteration).unwrap_or_default(), theme.text),
        Column::Damping if iteration.damped == DampingApplied::FullStep => ("full step".into(), theme.dim),
        Column::Damping => (iteration.damped.to_string(), theme.warning),
        Column::Aid => {
            let style = match iteration.stage_end {
                Some(Outcome::Converged) => theme.good,
                Some(_) => theme.error,
                None => theme.dim,
            };
            (words::aid(iteration).unwrap_or_else(|| "unaided".into()), style)
        }
    }
}
