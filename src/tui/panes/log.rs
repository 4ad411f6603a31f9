//! The solver log: a pane of notes, warnings and errors.

use std::collections::VecDeque;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Line;

use crate::netlist::Severity;
use crate::tui::runner::{DeckLocation, LocatedDiagnostic};
use crate::tui::theme::Theme;
use crate::tui::widgets::{Motion, Scroll, draw_lines, severity_style, wrapped};

const MOST_ENTRIES: usize = 2000;

pub struct LogEntry {
    text: String,
    severity: Option<Severity>,
    location: Option<DeckLocation>,
    /// It concerns the current version of the deck, and is removed when the deck is loaded or tuned again.
    until_reload: bool,
}

impl LogEntry {
    pub fn note(text: String) -> Self {
        Self { text, severity: None, location: None, until_reload: false }
    }

    pub fn problem(problem: LocatedDiagnostic) -> Self {
        Self {
            severity: Some(problem.diagnostic.severity),
            location: problem.location.clone(),
            ..Self::note(problem.to_string())
        }
    }

    pub fn until_reload(self) -> Self {
        Self { until_reload: true, ..self }
    }
}

#[derive(Default)]
pub struct LogPane {
    entries: VecDeque<LogEntry>,
    /// Its rows are entries, not screen lines. A cursor on the last entry follows new ones.
    scroll: Scroll,
    /// The index of the entry on each screen line, as last drawn.
    shown: Vec<usize>,
}

impl LogPane {
    /// Adds an entry. A run's notes are inserted above its warnings and errors, so that those stay in view.
    pub fn push(&mut self, entry: LogEntry) {
        if self.scroll.row + 1 >= self.entries.len() {
            self.scroll.row = self.entries.len();
        }
        let stays_below = |other: &&LogEntry| {
            entry.until_reload && entry.severity.is_none() && other.until_reload && other.severity.is_some()
        };
        let below = self.entries.iter().rev().take_while(stays_below).count();
        self.entries.insert(self.entries.len() - below, entry);
        if self.entries.len() > MOST_ENTRIES {
            self.entries.pop_front();
            self.scroll.row = self.scroll.row.saturating_sub(1);
        }
    }

    pub fn drop_outdated(&mut self) {
        self.entries.retain(|entry| !entry.until_reload);
        self.apply(Motion::Last);
    }

    pub fn apply(&mut self, motion: Motion) {
        self.scroll.apply(motion, self.entries.len());
    }

    pub fn click(&mut self, line: usize) {
        self.scroll.row = self.shown.get(line).copied().unwrap_or(self.scroll.row);
    }

    /// The place in the deck that the current entry refers to.
    pub fn location(&self) -> Option<&DeckLocation> {
        self.entries.get(self.scroll.row)?.location.as_ref()
    }

    /// The numbers of errors and warnings, for the pane's bottom border, since the entries may have scrolled out of
    /// view.
    pub fn summary(&self) -> String {
        let count =
            |(severity, noun)| match self.entries.iter().filter(|entry| entry.severity == Some(severity)).count() {
                0 => None,
                1 => Some(format!("1 {noun}")),
                many => Some(format!("{many} {noun}s")),
            };
        let counts = [(Severity::Error, "error"), (Severity::Warning, "warning")].into_iter().filter_map(count);
        counts.collect::<Vec<_>>().join(", ")
    }

    pub fn draw(&mut self, area: Rect, focused: bool, buffer: &mut Buffer, theme: &Theme) {
        let (current, height) = (self.scroll.row, usize::from(area.height));
        let lines_of = |index: usize| -> Vec<Line> {
            let Some(entry) = self.entries.get(index) else { return Vec::new() };
            let style = entry.severity.map_or(theme.text, |severity| severity_style(severity, theme));
            wrapped(&entry.text, area.width, if focused && index == current { theme.selection } else { style })
        };
        // Find the earliest entry that can be at the top with the current one still wholly visible.
        let (mut highest, mut used) = (current, lines_of(current).len());
        while highest > 0 && used + lines_of(highest - 1).len() <= height {
            highest -= 1;
            used += lines_of(highest).len();
        }
        let top = if current + 1 >= self.entries.len() { highest } else { self.scroll.top.clamp(highest, current) };
        let numbered =
            (top..self.entries.len()).flat_map(|index| lines_of(index).into_iter().map(move |line| (index, line)));
        let (shown, lines): (Vec<_>, Vec<_>) = numbered.take(height).unzip();
        draw_lines(lines, area, buffer);
        (self.shown, self.scroll.top, self.scroll.height) = (shown, top, height);
    }
}
