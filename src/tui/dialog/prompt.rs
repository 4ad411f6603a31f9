//! A question answered with a line of text.

use crossterm::event::KeyCode;
use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Position, Rect};

use super::field::TextField;
use super::{Dialog, DialogOutcome, UserInput, inner_width, open_box};
use crate::tui::context::Prompt;
use crate::tui::theme::Theme;
use crate::tui::widgets::{draw_lines, wrapped};

pub struct TextPrompt {
    prompt: Prompt,
    field: TextField,
    /// Why the last answer was rejected. Typing clears it.
    error: String,
}

impl TextPrompt {
    pub fn new(prompt: Prompt) -> Self {
        Self { field: TextField::new(&prompt.text), prompt, error: String::new() }
    }
}

impl Dialog for TextPrompt {
    type Answer = String;

    fn input(&mut self, input: UserInput) -> DialogOutcome<String> {
        if matches!(input, UserInput::Key(key) if key.code == KeyCode::Enter) {
            return DialogOutcome::Answered(self.field.text().to_owned());
        }
        if self.field.input(&input) {
            self.error.clear();
        }
        DialogOutcome::Open
    }

    fn draw(&mut self, screen: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position> {
        let width = inner_width(screen, 60);
        let notes = [wrapped(&self.error, width, theme.error), wrapped(&self.prompt.hint, width, theme.dim)].concat();
        let keys = "enter accept  esc cancel";
        let inside = open_box(&self.prompt.title, keys, (width, 1 + notes.len()), screen, buffer, theme);
        let [line, below] = inside.layout(&Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]));
        draw_lines(notes, below, buffer);
        self.field.draw(line, buffer, theme)
    }

    fn show_error(&mut self, reason: String) {
        self.error = reason;
    }
}
