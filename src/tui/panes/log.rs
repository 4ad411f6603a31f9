//! The solver log.

use std::collections::VecDeque;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Line;

use crate::netlist::Severity;
use crate::tui::engine::{Problem, Site};
use crate::tui::theme::Theme;
use crate::tui::widgets::{Motion, Scroll, draw_lines, severity_style, wrapped};

const MOST_ENTRIES: usize = 2000;

pub struct Entry {
    text: String,
    severity: Option<Severity>,
    site: Option<Site>,
    /// It speaks of one version of the deck, and goes when that does.
    passing: bool,
}

impl Entry {
    pub fn note(text: String) -> Self {
        Self { text, severity: None, site: None, passing: false }
    }

    pub fn problem(problem: Problem) -> Self {
        Self {
            severity: Some(problem.diagnostic.severity),
            site: problem.site.clone(),
            ..Self::note(problem.to_string())
        }
    }

    pub fn passing(self) -> Self {
        Self { passing: true, ..self }
    }
}

#[derive(Default)]
pub struct Log {
    entries: VecDeque<Entry>,
    /// Counts entries. While it is on the last one, it follows new ones.
    scroll: Scroll,
    /// The entry on each line, as last drawn.
    shown: Vec<usize>,
}

impl Log {
    /// The run's notes go above its problems, which so stay in sight.
    pub fn push(&mut self, entry: Entry) {
        if self.scroll.row + 1 >= self.entries.len() {
            self.scroll.row = self.entries.len();
        }
        let stays_below =
            |other: &&Entry| entry.passing && entry.severity.is_none() && other.passing && other.severity.is_some();
        let below = self.entries.iter().rev().take_while(stays_below).count();
        self.entries.insert(self.entries.len() - below, entry);
        if self.entries.len() > MOST_ENTRIES {
            self.entries.pop_front();
            self.scroll.row = self.scroll.row.saturating_sub(1);
        }
    }

    pub fn drop_passing(&mut self) {
        self.entries.retain(|entry| !entry.passing);
        self.apply(Motion::Last);
    }

    pub fn apply(&mut self, motion: Motion) {
        self.scroll.apply(motion, self.entries.len());
    }

    pub fn click(&mut self, line: usize) {
        self.scroll.row = self.shown.get(line).copied().unwrap_or(self.scroll.row);
    }

    /// What the current entry is about.
    pub fn site(&self) -> Option<&Site> {
        self.entries.get(self.scroll.row)?.site.as_ref()
    }

    /// For the pane's foot: warnings scroll out of sight, so they are counted.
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
        // The highest entry from which the current one is still seen whole.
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
