//! A scrollable page of headings and two-column rows, for the help and for an element's details.

use std::convert::Infallible;

use crossterm::event::{KeyCode, MouseEventKind};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

use super::{Dialog, DialogOutcome, UserInput, inner_width, open_box};
use crate::tui::theme::Theme;
use crate::tui::widgets::{draw_lines, pad, wrap};

const WIDEST_TERM: usize = 18;

enum PageEntry {
    Heading(String),
    Row { term: String, text: String },
}

pub struct TextPage {
    title: String,
    entries: Vec<PageEntry>,
    /// The first visible line.
    top: usize,
    /// The number of visible lines, as last drawn.
    height: usize,
}

impl TextPage {
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), entries: Vec::new(), top: 0, height: 1 }
    }

    pub fn heading(&mut self, text: impl Into<String>) {
        self.entries.push(PageEntry::Heading(text.into()));
    }

    pub fn row(&mut self, term: impl Into<String>, text: impl Into<String>) {
        self.entries.push(PageEntry::Row { term: term.into(), text: text.into() });
    }

    fn lines(&self, width: usize, theme: &Theme) -> Vec<Line<'static>> {
        let terms =
            self.entries.iter().map(|entry| if let PageEntry::Row { term, .. } = entry { term.width() } else { 0 });
        let column = terms.max().unwrap_or(0).min(WIDEST_TERM).min(width / 2);
        let mut lines = Vec::new();
        for entry in &self.entries {
            match entry {
                PageEntry::Heading(text) => {
                    lines.extend((!lines.is_empty()).then(Line::default));
                    lines.extend(wrap(text, width).into_iter().map(|line| Line::styled(line, theme.heading)));
                }
                PageEntry::Row { term, text } => {
                    let (terms, texts) = (wrap(term, column), wrap(text, width.saturating_sub(column + 2)));
                    let part = |parts: &[String], row: usize| parts.get(row).cloned().unwrap_or_default();
                    lines.extend((0..terms.len().max(texts.len())).map(|row| {
                        let term = Span::styled(pad(&part(&terms, row), column + 2), theme.accent);
                        Line::from(vec![term, Span::raw(part(&texts, row))])
                    }));
                }
            }
        }
        lines
    }
}

impl Dialog for TextPage {
    type Answer = Infallible;

    fn input(&mut self, input: UserInput) -> DialogOutcome<Infallible> {
        let page = self.height as isize;
        let lines = match input {
            UserInput::Key(key) => match key.code {
                KeyCode::Char('q' | '?') | KeyCode::Enter | KeyCode::F(1) => return DialogOutcome::Cancelled,
                KeyCode::Up | KeyCode::Char('k') => -1,
                KeyCode::Down | KeyCode::Char('j') => 1,
                KeyCode::PageUp => -page,
                KeyCode::PageDown | KeyCode::Char(' ') => page,
                KeyCode::Home => isize::MIN,
                KeyCode::End => isize::MAX,
                _ => 0,
            },
            UserInput::Mouse(mouse) => match mouse.kind {
                MouseEventKind::Down(_) => return DialogOutcome::Cancelled,
                MouseEventKind::ScrollUp => -3,
                MouseEventKind::ScrollDown => 3,
                _ => 0,
            },
            UserInput::Paste(_) => 0,
        };
        self.top = self.top.saturating_add_signed(lines);
        DialogOutcome::Open
    }

    fn draw(&mut self, screen: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position> {
        let width = inner_width(screen, 84);
        let lines = self.lines(width.into(), theme);
        self.height = lines.len().min(usize::from(screen.height).saturating_sub(4)).max(1);
        self.top = self.top.min(lines.len().saturating_sub(self.height));
        let keys = match lines.len() {
            all if all > self.height => format!("{}/{all}  j k space scroll  esc close", self.top + self.height),
            _ => "esc close".to_owned(),
        };
        let inside = open_box(&self.title, &keys, (width, self.height), screen, buffer, theme);
        draw_lines(lines.into_iter().skip(self.top), inside, buffer);
        None
    }
}
