//! Draws one frame of the workbench: the panes, the two bars and the top dialog.

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Position, Rect};

use super::{App, DeckState, Pane, layout};
use crate::analysis::Completion;
use crate::netlist::engineering;
use crate::output::duration;
use crate::tui::panes::netlist::is_editable;
use crate::tui::runner::LocatedDiagnostic;
use crate::tui::view::MIN_VIEW_SIZE;
use crate::tui::widgets::{draw_border, draw_lines, severity_style, wrapped};

impl DeckState {
    /// The diagnostics from loading the deck, followed by those from running it.
    pub(super) fn problems(&self) -> Vec<&LocatedDiagnostic> {
        self.runner.problems.iter().chain(&self.run_problems).collect()
    }
}

impl App {
    /// Returns where the terminal's cursor belongs, if anywhere.
    pub fn draw(&mut self, buffer: &mut Buffer) -> Option<Position> {
        self.update_panes();
        let screen = buffer.area;
        buffer.set_style(screen, self.snapshot.theme.text);
        let [tabs, body, hints] = layout::rows(screen);
        self.areas = layout::panes(body, self.focus, self.zoomed, self.deck.netlist.is_editing());
        let mut cursor = None;
        for (pane, area) in self.areas.clone() {
            cursor = cursor.or(self.draw_pane(pane, area, buffer));
        }
        self.buttons.clear();
        self.draw_tabs(tabs, buffer);
        self.draw_hints(hints, buffer);
        match self.dialogs.last_mut() {
            Some(modal) => modal.draw(screen, buffer, &self.snapshot.theme),
            None => cursor,
        }
    }

    fn draw_pane(&mut self, pane: Pane, area: Rect, buffer: &mut Buffer) -> Option<Position> {
        let focused = pane == self.focus;
        let (title, note) = self.captions(pane);
        let theme = &self.snapshot.theme;
        let inside = draw_border(&title, &note, focused && self.dialogs.is_empty(), area, buffer, theme);
        let DeckState { document, runner, run_problems, netlist, table, log, .. } = &mut self.deck;
        match pane {
            _ if inside.is_empty() => {}
            Pane::Netlist if self.snapshot.deck_name.is_empty() => {}
            Pane::Netlist => {
                let problems: Vec<_> = runner.problems.iter().chain(&*run_problems).collect();
                return netlist.draw(document.text(), &problems, focused, inside, buffer, theme);
            }
            Pane::Elements => table.draw(&self.snapshot, &runner.tuning, focused, inside, buffer),
            Pane::Log => log.draw(inside, focused, buffer, theme),
            Pane::View => self.draw_view(inside, buffer),
        }
        None
    }

    /// A pane's title, for its top border, and its note, for its bottom border.
    fn captions(&self, pane: Pane) -> (String, String) {
        let DeckState { document, runner, netlist, table, log, views, .. } = &self.deck;
        match pane {
            Pane::Netlist => {
                let mode = match netlist.is_editing() {
                    true => ": editing",
                    false if is_editable(document.text()) => "",
                    false => ": read-only",
                };
                let place = netlist.cursor();
                let place = (self.focus == pane).then(|| format!("{}:{}", place.row + 1, place.column + 1));
                let notes = [document.is_modified().then(|| "unsaved".to_owned()), place];
                (format!("Netlist{mode}"), notes.into_iter().flatten().collect::<Vec<_>>().join("  "))
            }
            Pane::Elements => (table.title(), table.note(&self.snapshot, &runner.tuning)),
            Pane::Log => ("Solver log".to_owned(), log.summary()),
            Pane::View if self.snapshot.simulation.is_none() => {
                (views[self.shown_view].name().to_owned(), String::new())
            }
            Pane::View => (views[self.shown_view].title(&self.snapshot), self.run_state()),
        }
    }

    /// Why the results on the screen may be stale or incomplete. Empty if they are current and complete.
    fn run_state(&self) -> String {
        let (runner, results) = (&self.deck.runner, &self.snapshot.results);
        let current = results.generation == self.snapshot.generation;
        match results.completion {
            _ if runner.errors() > 0 => "stale: netlist errors".to_owned(),
            _ if runner.is_loading() => "loading".to_owned(),
            None if runner.is_running()
                && current
                && let Some(plot) = results.plots.last() =>
            {
                let percent = 100.0 * results.progress;
                match results.pace {
                    Some((time, Some(left))) => {
                        format!("running: {}, {percent:.0}%, {} left", engineering(time, 4, "s"), duration(left))
                    }
                    _ => format!("running {} {percent:.0}%", plot.header.name),
                }
            }
            None => "running".to_owned(),
            _ if runner.is_running() && !current => "running".to_owned(),
            Some(Completion::Failed) => "the run failed".to_owned(),
            Some(Completion::Cancelled) => "the run was stopped".to_owned(),
            _ if results.left_out > 0 => format!("{} vectors left out", results.left_out),
            _ => String::new(),
        }
    }

    fn draw_view(&mut self, area: Rect, buffer: &mut Buffer) {
        let theme = &self.snapshot.theme;
        let text = area.inner(Margin::new(1, 0));
        let lines = if self.snapshot.simulation.is_some() {
            if area.width >= MIN_VIEW_SIZE.width && area.height >= MIN_VIEW_SIZE.height {
                return self.deck.views[self.shown_view].draw(area, buffer, &self.snapshot);
            }
            wrapped("Too small to draw in", text.width, theme.dim)
        } else if self.deck.runner.errors() == 0 {
            wrapped("Loading...", text.width, theme.dim)
        } else {
            let [edit, next] = ["global.edit", "global.next_problem"].map(|action| self.snapshot.key(action));
            let advice = format!("The netlist has errors. Press {edit} to edit it, and {next} for the next error.");
            let problems = self.deck.runner.problems.iter().take(area.height.into()).flat_map(|problem| {
                wrapped(&format!("\n{problem}"), text.width, severity_style(problem.diagnostic.severity, theme))
            });
            wrapped(&advice, text.width, theme.text).into_iter().chain(problems).collect()
        };
        draw_lines(lines, text, buffer);
    }
}
