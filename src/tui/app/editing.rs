//! Commands that move about in the netlist, or change it.

use super::{App, Pane};
use crate::netlist::{ElementId, FileId, Span};
use crate::tui::commands::{Browse, Edit};
use crate::tui::context::Prompt;
use crate::tui::deck::{CardTest, Place, put_cards};
use crate::tui::engine::Site;

const SIDEWAYS_CELLS: isize = 8;

impl App {
    pub(super) fn browse(&mut self, command: Browse) {
        match command {
            Browse::Edit => self.start_editing(),
            Browse::Left => self.bench.netlist.scroll_sideways(-SIDEWAYS_CELLS, self.bench.document.text()),
            Browse::Right => self.bench.netlist.scroll_sideways(SIDEWAYS_CELLS, self.bench.document.text()),
            Browse::Search => self.search(),
            Browse::NextMatch | Browse::PreviousMatch => self.find(command == Browse::NextMatch),
        }
    }

    pub(super) fn edit(&mut self, command: Edit) {
        self.bench.netlist.command(command, &mut self.bench.document, self.snapshot.netlist());
        if command == Edit::Leave {
            self.set_focus(self.focus_before_editing);
        }
    }

    /// A deck that has never loaded opens at its first error.
    pub(super) fn start_editing(&mut self) {
        if self.bench.netlist.is_editing() {
            return;
        }
        let first = self.bench.engine.problems.iter().find_map(|problem| problem.in_deck());
        if let Some(site) = first.filter(|_| self.snapshot.simulation.is_none() && self.focus != Pane::Netlist) {
            self.bench.netlist.go_to(site.start, self.bench.document.text());
        }
        self.focus_before_editing = std::mem::replace(&mut self.focus, Pane::Netlist);
        self.bench.netlist.start_editing(self.bench.document.text());
        if !self.bench.netlist.is_editing() {
            let key = self.snapshot.key("global.external_editor");
            self.refuse(format!("this deck is too large to edit here: {key} opens it in $EDITOR"));
        }
    }

    pub(super) fn paste(&mut self, text: &str) {
        if self.bench.netlist.is_editing() {
            self.bench.netlist.paste(text, &mut self.bench.document);
        } else {
            self.refuse(format!("to paste into the netlist, first press {}", self.snapshot.key("global.edit")));
        }
    }

    pub(super) fn travel(&mut self, back: bool) {
        match self.bench.document.travel(back) {
            Some(offset) => self.show_change(offset),
            None => self.refuse(if back { "nothing to undo" } else { "nothing to redo" }),
        }
    }

    fn show_change(&mut self, offset: usize) {
        let text = self.bench.document.text();
        self.bench.netlist.refresh(text);
        self.bench.netlist.go_to(text.place(offset), text);
    }

    pub(super) fn search(&mut self) {
        let prompt = Prompt::new("Search")
            .text(&self.bench.netlist.search)
            .hint("Case is ignored. An empty search clears the marks.");
        self.prompt(prompt, |app, text| {
            app.bench.netlist.search = text.to_owned();
            if !text.is_empty() {
                app.find(true);
            }
            Ok(())
        });
    }

    pub(super) fn find(&mut self, forwards: bool) {
        if self.bench.netlist.search.is_empty() {
            self.search();
        } else if self.bench.netlist.find(forwards, self.bench.document.text()) {
            self.set_focus(Pane::Netlist);
            self.select_card_at_cursor();
        } else {
            self.refuse(format!("'{}' is not in the netlist", self.bench.netlist.search));
        }
    }

    pub(super) fn go_to_line(&mut self) {
        let rows = self.bench.document.text().rows();
        self.prompt(Prompt::new("Go to line").hint(format!("1 to {rows}")), |app, text| {
            let line: usize = text.parse().map_err(|_| format!("'{text}' is not a line number"))?;
            app.visit(&Site { included: None, start: Place { row: line.saturating_sub(1), column: 0 }, length: 0 });
            app.select_card_at_cursor();
            Ok(())
        });
    }

    pub(super) fn next_problem(&mut self) {
        let (problems, cursor) = (self.bench.problems(), self.bench.netlist.cursor());
        let sites = problems.iter().filter_map(|problem| problem.in_deck());
        match (sites.min_by_key(|site| (site.start <= cursor, site.start)).cloned(), problems.first()) {
            (Some(site), _) => self.visit(&site),
            (None, Some(problem)) => self.refuse(problem.to_string()),
            (None, None) => self.say("there are no errors or warnings"),
        }
    }

    pub(super) fn visit(&mut self, site: &Site) {
        if site.included.is_some() {
            return self.say(format!("that is in an included file: {site}"));
        }
        self.bench.netlist.go_to(site.start, self.bench.document.text());
        self.set_focus(Pane::Netlist);
    }

    pub(super) fn site_of(&self, span: Span) -> Option<Site> {
        Some(Site::of(span, self.snapshot.simulation.as_ref()?.deck()))
    }

    /// Whether the snapshot's spans are true of the text on the screen.
    fn spans_hold(&self) -> bool {
        let text = self.bench.document.text().content();
        self.snapshot
            .simulation
            .as_ref()
            .is_some_and(|loaded| loaded.deck().sources().text(FileId::default()) == **text)
    }

    pub(super) fn select(&mut self, id: ElementId) {
        self.snapshot.selected = Some(id);
        self.bench.table.reveal(id);
        let site = self.snapshot.netlist().and_then(|netlist| self.site_of(netlist.element(id).span));
        if let Some(site) = site.filter(|site| site.included.is_none() && self.focus != Pane::Netlist) {
            self.bench.netlist.go_to(site.start, self.bench.document.text());
        }
    }

    pub(super) fn select_current_row(&mut self) {
        match self.bench.table.current() {
            Some(id) => self.select(id),
            None => self.snapshot.selected = None,
        }
    }

    pub(super) fn select_card_at_cursor(&mut self) {
        let Some(netlist) = self.snapshot.netlist().filter(|_| !self.snapshot.stale) else { return };
        let (text, row) = (self.bench.document.text(), self.bench.netlist.cursor().row);
        let [start, end] = [0, usize::MAX].map(|column| text.offset(Place { row, column }) as u32);
        let on_line = |span: Span| span.file == FileId::default() && span.start <= end && start < span.end;
        let mut candidates = self.snapshot.selected.into_iter().chain(netlist.element_ids());
        if let Some(id) = candidates.find(|&id| on_line(netlist.element(id).span)) {
            self.snapshot.selected = Some(id);
            self.bench.table.reveal(id);
        }
    }

    pub(super) fn put_cards(&mut self, cards: &str, outdated: CardTest) {
        let edits = put_cards(self.bench.document.text(), cards, outdated);
        let removed: usize = edits.iter().map(|(range, _)| range.len()).sum();
        let offset = edits.last().map_or(0, |(range, _)| range.start - removed);
        self.bench.document.replace(edits);
        self.show_change(offset);
    }

    /// The spans are in the deck itself, and do not overlap.
    pub(super) fn replace(&mut self, edits: Vec<(Span, String)>) -> Result<(), String> {
        if !self.spans_hold() {
            return Err("the netlist has changed since it last loaded: mend its errors first".to_owned());
        }
        let Some(first) = edits.iter().map(|(span, _)| span.start as usize).min() else { return Ok(()) };
        self.bench
            .document
            .replace(edits.into_iter().map(|(span, text)| (span.start as usize..span.end as usize, text)).collect());
        self.show_change(first);
        Ok(())
    }
}
