//! A one-line text input, used by prompts and pickers.

use crossterm::event::{KeyCode, KeyEvent};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;
use tui_textarea::TextArea;
use unicode_width::UnicodeWidthChar;

use super::UserInput;
use crate::output::printable;
use crate::tui::theme::Theme;

#[derive(Default)]
pub struct TextField {
    area: TextArea<'static>,
}

impl TextField {
    /// The text starts selected, so typing replaces it.
    pub fn new(text: &str) -> Self {
        let mut area = TextArea::from([printable(text)]);
        area.select_all();
        Self { area }
    }

    pub fn text(&self) -> &str {
        &self.area.lines()[0]
    }

    /// True if the text changed.
    pub fn input(&mut self, input: &UserInput) -> bool {
        match *input {
            UserInput::Paste(text) => self.area.insert_str(printable(&text.trim().replace(['\r', '\n'], " "))),
            UserInput::Key(key) if key.is_control('u') => self.area.clear(),
            UserInput::Key(key) if key.is_control('m') || matches!(key.code, KeyCode::Enter | KeyCode::Tab) => false,
            UserInput::Key(key) if key.code.as_char().is_some_and(char::is_control) => false,
            UserInput::Key(key) => {
                if matches!(key.code, KeyCode::Left | KeyCode::Right | KeyCode::End) && key.modifiers.is_empty() {
                    self.area.cancel_selection();
                }
                self.area.input(KeyEvent::from(key))
            }
            UserInput::Mouse(_) => false,
        }
    }

    pub fn draw(&self, area: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position> {
        let room = usize::from(area.width).checked_sub(3).filter(|_| area.height > 0)?;
        let characters: Vec<char> = printable(self.text()).chars().collect();
        let (mut first, mut before) = (self.area.cursor().1, 0);
        while let Some(width) = first.checked_sub(1).map(|previous| characters[previous].width().unwrap_or(0))
            && before + width <= room
        {
            (first, before) = (first - 1, before + width);
        }
        let selected = self.area.selection_range().map_or(0..0, |(from, to)| from.1..to.1);
        let shown = characters.iter().enumerate().skip(first).take(room + 1).map(|(index, c)| {
            Span::styled(c.to_string(), if selected.contains(&index) { theme.selection } else { theme.text })
        });
        Line::from_iter(std::iter::once(Span::styled("> ", theme.accent)).chain(shown)).render(area, buffer);
        Some(Position::new(area.x + 2 + before as u16, area.y))
    }
}
