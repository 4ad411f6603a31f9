//! Commands that navigate or change the netlist, and that keep its cursor in step with the selected element.

use super::{App, Pane};
use crate::netlist::{ElementId, FileId, Span};
use crate::tui::commands::{EditorCommand, NetlistCommand};
use crate::tui::context::Prompt;
use crate::tui::deck::{CardFilter, TextPosition, put_cards};
use crate::tui::runner::DeckLocation;

const HORIZONTAL_SCROLL_CELLS: isize = 8;

impl App {
    pub(super) fn netlist_command(&mut self, command: NetlistCommand) {
        match command {
            NetlistCommand::Edit => self.start_editing(),
            NetlistCommand::Left => {
                self.deck.netlist.scroll_sideways(-HORIZONTAL_SCROLL_CELLS, self.deck.document.text())
            }
            NetlistCommand::Right => {
                self.deck.netlist.scroll_sideways(HORIZONTAL_SCROLL_CELLS, self.deck.document.text())
            }
            NetlistCommand::Search => self.search(),
            NetlistCommand::NextMatch | NetlistCommand::PreviousMatch => {
                self.find(command == NetlistCommand::NextMatch)
            }
        }
    }

    pub(super) fn editor_command(&mut self, command: EditorCommand) {
        self.deck.netlist.command(command, &mut self.deck.document, self.snapshot.netlist());
        if command == EditorCommand::Leave {
            self.set_focus(self.focus_before_editing);
        }
    }

    /// Focuses the netlist and enters the editor. If the deck has never loaded, the cursor goes to its first error.
    pub(super) fn start_editing(&mut self) {
        if self.deck.netlist.is_editing() {
            return;
        }
        let first = self.deck.runner.problems.iter().find_map(|problem| problem.in_main_file());
        if let Some(location) = first.filter(|_| self.snapshot.simulation.is_none() && self.focus != Pane::Netlist) {
            self.deck.netlist.go_to(location.start, self.deck.document.text());
        }
        self.focus_before_editing = std::mem::replace(&mut self.focus, Pane::Netlist);
        self.deck.netlist.start_editing(self.deck.document.text());
        if !self.deck.netlist.is_editing() {
            let key = self.snapshot.key("global.external_editor");
            self.refuse(format!("this deck is too large to edit here: {key} opens it in $EDITOR"));
        }
    }

    pub(super) fn paste(&mut self, text: &str) {
        if self.deck.netlist.is_editing() {
            self.deck.netlist.paste(text, &mut self.deck.document);
        } else {
            self.refuse(format!("to paste into the netlist, first press {}", self.snapshot.key("global.edit")));
        }
    }

    pub(super) fn undo_or_redo(&mut self, undo: bool) {
        match self.deck.document.undo_or_redo(undo) {
            Some(offset) => self.show_change(offset),
            None => self.refuse(if undo { "nothing to undo" } else { "nothing to redo" }),
        }
    }

    /// Refreshes the netlist pane after the document has changed, and puts the cursor at a byte offset.
    fn show_change(&mut self, offset: usize) {
        let text = self.deck.document.text();
        self.deck.netlist.refresh(text);
        self.deck.netlist.go_to(text.position(offset), text);
    }

    pub(super) fn search(&mut self) {
        let prompt = Prompt::new("Search")
            .text(&self.deck.netlist.search)
            .hint("Case is ignored. An empty search clears the marks.");
        self.prompt(prompt, |app, text| {
            app.deck.netlist.search = text.to_owned();
            if !text.is_empty() {
                app.find(true);
            }
            Ok(())
        });
    }

    pub(super) fn find(&mut self, forwards: bool) {
        if self.deck.netlist.search.is_empty() {
            self.search();
        } else if self.deck.netlist.find(forwards, self.deck.document.text()) {
            self.set_focus(Pane::Netlist);
            self.select_card_at_cursor();
        } else {
            self.refuse(format!("'{}' is not in the netlist", self.deck.netlist.search));
        }
    }

    pub(super) fn go_to_line(&mut self) {
        let rows = self.deck.document.text().rows();
        self.prompt(Prompt::new("Go to line").hint(format!("1 to {rows}")), |app, text| {
            let line: usize = text.parse().map_err(|_| format!("'{text}' is not a line number"))?;
            app.go_to_location(&DeckLocation {
                included: None,
                start: TextPosition { row: line.saturating_sub(1), column: 0 },
                length: 0,
            });
            app.select_card_at_cursor();
            Ok(())
        });
    }

    /// Goes to the first diagnostic after the cursor, wrapping round at the end of the deck.
    pub(super) fn next_problem(&mut self) {
        let (problems, cursor) = (self.deck.problems(), self.deck.netlist.cursor());
        let locations = problems.iter().filter_map(|problem| problem.in_main_file());
        match (locations.min_by_key(|location| (location.start <= cursor, location.start)).cloned(), problems.first()) {
            (Some(location), _) => self.go_to_location(&location),
            (None, Some(problem)) => self.refuse(problem.to_string()),
            (None, None) => self.show_status("there are no errors or warnings"),
        }
    }

    pub(super) fn go_to_location(&mut self, location: &DeckLocation) {
        if location.included.is_some() {
            return self.show_status(format!("that is in an included file: {location}"));
        }
        self.deck.netlist.go_to(location.start, self.deck.document.text());
        self.set_focus(Pane::Netlist);
    }

    pub(super) fn location_of(&self, span: Span) -> Option<DeckLocation> {
        Some(DeckLocation::of(span, self.snapshot.simulation.as_ref()?.deck()))
    }

    /// Whether the editor still holds the text that was last loaded, so that the snapshot's spans point into it.
    fn spans_are_current(&self) -> bool {
        let text = self.deck.document.text().content();
        self.snapshot
            .simulation
            .as_ref()
            .is_some_and(|loaded| loaded.deck().sources().text(FileId::default()) == **text)
    }

    /// Selects an element, and scrolls the element table and the netlist to it.
    pub(super) fn select(&mut self, id: ElementId) {
        self.snapshot.selected = Some(id);
        self.deck.table.reveal(id);
        let location = self.snapshot.netlist().and_then(|netlist| self.location_of(netlist.element(id).span));
        if let Some(location) = location.filter(|location| location.included.is_none() && self.focus != Pane::Netlist) {
            self.deck.netlist.go_to(location.start, self.deck.document.text());
        }
    }

    pub(super) fn select_current_row(&mut self) {
        match self.deck.table.current() {
            Some(id) => self.select(id),
            None => self.snapshot.selected = None,
        }
    }

    /// Selects an element defined on the cursor's line, preferring the one that is already selected.
    pub(super) fn select_card_at_cursor(&mut self) {
        let Some(netlist) = self.snapshot.netlist().filter(|_| !self.snapshot.stale) else { return };
        let (text, row) = (self.deck.document.text(), self.deck.netlist.cursor().row);
        let [start, end] = [0, usize::MAX].map(|column| text.offset(TextPosition { row, column }) as u32);
        let on_line = |span: Span| span.file == FileId::default() && span.start <= end && start < span.end;
        let mut candidates = self.snapshot.selected.into_iter().chain(netlist.element_ids());
        if let Some(id) = candidates.find(|&id| on_line(netlist.element(id).span)) {
            self.snapshot.selected = Some(id);
            self.deck.table.reveal(id);
        }
    }

    /// Adds cards before `.end`, and removes the top-level cards that `outdated` matches.
    pub(super) fn put_cards(&mut self, cards: &str, outdated: CardFilter) {
        let edits = put_cards(self.deck.document.text(), cards, outdated);
        let removed: usize = edits.iter().map(|(range, _)| range.len()).sum();
        let offset = edits.last().map_or(0, |(range, _)| range.start - removed);
        self.deck.document.replace(edits);
        self.show_change(offset);
    }

    /// Replaces spans of the loaded deck, as one undo step. They must be in the main file and must not overlap.
    pub(super) fn replace_spans(&mut self, edits: Vec<(Span, String)>) -> Result<(), String> {
        if !self.spans_are_current() {
            return Err("the netlist has changed since it last loaded: fix its errors first".to_owned());
        }
        let Some(first) = edits.iter().map(|(span, _)| span.start as usize).min() else { return Ok(()) };
        self.deck
            .document
            .replace(edits.into_iter().map(|(span, text)| (span.start as usize..span.end as usize, text)).collect());
        self.show_change(first);
        Ok(())
    }
}
