//! The Newton view: a debugger for one solve.
//!
//! The solve lives in a [`NewtonSession`] on a worker thread. Keys queue [`SessionRequest`]s for it, it answers with
//! [`SolveFrame`]s, and the view draws the latest one.

mod blame;
mod cards;
mod commands;
mod curve;
mod frame;
mod labels;
mod layout;
mod location;
mod matrix;
mod prompts;
mod race;
mod rescue;
mod residuals;
mod session;
mod solutions;
mod sparsity;
mod status_text;
mod table;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Mutex, PoisonError};

use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use self::commands::{ArrowKey, NewtonCommand, NewtonPage};
use self::frame::SolveFrame;
use self::location::SolveLocation;
pub(super) use self::location::SolveSearch;
use self::session::{NewtonSession, RunUntil, SessionActivity, SessionMessage, SessionRequest};
use crate::analysis::SolveSelector;
use crate::device::Unknown;
use crate::netlist::{Analysis, Continuation, ElementId};
use crate::solve::{Method, Newton, Rescue, Settings};
use crate::tui::action::Action;
use crate::tui::context::ViewContext;
use crate::tui::snapshot::Snapshot;
use crate::tui::solution::{Solution, SolveConditions};
use crate::tui::view::{View, ViewRequest};
use crate::tui::worker::Worker;

/// With more unknowns than this, one iteration can take long enough to be seen.
const SLOW_SIZE: usize = 5_000;

/// What a click on a part of the view does.
#[derive(Clone, Copy)]
enum ClickTarget {
    Command(NewtonCommand),
    Iteration(usize),
    /// A row of the "why" page.
    Blamed(usize),
    /// A row of the race page.
    Strategy(usize),
    /// A row of the page of all operating points.
    Solution(usize),
}

#[derive(Default)]
pub struct NewtonView {
    /// Locked only by the worker. None until a deck is loaded.
    session: Arc<Mutex<Option<NewtonSession>>>,
    solver: Worker<SessionMessage>,
    /// Requests that wait for the worker's present job to end.
    waiting: Vec<SessionRequest>,
    /// What the worker has said that it is busy with.
    activity: Option<SessionActivity>,
    /// The version of the deck that the session was last told to load.
    generation: u64,
    /// Whether the frame is of the present deck. If not, its element ids mean other elements than the snapshot's.
    frame_is_current: bool,
    /// Whether the user has acted on the solve. Until then the element table shows the operating point, not the iterate.
    user_has_acted: bool,
    /// Set when an operating point has been picked, so that the changed deck opens on it and not at iteration 0.
    solves_after_reload: bool,
    frame: Option<SolveFrame>,
    /// Searches for a rescue once the solve has failed, or for a quicker way once it has converged slowly.
    rescue_worker: Worker<Option<Rescue>>,
    /// What that search has found.
    rescue: Option<Rescue>,
    /// The unknowns that the user chose for the table, by name so that they outlast an edit. Empty for the worst ones.
    chosen: Vec<String>,
    /// The unknowns that the table shows now.
    columns: Vec<Unknown>,
    page: NewtonPage,
    table: table::IterationTable,
    blame: blame::BlamePage,
    curve: curve::CurvePage,
    matrix: matrix::MatrixPage,
    race: race::RacePage,
    solutions: solutions::SolutionsPage,
    /// The clickable areas, as last drawn.
    targets: Vec<(Rect, ClickTarget)>,
}

fn has_transient(snapshot: &Snapshot) -> bool {
    let mut cards = snapshot.simulation.iter().flat_map(|deck| deck.analyses());
    cards.any(|card| matches!(card.analysis, Analysis::Transient(_)))
}

impl NewtonView {
    /// Queues a request for the session. It interrupts a run of iterations that has lasted long enough to be shown.
    fn request(&mut self, request: SessionRequest, cx: &mut ViewContext) {
        if self.activity == Some(SessionActivity::Iterating) && self.frame_is_current {
            self.solver.cancel();
        }
        self.user_has_acted = true;
        self.waiting.push(request);
        self.dispatch(cx);
    }

    /// Hands the waiting requests to the worker, if that is free.
    fn dispatch(&mut self, cx: &ViewContext) {
        if self.solver.is_running() || self.waiting.is_empty() {
            return;
        }
        let (session, requests) = (Arc::clone(&self.session), std::mem::take(&mut self.waiting));
        self.solver.start(cx.waker, move |job| {
            session::execute(&mut session.lock().unwrap_or_else(PoisonError::into_inner), requests, job);
        });
    }

    fn change(&mut self, change: impl FnOnce(&mut Settings) + Send + 'static, cx: &mut ViewContext) {
        self.request(SessionRequest::Change(Box::new(change)), cx);
    }

    /// Opens the first solve that any of the searches finds.
    fn enter(&mut self, searches: Vec<SolveSearch>, cx: &mut ViewContext) {
        if let Some(simulation) = cx.snapshot.simulation.clone() {
            self.page = NewtonPage::Iterates;
            self.request(SessionRequest::Enter(simulation, searches), cx);
        }
    }

    fn location(&self) -> Option<&SolveLocation> {
        self.frame.as_ref()?.location.as_ref()
    }

    fn selected(&self, snapshot: &Snapshot) -> Option<ElementId> {
        snapshot.selected.filter(|_| self.frame_is_current)
    }

    fn choose_columns(&mut self, names: Vec<String>) {
        self.chosen = names;
        let Some(frame) = &self.frame else { return };
        let chosen: Vec<_> = self.chosen.iter().filter_map(|name| frame.circuit().find_unknown(name)).collect();
        self.columns = if chosen.is_empty() { frame.worst_unknowns(&self.columns) } else { chosen };
    }

    /// Takes a new frame from the worker, and passes its iterate on to the element table.
    fn show(&mut self, frame: SolveFrame, cx: &mut ViewContext) {
        if self.frame.as_ref().is_none_or(|old| !Arc::ptr_eq(&old.newton, &frame.newton)) {
            self.rescue_worker.abandon();
            self.rescue = None;
            if frame.diagnosis.is_some() {
                let (failed, start) = (Arc::clone(&frame.newton), Arc::clone(&frame.start));
                self.rescue_worker
                    .start(cx.waker, move |job| job.send(Rescue::find_by_resuming(&failed, &start, &job.cancel)));
            } else if frame.has_converged() && frame.is_as_run() {
                let (solved, start) = (Arc::clone(&frame.newton), Arc::clone(&frame.start));
                let restart = move |settings| {
                    let mut newton = Newton::clone(&start);
                    newton.set_settings(settings);
                    newton
                };
                self.rescue_worker
                    .start(cx.waker, move |job| job.send(Rescue::find_quicker(&solved, restart, &job.cancel)));
            }
        }
        let (setting, label) = match &frame.location {
            Some(location) => (location.setting.clone(), format!("k={}, {}", frame.now.k, location.label)),
            None => (SolveConditions::OperatingPoint, format!("iteration {}", frame.now.k)),
        };
        cx.publish(self.user_has_acted.then(|| Solution::of(&frame.newton, setting, label)));
        (self.frame, self.frame_is_current) = (Some(frame), true);
        self.choose_columns(self.chosen.clone());
    }

    fn move_by(&mut self, arrow: ArrowKey, cx: &mut ViewContext) {
        let selected = self.selected(cx.snapshot);
        let Some(frame) = self.frame.as_ref().filter(|_| self.frame_is_current) else { return };
        match (self.page, arrow) {
            (NewtonPage::Iterates, ArrowKey::Up) => self.request(SessionRequest::Back, cx),
            (NewtonPage::Iterates, ArrowKey::Down) => self.request(SessionRequest::Step, cx),
            (NewtonPage::Iterates, _) => self.table.shift(arrow, self.columns.len()),
            (NewtonPage::Blame, _) => self.blame.move_by(arrow, frame, cx),
            (NewtonPage::Curve, _) => self.curve.move_by(arrow, frame, selected, cx),
            (NewtonPage::Matrix, _) => self.matrix.move_by(arrow),
            (NewtonPage::Race, _) => self.race.move_by(arrow),
            (NewtonPage::Solutions, _) => self.solutions.move_by(arrow),
        }
    }

    /// Jumps to the netlist line of the page's element. On the race page, solves with the selected strategy, and on that
    /// of all operating points, starts the analyses from the selected one.
    fn follow(&mut self, cx: &mut ViewContext) {
        let selected = self.selected(cx.snapshot);
        let Some(frame) = self.frame.as_ref().filter(|_| self.frame_is_current) else { return };
        let element = match self.page {
            NewtonPage::Iterates => blame::culprit(frame),
            NewtonPage::Blame => self.blame.element(frame),
            NewtonPage::Curve => curve::device(frame, selected),
            NewtonPage::Matrix => selected,
            NewtonPage::Solutions => {
                let Some(x) = self.solutions.picked() else { return };
                if !self.solutions.nodesets_can_choose(frame, x) {
                    cx.log("another point has the same voltages, so `.nodeset` cannot choose this one".to_owned());
                    return;
                }
                cards::write_nodesets(frame.circuit(), x, cx);
                (self.page, self.solves_after_reload) = (NewtonPage::Iterates, true);
                return;
            }
            NewtonPage::Race => {
                let Some(raced) = self.race.settings() else { return };
                self.page = NewtonPage::Iterates;
                self.request(SessionRequest::Reset(Box::new(move |settings| *settings = raced)), cx);
                return self.request(SessionRequest::Run(RunUntil::End), cx);
            }
        };
        match element {
            Some(element) => {
                cx.select(element);
                cx.jump(frame.circuit().netlist().element(element).span);
            }
            None => cx.status("no element is to blame here"),
        }
    }

    /// Turns a continuation on or off. Off returns to the deck's continuation, or to none if the deck's is this one.
    fn toggle(&mut self, wanted: Continuation, cx: &mut ViewContext) {
        let own = self.frame.as_ref().map(|frame| frame.start.settings().continuation);
        let off = own.filter(|&own| own != wanted).unwrap_or(Continuation::None);
        self.change(move |all| all.continuation = if all.continuation == wanted { off } else { wanted }, cx);
    }

    fn keep_strategy(&self, cx: &mut ViewContext) {
        let Some(frame) = &self.frame else { return };
        match cards::settings_to_keep(frame, self.rescue) {
            Some(settings) => cards::keep_settings(frame, settings, cx),
            None if frame.newton.settings().method != Method::Newton => {
                cx.status("the analyses always use Newton's method")
            }
            None if frame.has_converged() => cx.status("the deck has these settings already"),
            None => cx.status("there is no strategy to keep until one has converged"),
        }
    }

    fn unknown_to_guess(&self) -> String {
        let Some(frame) = &self.frame else { return String::new() };
        let blamed = self.blame.unknown(frame).filter(|_| self.page == NewtonPage::Blame);
        let unknown = blamed.or(self.columns.first().copied());
        unknown.map_or_else(String::new, |unknown| frame.circuit().unknown_name(unknown))
    }
}

impl View for NewtonView {
    type Command = NewtonCommand;
    const NAME: &'static str = "Newton";

    fn actions() -> Vec<Action<NewtonCommand>> {
        commands::actions()
    }

    fn update(&mut self, cx: &mut ViewContext) {
        if let Some(simulation) = cx.snapshot.simulation.as_ref().filter(|_| self.generation != cx.snapshot.generation)
        {
            (self.generation, self.frame_is_current) = (cx.snapshot.generation, false);
            self.solver.abandon();
            self.waiting = match std::mem::take(&mut self.solves_after_reload) {
                true => vec![SessionRequest::OperatingPoint(simulation.clone()), SessionRequest::Run(RunUntil::End)],
                false => vec![SessionRequest::Reload(simulation.clone())],
            };
        }
        for message in self.solver.messages() {
            match message {
                SessionMessage::Frame(frame) => self.show(*frame, cx),
                SessionMessage::Busy(activity) => self.activity = Some(activity),
                SessionMessage::Log(line) => cx.log(line),
                SessionMessage::Status(message) => cx.status(message),
                SessionMessage::Report(diagnostic) => cx.report(diagnostic),
            }
        }
        self.activity = self.activity.filter(|_| self.solver.is_running());
        self.dispatch(cx);
        self.rescue = self.rescue_worker.messages().pop().flatten().or(self.rescue);
        if let Some(frame) = &self.frame {
            self.matrix.update(frame, self.page == NewtonPage::Matrix, cx);
            self.race.update(frame, self.page == NewtonPage::Race, cx);
            self.solutions.update(frame, self.page == NewtonPage::Solutions, cx);
        }
    }

    fn act(&mut self, command: NewtonCommand, cx: &mut ViewContext) {
        // These pages hide the solve, so a key that moves the solve goes back to the iterates.
        let moves = matches!(
            command,
            NewtonCommand::Step | NewtonCommand::Back | NewtonCommand::Continue | NewtonCommand::Reset
        );
        if matches!(self.page, NewtonPage::Race | NewtonPage::Solutions) && moves {
            self.page = NewtonPage::Iterates;
        }
        match command {
            NewtonCommand::Step => self.request(SessionRequest::Step, cx),
            NewtonCommand::Back => self.request(SessionRequest::Back, cx),
            NewtonCommand::Continue if self.activity == Some(SessionActivity::Iterating) => drop(self.stop()),
            NewtonCommand::Continue => self.request(SessionRequest::Run(RunUntil::End), cx),
            NewtonCommand::FinishStage => self.request(SessionRequest::Run(RunUntil::StageEnd), cx),
            NewtonCommand::Reset => self.request(SessionRequest::Reset(Box::new(|_| ())), cx),
            NewtonCommand::First => self.request(SessionRequest::GoTo(0), cx),
            NewtonCommand::Last => self.request(SessionRequest::GoTo(usize::MAX), cx),
            NewtonCommand::Damping => self.change(|all| all.damping = rescue::next_damping(all.damping), cx),
            NewtonCommand::Toggle(continuation) => self.toggle(continuation, cx),
            NewtonCommand::Method => self.change(
                |all| all.method = if all.method == Method::Newton { Method::Substitution } else { Method::Newton },
                cx,
            ),
            NewtonCommand::Options => self.frame.iter().for_each(|frame| prompts::options(frame.newton.settings(), cx)),
            NewtonCommand::Guess => prompts::guess(self.unknown_to_guess(), cx),
            NewtonCommand::Unknowns => prompts::unknowns(self, cx),
            NewtonCommand::Show(NewtonPage::Matrix) if self.page == NewtonPage::Matrix => self.matrix.flip(),
            NewtonCommand::Show(page) => self.page = if page == self.page { NewtonPage::Iterates } else { page },
            NewtonCommand::Move(arrow) => self.move_by(arrow, cx),
            NewtonCommand::Follow => self.follow(cx),
            NewtonCommand::Breakpoint => prompts::breakpoint(cx),
            NewtonCommand::NextSolve => self.enter(Vec::from_iter(self.location().map(SolveLocation::next)), cx),
            NewtonCommand::PreviousSolve => {
                let before =
                    |location: &SolveLocation| location.with(SolveSelector::Solve(location.number.saturating_sub(1)));
                self.enter(Vec::from_iter(self.location().map(before)), cx);
            }
            NewtonCommand::OperatingPoint => {
                cx.snapshot
                    .simulation
                    .iter()
                    .for_each(|deck| self.request(SessionRequest::OperatingPoint(deck.clone()), cx));
            }
            NewtonCommand::Nodesets => match self.frame.as_ref().filter(|frame| frame.has_converged()) {
                Some(frame) => cards::write_nodesets(frame.circuit(), frame.newton.x(), cx),
                None => cx.status("there is no solution to write until the solve has converged"),
            },
            NewtonCommand::Keep => self.keep_strategy(cx),
            NewtonCommand::Kick => cards::write_kick(cx),
            NewtonCommand::Integration => prompts::integration(cx),
        }
    }

    fn enabled(&self, command: NewtonCommand, snapshot: &Snapshot) -> bool {
        match command {
            NewtonCommand::NextSolve | NewtonCommand::PreviousSolve | NewtonCommand::OperatingPoint => {
                self.location().is_some()
            }
            NewtonCommand::Integration | NewtonCommand::Kick => has_transient(snapshot),
            _ => true,
        }
    }

    fn receive(&mut self, request: ViewRequest, cx: &mut ViewContext) {
        let Some(simulation) = &cx.snapshot.simulation else { return };
        match request {
            ViewRequest::FailingSolve => self.enter(SolveSearch::failures(cx.snapshot, simulation), cx),
            ViewRequest::ScriptSolve { run } => {
                let search =
                    cx.snapshot.results.scripted.get(run).and_then(|run| SolveSearch::in_run(cx.snapshot, run));
                self.enter(search.into_iter().collect(), cx)
            }
            ViewRequest::Chart { .. } => {}
            ViewRequest::Solve { plot, row, at } => {
                // If the deck has changed since the run, its row numbers no longer hold, so go by the x value.
                let is_current = cx.snapshot.results.generation == cx.snapshot.generation;
                let breakpoint = if is_current { SolveSelector::Row(row) } else { SolveSelector::At(at) };
                match SolveSearch::in_plot(cx.snapshot, plot, breakpoint) {
                    Some(search) => self.enter(vec![search], cx),
                    None => cx.status("that analysis is no longer in the deck"),
                }
            }
        }
    }

    fn draw(&mut self, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot) {
        layout::draw(self, area, buffer, snapshot);
    }

    fn mouse(&mut self, event: MouseEvent, cx: &mut ViewContext) {
        let at = Position::new(event.column, event.row);
        match (event.kind, self.targets.iter().find(|(area, _)| area.contains(at)).map(|&(_, target)| target)) {
            (MouseEventKind::ScrollUp, _) => self.move_by(ArrowKey::Up, cx),
            (MouseEventKind::ScrollDown, _) => self.move_by(ArrowKey::Down, cx),
            (MouseEventKind::Down(MouseButton::Left), Some(target)) => match target {
                ClickTarget::Command(command) => self.act(command, cx),
                ClickTarget::Iteration(k) => self.request(SessionRequest::GoTo(k), cx),
                ClickTarget::Strategy(row) => self.race.scroll.row = row,
                ClickTarget::Solution(row) => self.solutions.scroll.row = row,
                ClickTarget::Blamed(row) => {
                    (self.page, self.blame.scroll.row) = (NewtonPage::Blame, row);
                    self.follow(cx);
                }
            },
            _ => {}
        }
    }

    fn title(&self, _snapshot: &Snapshot) -> String {
        match self.location() {
            Some(location) if location.record.accepted => format!("Newton: {}", location.label),
            Some(location) if location.search.breakpoint == SolveSelector::Failure || location.record.size == 0.0 => {
                format!("Newton: {}, failed", location.label)
            }
            Some(location) => format!("Newton: {}, rejected", location.label),
            None => "Newton: operating point".into(),
        }
    }

    fn status(&self, _snapshot: &Snapshot) -> Option<String> {
        let frame = self.frame.as_ref()?;
        let is_slow = self.solver.is_running() && frame.circuit().size() > SLOW_SIZE;
        let word = match frame.newton.outcome() {
            _ if self.activity == Some(SessionActivity::Searching) => "searching",
            _ if self.activity.is_some() || is_slow => "running",
            _ if self.race.is_running() => "racing",
            _ if self.solutions.is_running() => "searching",
            Some(outcome) => outcome.name(),
            None => "paused",
        };
        Some(word.into())
    }

    /// A reload is not stopped, since that would leave the view showing the previous deck.
    fn stop(&mut self) -> bool {
        let was_solving = self.frame_is_current && self.solver.cancel();
        if was_solving {
            self.waiting.clear();
        }
        was_solving | self.rescue_worker.cancel() | self.race.stop() | self.solutions.stop()
    }
}
