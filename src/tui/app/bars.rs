//! The tabs at the top of the screen, and the hints at its foot.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;
use unicode_width::UnicodeWidthStr;

use super::App;
use crate::output::chart::Charset;
use crate::tui::commands::{Browse, Command, Global};
use crate::tui::keymap::Binding;
use crate::tui::widgets::{severity_style, shorten};

/// Room kept for the view's status, so that the tabs stay still as it changes.
const STATUS_WIDTH: usize = 10;
const NAME_WIDTH: usize = 12;
/// The most letters of a tab's name that are shown whole, for ever narrower screens.
const TAB_LETTERS: [usize; 3] = [usize::MAX, 7, 0];

struct Button {
    line: Line<'static>,
    command: Command,
}

fn width(buttons: &[Button]) -> usize {
    buttons.iter().map(|button| button.line.width()).sum()
}

impl App {
    /// Draws buttons from the left of `area`, and returns the rest of it.
    fn place(&mut self, buttons: Vec<Button>, mut area: Rect, buffer: &mut Buffer) -> Rect {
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
        let tab = |binding: &Binding| {
            let command @ Command::Global(Global::Show(view)) = binding.action.command else { return None };
            let (shown, name) = (view as usize == self.shown, binding.action.label);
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
        let mark = if self.bench.document.is_modified() { "*" } else { " " };
        let room = |tabs: &[Button]| usize::from(area.width).saturating_sub(width(tabs) + STATUS_WIDTH + 2);
        let wanted = self.snapshot.deck_name.width().min(NAME_WIDTH);
        let tabs = TAB_LETTERS.map(|letters| self.tabs(letters)).into_iter().find(|tabs| room(tabs) >= wanted);
        let tabs = tabs.unwrap_or_else(|| self.tabs(0));
        let name = shorten(&self.snapshot.deck_name, room(&tabs).clamp(1, 40));
        let line = Line::styled(format!(" {name}{mark}"), self.snapshot.theme.heading);
        let rest = self.place(vec![Button { line, command: Command::Global(Global::OpenExample) }], area, buffer);
        let rest = self.place(tabs, rest, buffer);
        if self.snapshot.simulation.is_some()
            && let Some(status) = self.bench.views[self.shown].status(&self.snapshot)
        {
            let status = shorten(&status, usize::from(rest.width).saturating_sub(1)) + " ";
            Line::styled(status, self.snapshot.theme.heading).right_aligned().render(rest, buffer);
        }
    }

    /// Left out while it is of no use, or if another action has taken its keys.
    fn hint(&self, binding: &Binding) -> Option<Button> {
        let (command, theme) = (binding.action.command, &self.snapshot.theme);
        let useful = match command {
            Command::Global(Global::Save) => self.bench.document.is_modified(),
            Command::Netlist(Browse::NextMatch | Browse::PreviousMatch) => !self.bench.netlist.search.is_empty(),
            Command::FollowLog => self.bench.log.site().is_some(),
            _ => true,
        };
        if !(useful && binding.action.in_hint_bar) {
            return None;
        }
        let key = binding.keys.iter().find(|&&key| self.command_for(key) == Some(command))?;
        let key = match key.to_string().as_str() {
            // The ASCII for an arrow would pass for another key.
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

    pub(super) fn draw_hints(&mut self, area: Rect, buffer: &mut Buffer) {
        let theme = &self.snapshot.theme;
        if let Some((message, severity)) = &self.status {
            let style = severity.map_or(theme.good, |severity| severity_style(severity, theme));
            return Line::styled(shorten(&format!(" {message}"), area.width.into()), style).render(area, buffer);
        } else if !self.dialogs.is_empty() {
            return;
        }
        let hints = self.keymap.within(self.scopes()).filter_map(|binding| self.hint(binding));
        let is_fixed =
            |hint: &Button| matches!(hint.command, Command::Global(Global::Edit | Global::Help | Global::Quit));
        let (fixed, mut hints): (Vec<_>, Vec<_>) = hints.partition(is_fixed);
        hints.sort_by_key(|hint| {
            !matches!(hint.command, Command::Global(Global::FailingSolve | Global::Save | Global::Unzoom))
        });
        while !hints.is_empty() && width(&hints) + width(&fixed) > usize::from(area.width) + 1 {
            hints.pop();
        }
        hints.extend(fixed);
        while hints.len() > 1 && width(&hints) > usize::from(area.width) + 1 {
            hints.remove(0);
        }
        self.place(hints, area, buffer);
    }
}
