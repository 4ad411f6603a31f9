//! The prompt for script commands: one line at the foot of the screen, which leaves the views and the log in sight.

use crossterm::event::KeyCode;
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::Line;
use ratatui::widgets::{Clear, Widget};

use super::field::TextField;
use super::{Dialog, DialogOutcome, UserInput};
use crate::tui::theme::Theme;

const HINT: &str = "print, plot, let, alter, tran ...  up earlier  esc close";

pub struct CommandLine {
    field: TextField,
    /// The earlier commands, oldest first, and the position of the one that is shown.
    history: Vec<String>,
    recalled: usize,
}

impl CommandLine {
    pub fn new(history: Vec<String>) -> Self {
        Self { field: TextField::default(), recalled: history.len(), history }
    }

    fn recall(&mut self, position: usize) {
        self.recalled = position.min(self.history.len());
        self.field = TextField::default();
        self.field.input(&UserInput::Paste(self.history.get(self.recalled).map_or("", String::as_str)));
    }
}

impl Dialog for CommandLine {
    type Answer = String;

    fn input(&mut self, input: UserInput) -> DialogOutcome<String> {
        match input {
            UserInput::Key(key) if key.code == KeyCode::Enter => {
                return DialogOutcome::Answered(self.field.text().to_owned());
            }
            UserInput::Key(key) if key.code == KeyCode::Up => self.recall(self.recalled.saturating_sub(1)),
            UserInput::Key(key) if key.code == KeyCode::Down => self.recall(self.recalled + 1),
            _ => _ = self.field.input(&input),
        }
        DialogOutcome::Open
    }

    fn draw(&mut self, screen: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position> {
        let line = screen.rows().next_back()?;
        Clear.render(line, buffer);
        buffer.set_style(line, theme.text);
        if self.field.text().is_empty() && HINT.len() + 4 <= usize::from(line.width) {
            Line::styled(HINT, theme.dim).right_aligned().render(line, buffer);
        }
        self.field.draw(line, buffer, theme)
    }
}
