//! The stack of open dialogs, and the shell's own dialogs: help, command palette and theme picker.

use crossterm::event::KeyCode;
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use super::App;
use crate::tui::commands::{AppCommand, GlobalCommand};
use crate::tui::context::{PickerChoice, Prompt};
use crate::tui::dialog::{Dialog, DialogOutcome, Picker, Question, TextPage, TextPrompt, UserInput};
use crate::tui::keymap::{KeyBinding, KeyScope};
use crate::tui::theme::{BUILT_IN, Theme};

/// A dialog paired with the closure that handles its answer. The trait hides the answer's type, so that all dialogs fit
/// in one stack.
trait DialogWithHandler {
    /// True if the dialog stays open.
    fn input(&mut self, input: UserInput, app: &mut App) -> bool;
    fn draw(&mut self, screen: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position>;
}

impl<D: Dialog, F: FnMut(&mut App, D::Answer) -> Result<(), String>> DialogWithHandler for (D, F) {
    fn input(&mut self, input: UserInput, app: &mut App) -> bool {
        let (dialog, then) = self;
        match dialog.input(input) {
            DialogOutcome::Open => true,
            DialogOutcome::Cancelled => false,
            DialogOutcome::Answered(answer) => then(app, answer).map_err(|reason| dialog.show_error(reason)).is_err(),
        }
    }

    fn draw(&mut self, screen: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position> {
        self.0.draw(screen, buffer, theme)
    }
}

pub struct OpenDialog {
    dialog: Box<dyn DialogWithHandler>,
    /// Its answer refers to elements or unknowns by index, so it must close when the deck is parsed again.
    pub closes_on_renumbering: bool,
}

impl OpenDialog {
    pub fn draw(&mut self, screen: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position> {
        self.dialog.draw(screen, buffer, theme)
    }
}

impl App {
    /// Opens a dialog whose answer goes to `then`. An error from `then` is shown, and keeps the dialog open.
    pub(super) fn open_dialog<D: Dialog + 'static>(
        &mut self,
        dialog: D,
        then: impl FnMut(&mut App, D::Answer) -> Result<(), String> + 'static,
    ) -> &mut OpenDialog {
        self.dialogs.push_mut(OpenDialog { dialog: Box::new((dialog, then)), closes_on_renumbering: false })
    }

    pub(super) fn prompt(
        &mut self,
        prompt: Prompt,
        mut then: impl FnMut(&mut App, &str) -> Result<(), String> + 'static,
    ) {
        self.open_dialog(TextPrompt::new(prompt), move |app, text| then(app, text.trim()));
    }

    /// Opens a dialog whose answer cannot be rejected.
    pub(super) fn ask<D: Dialog + 'static>(&mut self, dialog: D, then: impl FnOnce(&mut App, D::Answer) + 'static) {
        let mut then = Some(then);
        self.open_dialog(dialog, move |app, answer| {
            then.take().into_iter().zip([answer]).for_each(|(then, answer)| then(app, answer));
            Ok(())
        });
    }

    /// Calls `then` if the question is answered with `y`.
    pub(super) fn confirm(&mut self, question: Question, then: impl FnOnce(&mut App) + 'static) {
        self.ask(question, |app, answer| {
            if answer == 'y' {
                then(app);
            }
        });
    }

    pub(super) fn show_page(&mut self, page: TextPage) {
        self.ask(page, |_, never| match never {});
    }

    /// Passes input to the top dialog. If it stays open, it goes beneath any dialog that its handler opened.
    pub(super) fn input_to_dialog(&mut self, input: UserInput) {
        let Some(mut top) = self.dialogs.pop() else { return };
        let depth = self.dialogs.len();
        let dismissed = matches!(input, UserInput::Key(key) if key.code == KeyCode::Esc || key.is_control('c'));
        if !dismissed && top.dialog.input(input, self) {
            self.dialogs.insert(depth.min(self.dialogs.len()), top);
        }
    }

    /// Every binding, those that apply now first.
    fn bindings_by_relevance(&self) -> Vec<&KeyBinding> {
        let scopes = self.scopes();
        let mut bindings: Vec<_> = self.keymap.bindings.iter().collect();
        bindings.sort_by_key(|binding| scopes.iter().position(|&scope| scope == binding.scope).unwrap_or(scopes.len()));
        bindings
    }

    pub(super) fn show_help(&mut self) {
        let mut page = TextPage::new("Keys");
        let key = |action| self.snapshot.key(&format!("global.{action}"));
        page.heading("Navigation");
        page.row(format!("{} to {}", key("newton"), key("solvers")), "Choose the view");
        page.row(format!("{}  {}", key("next_pane"), key("zoom")), "Focus the next pane; give it the whole screen");
        page.row(key("palette"), "Find any command by name");
        let mut bindings = self.bindings_by_relevance();
        bindings.retain(|binding| !matches!(binding.scope, KeyScope::View(view) if view != self.shown_view));
        for section in bindings.chunk_by(|a, b| a.scope == b.scope) {
            page.heading(match section[0].scope {
                KeyScope::Global => "Everywhere".to_owned(),
                KeyScope::Panes => "In the netlist, the element table and the log".to_owned(),
                KeyScope::Editor => "While editing, where shift with the arrows selects".to_owned(),
                KeyScope::View(_) => format!("{} view", section[0].section),
                _ => format!("{} pane", section[0].section),
            });
            for binding in section {
                let palette = || format!("{} {}", self.snapshot.key("global.palette"), binding.action.label);
                page.row(if binding.keys.is_empty() { palette() } else { binding.key_list() }, binding.action.help);
            }
        }
        self.show_page(page);
    }

    pub(super) fn show_palette(&mut self) {
        let offered = |binding: &&KeyBinding| match binding.action.command {
            AppCommand::Move(_)
            | AppCommand::Netlist(_)
            | AppCommand::FollowLog
            | AppCommand::Global(GlobalCommand::Palette) => false,
            // A hidden view is not kept up to date, so whether its command is enabled is checked after showing it.
            AppCommand::View(view, _) if view != self.shown_view => self.snapshot.simulation.is_some(),
            command => self.is_enabled(command),
        };
        let entry = |binding: &KeyBinding| {
            let section =
                if binding.scope == KeyScope::Global { String::new() } else { format!("{}: ", binding.section) };
            let detail = if binding.keys.is_empty() { binding.action.label.to_owned() } else { binding.key_list() };
            (PickerChoice::new(section + binding.action.help).detail(detail), binding.action.command)
        };
        let (choices, commands): (_, Vec<_>) =
            self.bindings_by_relevance().into_iter().filter(offered).map(entry).unzip();
        self.ask(Picker::new("Commands", choices, false), move |app, picked| {
            let command = commands[picked[0]];
            if let AppCommand::View(view, _) = command {
                app.show_view(view);
            }
            if app.is_enabled(command) { app.perform(command) } else { app.refuse("that command does not apply now") }
        });
    }

    pub(super) fn choose_theme(&mut self) {
        let choice = |(name, text): (&str, &str)| {
            let description = text.lines().next().unwrap_or_default().trim_start_matches(['#', ' ']);
            PickerChoice::new(name)
                .detail(description)
                .chosen(Theme::load(name).is_ok_and(|theme| theme == self.snapshot.theme))
        };
        self.open_dialog(Picker::new("Theme", BUILT_IN.map(choice).to_vec(), false), |app, picked| {
            let name = BUILT_IN[picked[0]].0;
            app.snapshot.theme = Theme::load(name)?;
            app.show_status(format!("to keep it, put theme = \"{name}\" in the configuration file"));
            Ok(())
        });
    }
}
