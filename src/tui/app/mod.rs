//! The workbench's state. [`App`] takes input events and workers' messages, and draws frames into a buffer. It never
//! touches a terminal, so tests can drive it directly.

mod bars;
mod dialogs;
mod draw;
mod editing;
mod effects;
mod files;
mod global;
mod input;
mod layout;
mod script;
#[cfg(test)]
mod tests;
mod tuning;

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;

use ratatui::layout::Rect;

use super::commands::AppCommand;
use super::config::Config;
use super::context::ViewContext;
use super::deck::{Document, FileStamp, NEW_DECK, Recovery, TunedValues};
use super::keymap::Keymap;
use super::panes::elements::ElementTable;
use super::panes::log::{LogEntry, LogPane};
use super::panes::netlist::NetlistPane;
use super::runner::{LocatedDiagnostic, LogUpdate, SimulationRunner};
use super::snapshot::Snapshot;
use super::solution::Solution;
use super::view::AnyView;
use super::views;
use super::worker::{Waker, Worker};
use crate::netlist::{Diagnostic, Overrides, Severity};
use dialogs::OpenDialog;
use files::FileRead;
use layout::Pane;

pub struct AppSetup<'a> {
    pub config: &'a Config,
    /// Where recovery files go. None disables recovery.
    pub state_folder: Option<PathBuf>,
    /// What a typed path is relative to. Empty for the working directory.
    pub working_folder: PathBuf,
    /// Changes to the deck from the command line, such as `--set`.
    pub overrides: Overrides,
}

/// Something that [`App`] needs the event loop to do, because it involves the terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TerminalRequest {
    Quit,
    Redraw,
    EditExternally,
}

/// All state that belongs to the open deck. Opening another deck replaces it.
struct DeckState {
    document: Document,
    /// The text last passed to the runner and the recovery file. Its address is compared to detect edits.
    submitted: Arc<String>,
    /// The tuned values last passed to the recovery file.
    recorded_values: TunedValues,
    /// The last change on disk that was handled, so that the user is not asked about it twice.
    handled_stamp: Option<FileStamp>,
    runner: SimulationRunner,
    /// Diagnostics from running the deck. Those from loading it are in the runner.
    run_problems: Vec<LocatedDiagnostic>,
    /// Commands from the script prompt that were typed while something was running.
    waiting_commands: VecDeque<String>,
    netlist: NetlistPane,
    table: ElementTable,
    log: LogPane,
    /// In the order of the tabs.
    views: Vec<Box<dyn AnyView>>,
    /// For each view, the solution that it gave the element table and the [`Snapshot::generation`] that this belongs
    /// to.
    published: Vec<Option<(u64, Solution)>>,
}

impl DeckState {
    fn new(document: Document, overrides: Overrides) -> Self {
        let views = views::all();
        Self {
            submitted: Arc::clone(document.text().content()),
            recorded_values: TunedValues::new(),
            document,
            handled_stamp: None,
            runner: SimulationRunner::new(overrides),
            run_problems: Vec::new(),
            waiting_commands: VecDeque::new(),
            netlist: NetlistPane::default(),
            table: ElementTable::default(),
            log: LogPane::default(),
            published: vec![None; views.len()],
            views,
        }
    }
}

pub struct App {
    /// The state that views may read.
    pub snapshot: Snapshot,
    /// Taken by the event loop after each event.
    pub terminal_request: Option<TerminalRequest>,
    /// Whether mouse reporting is on. If not, the terminal keeps the mouse for selecting text.
    pub mouse: bool,
    deck: DeckState,
    /// The command line's overrides, held until the first deck is opened.
    overrides: Overrides,
    /// What a typed path is relative to.
    working_folder: PathBuf,
    waker: Waker,
    keymap: Keymap,
    /// None if there is no state folder, and after quitting.
    recovery: Option<Recovery>,
    /// A failure to write the recovery file has been reported, and is not reported again.
    recovery_failed: bool,
    file_reader: Worker<FileRead>,
    /// The index of the view on the screen.
    shown_view: usize,
    focus: Pane,
    /// Where the focus goes back to when editing ends.
    focus_before_editing: Pane,
    /// The focused pane fills the screen.
    zoomed: bool,
    /// The open dialogs. The last is on top, and gets all input.
    dialogs: Vec<OpenDialog>,
    /// A message shown in place of the hints until the next input. No severity means a confirmation.
    status: Option<(String, Option<Severity>)>,
    /// The percentage by which the element table's raise and lower commands change a value.
    nudge_percent: f64,
    /// The commands typed at the script prompt, oldest first.
    typed_commands: Vec<String>,
    /// Where each pane was last drawn, with its border.
    areas: Vec<(Pane, Rect)>,
    /// Where the tabs and hints were last drawn, and the command that a click on each performs.
    buttons: Vec<(Rect, AppCommand)>,
}

impl App {
    /// Fails if the configuration has an invalid key binding.
    pub fn new(mut snapshot: Snapshot, waker: Waker, setup: AppSetup) -> Result<Self, String> {
        let deck = DeckState::new(Document::example(NEW_DECK), Overrides::default());
        let keymap = Keymap::new(&deck.views, &setup.config.keys)?;
        snapshot.key_names = keymap.key_names();
        Ok(Self {
            snapshot,
            terminal_request: None,
            mouse: setup.config.mouse,
            deck,
            overrides: setup.overrides,
            working_folder: setup.working_folder,
            waker,
            keymap,
            recovery: setup.state_folder.map(|folder| Recovery::new(&folder)),
            recovery_failed: false,
            file_reader: Worker::default(),
            shown_view: 0,
            focus: Pane::View,
            focus_before_editing: Pane::View,
            zoomed: false,
            dialogs: Vec::new(),
            status: None,
            nudge_percent: 5.0,
            typed_commands: Vec::new(),
            areas: Vec::new(),
            buttons: Vec::new(),
        })
    }

    /// Applies the messages that the workers have sent since the last call.
    pub fn poll_workers(&mut self) {
        self.file_reader.messages().into_iter().for_each(|fetched| self.handle_file_read(fetched));
        self.submit_edits();
        let (structure, mut typed_plot) = (self.snapshot.structure, None);
        for report in self.deck.runner.poll(&mut self.snapshot, &self.waker) {
            match report {
                LogUpdate::Outdated => {
                    self.deck.log.drop_outdated();
                    self.deck.run_problems.clear();
                }
                LogUpdate::TypedPlot(plot) => typed_plot = Some(plot),
                LogUpdate::Note(note) => self.deck.log.push(LogEntry::note(note).until_reload()),
                LogUpdate::LoadProblem(problem) => self.deck.log.push(LogEntry::problem(problem).until_reload()),
                LogUpdate::RunProblem(problem) => {
                    self.deck.run_problems.push(problem.clone());
                    self.deck.log.push(LogEntry::problem(problem).until_reload());
                }
            }
        }
        typed_plot.into_iter().for_each(|plot| self.show_typed_plot(plot));
        self.run_waiting_command();
        self.submit_edits();
        if self.snapshot.structure != structure {
            self.dialogs.retain(|modal| !modal.closes_on_renumbering);
        }
    }

    pub fn report_panic(&mut self, message: &str) {
        self.report_error(format!("a fault in cirtui stopped a background job: {message}"));
    }

    /// If the text has changed, loads it again. If the text or a tuned value has changed, updates the recovery file.
    fn submit_edits(&mut self) {
        let DeckState { document, submitted, recorded_values, runner, .. } = &mut self.deck;
        let is_edited = !Arc::ptr_eq(submitted, document.text().content());
        if is_edited {
            *submitted = Arc::clone(document.text().content());
            runner.load(document, &self.waker);
        }
        if is_edited || *recorded_values != runner.tuning.tuned() {
            self.update_recovery();
        }
    }

    fn update_recovery(&mut self) {
        let DeckState { document, recorded_values, runner, .. } = &mut self.deck;
        *recorded_values = runner.tuning.tuned();
        self.recovery.iter_mut().for_each(|recovery| recovery.update(document, recorded_values.clone()));
    }

    /// Calls `work` with a view and a fresh context, then applies the effects that it queued.
    fn with_view<T>(&mut self, index: usize, work: impl FnOnce(&mut dyn AnyView, &mut ViewContext) -> T) -> T {
        let mut cx = ViewContext::new(&self.snapshot, &self.waker);
        let result = work(self.deck.views[index].as_mut(), &mut cx);
        cx.into_effects().into_iter().for_each(|effect| self.apply_effect(effect, index));
        self.submit_edits();
        result
    }

    /// Brings the shown view and the element table up to date with the snapshot.
    fn update_panes(&mut self) {
        if self.snapshot.simulation.is_none() {
            return;
        }
        self.snapshot.focused = self.focus == Pane::View;
        for index in 0..self.deck.views.len() {
            if index == self.shown_view
                || self.deck.views[index].shares_with().is_some_and(|to| to as usize == self.shown_view)
            {
                self.with_view(index, |view, cx| view.update(cx));
            }
        }
        let published = self.deck.published[self.shown_view].as_ref();
        let current = published.filter(|(generation, _)| *generation == self.snapshot.generation);
        self.deck.table.update(&self.snapshot, current.map(|(_, solution)| solution), &self.waker);
        if self.focus == Pane::Elements && self.snapshot.selected != self.deck.table.current() {
            self.select_current_row();
        }
    }

    fn show_status(&mut self, message: impl Into<String>) {
        self.status = Some((message.into(), None));
    }

    /// Shows, as a warning, why a command did nothing.
    fn refuse(&mut self, reason: impl Into<String>) {
        self.status = Some((reason.into(), Some(Severity::Warning)));
    }

    /// Shows a diagnostic as the status, and adds it to the log.
    fn report(&mut self, diagnostic: Diagnostic) {
        let problem = LocatedDiagnostic::new(
            diagnostic,
            self.snapshot.simulation.as_ref().map(|simulation| &**simulation.deck()),
        );
        self.status = Some((problem.to_string(), Some(problem.diagnostic.severity)));
        self.deck.log.push(LogEntry::problem(problem));
    }

    fn report_error(&mut self, message: String) {
        self.report(Diagnostic::error(message));
    }
}

#[cfg(test)]
impl App {
    pub fn view_area(&self) -> Rect {
        self.areas.iter().find(|(pane, _)| *pane == Pane::View).map_or(Rect::ZERO, |&(_, area)| area)
    }

    pub fn text(&self) -> &str {
        self.deck.document.text().content()
    }
}
