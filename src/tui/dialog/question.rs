//! A question answered with one key.

use crossterm::event::{KeyCode, MouseButton, MouseEventKind};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};

use super::{Dialog, DialogOutcome, UserInput, inner_width, open_box};
use crate::tui::theme::Theme;
use crate::tui::widgets::{draw_lines, wrapped};

pub struct Question {
    title: &'static str,
    text: String,
    answers: &'static [(char, &'static str)],
    /// Where the answers were drawn, a line each.
    list: Rect,
}

impl Question {
    pub fn new(title: &'static str, text: String, answers: &'static [(char, &'static str)]) -> Self {
        Self { title, text, answers, list: Rect::ZERO }
    }
}

impl Dialog for Question {
    type Answer = char;

    fn input(&mut self, input: UserInput) -> DialogOutcome<char> {
        let answer = match input {
            UserInput::Key(key) if !key.is_shortcut() => {
                self.answers.iter().find(|(c, _)| key.code == KeyCode::Char(*c))
            }
            UserInput::Mouse(mouse)
                if mouse.kind == MouseEventKind::Down(MouseButton::Left)
                    && self.list.contains(Position::new(mouse.column, mouse.row)) =>
            {
                self.answers.get(usize::from(mouse.row - self.list.y))
            }
            _ => None,
        };
        answer.map_or(DialogOutcome::Open, |&(key, _)| DialogOutcome::Answered(key))
    }

    fn draw(&mut self, screen: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position> {
        let width = inner_width(screen, 60);
        let text = wrapped(&self.text, width, theme.text);
        let size = (width, text.len() + 1 + self.answers.len());
        let inside = open_box(self.title, "esc cancel", size, screen, buffer, theme);
        let height = inside.height.min(self.answers.len() as u16);
        self.list = Rect { y: inside.bottom() - height, height, ..inside };
        draw_lines(text, Rect { height: inside.height - height, ..inside }, buffer);
        let line =
            |&(key, meaning)| Line::from(vec![Span::styled(format!("{key}  "), theme.accent), Span::raw(meaning)]);
        draw_lines(self.answers.iter().map(line), self.list, buffer);
        None
    }
}
