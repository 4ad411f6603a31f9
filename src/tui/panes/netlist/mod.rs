//! The netlist pane: a viewer and editor for the open deck.
//!
//! During editing, a [`TextArea`] handles keys, selection and cursor movement. The [`Document`] owns the text and its
//! undo history. The pane draws the text itself, so that a deck too large to edit looks the same.

mod complete;
mod draw;
mod syntax;

use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Rect;
use tui_textarea::{CursorMove, TextArea};

use crate::netlist::Netlist;
use crate::tui::commands::EditorCommand;
use crate::tui::deck::{Document, IndexedText, TextPosition};
use crate::tui::key::KeyPress;
use crate::tui::widgets::{Motion, Scroll};
use complete::NameCompletion;

/// Limits on what is editable: [`TextArea`] addresses rows and columns in 16 bits, and each key costs time in
/// proportion to the number of lines.
const MOST_EDITABLE_LINES: usize = 20_000;
const MOST_EDITABLE_COLUMNS: usize = 60_000;

pub fn is_editable(text: &IndexedText) -> bool {
    text.rows() <= MOST_EDITABLE_LINES + 1 && text.longest_line() <= MOST_EDITABLE_COLUMNS
}

#[derive(Default)]
pub struct NetlistPane {
    /// The cursor's row, and the vertical scroll.
    scroll: Scroll,
    /// The cursor's column, in characters.
    column: usize,
    /// The horizontal scroll, in screen cells.
    left: usize,
    /// Present only while editing.
    editor: Option<TextArea<'static>>,
    clipboard: String,
    completion: Option<NameCompletion>,
    /// The text to find and highlight. Empty for none.
    pub search: String,
    /// Where the text was drawn, without its gutter.
    text_area: Rect,
}

fn jump(place: TextPosition) -> CursorMove {
    let [row, column] = [place.row, place.column].map(|index| u16::try_from(index).unwrap_or(u16::MAX));
    CursorMove::Jump(row, column)
}

impl NetlistPane {
    pub fn cursor(&self) -> TextPosition {
        TextPosition { row: self.scroll.row, column: self.column }
    }

    pub fn is_editing(&self) -> bool {
        self.editor.is_some()
    }

    pub fn has_selection(&self) -> bool {
        self.selection().is_some()
    }

    fn selection(&self) -> Option<(TextPosition, TextPosition)> {
        let (from, to) = self.editor.as_ref()?.selection_range().filter(|(from, to)| from != to)?;
        Some((TextPosition { row: from.0, column: from.1 }, TextPosition { row: to.0, column: to.1 }))
    }

    /// Enters the editor, unless the text is too large to edit.
    pub fn start_editing(&mut self, text: &IndexedText) {
        self.completion = None;
        self.editor = is_editable(text).then(|| {
            let mut editor = TextArea::from(text.lines());
            editor.set_max_histories(0);
            editor.move_cursor(jump(self.cursor()));
            editor
        });
        self.copy_editor_cursor();
    }

    pub fn stop_editing(&mut self) {
        (self.editor, self.completion, self.left) = (None, None, 0);
    }

    /// Call after anything but this pane has changed the text.
    pub fn refresh(&mut self, text: &IndexedText) {
        self.scroll.row = self.scroll.row.min(text.rows() - 1);
        if self.is_editing() {
            self.start_editing(text);
        }
    }

    fn copy_editor_cursor(&mut self) {
        if let Some(editor) = &self.editor {
            (self.scroll.row, self.column) = editor.cursor();
        }
    }

    pub fn go_to(&mut self, place: TextPosition, text: &IndexedText) {
        self.scroll.reveal(place.row.min(text.rows() - 1));
        self.move_to(place, false);
    }

    fn move_to(&mut self, place: TextPosition, selecting: bool) {
        (self.column, self.completion) = (place.column, None);
        if let Some(editor) = &mut self.editor {
            match selecting {
                true if !editor.is_selecting() => editor.start_selection(),
                true => {}
                false => editor.cancel_selection(),
            }
            editor.move_cursor(jump(place));
        }
        self.copy_editor_cursor();
    }

    pub fn apply(&mut self, motion: Motion, text: &IndexedText) {
        self.scroll.apply(motion, text.rows());
        self.move_to(
            TextPosition { row: self.scroll.row, column: if self.is_editing() { self.column } else { 0 } },
            false,
        );
    }

    pub fn scroll_sideways(&mut self, cells: isize, text: &IndexedText) {
        self.left = self.left.saturating_add_signed(cells).min(text.longest_line());
    }

    /// Moves the cursor to a screen position, extending the selection if `dragging`.
    pub fn move_to_mouse(&mut self, x: u16, y: u16, dragging: bool, text: &IndexedText) {
        if let Some(row) = self.scroll.row_at(y, self.text_area, text.rows()) {
            let cell = self.left + usize::from(x.saturating_sub(self.text_area.x));
            self.scroll.row = row;
            self.move_to(TextPosition { row, column: draw::column_at(text.line(row), cell) }, dragging);
        }
    }

    /// Moves to the next or the previous match, ignoring case and going round the ends. False if there is none.
    pub fn find(&mut self, forwards: bool, text: &IndexedText) -> bool {
        let (bytes, wanted) = (text.content().as_bytes(), self.search.as_bytes());
        let here = text.offset(self.cursor());
        let matches =
            |&at: &usize| bytes.get(at..at + wanted.len()).is_some_and(|found| found.eq_ignore_ascii_case(wanted));
        let found = match forwards {
            true => (here + 1..bytes.len()).chain(0..=here).find(matches),
            false => (here..bytes.len()).chain(0..here).rfind(matches),
        };
        let Some(place) = found.filter(|_| !wanted.is_empty()).map(|at| text.position(at)) else { return false };
        self.go_to(place, text);
        self.show_cell(draw::cell_of(text.line(place.row), place.column + self.search.chars().count()));
        true
    }

    /// Scrolls horizontally, if necessary, to make a screen column of the text visible.
    fn show_cell(&mut self, cell: usize) {
        let width = usize::from(self.text_area.width).max(1);
        if !(self.left..self.left + width).contains(&cell) {
            self.left = if cell < width { 0 } else { cell - width * 2 / 3 };
        }
    }

    /// Runs `change` on the text area and, if it returns true, copies the new text to the document.
    fn change(&mut self, document: &mut Document, typed: bool, change: impl FnOnce(&mut TextArea<'static>) -> bool) {
        if let Some(editor) = &mut self.editor
            && change(editor)
        {
            document.edit(editor.lines().join("\n"), typed);
        }
        self.copy_editor_cursor();
        if !is_editable(document.text()) {
            self.stop_editing();
        }
    }

    pub fn type_key(&mut self, key: KeyPress, document: &mut Document) {
        self.completion = None;
        let typed = !key.is_shortcut() && !self.has_selection();
        match key.code {
            KeyCode::PageUp => self.apply(Motion::PageUp, document.text()),
            KeyCode::PageDown => self.apply(Motion::PageDown, document.text()),
            KeyCode::Home if key.is_shortcut() => self.move_to(TextPosition::default(), false),
            KeyCode::End if key.is_shortcut() => {
                self.move_to(TextPosition { row: usize::MAX, column: usize::MAX }, false)
            }
            // A line feed arrives as Ctrl-J, as when a terminal without bracketed paste pastes text.
            _ if key.is_control('j') => self.paste("\n", document),
            _ => self.change(document, typed, |editor| editor.input(KeyEvent::from(key))),
        }
    }

    pub fn paste(&mut self, text: &str, document: &mut Document) {
        self.completion = None;
        self.change(document, false, |editor| editor.insert_str(text.replace("\r\n", "\n").replace('\r', "\n")));
    }

    pub fn command(&mut self, command: EditorCommand, document: &mut Document, netlist: Option<&Netlist>) {
        let cycling = self.completion.take();
        match command {
            EditorCommand::Leave => self.stop_editing(),
            EditorCommand::Complete => self.complete(cycling, document, netlist),
            EditorCommand::Comment => self.toggle_comment(document),
            EditorCommand::SelectAll => self.editor.iter_mut().for_each(TextArea::select_all),
            EditorCommand::Copy | EditorCommand::Cut => self.copy_or_cut(command == EditorCommand::Cut, document),
            EditorCommand::Paste => self.paste(&self.clipboard.clone(), document),
        }
        self.copy_editor_cursor();
    }

    /// Copies or cuts the selection, or else the line.
    fn copy_or_cut(&mut self, cut: bool, document: &mut Document) {
        let (text, row) = (document.text(), self.scroll.row);
        let next = TextPosition { row: row + 1, column: if row + 1 < text.rows() { 0 } else { usize::MAX } };
        let (from, to) = self.selection().unwrap_or((TextPosition { row, column: 0 }, next));
        let range = text.offset(from)..text.offset(to);
        self.clipboard = text.content()[range.clone()].to_owned();
        self.move_to(if cut { from } else { self.cursor() }, false);
        if cut {
            document.replace(vec![(range, String::new())]);
            self.refresh(document.text());
        }
    }

    fn toggle_comment(&mut self, document: &mut Document) {
        let (text, row) = (document.text(), self.scroll.row);
        let rows = self.selection().map_or(row..=row, |(from, to)| from.row..=to.row - usize::from(to.column == 0));
        let commented = rows.clone().all(|row| text.line(row).starts_with('*'));
        let edit = |row| {
            let start = text.offset(TextPosition { row, column: 0 });
            match commented {
                true => (start..start + 1 + usize::from(text.line(row).starts_with("* ")), String::new()),
                false => (start..start, "* ".to_owned()),
            }
        };
        document.replace(rows.map(edit).collect());
        self.refresh(document.text());
    }

    /// Completes the name before the cursor, or replaces it with the next candidate if `cycling`. With no name there,
    /// inserts a tab.
    fn complete(&mut self, cycling: Option<NameCompletion>, document: &mut Document, netlist: Option<&Netlist>) {
        let text = document.text();
        let before =
            &text.content()[text.offset(TextPosition { column: 0, ..self.cursor() })..text.offset(self.cursor())];
        let prefix = complete::prefix(before);
        if prefix.is_empty() {
            return self.change(document, true, TextArea::insert_tab);
        }
        let (replaced, completion) = match cycling.filter(|cycling| cycling.candidates.len() > 1) {
            Some(NameCompletion { candidates, current }) => (
                candidates[current].chars().count(),
                NameCompletion { current: (current + 1) % candidates.len(), candidates },
            ),
            None => (
                prefix.chars().count(),
                NameCompletion { candidates: complete::candidates(before, text, netlist), current: 0 },
            ),
        };
        if let Some(name) = completion.candidates.get(completion.current) {
            self.move_to(self.cursor(), false);
            self.move_to(TextPosition { column: self.column - replaced, ..self.cursor() }, true);
            self.change(document, false, |editor| editor.insert_str(name));
        }
        self.completion = Some(completion);
    }
}
