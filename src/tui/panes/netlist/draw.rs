//! Draws the netlist: gutter, highlighted text, and a footer that explains the line under the cursor.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Position, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;
use unicode_width::UnicodeWidthChar;

use super::NetlistPane;
use super::syntax::{self, TokenKind};
use crate::output::printable;
use crate::tui::deck::{IndexedText, TextPosition};
use crate::tui::runner::LocatedDiagnostic;
use crate::tui::theme::Theme;
use crate::tui::widgets::{draw_lines, severity_style, wrapped};

const TAB_WIDTH: usize = 4;
const MOST_FOOTER_LINES: usize = 3;

/// The character to draw for `c` at screen column `cell`, and its width. Control and zero-width characters become `?`,
/// so that every character can be seen and deleted.
fn glyph(c: char, cell: usize) -> (char, usize) {
    match c.width() {
        _ if c == '\t' => (' ', TAB_WIDTH - cell % TAB_WIDTH),
        Some(width @ 1..) if printable(c.encode_utf8(&mut [0; 4])).starts_with(c) => (c, width),
        _ => ('?', 1),
    }
}

/// The screen column of the character with index `column`.
pub fn cell_of(line: &str, column: usize) -> usize {
    line.chars().take(column).fold(0, |cell, c| cell + glyph(c, cell).1)
}

/// The index of the character drawn at screen column `wanted`.
pub fn column_at(line: &str, wanted: usize) -> usize {
    let mut cell = 0;
    let fits = |&c: &char| {
        cell += glyph(c, cell).1;
        cell <= wanted
    };
    line.chars().take_while(fits).count()
}

fn token_style(token: TokenKind, theme: &Theme) -> Style {
    match token {
        TokenKind::Title => theme.heading,
        TokenKind::Comment => theme.comment,
        TokenKind::Command => theme.command,
        TokenKind::Element => theme.element,
        TokenKind::Number => theme.number,
        TokenKind::Expression => theme.expression,
        TokenKind::Word => Style::new(),
    }
}

fn on_row<'a>(problems: &'a [&'a LocatedDiagnostic], row: usize) -> impl Iterator<Item = &'a LocatedDiagnostic> {
    problems
        .iter()
        .copied()
        .filter(move |problem| problem.in_main_file().is_some_and(|location| location.start.row == row))
}

impl NetlistPane {
    /// Returns where the terminal's cursor belongs. `problems` has errors first.
    pub fn draw(
        &mut self,
        text: &IndexedText,
        problems: &[&LocatedDiagnostic],
        focused: bool,
        area: Rect,
        buffer: &mut Buffer,
        theme: &Theme,
    ) -> Option<Position> {
        let mut footer = if focused { self.footer(text, problems, area.width, theme) } else { Vec::new() };
        footer.truncate(MOST_FOOTER_LINES.min(usize::from(area.height / 3)));
        let [body, below] =
            area.layout(&Layout::vertical([Constraint::Fill(1), Constraint::Length(footer.len() as u16)]));
        draw_lines(footer, below, buffer);

        let digits = text.rows().ilog10() as usize + 1;
        let [gutter, text_area] =
            body.layout(&Layout::horizontal([Constraint::Length(digits as u16 + 2), Constraint::Fill(1)]));
        self.text_area = text_area;
        let cursor_cell = cell_of(text.line(self.scroll.row), self.column);
        if self.is_editing() {
            self.show_cell(cursor_cell + 1);
            self.show_cell(cursor_cell);
        }
        let mut cursor = None;
        for (row, line) in self.scroll.window(text.rows(), text_area) {
            let current = row == self.scroll.row;
            let (mark, style) = match on_row(problems, row).next().map(|problem| &problem.diagnostic) {
                Some(found) => (if found.is_error() { 'E' } else { 'W' }, severity_style(found.severity, theme)),
                None if current => ('>', theme.accent),
                None => (' ', theme.dim),
            };
            let style = if current && focused { theme.selection } else { style };
            Span::styled(format!("{mark}{:digits$}", row + 1), style)
                .render(Rect { y: line.y, height: 1, ..gutter }, buffer);
            self.draw_line(text.line(row), row, problems, line, buffer, theme);
            if current && self.is_editing() && !line.is_empty() {
                cursor = Some(Position::new(line.x + (cursor_cell - self.left) as u16, line.y));
            }
        }
        cursor
    }

    fn draw_line(
        &self,
        line: &str,
        row: usize,
        problems: &[&LocatedDiagnostic],
        area: Rect,
        buffer: &mut Buffer,
        theme: &Theme,
    ) {
        let right = self.left + usize::from(area.width);
        let line = &line[..line.char_indices().nth(right + 1 + self.search.len()).map_or(line.len(), |(at, _)| at)];
        let tokens = syntax::tokens(line, row);
        let (lowered, search) = (line.to_ascii_lowercase(), self.search.to_ascii_lowercase());
        let matches: Vec<_> = lowered.match_indices(&search).map(|(at, found)| at..at + found.len()).collect();
        let marks: Vec<_> =
            on_row(problems, row).filter_map(|problem| Some((problem.in_main_file()?, problem))).collect();
        let selection = self.selection().map(|(from, to)| from..to).unwrap_or_default();
        let mut cell = 0;
        for (column, (byte, c)) in line.char_indices().enumerate() {
            let (start, (look, width)) = (cell, glyph(c, cell));
            cell += width;
            if cell > right {
                // Mark the cut, or a truncated number would be misread as a smaller one.
                if let Some(last) = area.columns().next_back() {
                    Span::styled("…", theme.text.patch(theme.dim)).render(last, buffer);
                }
                break;
            } else if start < self.left {
                continue;
            }
            let marked = marks.iter().find(|(location, _)| {
                (location.start.column..location.start.column + location.length).contains(&column)
            });
            let style = if selection.contains(&TextPosition { row, column }) {
                theme.selection
            } else if matches.iter().any(|found| found.contains(&byte)) {
                theme.warning.reversed()
            } else if let Some((_, problem)) = marked {
                severity_style(problem.diagnostic.severity, theme).underlined()
            } else {
                let token = tokens.iter().find(|(range, _)| range.contains(&byte));
                token.map_or_else(Style::new, |&(_, token)| token_style(token, theme))
            };
            let x = area.x + (start - self.left) as u16;
            buffer.set_style(Rect::new(x, area.y, width as u16, 1), style);
            buffer[(x, area.y)].set_char(look);
        }
    }

    /// The completion candidates, or else the current line's diagnostic and the syntax of its card.
    fn footer(
        &self,
        text: &IndexedText,
        problems: &[&LocatedDiagnostic],
        width: u16,
        theme: &Theme,
    ) -> Vec<Line<'static>> {
        if let Some(completion) = self.completion.as_ref().filter(|completion| completion.candidates.len() != 1) {
            let (earlier, rest) = completion.candidates.split_at(completion.current);
            let Some((current, later)) = rest.split_first() else {
                return wrapped("No name matches", width, theme.dim);
            };
            let others = format!(" {}", [later, earlier].concat().join(" "));
            let spans = [(current, theme.selection), (&others, theme.accent)];
            return vec![
                spans.into_iter().map(|(names, style)| Span::styled(printable(names).into_owned(), style)).collect(),
            ];
        }
        let cursor = self.cursor();
        let byte = text.offset(cursor) - text.offset(TextPosition { column: 0, ..cursor });
        let form = syntax::hint(text, cursor.row.min(text.rows() - 1), byte).filter(|_| self.is_editing());
        let problem = on_row(problems, cursor.row).next();
        let form = form.filter(|form| problem.is_none_or(|problem| !problem.explanation().contains(form)));
        let form = wrapped(form.unwrap_or_default(), width, theme.dim.italic());
        let mut lines = problem.map_or_else(Vec::new, |problem| {
            wrapped(&problem.explanation(), width, severity_style(problem.diagnostic.severity, theme))
        });
        lines.truncate(MOST_FOOTER_LINES - usize::from(!form.is_empty()));
        lines.extend(form);
        lines
    }
}
