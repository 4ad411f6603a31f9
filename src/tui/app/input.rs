//! Turns keys and the mouse into commands.

use crossterm::event::{Event, KeyCode, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::{Margin, Position};

use super::{App, Pane};
use crate::analysis::Completion;
use crate::tui::commands::{Command, Edit, Global, Table};
use crate::tui::dialog::Input;
use crate::tui::key::Key;
use crate::tui::keymap::Scope;
use crate::tui::widgets::Motion;

const WHEEL_LINES: usize = 3;

impl App {
    pub fn input(&mut self, event: Event) {
        let input = match &event {
            Event::Key(key) if key.kind != KeyEventKind::Release => Input::Key((*key).into()),
            Event::Paste(text) => Input::Paste(text),
            Event::Mouse(mouse) if !matches!(mouse.kind, MouseEventKind::Moved | MouseEventKind::Up(_)) => {
                Input::Mouse(*mouse)
            }
            _ => return,
        };
        match input {
            // Over a slow line, Esc and the next key arrive together, and read as one with Alt.
            Input::Key(key) if key.modifiers.contains(KeyModifiers::ALT) && !self.has_use_for(key) => {
                self.take(Input::Key(Key { code: KeyCode::Esc, modifiers: KeyModifiers::NONE }));
                self.take(Input::Key(Key { modifiers: key.modifiers - KeyModifiers::ALT, ..key }));
            }
            _ => self.take(input),
        }
    }

    /// Of a key with Alt. Some terminals send Alt-B and Alt-F to move by words.
    fn has_use_for(&self, key: Key) -> bool {
        match key.code {
            KeyCode::Char('b' | 'f') if self.bench.netlist.is_editing() => true,
            KeyCode::Char(_) | KeyCode::Tab => self.command_for(key).is_some(),
            _ => true,
        }
    }

    fn take(&mut self, input: Input) {
        self.status = None;
        self.update_panes();
        match input {
            _ if !self.dialogs.is_empty() => self.answer(input),
            Input::Key(key) => self.press(key),
            Input::Paste(text) => self.paste(text),
            Input::Mouse(mouse) => self.point(mouse),
        }
        self.submit_edits();
    }

    /// Those whose keys apply now, the first to be asked first.
    pub(super) fn scopes(&self) -> Vec<Scope> {
        let own = match self.focus {
            _ if self.bench.netlist.is_editing() => return vec![Scope::Editor, Scope::Global],
            Pane::View => return vec![Scope::View(self.shown), Scope::Global],
            Pane::Netlist => Scope::Netlist,
            Pane::Elements => Scope::Elements,
            Pane::Log => Scope::Log,
        };
        vec![own, Scope::Panes, Scope::View(self.shown), Scope::Global]
    }

    pub(super) fn command_for(&self, key: Key) -> Option<Command> {
        let typed = self.bench.netlist.is_editing() && !key.is_shortcut();
        let bound = self.keymap.within(self.scopes()).filter(|binding| binding.keys.contains(&key));
        let reachable = bound.filter(|binding| !(typed && binding.scope == Scope::Global));
        reachable.map(|binding| binding.action.command).find(|&command| self.is_enabled(command))
    }

    pub(super) fn is_enabled(&self, command: Command) -> bool {
        let (loaded, editing) = (self.snapshot.simulation.is_some(), self.bench.netlist.is_editing());
        match command {
            Command::Global(Global::FailingSolve) => self.snapshot.results.completion == Some(Completion::Failed),
            Command::Global(Global::Unzoom) => self.zoomed,
            // Until the first file has been read, there is no text to work on.
            Command::Global(Global::Quit | Global::Stop | Global::Help | Global::Redraw | Global::Show(_)) => true,
            _ if self.snapshot.deck_name.is_empty() => false,
            Command::Editor(Edit::Copy) => self.bench.netlist.has_selection(),
            Command::Editor(_) => editing,
            Command::Elements(Table::WriteBack | Table::Revert) => self.bench.engine.tuning.turned().next().is_some(),
            Command::Elements(_) => loaded,
            Command::View(view, command) => loaded && self.bench.views[view].enabled(command, &self.snapshot),
            _ => true,
        }
    }

    fn press(&mut self, key: Key) {
        match self.command_for(key) {
            Some(command) => self.perform(command),
            None if self.bench.netlist.is_editing() => self.bench.netlist.type_key(key, &mut self.bench.document),
            None => {}
        }
    }

    pub(super) fn perform(&mut self, command: Command) {
        match command {
            Command::Global(command) => self.global(command),
            Command::Move(motion) => self.move_in(self.focus, motion),
            Command::Netlist(command) => self.browse(command),
            Command::Editor(command) => self.edit(command),
            Command::Elements(command) => self.table(command),
            Command::FollowLog => match self.bench.log.site().cloned() {
                Some(site) => self.visit(&site),
                None => self.refuse("this line is not about a card"),
            },
            Command::View(view, command) => self.with_view(view, |view, cx| view.act(command, cx)),
        }
    }

    pub(super) fn set_focus(&mut self, pane: Pane) {
        if pane != Pane::Netlist {
            self.bench.netlist.stop_editing();
        }
        self.focus = pane;
    }

    fn move_in(&mut self, pane: Pane, motion: Motion) {
        match pane {
            Pane::Netlist => {
                self.bench.netlist.apply(motion, self.bench.document.text());
                self.select_card_at_cursor();
            }
            Pane::Elements => {
                self.bench.table.apply(motion);
                self.select_current_row();
            }
            Pane::Log => self.bench.log.apply(motion),
            Pane::View => {}
        }
    }

    fn point(&mut self, mouse: MouseEvent) {
        let at = Position::new(mouse.column, mouse.row);
        let pressed = mouse.kind == MouseEventKind::Down(MouseButton::Left);
        if let Some(&(_, command)) = self.buttons.iter().find(|(area, _)| pressed && area.contains(at)) {
            return if self.is_enabled(command) {
                self.perform(command)
            };
        }
        let Some(&(pane, area)) = self.areas.iter().find(|(_, area)| area.contains(at)) else { return };
        let inside = area.inner(Margin::new(1, 1));
        let had_focus = self.focus == pane;
        if pressed {
            self.set_focus(pane);
        }
        match (pane, mouse.kind) {
            (Pane::View, _) if inside.contains(at) && self.snapshot.simulation.is_some() => {
                self.with_view(self.shown, |view, cx| view.mouse(mouse, cx));
            }
            (_, MouseEventKind::ScrollUp) => (0..WHEEL_LINES).for_each(|_| self.move_in(pane, Motion::Up)),
            (_, MouseEventKind::ScrollDown) => (0..WHEEL_LINES).for_each(|_| self.move_in(pane, Motion::Down)),
            (Pane::Netlist, MouseEventKind::Down(MouseButton::Left) | MouseEventKind::Drag(MouseButton::Left)) => {
                let row = self.bench.netlist.cursor().row;
                self.bench.netlist.point(at.x, at.y, !pressed, self.bench.document.text());
                self.select_card_at_cursor();
                if pressed && had_focus && inside.contains(at) && self.bench.netlist.cursor().row == row {
                    self.start_editing();
                }
            }
            (Pane::Elements, _) if pressed => {
                self.bench.table.click(at.y);
                self.select_current_row();
            }
            (Pane::Log, _) if pressed && inside.contains(at) => self.bench.log.click(usize::from(at.y - inside.y)),
            _ => {}
        }
    }
}
