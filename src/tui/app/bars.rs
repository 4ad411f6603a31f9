//! Draws the tab bar at the top of the screen and the key hint bar at the bottom.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;
use unicode_width::UnicodeWidthStr;

use super::App;
use crate::output::chart::Charset;
use crate::tui::commands::{AppCommand, GlobalCommand, NetlistCommand};
use crate::tui::keymap::KeyBinding;
use crate::tui::widgets::{severity_style, shorten};

/// Room kept for the view's status, so that the tabs stay still as it changes.
const STATUS_WIDTH: usize = 10;
/// Tab names are shortened until this many cells of the deck's name fit.
const NAME_WIDTH: usize = 12;
/// Limits on the length of a tab's name, tried in turn until the tabs fit. A longer name is cut to four letters. Zero
/// hides every name but that of the shown view.
const TAB_LETTERS: [usize; 3] = [usize::MAX, 7, 0];

/// A tab or a hint, with the command that a click on it performs.
struct Button {
    line: Line<'static>,
    command: AppCommand,
}

fn width(buttons: &[Button]) -> usize {
    buttons.iter().map(|button| button.line.width()).sum()
}

impl App {
    /// Draws buttons from the left of `area`, records where they are for mouse clicks, and returns the unused area.
    fn draw_buttons(&mut self, buttons: Vec<Button>, mut area: Rect, buffer: &mut Buffer) -> Rect {
        for Button { line, command } in buttons {
            let taken = Rect { width: area.width.min(line.width() as u16), ..area };
            line.render(taken, buffer);
            self.buttons.push((taken, command));
            area = Rect { x: taken.right(), width: area.width - taken.width, ..area };
        }
        area
    }

    fn tabs(&self, letters: usize) -> Vec<Button> {
        let theme = &self.snapshot.theme;
        let tab = |binding: &KeyBinding| {
            let command @ AppCommand::Global(GlobalCommand::Show(view)) = binding.action.command else { return None };
            let (shown, name) = (view as usize == self.shown_view, binding.action.label);
            let name = match letters {
                0 if !shown => String::new(),
                _ => format!("{} ", if name.len() > letters.max(7) { &name[..4] } else { name }),
            };
            let key = binding.keys.first().map_or_else(String::new, |key| format!(" {key} "));
            let (key_style, style) =
                if shown { (theme.selection, theme.selection) } else { (theme.accent, theme.text) };
            Some(Button { line: Line::from(vec![Span::styled(key, key_style), Span::styled(name, style)]), command })
        };
        self.keymap.bindings.iter().filter_map(tab).collect()
    }

    pub(super) fn draw_tabs(&mut self, area: Rect, buffer: &mut Buffer) {
        let mark = if self.deck.document.is_modified() { "*" } else { " " };
        let room = |tabs: &[Button]| usize::from(area.width).saturating_sub(width(tabs) + STATUS_WIDTH + 2);
        let wanted = self.snapshot.deck_name.width().min(NAME_WIDTH);
        let tabs = TAB_LETTERS.map(|letters| self.tabs(letters)).into_iter().find(|tabs| room(tabs) >= wanted);
        let tabs = tabs.unwrap_or_else(|| self.tabs(0));
        let name = shorten(&self.snapshot.deck_name, room(&tabs).clamp(1, 40));
        let line = Line::styled(format!(" {name}{mark}"), self.snapshot.theme.heading);
        let rest = self.draw_buttons(
            vec![Button { line, command: AppCommand::Global(GlobalCommand::OpenExample) }],
            area,
            buffer,
        );
        let rest = self.draw_buttons(tabs, rest, buffer);
        if self.snapshot.simulation.is_some()
            && let Some(status) = self.deck.views[self.shown_view].status(&self.snapshot)
        {
            let status = shorten(&status, usize::from(rest.width).saturating_sub(1)) + " ";
            Line::styled(status, self.snapshot.theme.heading).right_aligned().render(rest, buffer);
        }
    }

    /// The hint for a binding. None if the action has no use at present, or if other actions hide all its keys.
    fn hint(&self, binding: &KeyBinding) -> Option<Button> {
        let (command, theme) = (binding.action.command, &self.snapshot.theme);
        let useful = match command {
            AppCommand::Global(GlobalCommand::Save) => self.deck.document.is_modified(),
            AppCommand::Netlist(NetlistCommand::NextMatch | NetlistCommand::PreviousMatch) => {
                !self.deck.netlist.search.is_empty()
            }
            AppCommand::FollowLog => self.deck.log.location().is_some(),
            _ => true,
        };
        if !(useful && binding.action.in_hint_bar) {
            return None;
        }
        let key = binding.keys.iter().find(|&&key| self.command_for(key) == Some(command))?;
        let key = match key.to_string().as_str() {
            // In ASCII an arrow would become `<` or `>`, which are keys themselves, so its name is shown instead.
            name if self.snapshot.charset == Charset::Ascii => name.to_owned(),
            "left" => "←".to_owned(),
            "right" => "→".to_owned(),
            "up" => "↑".to_owned(),
            "down" => "↓".to_owned(),
            name => name.to_owned(),
        };
        let spans =
            vec![Span::styled(format!(" {key}"), theme.accent), Span::raw(format!(" {} ", binding.action.label))];
        Some(Button { line: spans.into(), command })
    }

    /// Draws the status message if there is one, and otherwise as many hints as fit. Edit, help and quit are dropped
    /// last.
    pub(super) fn draw_hints(&mut self, area: Rect, buffer: &mut Buffer) {
        let theme = &self.snapshot.theme;
        if let Some((message, severity)) = &self.status {
            let style = severity.map_or(theme.good, |severity| severity_style(severity, theme));
            return Line::styled(shorten(&format!(" {message}"), area.width.into()), style).render(area, buffer);
        } else if !self.dialogs.is_empty() {
            return;
        }
        let hints = self.keymap.within(self.scopes()).filter_map(|binding| self.hint(binding));
        let is_fixed = |hint: &Button| {
            matches!(hint.command, AppCommand::Global(GlobalCommand::Edit | GlobalCommand::Help | GlobalCommand::Quit))
        };
        let (fixed, mut hints): (Vec<_>, Vec<_>) = hints.partition(is_fixed);
        hints.sort_by_key(|hint| {
            !matches!(
                hint.command,
                AppCommand::Global(GlobalCommand::FailingSolve | GlobalCommand::Save | GlobalCommand::Unzoom)
            )
        });
        while !hints.is_empty() && width(&hints) + width(&fixed) > usize::from(area.width) + 1 {
            hints.pop();
        }
        hints.extend(fixed);
        while hints.len() > 1 && width(&hints) > usize::from(area.width) + 1 {
            hints.remove(0);
        }
        self.draw_buttons(hints, area, buffer);
    }
}
