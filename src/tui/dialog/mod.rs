//! Modal dialogs: boxes drawn over the panes, which take all input until they are answered or cancelled.

mod command_line;
mod field;
mod page;
mod picker;
mod prompt;
mod question;

use crossterm::event::MouseEvent;
use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Margin, Position, Rect};
use ratatui::widgets::{Clear, Widget};

pub use command_line::CommandLine;
pub use page::TextPage;
pub use picker::Picker;
pub use prompt::TextPrompt;
pub use question::Question;

use super::key::KeyPress;
use super::theme::Theme;
use super::widgets::draw_border;

pub enum UserInput<'a> {
    Key(KeyPress),
    Paste(&'a str),
    Mouse(MouseEvent),
}

pub enum DialogOutcome<A> {
    Open,
    Cancelled,
    Answered(A),
}

pub trait Dialog {
    type Answer;

    /// Esc and Ctrl-C close any dialog, and never come here.
    fn input(&mut self, input: UserInput) -> DialogOutcome<Self::Answer>;

    /// Returns where the terminal's cursor belongs.
    fn draw(&mut self, screen: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position>;

    /// Called when the answer was rejected and the dialog stays open.
    fn show_error(&mut self, _reason: String) {}
}

/// The inner width of a dialog that would like `wanted` cells. If only a thin margin would be left beside it, it takes
/// the screen's whole width.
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
    draw_border(title, keys, true, area, buffer, theme).inner(Margin::new(1, 0))
}
