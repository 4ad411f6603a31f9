//! A list with fuzzy search, from which one or several lines are chosen.

use std::cmp::Reverse;

use crossterm::event::{KeyCode, MouseButton, MouseEventKind};
use nucleo_matcher::pattern::{AtomKind, CaseMatching, Normalization, Pattern};
use nucleo_matcher::{Config, Matcher, Utf32Str};
use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Position, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;
use unicode_width::UnicodeWidthStr;

use super::field::TextField;
use super::{Dialog, DialogOutcome, UserInput, inner_width, open_box};
use crate::tui::context::PickerChoice;
use crate::tui::key::KeyPress;
use crate::tui::theme::Theme;
use crate::tui::widgets::{Motion, Scroll, draw_lines, pad, shorten, wrapped};

const NOTE_LINES: u16 = 5;
const MOST_ROWS: usize = 20;

pub struct Picker {
    title: String,
    choices: Vec<PickerChoice>,
    /// Whether any number of choices can be ticked.
    several: bool,
    /// A paragraph for each choice, shown beneath the list. May be empty.
    notes: Vec<String>,
    /// The width of the longest label.
    label_width: usize,
    query: TextField,
    /// Indices into `choices`, the best match first.
    shown: Vec<usize>,
    /// The user has typed a search and ticked nothing since. Enter then also ticks the current line.
    searched_since_tick: bool,
    scroll: Scroll,
    /// Where the list was last drawn.
    list: Rect,
}

impl Picker {
    pub fn new(title: impl Into<String>, choices: Vec<PickerChoice>, several: bool) -> Self {
        let row = choices.iter().position(|choice| choice.chosen && !several).unwrap_or(0);
        Self {
            title: title.into(),
            several,
            notes: Vec::new(),
            label_width: choices.iter().map(|choice| choice.label.width()).max().unwrap_or(0),
            query: TextField::default(),
            shown: (0..choices.len()).collect(),
            choices,
            searched_since_tick: false,
            scroll: Scroll { row, ..Scroll::default() },
            list: Rect::ZERO,
        }
    }

    pub fn with_notes(self, notes: Vec<String>) -> Self {
        Self { notes, ..self }
    }

    fn current(&self) -> Option<usize> {
        self.shown.get(self.scroll.row).copied()
    }

    /// Filters and ranks the choices. Fuzzy matches in the label come before substring matches in the detail, and ties
    /// go to the shorter label.
    fn search(&mut self) {
        let query = self.query.text().trim();
        self.searched_since_tick = !query.is_empty();
        self.scroll.row = 0;
        let pattern = |kind| Pattern::new(query, CaseMatching::Ignore, Normalization::Smart, kind);
        let (fuzzy, literal) = (pattern(AtomKind::Fuzzy), pattern(AtomKind::Substring));
        let (mut matcher, mut scratch) = (Matcher::new(Config::DEFAULT), Vec::new());
        let mut score = |pattern: &Pattern, text: &str| pattern.score(Utf32Str::new(text, &mut scratch), &mut matcher);
        let mut ranked = Vec::new();
        for (index, choice) in self.choices.iter().enumerate() {
            let in_label = score(&fuzzy, &choice.label);
            if in_label.is_some() || score(&literal, &choice.detail).is_some() {
                ranked.push((Reverse(in_label), if query.is_empty() { 0 } else { choice.label.len() }, index));
            }
        }
        ranked.sort_unstable();
        self.shown = ranked.into_iter().map(|(_, _, index)| index).collect();
    }

    fn tick(&mut self) {
        self.searched_since_tick = false;
        if let Some(index) = self.current() {
            self.choices[index].chosen ^= true;
        }
    }

    fn tick_all(&mut self) {
        self.searched_since_tick = false;
        let chosen = self.shown.iter().any(|&index| !self.choices[index].chosen);
        self.shown.iter().for_each(|&index| self.choices[index].chosen = chosen);
    }

    fn ticked(&self) -> impl Iterator<Item = usize> {
        (0..self.choices.len()).filter(|&index| self.choices[index].chosen)
    }

    fn accept(&mut self) -> DialogOutcome<Vec<usize>> {
        if !self.several {
            return self.current().map_or(DialogOutcome::Open, |index| DialogOutcome::Answered(vec![index]));
        }
        if let Some(index) = self.current().filter(|_| self.searched_since_tick) {
            self.choices[index].chosen = true;
        }
        DialogOutcome::Answered(self.ticked().collect())
    }

    fn line(&self, row: usize, width: usize, theme: &Theme) -> Line<'static> {
        let choice = &self.choices[self.shown[row]];
        let tick = if !self.several {
            ""
        } else if choice.chosen {
            "[x] "
        } else {
            "[ ] "
        };
        let room = width.saturating_sub(tick.len());
        let column = self.label_width.min(room * 4 / 5).max(choice.label.width().min(room));
        let label = format!("{tick}{}  ", pad(&choice.label, column));
        let detail = shorten(&choice.detail, room.saturating_sub(column + 2));
        if row == self.scroll.row {
            Line::styled(label + &detail, theme.selection)
        } else {
            Line::from(vec![Span::raw(label), Span::styled(detail, theme.dim)])
        }
    }
}

fn motion(key: KeyPress) -> Option<Motion> {
    match key.code {
        KeyCode::Up | KeyCode::BackTab => Some(Motion::Up),
        KeyCode::Down | KeyCode::Tab => Some(Motion::Down),
        KeyCode::PageUp => Some(Motion::PageUp),
        KeyCode::PageDown => Some(Motion::PageDown),
        _ if key.is_control('p') => Some(Motion::Up),
        _ if key.is_control('n') => Some(Motion::Down),
        _ => None,
    }
}

impl Dialog for Picker {
    type Answer = Vec<usize>;

    fn input(&mut self, input: UserInput) -> DialogOutcome<Vec<usize>> {
        let rows = self.shown.len();
        match input {
            UserInput::Key(key) if key.code == KeyCode::Enter => return self.accept(),
            UserInput::Key(key) if self.several && key.code == KeyCode::Char(' ') => self.tick(),
            UserInput::Key(key) if self.several && key.is_control('a') => self.tick_all(),
            UserInput::Key(key) if let Some(motion) = motion(key) => self.scroll.apply(motion, rows),
            UserInput::Mouse(mouse) => match mouse.kind {
                MouseEventKind::ScrollUp => self.scroll.apply(Motion::Up, rows),
                MouseEventKind::ScrollDown => self.scroll.apply(Motion::Down, rows),
                MouseEventKind::Down(MouseButton::Left)
                    if self.list.contains(Position::new(mouse.column, mouse.row))
                        && let Some(row) = self.scroll.row_at(mouse.row, self.list, rows) =>
                {
                    self.scroll.row = row;
                    if !self.several {
                        return self.accept();
                    }
                    self.tick();
                }
                _ => {}
            },
            _ if self.query.input(&input) => self.search(),
            _ => {}
        }
        DialogOutcome::Open
    }

    fn draw(&mut self, screen: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position> {
        let width = inner_width(screen, 72);
        let note_lines = if self.notes.is_empty() || screen.height < 16 { 0 } else { NOTE_LINES };
        let room = usize::from(screen.height.saturating_sub(5 + note_lines));
        let height = 1 + self.choices.len().min(MOST_ROWS).min(room).max(1) + usize::from(note_lines);
        let keys = match self.several {
            true => format!("{} ticked  space tick  ctrl-a all  enter accept  esc cancel", self.ticked().count()),
            false => format!("{}/{}  type to search  enter choose  esc cancel", self.shown.len(), self.choices.len()),
        };
        let inside = open_box(&self.title, &keys, (width, height), screen, buffer, theme);
        let heights = [Constraint::Length(1), Constraint::Fill(1), Constraint::Length(note_lines)];
        let [query, list, below] = inside.layout(&Layout::vertical(heights));
        self.list = list;
        for (row, line) in self.scroll.window(self.shown.len(), list) {
            self.line(row, line.width.into(), theme).render(line, buffer);
        }
        match self.current() {
            None => draw_lines([Line::styled("Nothing matches", theme.dim)], list, buffer),
            Some(index) => {
                let note = self.notes.get(index).map_or("", String::as_str);
                draw_lines(wrapped(&format!("\n{note}"), width, theme.text), below, buffer);
            }
        }
        self.query.draw(query, buffer, theme)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn answer(several: bool, keys: &str) -> Option<Vec<usize>> {
        let labels = ["v(in)", "v(outer)", "v(out)", "i(v1)"];
        let choices = labels.map(|label| PickerChoice::new(label).chosen(label == "v(in)"));
        let mut picker = Picker::new("Signals", choices.to_vec(), several);
        keys.split(' ').find_map(|key| match picker.input(UserInput::Key(key.parse().unwrap())) {
            DialogOutcome::Answered(picked) => Some(picked),
            _ => None,
        })
    }

    #[test]
    fn the_closest_match_comes_first() {
        assert_eq!(answer(false, "o u t enter"), Some(vec![2]));
        assert_eq!(answer(false, "x enter"), None);
    }

    #[test]
    fn ticks_last_across_searches() {
        assert_eq!(answer(true, "space 1 space ctrl-u enter"), Some(vec![3]));
        assert_eq!(answer(true, "o u t enter"), Some(vec![0, 2]));
        assert_eq!(answer(true, "o ctrl-a enter"), Some(vec![0, 1, 2]));
    }
}
