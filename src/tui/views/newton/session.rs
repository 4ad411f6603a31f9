//! The solve that the Newton view shows. It lives on the worker thread, takes requests, and sends back frames.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::frame::{CircuitFeatures, SolveFrame};
use super::labels;
use super::location::{SolveLocation, SolveSearch};
use crate::analysis::{Simulation, SolveSelector};
use crate::netlist::Diagnostic;
use crate::solve::history::{HistoryEdit, MOST_ITERATIONS, NewtonHistory};
use crate::solve::{Newton, Outcome, Settings};
use crate::tui::worker::Job;

/// The least time between two frames during a run of iterations.
const FRAME_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RunUntil {
    End,
    StageEnd,
    Iteration(usize),
}

/// A change is a function of the settings, not a new value, since requests queued before it may change them too.
pub type SettingsChange = Box<dyn FnOnce(&mut Settings) + Send>;

pub enum SessionRequest {
    /// The deck has changed. Opens the same solve in it, with the user's settings, and iterates as far as before.
    Reload(Simulation),
    OperatingPoint(Simulation),
    /// Opens the first solve that any of the searches finds.
    Enter(Simulation, Vec<SolveSearch>),
    Step,
    Back,
    GoTo(usize),
    Run(RunUntil),
    /// Goes back to iteration 0, with changed settings.
    Reset(SettingsChange),
    /// Changes the settings from the present iteration on.
    Change(SettingsChange),
    Edit(HistoryEdit),
}

/// Work that lasts long enough to be shown in the status line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SessionActivity {
    Searching,
    Iterating,
}

/// What the worker sends to the view.
pub enum SessionMessage {
    Frame(Box<SolveFrame>),
    Busy(SessionActivity),
    Log(String),
    Status(String),
    Report(Diagnostic),
}

pub struct NewtonSession {
    pub history: NewtonHistory,
    /// Where the solve lies in an analysis. None for the deck's operating point.
    pub location: Option<SolveLocation>,
    pub features: Arc<CircuitFeatures>,
}

/// Carries out the requests in turn, and then sends a frame.
pub fn execute(session: &mut Option<NewtonSession>, requests: Vec<SessionRequest>, job: &Job<SessionMessage>) {
    for request in requests {
        match (request, session.as_mut()) {
            (SessionRequest::Reload(simulation), Some(old)) => {
                let new = old.reloaded(&simulation, job);
                // A cancelled reload may not have found its solve. Keep the old one for the newer reload to start from.
                if !job.cancel.is_raised() {
                    *old = new;
                }
            }
            (SessionRequest::Reload(simulation) | SessionRequest::OperatingPoint(simulation), _) => {
                *session = Some(NewtonSession::new(simulation.newton(), None));
            }
            (SessionRequest::Enter(simulation, searches), _) => {
                if let Some(entered) = NewtonSession::enter(&simulation, searches, job) {
                    *session = Some(entered);
                }
            }
            (request, Some(session)) => session.execute(request, job),
            (_, None) => {}
        }
    }
    session.iter().for_each(|session| session.show(job));
}

impl NewtonSession {
    fn new(start: Newton, location: Option<SolveLocation>) -> Self {
        Self { features: Arc::new(CircuitFeatures::of(start.circuit())), history: NewtonHistory::new(start), location }
    }

    fn enter(simulation: &Simulation, searches: Vec<SolveSearch>, job: &Job<SessionMessage>) -> Option<Self> {
        job.send(SessionMessage::Busy(SessionActivity::Searching));
        let missing = match searches.first().map_or(SolveSelector::Failure, |search| search.breakpoint) {
            SolveSelector::Failure => "no Newton solve of the run failed",
            SolveSelector::Rejected => "no further step is rejected",
            SolveSelector::Iterations(_) => "no further solve takes that many iterations",
            SolveSelector::At(_) | SolveSelector::Row(_) | SolveSelector::Solve(_) => {
                "the analysis does not get that far"
            }
        };
        match searches.into_iter().find_map(|search| search.run(simulation, &job.cancel).transpose()) {
            Some(Ok((location, start))) => {
                job.send(SessionMessage::Log(format!("solve {} of the run: {}", location.number, location.label)));
                let has_failed = location.search.breakpoint == SolveSelector::Failure;
                let mut session = Self::new(start, Some(location));
                if has_failed {
                    session.execute(SessionRequest::Run(RunUntil::End), job);
                }
                return Some(session);
            }
            Some(Err(error)) => job.send(SessionMessage::Report(error)),
            None => job.send(SessionMessage::Status(if job.cancel.is_raised() { "stopped" } else { missing }.into())),
        }
        None
    }

    /// The same solve in a changed deck, or its operating point if that solve is gone.
    fn reloaded(&self, simulation: &Simulation, job: &Job<SessionMessage>) -> Self {
        let search = self.location.as_ref().map(|location| location.with(SolveSelector::At(location.record.at)));
        let found = search.and_then(|search| search.run(simulation, &job.cancel).ok().flatten());
        let mut new = match found {
            Some((location, start)) => Self::new(start, Some(location)),
            None => Self::new(simulation.newton(), None),
        };
        let (old, present) = (self.history.start().settings(), self.history.newton());
        new.history.edit(HistoryEdit::Settings(keep_choices(old, present.settings(), new.history.start().settings())));
        if present.k() > 0 {
            new.run(if present.outcome().is_some() { RunUntil::End } else { RunUntil::Iteration(present.k()) }, job);
        }
        new
    }

    fn execute(&mut self, request: SessionRequest, job: &Job<SessionMessage>) {
        let (cancel, k, old) = (&job.cancel, self.history.k(), self.history.newton().settings());
        let changed = |change: SettingsChange| {
            let mut settings = old;
            change(&mut settings);
            settings
        };
        match request {
            SessionRequest::Step | SessionRequest::Run(_) if self.history.newton().outcome().is_some() => {
                job.send(SessionMessage::Status("the solve has ended: go back, reset, or change a setting".into()));
            }
            SessionRequest::Step | SessionRequest::Run(_) => {
                self.run(
                    if let SessionRequest::Run(until) = request { until } else { RunUntil::Iteration(k + 1) },
                    job,
                );
                job.send(SessionMessage::Log(self.log_line()));
            }
            SessionRequest::Back => self.history.go_to(k.saturating_sub(1), cancel),
            SessionRequest::GoTo(k) => self.history.go_to(k, cancel),
            SessionRequest::Reset(change) => self.history.reset(changed(change)),
            SessionRequest::Change(change) => self.edit(HistoryEdit::Settings(changed(change)), job),
            SessionRequest::Edit(edit) => self.edit(edit, job),
            SessionRequest::Reload(_) | SessionRequest::OperatingPoint(_) | SessionRequest::Enter(..) => {}
        }
    }

    fn edit(&mut self, edit: HistoryEdit, job: &Job<SessionMessage>) {
        let (newton, k) = (self.history.newton(), self.history.k());
        let what = match edit {
            HistoryEdit::Settings(settings) => labels::changes(&newton.settings(), &settings),
            HistoryEdit::Guess(unknown, value) => {
                format!("guess {}", labels::assignment(newton.circuit(), unknown, value))
            }
        };
        let branch = if k + 1 < self.history.entries().len() { ", on a new branch" } else { "" };
        self.history.edit(edit);
        if !what.is_empty() {
            job.send(SessionMessage::Log(format!("k={k}  {what}{branch}")));
        }
    }

    fn run(&mut self, until: RunUntil, job: &Job<SessionMessage>) {
        let mut due = Instant::now() + FRAME_INTERVAL;
        while self.history.step(&job.cancel) {
            let k = self.history.k();
            let stage_has_ended = self.history.entries()[k].iteration.stage_end.is_some();
            if until == RunUntil::Iteration(k) || until == RunUntil::StageEnd && stage_has_ended {
                return;
            }
            let now = Instant::now();
            if now >= due {
                job.send(SessionMessage::Busy(SessionActivity::Iterating));
                self.show(job);
                // Frames take at most a fifth of the time, however slow they are to gather.
                due = Instant::now() + FRAME_INTERVAL.max(4 * now.elapsed());
            }
        }
        if self.history.k() == MOST_ITERATIONS {
            job.send(SessionMessage::Status(format!("the history is full at {MOST_ITERATIONS} iterations")));
        }
    }

    fn log_line(&self) -> String {
        let newton = self.history.newton();
        let now = self.history.entries()[newton.k()].iteration;
        let homotopy = labels::homotopy(&now).map_or_else(String::new, |homotopy| format!(", {homotopy}"));
        let end = match (newton.outcome(), now.stage_end) {
            (Some(Outcome::Converged), _) => format!(": converged by {}", now.strategy.name()),
            (Some(outcome), _) => format!(": failed, {}", labels::outcome(outcome)),
            (None, Some(end)) => format!(": stage ended, {}", labels::outcome(end)),
            (None, None) => String::new(),
        };
        format!("k={}  {}, residual {}{homotopy}{end}", now.k, now.damped, labels::norm(now.residual))
    }

    fn show(&self, job: &Job<SessionMessage>) {
        job.send(SessionMessage::Frame(Box::new(SolveFrame::of(self))));
    }
}

/// The `new` deck's settings, except for those in which the user's `chosen` ones differ from the `old` deck's.
pub fn keep_choices(old: Settings, chosen: Settings, mut new: Settings) -> Settings {
    macro_rules! keep {
        ($($field:ident),*) => { $(if chosen.$field != old.$field { new.$field = chosen.$field; })* };
    }
    keep!(method, damping, gamma, kappa, continuation, reltol, abstol, vntol, patience);
    new
}
