//! The commands that work in every pane.

use super::{App, Pane, TerminalRequest};
use crate::tui::commands::GlobalCommand;
use crate::tui::deck::Recovery;
use crate::tui::view::{ViewId, ViewRequest};

impl App {
    pub(super) fn global_command(&mut self, command: GlobalCommand) {
        match command {
            GlobalCommand::Show(view) => self.show_view(view as usize),
            GlobalCommand::NextPane => self.set_focus(self.focus.next()),
            GlobalCommand::PreviousPane => self.set_focus(self.focus.previous()),
            GlobalCommand::Zoom | GlobalCommand::Unzoom => self.zoomed ^= true,
            GlobalCommand::Palette => self.show_palette(),
            GlobalCommand::Help => self.show_help(),
            GlobalCommand::Edit => self.start_editing(),
            GlobalCommand::ExternalEditor => self.terminal_request = Some(TerminalRequest::EditExternally),
            GlobalCommand::Search => self.search(),
            GlobalCommand::NextMatch | GlobalCommand::PreviousMatch => self.find(command == GlobalCommand::NextMatch),
            GlobalCommand::GoToLine => self.go_to_line(),
            GlobalCommand::NextProblem => self.next_problem(),
            GlobalCommand::Undo | GlobalCommand::Redo => self.undo_or_redo(command == GlobalCommand::Undo),
            GlobalCommand::Save => self.save(|_| ()),
            GlobalCommand::SaveAs => self.save_as(|_| ()),
            GlobalCommand::OpenExample => self.choose_example(),
            GlobalCommand::OpenFile => self.choose_file(),
            GlobalCommand::Reload => self.reload(),
            GlobalCommand::Run => self.deck.runner.run_again(&self.deck.document, &self.waker),
            GlobalCommand::Stop => self.stop(),
            GlobalCommand::FailingSolve => self.open_view_with(ViewId::Newton, ViewRequest::FailingSolve),
            GlobalCommand::ScriptPrompt => self.open_script_prompt(),
            GlobalCommand::ScriptSolve => self.choose_script_solve(),
            GlobalCommand::ScriptFiles => self.write_script_files(),
            GlobalCommand::Theme => self.choose_theme(),
            GlobalCommand::Mouse => {
                self.mouse ^= true;
                self.show_status(if self.mouse {
                    "the workbench uses the mouse"
                } else {
                    "the terminal uses the mouse"
                });
            }
            GlobalCommand::Redraw => self.terminal_request = Some(TerminalRequest::Redraw),
            GlobalCommand::Quit => self.confirm_leaving_deck(|app| {
                app.recovery.take().iter_mut().for_each(Recovery::clear);
                app.terminal_request = Some(TerminalRequest::Quit);
            }),
        }
    }

    /// Shows a view and focuses it. The element table keeps the focus if both are visible, so that the user can switch
    /// views while tuning.
    pub(super) fn show_view(&mut self, view: usize) {
        self.shown_view = view;
        if self.focus != Pane::Elements || self.areas.len() == 1 {
            self.set_focus(Pane::View);
        }
        self.update_panes();
    }

    /// Shows and focuses a view, and passes it a request.
    pub(super) fn open_view_with(&mut self, view: ViewId, request: ViewRequest) {
        self.set_focus(Pane::View);
        self.show_view(view as usize);
        self.with_view(view as usize, |view, cx| view.receive(request, cx));
    }

    /// Stops the run and the views' jobs. If nothing is running, quits.
    fn stop(&mut self) {
        self.deck.waiting_commands.clear();
        let views = self.deck.views.iter_mut().fold(false, |any, view| view.stop() | any);
        if self.deck.runner.stop() || views {
            self.show_status("stopping")
        } else {
            self.global_command(GlobalCommand::Quit)
        }
    }
}
