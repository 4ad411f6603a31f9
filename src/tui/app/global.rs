//! The commands that work everywhere.

use super::{App, Errand, Pane};
use crate::tui::commands::Global;
use crate::tui::deck::Recovery;
use crate::tui::view::{Request, ViewId};

impl App {
    pub(super) fn global(&mut self, command: Global) {
        match command {
            Global::Show(view) => self.show(view as usize),
            Global::NextPane => self.set_focus(self.focus.next()),
            Global::PreviousPane => self.set_focus(self.focus.previous()),
            Global::Zoom | Global::Unzoom => self.zoomed ^= true,
            Global::Palette => self.palette(),
            Global::Help => self.help(),
            Global::Edit => self.start_editing(),
            Global::ExternalEditor => self.errand = Some(Errand::EditExternally),
            Global::Search => self.search(),
            Global::NextMatch | Global::PreviousMatch => self.find(command == Global::NextMatch),
            Global::GoToLine => self.go_to_line(),
            Global::NextProblem => self.next_problem(),
            Global::Undo | Global::Redo => self.travel(command == Global::Undo),
            Global::Save => self.save(|_| ()),
            Global::SaveAs => self.save_as(|_| ()),
            Global::OpenExample => self.choose_example(),
            Global::OpenFile => self.choose_file(),
            Global::Reload => self.reload(),
            Global::Run => self.bench.engine.run_again(&self.bench.document, &self.waker),
            Global::Stop => self.stop(),
            Global::FailingSolve => self.hand_over(ViewId::Newton, Request::FailingSolve),
            Global::Theme => self.choose_theme(),
            Global::Mouse => {
                self.mouse ^= true;
                self.say(if self.mouse { "the mouse works the workbench" } else { "the mouse is the terminal's" });
            }
            Global::Redraw => self.errand = Some(Errand::Redraw),
            Global::Quit => self.leave_deck(|app| {
                app.recovery.take().iter_mut().for_each(Recovery::clear);
                app.errand = Some(Errand::Quit);
            }),
        }
    }

    /// The element table keeps the focus if the view can be seen beside it, so that one can tune and look around.
    pub(super) fn show(&mut self, view: usize) {
        self.shown = view;
        if self.focus != Pane::Elements || self.areas.len() == 1 {
            self.set_focus(Pane::View);
        }
        self.update_panes();
    }

    pub(super) fn hand_over(&mut self, view: ViewId, request: Request) {
        self.set_focus(Pane::View);
        self.show(view as usize);
        self.with_view(view as usize, |view, cx| view.receive(request, cx));
    }

    fn stop(&mut self) {
        let views = self.bench.views.iter_mut().fold(false, |any, view| view.stop() | any);
        if self.bench.engine.stop() || views { self.say("stopping") } else { self.global(Global::Quit) }
    }
}
