//! The netlist: a window onto the document, and its editor.
//!
//! The text area lends its keys, selection and motions while the text is being edited. The [`Document`] holds the
//! text and its history, and drawing is done here, so that a deck too large to edit looks the same.

mod complete;
mod draw;
mod syntax;

use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Rect;
use tui_textarea::{CursorMove, TextArea};

use crate::netlist::Netlist;
use crate::tui::commands::Edit;
use crate::tui::deck::{Document, Place, Text};
use crate::tui::key::Key;
use crate::tui::widgets::{Motion, Scroll};
use complete::Completion;

/// The text area counts rows and columns in 16 bits, and does work for every line at each key.
const MOST_EDITABLE_LINES: usize = 20_000;
const MOST_EDITABLE_COLUMNS: usize = 60_000;

pub fn is_editable(text: &Text) -> bool {
    text.rows() <= MOST_EDITABLE_LINES + 1 && text.longest_line() <= MOST_EDITABLE_COLUMNS
}

#[derive(Default)]
pub struct NetlistPane {
    scroll: Scroll,
    column: usize,
    /// The cells hidden at the left.
    left: usize,
    editor: Option<TextArea<'static>>,
    clipboard: String,
    completion: Option<Completion>,
    pub search: String,
    /// Where the text was drawn, without its gutter.
    text_area: Rect,
}

fn jump(place: Place) -> CursorMove {
    let [row, column] = [place.row, place.column].map(|index| u16::try_from(index).unwrap_or(u16::MAX));
    CursorMove::Jump(row, column)
}

impl NetlistPane {
    pub fn cursor(&self) -> Place {
        Place { row: self.scroll.row, column: self.column }
    }

    pub fn is_editing(&self) -> bool {
        self.editor.is_some()
    }

    pub fn has_selection(&self) -> bool {
        self.selection().is_some()
    }

    fn selection(&self) -> Option<(Place, Place)> {
        let (from, to) = self.editor.as_ref()?.selection_range().filter(|(from, to)| from != to)?;
        Some((Place { row: from.0, column: from.1 }, Place { row: to.0, column: to.1 }))
    }

    /// Does nothing if the text is too large.
    pub fn start_editing(&mut self, text: &Text) {
        self.completion = None;
        self.editor = is_editable(text).then(|| {
            let mut editor = TextArea::from(text.lines());
            editor.set_max_histories(0);
            editor.move_cursor(jump(self.cursor()));
            editor
        });
        self.follow_editor();
    }

    pub fn stop_editing(&mut self) {
        (self.editor, self.completion, self.left) = (None, None, 0);
    }

    /// Call after anything but this pane has changed the text.
    pub fn refresh(&mut self, text: &Text) {
        self.scroll.row = self.scroll.row.min(text.rows() - 1);
        if self.is_editing() {
            self.start_editing(text);
        }
    }

    fn follow_editor(&mut self) {
        if let Some(editor) = &self.editor {
            (self.scroll.row, self.column) = editor.cursor();
        }
    }

    pub fn go_to(&mut self, place: Place, text: &Text) {
        self.scroll.reveal(place.row.min(text.rows() - 1));
        self.move_to(place, false);
    }

    fn move_to(&mut self, place: Place, selecting: bool) {
        (self.column, self.completion) = (place.column, None);
        if let Some(editor) = &mut self.editor {
            match selecting {
                true if !editor.is_selecting() => editor.start_selection(),
                true => {}
                false => editor.cancel_selection(),
            }
            editor.move_cursor(jump(place));
        }
        self.follow_editor();
    }

    pub fn apply(&mut self, motion: Motion, text: &Text) {
        self.scroll.apply(motion, text.rows());
        self.move_to(Place { row: self.scroll.row, column: if self.is_editing() { self.column } else { 0 } }, false);
    }

    pub fn scroll_sideways(&mut self, cells: isize, text: &Text) {
        self.left = self.left.saturating_add_signed(cells).min(text.longest_line());
    }

    /// A press moves the cursor, and a drag selects.
    pub fn point(&mut self, x: u16, y: u16, dragging: bool, text: &Text) {
        if let Some(row) = self.scroll.row_at(y, self.text_area, text.rows()) {
            let cell = self.left + usize::from(x.saturating_sub(self.text_area.x));
            self.scroll.row = row;
            self.move_to(Place { row, column: draw::column_at(text.line(row), cell) }, dragging);
        }
    }

    /// Moves to the next or the previous match, ignoring case and going round the ends. False if there is none.
    pub fn find(&mut self, forwards: bool, text: &Text) -> bool {
        let (bytes, wanted) = (text.content().as_bytes(), self.search.as_bytes());
        let here = text.offset(self.cursor());
        let matches =
            |&at: &usize| bytes.get(at..at + wanted.len()).is_some_and(|found| found.eq_ignore_ascii_case(wanted));
        let found = match forwards {
            true => (here + 1..bytes.len()).chain(0..=here).find(matches),
            false => (here..bytes.len()).chain(0..here).rfind(matches),
        };
        let Some(place) = found.filter(|_| !wanted.is_empty()).map(|at| text.place(at)) else { return false };
        self.go_to(place, text);
        self.show_cell(draw::cell_of(text.line(place.row), place.column + self.search.chars().count()));
        true
    }

    fn show_cell(&mut self, cell: usize) {
        let width = usize::from(self.text_area.width).max(1);
        if !(self.left..self.left + width).contains(&cell) {
            self.left = if cell < width { 0 } else { cell - width * 2 / 3 };
        }
    }

    /// Lets `change` work on the text area, and makes what it did one step of undo.
    fn change(&mut self, document: &mut Document, typed: bool, change: impl FnOnce(&mut TextArea<'static>) -> bool) {
        if let Some(editor) = &mut self.editor
            && change(editor)
        {
            document.edit(editor.lines().join("\n"), typed);
        }
        self.follow_editor();
        if !is_editable(document.text()) {
            self.stop_editing();
        }
    }

    pub fn type_key(&mut self, key: Key, document: &mut Document) {
        self.completion = None;
        let typed = !key.is_shortcut() && !self.has_selection();
        match key.code {
            KeyCode::PageUp => self.apply(Motion::PageUp, document.text()),
            KeyCode::PageDown => self.apply(Motion::PageDown, document.text()),
            KeyCode::Home if key.is_shortcut() => self.move_to(Place::default(), false),
            KeyCode::End if key.is_shortcut() => self.move_to(Place { row: usize::MAX, column: usize::MAX }, false),
            // A line feed arrives as Ctrl-J, as when a terminal pastes without brackets.
            _ if key.is_control('j') => self.paste("\n", document),
            _ => self.change(document, typed, |editor| editor.input(KeyEvent::from(key))),
        }
    }

    pub fn paste(&mut self, text: &str, document: &mut Document) {
        self.completion = None;
        self.change(document, false, |editor| editor.insert_str(text.replace("\r\n", "\n").replace('\r', "\n")));
    }

    pub fn command(&mut self, command: Edit, document: &mut Document, netlist: Option<&Netlist>) {
        let cycling = self.completion.take();
        match command {
            Edit::Leave => self.stop_editing(),
            Edit::Complete => self.complete(cycling, document, netlist),
            Edit::Comment => self.toggle_comment(document),
            Edit::SelectAll => self.editor.iter_mut().for_each(TextArea::select_all),
            Edit::Copy | Edit::Cut => self.take(command == Edit::Cut, document),
            Edit::Paste => self.paste(&self.clipboard.clone(), document),
        }
        self.follow_editor();
    }

    /// Copies or cuts the selection, or else the line.
    fn take(&mut self, cut: bool, document: &mut Document) {
        let (text, row) = (document.text(), self.scroll.row);
        let next = Place { row: row + 1, column: if row + 1 < text.rows() { 0 } else { usize::MAX } };
        let (from, to) = self.selection().unwrap_or((Place { row, column: 0 }, next));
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
            let start = text.offset(Place { row, column: 0 });
            match commented {
                true => (start..start + 1 + usize::from(text.line(row).starts_with("* ")), String::new()),
                false => (start..start, "* ".to_owned()),
            }
        };
        document.replace(rows.map(edit).collect());
        self.refresh(document.text());
    }

    fn complete(&mut self, cycling: Option<Completion>, document: &mut Document, netlist: Option<&Netlist>) {
        let text = document.text();
        let before = &text.content()[text.offset(Place { column: 0, ..self.cursor() })..text.offset(self.cursor())];
        let prefix = complete::prefix(before);
        if prefix.is_empty() {
            return self.change(document, true, TextArea::insert_tab);
        }
        let (replaced, completion) = match cycling.filter(|cycling| cycling.candidates.len() > 1) {
            Some(Completion { candidates, current }) => (
                candidates[current].chars().count(),
                Completion { current: (current + 1) % candidates.len(), candidates },
            ),
            None => (
                prefix.chars().count(),
                Completion { candidates: complete::candidates(before, text, netlist), current: 0 },
            ),
        };
        if let Some(name) = completion.candidates.get(completion.current) {
            self.move_to(self.cursor(), false);
            self.move_to(Place { column: self.column - replaced, ..self.cursor() }, true);
            self.change(document, false, |editor| editor.insert_str(name));
        }
        self.completion = Some(completion);
    }
}
