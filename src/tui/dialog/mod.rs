//! Boxes that take the keys until they are answered.

mod field;
mod page;
mod picker;
mod prompt;
mod question;

use crossterm::event::MouseEvent;
use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Margin, Position, Rect};
use ratatui::widgets::{Clear, Widget};

pub use page::Page;
pub use picker::Picker;
pub use prompt::TextPrompt;
pub use question::Question;

use super::key::Key;
use super::theme::Theme;
use super::widgets::frame;

pub enum Input<'a> {
    Key(Key),
    Paste(&'a str),
    Mouse(MouseEvent),
}

pub enum Outcome<A> {
    Open,
    Cancelled,
    Answered(A),
}

pub trait Dialog {
    type Answer;

    /// Esc and Ctrl-C close any dialog, and never come here.
    fn input(&mut self, input: Input) -> Outcome<Self::Answer>;

    /// Returns where the terminal's cursor belongs.
    fn draw(&mut self, screen: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position>;

    /// Its answer was refused, so it stays open.
    fn refuse(&mut self, _reason: String) {}
}

/// The width inside a box that would like `wanted`. It takes the whole width rather than leave scraps beside it.
fn inner_width(screen: Rect, wanted: u16) -> u16 {
    let room = screen.width.saturating_sub(4);
    if wanted + 8 > room { room } else { wanted }
}

/// Clears and frames the middle of the screen. Returns the inside, which is at most `width` by `height`.
fn open_box(
    title: &str,
    keys: &str,
    (width, height): (u16, usize),
    screen: Rect,
    buffer: &mut Buffer,
    theme: &Theme,
) -> Rect {
    let height = u16::try_from(height + 2).unwrap_or(u16::MAX).min(screen.height);
    let area = screen.centered(Constraint::Length(width + 4), Constraint::Length(height));
    Clear.render(area, buffer);
    buffer.set_style(area, theme.text);
    frame(title, keys, true, area, buffer, theme).inner(Margin::new(1, 0))
}
