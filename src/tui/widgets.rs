//! Scrolling, borders and text layout, shared by the panes, dialogs and views.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Widget};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::theme::Theme;
use crate::netlist::Severity;
use crate::output::printable;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    Up,
    Down,
    PageUp,
    PageDown,
    First,
    Last,
}

/// The current row of a list, and the window onto it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scroll {
    pub row: usize,
    /// The first visible row.
    pub top: usize,
    /// The number of visible rows, as last drawn.
    pub height: usize,
}

impl Scroll {
    pub fn apply(&mut self, motion: Motion, rows: usize) {
        let page = self.height.saturating_sub(1).max(1);
        let wanted = match motion {
            Motion::Up => self.row.saturating_sub(1),
            Motion::Down => self.row + 1,
            Motion::PageUp => self.row.saturating_sub(page),
            Motion::PageDown => self.row + page,
            Motion::First => 0,
            Motion::Last => rows,
        };
        self.row = wanted.min(rows.saturating_sub(1));
    }

    /// Moves to a row, and centres it if it is out of sight.
    pub fn reveal(&mut self, row: usize) {
        self.row = row;
        if !(self.top..self.top + self.height).contains(&row) {
            self.top = row.saturating_sub(self.height / 2);
        }
    }

    /// Scrolls to keep the current row visible in `area`. Returns each visible row with its line of the screen.
    pub fn window(&mut self, rows: usize, area: Rect) -> impl Iterator<Item = (usize, Rect)> + use<> {
        self.height = area.height.into();
        self.row = self.row.min(rows.saturating_sub(1));
        let lowest = (self.row + 1).saturating_sub(self.height.max(1));
        self.top = self.top.min(rows.saturating_sub(self.height)).clamp(lowest, self.row);
        (self.top..rows).zip(area.rows())
    }

    /// The row drawn on line `y` of the screen.
    pub fn row_at(&self, y: u16, area: Rect, rows: usize) -> Option<usize> {
        (area.top()..area.bottom()).contains(&y).then(|| self.top + usize::from(y - area.y)).filter(|&row| row < rows)
    }
}

/// Draws a border with a title at the top and a note at the bottom. Returns the area inside it.
pub fn draw_border(title: &str, note: &str, focused: bool, area: Rect, buffer: &mut Buffer, theme: &Theme) -> Rect {
    let room = usize::from(area.width).saturating_sub(4);
    let padded = |text: &str| if text.is_empty() { String::new() } else { format!(" {} ", shorten(text, room)) };
    let (border, heading) = if focused { (theme.accent, theme.selection) } else { (theme.border, theme.heading) };
    let block = Block::bordered();
    let inside = block.inner(area);
    block.border_style(border).render(area, buffer);
    let [top, bottom] = [area.y, area.bottom().saturating_sub(1)].map(|y| Rect { y, height: 1, ..inside });
    if !inside.is_empty() {
        Span::styled(padded(title), heading.not_dim()).render(top, buffer);
        Line::from(padded(note)).right_aligned().render(bottom, buffer);
    }
    inside
}

pub fn severity_style(severity: Severity, theme: &Theme) -> Style {
    match severity {
        Severity::Error => theme.error,
        Severity::Warning => theme.warning,
    }
}

/// The longest prefix of `text` that fits in `width` cells.
fn fitting_prefix(text: &str, width: usize) -> &str {
    let mut used = 0;
    let overflows = |&(_, c): &(usize, char)| {
        used += c.width().unwrap_or(0);
        used > width
    };
    &text[..text.char_indices().find(overflows).map_or(text.len(), |(at, _)| at)]
}

/// Printable text of at most `width` cells, with an ellipsis where it is cut.
pub fn shorten(text: &str, width: usize) -> String {
    let text = printable(text);
    if text.width() <= width {
        text.into_owned()
    } else {
        format!("{}…", fitting_prefix(&text, width.saturating_sub(1)))
    }
}

/// Shortens or pads text to exactly `width` cells.
pub fn pad(text: &str, width: usize) -> String {
    let text = shorten(text, width);
    let gap = width.saturating_sub(text.width());
    text + &" ".repeat(gap)
}

/// Printable lines of at most `width` cells, broken at spaces where there are any.
pub fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines = Vec::new();
    for paragraph in text.lines().map(printable) {
        let mut rest = &*paragraph;
        loop {
            let head = fitting_prefix(rest, width.max(2));
            let whole = head.len() == rest.len() || rest[head.len()..].starts_with(' ');
            let end = head.rfind(' ').filter(|&space| !whole && space > 0).unwrap_or(head.len());
            let end = if end == 0 { rest.chars().next().map_or(0, char::len_utf8) } else { end };
            lines.push(rest[..end].to_owned());
            rest = rest[end..].trim_start();
            if rest.is_empty() {
                break;
            }
        }
    }
    lines
}

pub fn wrapped(text: &str, width: u16, style: Style) -> Vec<Line<'static>> {
    wrap(text, width.into()).into_iter().map(|line| Line::styled(line, style)).collect()
}

pub fn draw_lines<'a>(lines: impl IntoIterator<Item = Line<'a>>, area: Rect, buffer: &mut Buffer) {
    lines.into_iter().zip(area.rows()).for_each(|(line, row)| line.render(row, buffer));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_breaks_at_spaces_and_inside_long_words() {
        assert_eq!(wrap("no path to ground\nx1.x2.x3.mid", 7), ["no path", "to", "ground", "x1.x2.x", "3.mid"]);
        assert_eq!(wrap("抵抗器", 1), ["抵", "抗", "器"]);
        assert_eq!([pad("抵抗器", 4), pad("r\x1b", 3)], ["抵… ", "r? "]);
    }
}
