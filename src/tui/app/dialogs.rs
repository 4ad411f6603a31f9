//! Open dialogs, each with what to do with its answer; the help and the palette.

use crossterm::event::KeyCode;
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use super::App;
use crate::tui::commands::{Command, Global};
use crate::tui::context::{Choice, Prompt};
use crate::tui::dialog::{Dialog, Input, Outcome, Page, Picker, Question, TextPrompt};
use crate::tui::keymap::{Binding, Scope};
use crate::tui::theme::{BUILT_IN, Theme};

trait Pending {
    /// True if the dialog stays open.
    fn input(&mut self, input: Input, app: &mut App) -> bool;
    fn draw(&mut self, screen: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position>;
}

impl<D: Dialog, F: FnMut(&mut App, D::Answer) -> Result<(), String>> Pending for (D, F) {
    fn input(&mut self, input: Input, app: &mut App) -> bool {
        let (dialog, then) = self;
        match dialog.input(input) {
            Outcome::Open => true,
            Outcome::Cancelled => false,
            Outcome::Answered(answer) => then(app, answer).map_err(|reason| dialog.refuse(reason)).is_err(),
        }
    }

    fn draw(&mut self, screen: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position> {
        self.0.draw(screen, buffer, theme)
    }
}

pub struct Modal {
    pending: Box<dyn Pending>,
    /// Its answer depends on how elements or unknowns are numbered, so it closes when the deck is read again.
    pub holds_numbers: bool,
}

impl Modal {
    pub fn draw(&mut self, screen: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position> {
        self.pending.draw(screen, buffer, theme)
    }
}

impl App {
    /// An error from `then` keeps the dialog open.
    pub(super) fn open<D: Dialog + 'static>(
        &mut self,
        dialog: D,
        then: impl FnMut(&mut App, D::Answer) -> Result<(), String> + 'static,
    ) -> &mut Modal {
        self.dialogs.push_mut(Modal { pending: Box::new((dialog, then)), holds_numbers: false })
    }

    pub(super) fn prompt(
        &mut self,
        prompt: Prompt,
        mut then: impl FnMut(&mut App, &str) -> Result<(), String> + 'static,
    ) {
        self.open(TextPrompt::new(prompt), move |app, text| then(app, text.trim()));
    }

    /// For a dialog that takes any answer.
    pub(super) fn ask<D: Dialog + 'static>(&mut self, dialog: D, then: impl FnOnce(&mut App, D::Answer) + 'static) {
        let mut then = Some(then);
        self.open(dialog, move |app, answer| {
            then.take().into_iter().zip([answer]).for_each(|(then, answer)| then(app, answer));
            Ok(())
        });
    }

    pub(super) fn confirm(&mut self, question: Question, then: impl FnOnce(&mut App) + 'static) {
        self.ask(question, |app, answer| {
            if answer == 'y' {
                then(app);
            }
        });
    }

    pub(super) fn read(&mut self, page: Page) {
        self.ask(page, |_, never| match never {});
    }

    pub(super) fn answer(&mut self, input: Input) {
        let Some(mut modal) = self.dialogs.pop() else { return };
        let depth = self.dialogs.len();
        let dismissed = matches!(input, Input::Key(key) if key.code == KeyCode::Esc || key.is_control('c'));
        if !dismissed && modal.pending.input(input, self) {
            self.dialogs.insert(depth.min(self.dialogs.len()), modal);
        }
    }

    /// Every binding, those that apply now first.
    fn bindings_by_relevance(&self) -> Vec<&Binding> {
        let scopes = self.scopes();
        let mut bindings: Vec<_> = self.keymap.bindings.iter().collect();
        bindings.sort_by_key(|binding| scopes.iter().position(|&scope| scope == binding.scope).unwrap_or(scopes.len()));
        bindings
    }

    pub(super) fn help(&mut self) {
        let mut page = Page::new("Keys");
        let key = |action| self.snapshot.key(&format!("global.{action}"));
        page.heading("Getting about");
        page.row(format!("{} to {}", key("newton"), key("solvers")), "Choose the view");
        page.row(format!("{}  {}", key("next_pane"), key("zoom")), "Focus the next pane; give it the whole screen");
        page.row(key("palette"), "Find any command by name");
        let mut bindings = self.bindings_by_relevance();
        bindings.retain(|binding| !matches!(binding.scope, Scope::View(view) if view != self.shown));
        for section in bindings.chunk_by(|a, b| a.scope == b.scope) {
            page.heading(match section[0].scope {
                Scope::Global => "Everywhere".to_owned(),
                Scope::Panes => "In the netlist, the element table and the log".to_owned(),
                Scope::Editor => "While editing, where shift with the arrows selects".to_owned(),
                Scope::View(_) => format!("{} view", section[0].section),
                _ => format!("{} pane", section[0].section),
            });
            for binding in section {
                let palette = || format!("{} {}", self.snapshot.key("global.palette"), binding.action.label);
                page.row(if binding.keys.is_empty() { palette() } else { binding.key_list() }, binding.action.help);
            }
        }
        self.read(page);
    }

    pub(super) fn palette(&mut self) {
        let offered = |binding: &&Binding| match binding.action.command {
            Command::Move(_) | Command::Netlist(_) | Command::FollowLog | Command::Global(Global::Palette) => false,
            // A hidden view is not kept up to date, so it is asked once it is shown.
            Command::View(view, _) if view != self.shown => self.snapshot.simulation.is_some(),
            command => self.is_enabled(command),
        };
        let entry = |binding: &Binding| {
            let section = if binding.scope == Scope::Global { String::new() } else { format!("{}: ", binding.section) };
            let detail = if binding.keys.is_empty() { binding.action.label.to_owned() } else { binding.key_list() };
            (Choice::new(section + binding.action.help).detail(detail), binding.action.command)
        };
        let (choices, commands): (_, Vec<_>) =
            self.bindings_by_relevance().into_iter().filter(offered).map(entry).unzip();
        self.ask(Picker::new("Commands", choices, false), move |app, picked| {
            let command = commands[picked[0]];
            if let Command::View(view, _) = command {
                app.show(view);
            }
            if app.is_enabled(command) { app.perform(command) } else { app.refuse("that command does not apply now") }
        });
    }

    pub(super) fn choose_theme(&mut self) {
        let choice = |(name, text): (&str, &str)| {
            let description = text.lines().next().unwrap_or_default().trim_start_matches(['#', ' ']);
            Choice::new(name)
                .detail(description)
                .chosen(Theme::load(name).is_ok_and(|theme| theme == self.snapshot.theme))
        };
        self.open(Picker::new("Theme", BUILT_IN.map(choice).to_vec(), false), |app, picked| {
            let name = BUILT_IN[picked[0]].0;
            app.snapshot.theme = Theme::load(name)?;
            app.say(format!("to keep it, put theme = \"{name}\" in the configuration file"));
            Ok(())
        });
    }
}
