//! The workbench's state. Input and news go in and frames come out; no terminal is touched.

mod bars;
mod dialogs;
mod draw;
mod editing;
mod effects;
mod files;
mod global;
mod input;
mod layout;
#[cfg(test)]
mod tests;
mod tuning;

use std::path::PathBuf;
use std::sync::Arc;

use ratatui::layout::Rect;

use super::commands::Command;
use super::config::Config;
use super::context::Context;
use super::deck::{Document, NEW_DECK, Recovery, Stamp, Tuned};
use super::engine::{Engine, Problem, Report};
use super::keymap::Keymap;
use super::panes::elements::ElementTable;
use super::panes::log::{Entry, Log};
use super::panes::netlist::NetlistPane;
use super::snapshot::Snapshot;
use super::solution::Solution;
use super::view::AnyView;
use super::views;
use super::worker::{Waker, Worker};
use crate::netlist::{Diagnostic, Overrides, Severity};
use dialogs::Modal;
use files::Fetched;
use layout::Pane;

pub struct Setup<'a> {
    pub config: &'a Config,
    /// Without one, unsaved edits are not kept.
    pub state_folder: Option<PathBuf>,
    /// What a typed path is relative to. Empty for the working directory.
    pub working_folder: PathBuf,
    pub overrides: Overrides,
}

/// What only the owner of the terminal can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Errand {
    Quit,
    Redraw,
    EditExternally,
}

/// Everything that belongs to one deck, and is made afresh for the next.
struct Bench {
    document: Document,
    /// The text that the engine and the recovery file were last given.
    submitted: Arc<String>,
    /// The values that the recovery file was last given.
    kept: Tuned,
    /// The last change of the file that was acted on, so that none is asked about twice.
    noticed: Option<Stamp>,
    engine: Engine,
    /// The problems that the run met, as opposed to the deck's own.
    run_problems: Vec<Problem>,
    netlist: NetlistPane,
    table: ElementTable,
    log: Log,
    views: Vec<Box<dyn AnyView>>,
    /// For each view, what it gave the element table, and for which generation.
    published: Vec<Option<(u64, Solution)>>,
}

impl Bench {
    fn new(document: Document, overrides: Overrides) -> Self {
        let views = views::all();
        Self {
            submitted: Arc::clone(document.text().content()),
            kept: Tuned::new(),
            document,
            noticed: None,
            engine: Engine::new(overrides),
            run_problems: Vec::new(),
            netlist: NetlistPane::default(),
            table: ElementTable::default(),
            log: Log::default(),
            published: vec![None; views.len()],
            views,
        }
    }
}

pub struct App {
    pub snapshot: Snapshot,
    pub errand: Option<Errand>,
    /// Whether the workbench takes the mouse.
    pub mouse: bool,
    bench: Bench,
    /// Those of the command line, until the first deck takes them.
    overrides: Overrides,
    working_folder: PathBuf,
    waker: Waker,
    keymap: Keymap,
    recovery: Option<Recovery>,
    recovery_failed: bool,
    reader: Worker<Fetched>,
    shown: usize,
    focus: Pane,
    /// Where the focus goes back to when editing ends.
    focus_before_editing: Pane,
    zoomed: bool,
    /// The last is on top.
    dialogs: Vec<Modal>,
    /// Shown in place of the hints, until the next key.
    status: Option<(String, Option<Severity>)>,
    nudge_percent: f64,
    /// Where each pane was last drawn, with its border.
    areas: Vec<(Pane, Rect)>,
    /// The tabs and hints, as last drawn.
    buttons: Vec<(Rect, Command)>,
}

impl App {
    /// Fails if the configuration's keys are wrong.
    pub fn new(mut snapshot: Snapshot, waker: Waker, setup: Setup) -> Result<Self, String> {
        let bench = Bench::new(Document::example(NEW_DECK), Overrides::default());
        let keymap = Keymap::new(&bench.views, &setup.config.keys)?;
        snapshot.key_names = keymap.key_names();
        Ok(Self {
            snapshot,
            errand: None,
            mouse: setup.config.mouse,
            bench,
            overrides: setup.overrides,
            working_folder: setup.working_folder,
            waker,
            keymap,
            recovery: setup.state_folder.map(|folder| Recovery::new(&folder)),
            recovery_failed: false,
            reader: Worker::default(),
            shown: 0,
            focus: Pane::View,
            focus_before_editing: Pane::View,
            zoomed: false,
            dialogs: Vec::new(),
            status: None,
            nudge_percent: 5.0,
            areas: Vec::new(),
            buttons: Vec::new(),
        })
    }

    /// Takes in what the workers have sent.
    pub fn take_news(&mut self) {
        self.reader.messages().into_iter().for_each(|fetched| self.take_fetched(fetched));
        self.submit_edits();
        let structure = self.snapshot.structure;
        for report in self.bench.engine.take_news(&mut self.snapshot, &self.waker) {
            match report {
                Report::Outdated => {
                    self.bench.log.drop_passing();
                    self.bench.run_problems.clear();
                }
                Report::Note(note) => self.bench.log.push(Entry::note(note).passing()),
                Report::Problem(problem) => self.bench.log.push(Entry::problem(problem).passing()),
                Report::RunProblem(problem) => {
                    self.bench.run_problems.push(problem.clone());
                    self.bench.log.push(Entry::problem(problem).passing());
                }
            }
        }
        self.submit_edits();
        if self.snapshot.structure != structure {
            self.dialogs.retain(|modal| !modal.holds_numbers);
        }
    }

    pub fn report_panic(&mut self, message: &str) {
        self.fail(format!("a fault in cirtui stopped a background job: {message}"));
    }

    /// Hands changed text to the engine, and any change to the recovery file.
    fn submit_edits(&mut self) {
        let Bench { document, submitted, kept, engine, .. } = &mut self.bench;
        let is_edited = !Arc::ptr_eq(submitted, document.text().content());
        if is_edited {
            *submitted = Arc::clone(document.text().content());
            engine.load(document, &self.waker);
        }
        if is_edited || *kept != engine.tuning.tuned() {
            self.keep_unsaved();
        }
    }

    fn keep_unsaved(&mut self) {
        let Bench { document, kept, engine, .. } = &mut self.bench;
        *kept = engine.tuning.tuned();
        self.recovery.iter_mut().for_each(|recovery| recovery.keep(document, kept.clone()));
    }

    /// Lets a view work, then does what it asked for.
    fn with_view<T>(&mut self, index: usize, work: impl FnOnce(&mut dyn AnyView, &mut Context) -> T) -> T {
        let mut cx = Context::new(&self.snapshot, &self.waker);
        let result = work(self.bench.views[index].as_mut(), &mut cx);
        cx.into_effects().into_iter().for_each(|effect| self.apply(effect, index));
        self.submit_edits();
        result
    }

    /// Brings the shown view and the element table up to date with the snapshot.
    fn update_panes(&mut self) {
        if self.snapshot.simulation.is_none() {
            return;
        }
        self.snapshot.focused = self.focus == Pane::View;
        for index in 0..self.bench.views.len() {
            if index == self.shown || self.bench.views[index].lends_to().is_some_and(|to| to as usize == self.shown) {
                self.with_view(index, |view, cx| view.update(cx));
            }
        }
        let published = self.bench.published[self.shown].as_ref();
        let current = published.filter(|(generation, _)| *generation == self.snapshot.generation);
        self.bench.table.update(&self.snapshot, current.map(|(_, solution)| solution), &self.waker);
        if self.focus == Pane::Elements && self.snapshot.selected != self.bench.table.current() {
            self.select_current_row();
        }
    }

    fn say(&mut self, message: impl Into<String>) {
        self.status = Some((message.into(), None));
    }

    /// Says why a command did nothing.
    fn refuse(&mut self, reason: impl Into<String>) {
        self.status = Some((reason.into(), Some(Severity::Warning)));
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        let problem =
            Problem::new(diagnostic, self.snapshot.simulation.as_ref().map(|simulation| &**simulation.deck()));
        self.status = Some((problem.to_string(), Some(problem.diagnostic.severity)));
        self.bench.log.push(Entry::problem(problem));
    }

    fn fail(&mut self, message: String) {
        self.report(Diagnostic::error(message));
    }
}

#[cfg(test)]
impl App {
    pub fn view_area(&self) -> Rect {
        self.areas.iter().find(|(pane, _)| *pane == Pane::View).map_or(Rect::ZERO, |&(_, area)| area)
    }

    pub fn text(&self) -> &str {
        self.bench.document.text().content()
    }
}
