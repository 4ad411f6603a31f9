//! The Newton view: a debugger for one solve.
//!
//! The solve lives in a [`Session`] on a worker. Keys queue orders for it, and the view draws the last [`Frame`].

mod asking;
mod blame;
mod commands;
mod curve;
mod frame;
mod layout;
mod matrix;
mod place;
mod race;
mod rescue;
mod residuals;
mod session;
mod sparsity;
mod table;
#[cfg(test)]
mod tests;
mod verdict;
mod words;

use std::sync::{Arc, Mutex, PoisonError};

use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use self::commands::{Arrow, Command, Page};
use self::frame::Frame;
use self::place::Place;
pub(super) use self::place::Search;
use self::session::{Activity, Message, Order, Session, Until};
use crate::analysis::SolveSelector;
use crate::device::Unknown;
use crate::netlist::{Analysis, Continuation, ElementId};
use crate::solve::{Method, Rescue, Settings};
use crate::tui::action::Action;
use crate::tui::context::Context;
use crate::tui::snapshot::Snapshot;
use crate::tui::solution::{Setting, Solution};
use crate::tui::view::{Request, View};
use crate::tui::worker::Worker;

/// With more unknowns than this, one iteration can take long enough to be seen.
const SLOW_SIZE: usize = 5_000;

/// What a click on a part of the view does.
#[derive(Clone, Copy)]
enum Target {
    Command(Command),
    Iteration(usize),
    Blamed(usize),
    Entrant(usize),
}

#[derive(Default)]
pub struct NewtonView {
    session: Arc<Mutex<Option<Session>>>,
    solver: Worker<Message>,
    waiting: Vec<Order>,
    activity: Option<Activity>,
    generation: u64,
    /// Whether the frame's element numbers are those of the snapshot's deck.
    is_fresh: bool,
    /// Until the person has given an order, the element table keeps the operating point.
    is_touched: bool,
    frame: Option<Frame>,
    rescuer: Worker<Option<Rescue>>,
    rescue: Option<Rescue>,
    /// The table's unknowns by name, which outlives their numbers. Empty to follow the worst.
    chosen: Vec<String>,
    columns: Vec<Unknown>,
    page: Page,
    table: table::Table,
    blame: blame::Blame,
    curve: curve::Curve,
    matrix: matrix::Matrix,
    race: race::Race,
    targets: Vec<(Rect, Target)>,
}

impl NewtonView {
    /// An order interrupts iterations that the person has seen running. Otherwise it waits its turn.
    fn order(&mut self, order: Order, cx: &mut Context) {
        if self.activity == Some(Activity::Iterating) && self.is_fresh {
            self.solver.cancel();
        }
        self.is_touched = true;
        self.waiting.push(order);
        self.dispatch(cx);
    }

    fn dispatch(&mut self, cx: &Context) {
        if self.solver.is_running() || self.waiting.is_empty() {
            return;
        }
        let (session, orders) = (Arc::clone(&self.session), std::mem::take(&mut self.waiting));
        self.solver.start(cx.waker, move |job| {
            session::obey(&mut session.lock().unwrap_or_else(PoisonError::into_inner), orders, job);
        });
    }

    fn change(&mut self, change: impl FnOnce(&mut Settings) + Send + 'static, cx: &mut Context) {
        self.order(Order::Change(Box::new(change)), cx);
    }

    fn enter(&mut self, searches: Vec<Search>, cx: &mut Context) {
        if let Some(simulation) = cx.snapshot.simulation.clone() {
            self.page = Page::Iterates;
            self.order(Order::Enter(simulation, searches), cx);
        }
    }

    fn place(&self) -> Option<&Place> {
        self.frame.as_ref()?.place.as_ref()
    }

    fn selected(&self, snapshot: &Snapshot) -> Option<ElementId> {
        snapshot.selected.filter(|_| self.is_fresh)
    }

    fn choose_columns(&mut self, names: Vec<String>) {
        self.chosen = names;
        let Some(frame) = &self.frame else { return };
        let chosen: Vec<_> = self.chosen.iter().filter_map(|name| frame.circuit().find_unknown(name)).collect();
        self.columns = if chosen.is_empty() { frame.worst_unknowns(&self.columns) } else { chosen };
    }

    fn show(&mut self, frame: Frame, cx: &mut Context) {
        if self.frame.as_ref().is_none_or(|old| !Arc::ptr_eq(&old.newton, &frame.newton)) {
            self.rescuer.abandon();
            self.rescue = None;
            if frame.diagnosis.is_some() {
                let (failed, start) = (Arc::clone(&frame.newton), Arc::clone(&frame.start));
                self.rescuer.start(cx.waker, move |job| job.send(Rescue::find_by_resuming(&failed, &start, &job.cancel)));
            }
        }
        let (setting, label) = match &frame.place {
            Some(place) => (place.setting.clone(), format!("k={}, {}", frame.now.k, place.label)),
            None => (Setting::Rest, format!("iteration {}", frame.now.k)),
        };
        cx.publish(self.is_touched.then(|| Solution::of(&frame.newton, setting, label)));
        (self.frame, self.is_fresh) = (Some(frame), true);
        self.choose_columns(self.chosen.clone());
    }

    fn move_by(&mut self, arrow: Arrow, cx: &mut Context) {
        let selected = self.selected(cx.snapshot);
        let Some(frame) = self.frame.as_ref().filter(|_| self.is_fresh) else { return };
        match (self.page, arrow) {
            (Page::Iterates, Arrow::Up) => self.order(Order::Back, cx),
            (Page::Iterates, Arrow::Down) => self.order(Order::Step, cx),
            (Page::Iterates, _) => self.table.shift(arrow, self.columns.len()),
            (Page::Blame, _) => self.blame.move_by(arrow, frame, cx),
            (Page::Curve, _) => self.curve.move_by(arrow, frame, selected, cx),
            (Page::Matrix, _) => self.matrix.move_by(arrow),
            (Page::Race, _) => self.race.move_by(arrow),
        }
    }

    fn follow(&mut self, cx: &mut Context) {
        let selected = self.selected(cx.snapshot);
        let Some(frame) = self.frame.as_ref().filter(|_| self.is_fresh) else { return };
        let element = match self.page {
            Page::Iterates => blame::culprit(frame),
            Page::Blame => self.blame.element(frame),
            Page::Curve => curve::device(frame, selected),
            Page::Matrix => selected,
            Page::Race => {
                let Some(raced) = self.race.settings() else { return };
                self.page = Page::Iterates;
                self.order(Order::Reset(Box::new(move |settings| *settings = raced)), cx);
                return self.order(Order::Run(Until::End), cx);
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

    /// Turning one off returns to the deck's own.
    fn toggle(&mut self, wanted: Continuation, cx: &mut Context) {
        let own = self.frame.as_ref().map(|frame| frame.start.settings().continuation);
        let off = own.filter(|&own| own != wanted).unwrap_or(Continuation::None);
        self.change(move |all| all.continuation = if all.continuation == wanted { off } else { wanted }, cx);
    }

    fn unknown_to_guess(&self) -> String {
        let Some(frame) = &self.frame else { return String::new() };
        let blamed = self.blame.unknown(frame).filter(|_| self.page == Page::Blame);
        let unknown = blamed.or(self.columns.first().copied());
        unknown.map_or_else(String::new, |unknown| frame.circuit().unknown_name(unknown))
    }
}

impl View for NewtonView {
    type Command = Command;
    const NAME: &'static str = "Newton";

    fn actions() -> Vec<Action<Command>> {
        commands::actions()
    }

    fn update(&mut self, cx: &mut Context) {
        if let Some(simulation) = cx.snapshot.simulation.as_ref().filter(|_| self.generation != cx.snapshot.generation)
        {
            (self.generation, self.is_fresh) = (cx.snapshot.generation, false);
            self.solver.abandon();
            self.waiting = vec![Order::Reload(simulation.clone())];
        }
        for message in self.solver.messages() {
            match message {
                Message::Frame(frame) => self.show(*frame, cx),
                Message::Busy(activity) => self.activity = Some(activity),
                Message::Log(line) => cx.log(line),
                Message::Status(message) => cx.status(message),
                Message::Report(diagnostic) => cx.report(diagnostic),
            }
        }
        self.activity = self.activity.filter(|_| self.solver.is_running());
        self.dispatch(cx);
        self.rescue = self.rescuer.messages().pop().flatten().or(self.rescue);
        if let Some(frame) = &self.frame {
            self.matrix.update(frame, self.page == Page::Matrix, cx);
            self.race.update(frame, self.page == Page::Race, cx);
        }
    }

    fn act(&mut self, command: Command, cx: &mut Context) {
        // The race does not show the solve, so a key that moves the solve leaves it.
        let moves = matches!(command, Command::Step | Command::Back | Command::Continue | Command::Reset);
        if self.page == Page::Race && moves {
            self.page = Page::Iterates;
        }
        match command {
            Command::Step => self.order(Order::Step, cx),
            Command::Back => self.order(Order::Back, cx),
            Command::Continue if self.activity == Some(Activity::Iterating) => drop(self.stop()),
            Command::Continue => self.order(Order::Run(Until::End), cx),
            Command::FinishStage => self.order(Order::Run(Until::StageEnd), cx),
            Command::Reset => self.order(Order::Reset(Box::new(|_| ())), cx),
            Command::First => self.order(Order::GoTo(0), cx),
            Command::Last => self.order(Order::GoTo(usize::MAX), cx),
            Command::Damping => self.change(|all| all.damping = rescue::next_damping(all.damping), cx),
            Command::Toggle(continuation) => self.toggle(continuation, cx),
            Command::Method => self.change(
                |all| all.method = if all.method == Method::Newton { Method::Substitution } else { Method::Newton },
                cx,
            ),
            Command::Options => self.frame.iter().for_each(|frame| asking::options(frame.newton.settings(), cx)),
            Command::Guess => asking::guess(self.unknown_to_guess(), cx),
            Command::Unknowns => asking::unknowns(self, cx),
            Command::Show(Page::Matrix) if self.page == Page::Matrix => self.matrix.flip(),
            Command::Show(page) => self.page = if page == self.page { Page::Iterates } else { page },
            Command::Move(arrow) => self.move_by(arrow, cx),
            Command::Follow => self.follow(cx),
            Command::Breakpoint => asking::breakpoint(cx),
            Command::NextSolve => self.enter(Vec::from_iter(self.place().map(Place::next)), cx),
            Command::PreviousSolve => {
                let before = |place: &Place| place.with(SolveSelector::Solve(place.number.saturating_sub(1)));
                self.enter(Vec::from_iter(self.place().map(before)), cx);
            }
            Command::OperatingPoint => {
                cx.snapshot.simulation.iter().for_each(|deck| self.order(Order::OperatingPoint(deck.clone()), cx));
            }
            Command::Nodesets => asking::write_nodesets(self, cx),
            Command::Integration => asking::integration(cx),
        }
    }

    fn enabled(&self, command: Command, snapshot: &Snapshot) -> bool {
        match command {
            Command::NextSolve | Command::PreviousSolve | Command::OperatingPoint => self.place().is_some(),
            Command::Integration => (snapshot.simulation.iter().flat_map(|deck| deck.analyses()))
                .any(|card| matches!(card.analysis, Analysis::Transient(_))),
            _ => true,
        }
    }

    fn receive(&mut self, request: Request, cx: &mut Context) {
        let Some(simulation) = &cx.snapshot.simulation else { return };
        match request {
            Request::FailingSolve => self.enter(Search::failures(cx.snapshot, simulation), cx),
            Request::Solve { plot, row, at } => {
                // Rows are numbered alike only in a run of the same deck.
                let is_current = cx.snapshot.results.generation == cx.snapshot.generation;
                let breakpoint = if is_current { SolveSelector::Row(row) } else { SolveSelector::At(at) };
                match Search::in_plot(cx.snapshot, plot, breakpoint) {
                    Some(search) => self.enter(vec![search], cx),
                    None => cx.status("that analysis is no longer in the deck"),
                }
            }
        }
    }

    fn draw(&mut self, area: Rect, buffer: &mut Buffer, snapshot: &Snapshot) {
        layout::draw(self, area, buffer, snapshot);
    }

    fn mouse(&mut self, event: MouseEvent, cx: &mut Context) {
        let at = Position::new(event.column, event.row);
        match (event.kind, self.targets.iter().find(|(area, _)| area.contains(at)).map(|&(_, target)| target)) {
            (MouseEventKind::ScrollUp, _) => self.move_by(Arrow::Up, cx),
            (MouseEventKind::ScrollDown, _) => self.move_by(Arrow::Down, cx),
            (MouseEventKind::Down(MouseButton::Left), Some(target)) => match target {
                Target::Command(command) => self.act(command, cx),
                Target::Iteration(k) => self.order(Order::GoTo(k), cx),
                Target::Entrant(row) => self.race.scroll.row = row,
                Target::Blamed(row) => {
                    (self.page, self.blame.scroll.row) = (Page::Blame, row);
                    self.follow(cx);
                }
            },
            _ => {}
        }
    }

    fn title(&self, _snapshot: &Snapshot) -> String {
        match self.place() {
            Some(place) if place.record.accepted => format!("Newton: {}", place.label),
            Some(place) if place.search.breakpoint == SolveSelector::Failure || place.record.size == 0.0 => {
                format!("Newton: {}, failed", place.label)
            }
            Some(place) => format!("Newton: {}, rejected", place.label),
            None => "Newton: operating point".into(),
        }
    }

    fn status(&self, _snapshot: &Snapshot) -> Option<String> {
        let frame = self.frame.as_ref()?;
        let is_slow = self.solver.is_running() && frame.circuit().size() > SLOW_SIZE;
        let word = match frame.newton.outcome() {
            _ if self.activity == Some(Activity::Searching) => "searching",
            _ if self.activity.is_some() || is_slow => "running",
            _ if self.race.is_running() => "racing",
            Some(outcome) => outcome.name(),
            None => "paused",
        };
        Some(word.into())
    }

    /// A reload is not stopped, since the view would be left on a deck that is gone.
    fn stop(&mut self) -> bool {
        let was_solving = self.is_fresh && self.solver.cancel();
        if was_solving {
            self.waiting.clear();
        }
        was_solving | self.rescuer.cancel() | self.race.stop()
    }
}
