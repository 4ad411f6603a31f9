//! The solve itself, which only the worker touches. Orders go in, and frames come out.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::frame::{Cast, Frame};
use super::place::{Place, Search};
use super::words;
use crate::analysis::{Simulation, SolveSelector};
use crate::netlist::Diagnostic;
use crate::solve::history::{HistoryEdit, MOST_ITERATIONS, NewtonHistory};
use crate::solve::{Newton, Outcome, Settings};
use crate::tui::worker::Job;

const BETWEEN_FRAMES: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Until {
    End,
    StageEnd,
    Iteration(usize),
}

/// Changes of settings are functions, because earlier orders may still be waiting.
pub type Change = Box<dyn FnOnce(&mut Settings) + Send>;

pub enum Order {
    /// The deck has changed: the same place in it, as far on, with the settings that the person chose.
    Reload(Simulation),
    OperatingPoint(Simulation),
    /// The first solve that any of these finds.
    Enter(Simulation, Vec<Search>),
    Step,
    Back,
    GoTo(usize),
    Run(Until),
    Reset(Change),
    Change(Change),
    Edit(HistoryEdit),
}

/// A job that is long enough for the person to notice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Activity {
    Searching,
    Iterating,
}

pub enum Message {
    Frame(Box<Frame>),
    Busy(Activity),
    Log(String),
    Status(String),
    Report(Diagnostic),
}

pub struct Session {
    pub history: NewtonHistory,
    pub place: Option<Place>,
    pub cast: Arc<Cast>,
}

/// Carries out the orders, and then sends a frame.
pub fn obey(session: &mut Option<Session>, orders: Vec<Order>, job: &Job<Message>) {
    for order in orders {
        match (order, session.as_mut()) {
            (Order::Reload(simulation), Some(old)) => {
                let new = old.reloaded(&simulation, job);
                // Cut short, it has lost its place. The reload that overtook it starts from the old solve.
                if !job.cancel.is_raised() {
                    *old = new;
                }
            }
            (Order::Reload(simulation) | Order::OperatingPoint(simulation), _) => {
                *session = Some(Session::new(simulation.newton(), None));
            }
            (Order::Enter(simulation, searches), _) => {
                if let Some(entered) = Session::enter(&simulation, searches, job) {
                    *session = Some(entered);
                }
            }
            (order, Some(session)) => session.obey(order, job),
            (_, None) => {}
        }
    }
    session.iter().for_each(|session| session.show(job));
}

impl Session {
    fn new(start: Newton, place: Option<Place>) -> Self {
        Self { cast: Arc::new(Cast::of(start.circuit())), history: NewtonHistory::new(start), place }
    }

    fn enter(simulation: &Simulation, searches: Vec<Search>, job: &Job<Message>) -> Option<Self> {
        job.send(Message::Busy(Activity::Searching));
        let missing = match searches.first().map_or(SolveSelector::Failure, |search| search.breakpoint) {
            SolveSelector::Failure => "no Newton solve of the run failed",
            SolveSelector::Rejected => "no further step is rejected",
            SolveSelector::Iterations(_) => "no further solve takes that many iterations",
            SolveSelector::At(_) | SolveSelector::Row(_) | SolveSelector::Solve(_) => {
                "the analysis does not get that far"
            }
        };
        match searches.into_iter().find_map(|search| search.run(simulation, &job.cancel).transpose()) {
            Some(Ok((place, start))) => {
                job.send(Message::Log(format!("solve {} of the run: {}", place.number, place.label)));
                let has_failed = place.search.breakpoint == SolveSelector::Failure;
                let mut session = Self::new(start, Some(place));
                if has_failed {
                    session.obey(Order::Run(Until::End), job);
                }
                return Some(session);
            }
            Some(Err(error)) => job.send(Message::Report(error)),
            None => job.send(Message::Status(if job.cancel.is_raised() { "stopped" } else { missing }.into())),
        }
        None
    }

    fn reloaded(&self, simulation: &Simulation, job: &Job<Message>) -> Self {
        let search = self.place.as_ref().map(|place| place.with(SolveSelector::At(place.record.at)));
        let found = search.and_then(|search| search.run(simulation, &job.cancel).ok().flatten());
        let mut new = match found {
            Some((place, start)) => Self::new(start, Some(place)),
            None => Self::new(simulation.newton(), None),
        };
        let (old, present) = (self.history.start().settings(), self.history.newton());
        new.history.edit(HistoryEdit::Settings(keep_choices(old, present.settings(), new.history.start().settings())));
        if present.k() > 0 {
            new.run(if present.outcome().is_some() { Until::End } else { Until::Iteration(present.k()) }, job);
        }
        new
    }

    fn obey(&mut self, order: Order, job: &Job<Message>) {
        let (cancel, k, old) = (&job.cancel, self.history.k(), self.history.newton().settings());
        let changed = |change: Change| {
            let mut settings = old;
            change(&mut settings);
            settings
        };
        match order {
            Order::Step | Order::Run(_) if self.history.newton().outcome().is_some() => {
                job.send(Message::Status("the solve has ended: go back, reset, or change a setting".into()));
            }
            Order::Step | Order::Run(_) => {
                self.run(if let Order::Run(until) = order { until } else { Until::Iteration(k + 1) }, job);
                job.send(Message::Log(self.log_line()));
            }
            Order::Back => self.history.go_to(k.saturating_sub(1), cancel),
            Order::GoTo(k) => self.history.go_to(k, cancel),
            Order::Reset(change) => self.history.reset(changed(change)),
            Order::Change(change) => self.edit(HistoryEdit::Settings(changed(change)), job),
            Order::Edit(edit) => self.edit(edit, job),
            Order::Reload(_) | Order::OperatingPoint(_) | Order::Enter(..) => {}
        }
    }

    fn edit(&mut self, edit: HistoryEdit, job: &Job<Message>) {
        let (newton, k) = (self.history.newton(), self.history.k());
        let what = match edit {
            HistoryEdit::Settings(settings) => words::changes(&newton.settings(), &settings),
            HistoryEdit::Guess(unknown, value) => {
                format!("guess {}", words::assignment(newton.circuit(), unknown, value))
            }
        };
        let branch = if k + 1 < self.history.entries().len() { ", on a new branch" } else { "" };
        self.history.edit(edit);
        if !what.is_empty() {
            job.send(Message::Log(format!("k={k}  {what}{branch}")));
        }
    }

    fn run(&mut self, until: Until, job: &Job<Message>) {
        let mut due = Instant::now() + BETWEEN_FRAMES;
        while self.history.step(&job.cancel) {
            let k = self.history.k();
            let stage_has_ended = self.history.entries()[k].iteration.stage_end.is_some();
            if until == Until::Iteration(k) || until == Until::StageEnd && stage_has_ended {
                return;
            }
            let now = Instant::now();
            if now >= due {
                job.send(Message::Busy(Activity::Iterating));
                self.show(job);
                // Most of the time goes to the solve, however long a frame takes.
                due = Instant::now() + BETWEEN_FRAMES.max(4 * now.elapsed());
            }
        }
        if self.history.k() == MOST_ITERATIONS {
            job.send(Message::Status(format!("the history is full at {MOST_ITERATIONS} iterations")));
        }
    }

    fn log_line(&self) -> String {
        let newton = self.history.newton();
        let now = self.history.entries()[newton.k()].iteration;
        let aid = words::aid(&now).map_or_else(String::new, |aid| format!(", {aid}"));
        let end = match (newton.outcome(), now.stage_end) {
            (Some(Outcome::Converged), _) => format!(": converged by {}", now.strategy.name()),
            (Some(outcome), _) => format!(": failed, {}", words::outcome(outcome)),
            (None, Some(end)) => format!(": stage ended, {}", words::outcome(end)),
            (None, None) => String::new(),
        };
        format!("k={}  {}, residual {}{aid}{end}", now.k, now.damped, words::norm(now.residual))
    }

    fn show(&self, job: &Job<Message>) {
        job.send(Message::Frame(Box::new(Frame::of(self))));
    }
}

/// The `new` deck's settings, but for those that the person changed from the `old` one's.
fn keep_choices(old: Settings, chosen: Settings, mut new: Settings) -> Settings {
    macro_rules! keep {
        ($($field:ident),*) => { $(if chosen.$field != old.$field { new.$field = chosen.$field; })* };
    }
    keep!(method, damping, gamma, kappa, continuation, reltol, abstol, vntol, patience);
    new
}
