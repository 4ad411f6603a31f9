//! Turns key presses and mouse events into commands, and dispatches them.

use crossterm::event::{Event, KeyCode, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::{Margin, Position};

use super::{App, Pane};
use crate::analysis::Completion;
use crate::tui::commands::{AppCommand, EditorCommand, ElementsCommand, GlobalCommand};
use crate::tui::dialog::UserInput;
use crate::tui::key::KeyPress;
use crate::tui::keymap::KeyScope;
use crate::tui::widgets::Motion;

const WHEEL_LINES: usize = 3;

impl App {
    pub fn input(&mut self, event: Event) {
        let input = match &event {
            Event::Key(key) if key.kind != KeyEventKind::Release => UserInput::Key((*key).into()),
            Event::Paste(text) => UserInput::Paste(text),
            Event::Mouse(mouse) if !matches!(mouse.kind, MouseEventKind::Moved | MouseEventKind::Up(_)) => {
                UserInput::Mouse(*mouse)
            }
            _ => return,
        };
        match input {
            // Over a slow connection, Esc and the next key can arrive together and be decoded as Alt plus that key. If
            // that combination means nothing, split it again.
            UserInput::Key(key) if key.modifiers.contains(KeyModifiers::ALT) && !self.alt_key_has_meaning(key) => {
                self.handle_input(UserInput::Key(KeyPress { code: KeyCode::Esc, modifiers: KeyModifiers::NONE }));
                self.handle_input(UserInput::Key(KeyPress { modifiers: key.modifiers - KeyModifiers::ALT, ..key }));
            }
            _ => self.handle_input(input),
        }
    }

    /// Whether a key pressed with Alt does anything. Some terminals send Alt-B and Alt-F to move by words.
    fn alt_key_has_meaning(&self, key: KeyPress) -> bool {
        match key.code {
            KeyCode::Char('b' | 'f') if self.deck.netlist.is_editing() => true,
            KeyCode::Char(_) | KeyCode::Tab => self.command_for(key).is_some(),
            _ => true,
        }
    }

    fn handle_input(&mut self, input: UserInput) {
        self.status = None;
        self.update_panes();
        match input {
            _ if !self.dialogs.is_empty() => self.input_to_dialog(input),
            UserInput::Key(key) => self.handle_key(key),
            UserInput::Paste(text) => self.paste(text),
            UserInput::Mouse(mouse) => self.handle_mouse(mouse),
        }
        self.submit_edits();
    }

    /// The scopes whose keys apply now, in order of precedence.
    pub(super) fn scopes(&self) -> Vec<KeyScope> {
        let own = match self.focus {
            _ if self.deck.netlist.is_editing() => return vec![KeyScope::Editor, KeyScope::Global],
            Pane::View => return vec![KeyScope::View(self.shown_view), KeyScope::Global],
            Pane::Netlist => KeyScope::Netlist,
            Pane::Elements => KeyScope::Elements,
            Pane::Log => KeyScope::Log,
        };
        vec![own, KeyScope::Panes, KeyScope::View(self.shown_view), KeyScope::Global]
    }

    /// The first enabled command bound to a key. In the editor, ordinary typing never reaches a global binding.
    pub(super) fn command_for(&self, key: KeyPress) -> Option<AppCommand> {
        let typed = self.deck.netlist.is_editing() && !key.is_shortcut();
        let bound = self.keymap.within(self.scopes()).filter(|binding| binding.keys.contains(&key));
        let reachable = bound.filter(|binding| !(typed && binding.scope == KeyScope::Global));
        reachable.map(|binding| binding.action.command).find(|&command| self.is_enabled(command))
    }

    pub(super) fn is_enabled(&self, command: AppCommand) -> bool {
        let (loaded, editing) = (self.snapshot.simulation.is_some(), self.deck.netlist.is_editing());
        match command {
            AppCommand::Global(GlobalCommand::FailingSolve) => {
                self.snapshot.results.completion == Some(Completion::Failed)
            }
            AppCommand::Global(GlobalCommand::ScriptPrompt) => loaded,
            AppCommand::Global(GlobalCommand::ScriptSolve) => !self.snapshot.results.scripted.is_empty(),
            AppCommand::Global(GlobalCommand::ScriptFiles) => self.deck.runner.withheld_files().is_some(),
            AppCommand::Global(GlobalCommand::Unzoom) => self.zoomed,
            // Until the first file has been read, there is no text to work on.
            AppCommand::Global(
                GlobalCommand::Quit
                | GlobalCommand::Stop
                | GlobalCommand::Help
                | GlobalCommand::Redraw
                | GlobalCommand::Show(_),
            ) => true,
            _ if self.snapshot.deck_name.is_empty() => false,
            AppCommand::Editor(EditorCommand::Copy) => self.deck.netlist.has_selection(),
            AppCommand::Editor(_) => editing,
            AppCommand::Elements(ElementsCommand::WriteBack | ElementsCommand::Revert) => {
                self.deck.runner.tuning.changed().next().is_some()
            }
            AppCommand::Elements(_) => loaded,
            AppCommand::View(view, command) => loaded && self.deck.views[view].enabled(command, &self.snapshot),
            _ => true,
        }
    }

    fn handle_key(&mut self, key: KeyPress) {
        match self.command_for(key) {
            Some(command) => self.perform(command),
            None if self.deck.netlist.is_editing() => self.deck.netlist.type_key(key, &mut self.deck.document),
            None => {}
        }
    }

    pub(super) fn perform(&mut self, command: AppCommand) {
        match command {
            AppCommand::Global(command) => self.global_command(command),
            AppCommand::Move(motion) => self.move_in(self.focus, motion),
            AppCommand::Netlist(command) => self.netlist_command(command),
            AppCommand::Editor(command) => self.editor_command(command),
            AppCommand::Elements(command) => self.elements_command(command),
            AppCommand::FollowLog => match self.deck.log.location().cloned() {
                Some(location) => self.go_to_location(&location),
                None => self.refuse("this line is not about a card"),
            },
            AppCommand::View(view, command) => self.with_view(view, |view, cx| view.act(command, cx)),
        }
    }

    pub(super) fn set_focus(&mut self, pane: Pane) {
        if pane != Pane::Netlist {
            self.deck.netlist.stop_editing();
        }
        self.focus = pane;
    }

    fn move_in(&mut self, pane: Pane, motion: Motion) {
        match pane {
            Pane::Netlist => {
                self.deck.netlist.apply(motion, self.deck.document.text());
                self.select_card_at_cursor();
            }
            Pane::Elements => {
                self.deck.table.apply(motion);
                self.select_current_row();
            }
            Pane::Log => self.deck.log.apply(motion),
            Pane::View => {}
        }
    }

    fn handle_mouse(&mut self, mouse: MouseEvent) {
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
                self.with_view(self.shown_view, |view, cx| view.mouse(mouse, cx));
            }
            (_, MouseEventKind::ScrollUp) => (0..WHEEL_LINES).for_each(|_| self.move_in(pane, Motion::Up)),
            (_, MouseEventKind::ScrollDown) => (0..WHEEL_LINES).for_each(|_| self.move_in(pane, Motion::Down)),
            (Pane::Netlist, MouseEventKind::Down(MouseButton::Left) | MouseEventKind::Drag(MouseButton::Left)) => {
                let row = self.deck.netlist.cursor().row;
                self.deck.netlist.move_to_mouse(at.x, at.y, !pressed, self.deck.document.text());
                self.select_card_at_cursor();
                if pressed && had_focus && inside.contains(at) && self.deck.netlist.cursor().row == row {
                    self.start_editing();
                }
            }
            (Pane::Elements, _) if pressed => {
                self.deck.table.click(at.y);
                self.select_current_row();
            }
            (Pane::Log, _) if pressed && inside.contains(at) => self.deck.log.click(usize::from(at.y - inside.y)),
            _ => {}
        }
    }
}
