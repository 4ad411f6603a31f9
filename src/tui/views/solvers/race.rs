//! The solvers, one after another on a worker, so that none disturbs the timing of another.

use std::sync::Arc;
use std::time::Duration;

use ratatui::layout::{Position, Rect};

use super::commands::Command;
use super::stepper::Stepper;
use super::{throttle, with_hint};
use crate::analysis::grid::{Contest, Entry, Standing, System, contender_name};
use crate::analysis::{RunError, Simulation};
use crate::linalg::{SolverKind, SolverSettings};
use crate::tui::context::Context;
use crate::tui::widgets::{Motion, Scroll};
use crate::tui::worker::{Job, Worker};

/// What the person has chosen.
#[derive(Clone, Copy, PartialEq)]
pub struct Wish {
    pub prefers_dc: bool,
    /// In place of the deck's `itol`.
    pub tolerance: Option<f64>,
    pub budget: Duration,
}

impl Default for Wish {
    fn default() -> Self {
        Self { prefers_dc: false, tolerance: None, budget: Duration::from_secs(2) }
    }
}

enum News {
    Ready(Arc<Contest>),
    Impossible(String),
    Residuals(Vec<f64>),
    Finished(Entry),
}

#[derive(Default)]
pub struct Race {
    pub wish: Wish,
    /// The generation and the wish that were last run.
    started: Option<(u64, Wish)>,
    worker: Worker<News>,
    pub contest: Option<Arc<Contest>>,
    pub error: Option<String>,
    pub contenders: Vec<SolverSettings>,
    /// For the first contenders.
    pub entries: Vec<Entry>,
    /// The residuals of the next one, so far.
    pub live: Vec<f64>,
    pub stepper: Option<Stepper>,
    pub scroll: Scroll,
    /// As last drawn.
    pub rows: Rect,
}

fn run(simulation: &Simulation, contenders: &[SolverSettings], wish: Wish, job: &Job<News>) {
    let system = if wish.prefers_dc { System::Dc } else { System::default_for(simulation) };
    let contest = match Contest::new(simulation, system, &job.cancel) {
        Ok(contest) => Arc::new(contest),
        Err(RunError::Failed(error)) => return job.send(News::Impossible(with_hint(error))),
        Err(RunError::Cancelled) => return,
    };
    job.send(News::Ready(Arc::clone(&contest)));
    let mut is_due = throttle();
    for settings in contenders.iter().take_while(|_| !job.cancel.is_raised()) {
        let entry = contest.run(settings, wish.budget, &job.cancel, &mut |residuals| {
            if is_due() {
                job.send(News::Residuals(residuals.to_vec()));
            }
        });
        job.send(News::Finished(entry));
    }
}

fn is_direct(settings: &SolverSettings) -> bool {
    use SolverKind::*;
    matches!(settings.kind, Lu | Cholesky | BlockThomas | CyclicReduction)
}

impl Race {
    pub fn update(&mut self, is_shown: bool, cx: &mut Context) {
        let wanted = Some((cx.snapshot.generation, self.wish));
        if self.started != wanted {
            self.forget();
        }
        if let Some(simulation) = cx.snapshot.simulation.as_ref().filter(|_| is_shown && self.started.is_none()) {
            self.started = wanted;
            self.contenders = Contest::contenders(simulation);
            for settings in &mut self.contenders {
                settings.tolerance = self.wish.tolerance.or(settings.tolerance);
            }
            let (simulation, contenders, wish) = (simulation.clone(), self.contenders.clone(), self.wish);
            self.worker.start(cx.waker, move |job| run(&simulation, &contenders, wish, job));
        }
        for news in self.worker.messages() {
            match news {
                News::Ready(contest) => self.contest = Some(contest),
                News::Impossible(error) => self.error = Some(error),
                News::Residuals(residuals) => self.live = residuals,
                News::Finished(entry) => {
                    self.live.clear();
                    self.entries.push(entry);
                    if self.entries.len() == self.contenders.len() {
                        cx.log(format!("solvers: {}", self.summary()));
                    }
                }
            }
        }
        self.stepper.iter_mut().for_each(Stepper::update);
    }

    /// It runs again when it is next shown.
    pub fn forget(&mut self) {
        self.worker.abandon();
        (self.started, self.contest, self.error, self.stepper) = (None, None, None, None);
        (self.entries, self.live) = Default::default();
    }

    pub fn is_running(&self) -> bool {
        self.worker.is_running()
    }

    pub fn stop(&mut self) -> bool {
        self.worker.cancel() | self.stepper.as_mut().is_some_and(Stepper::pause)
    }

    fn summary(&self) -> String {
        let solved = || self.contenders.iter().zip(&self.entries).filter(|(_, it)| it.standing == Standing::Solved);
        match solved().min_by_key(|(_, entry)| entry.report.setup_time + entry.report.solve_time) {
            Some((fastest, _)) => {
                format!("{} of {} solved it, {} fastest", solved().count(), self.entries.len(), contender_name(fastest))
            }
            None => "none solved it".into(),
        }
    }

    pub fn status(&self) -> Option<String> {
        match &self.stepper {
            Some(stepper) => Some(stepper.status().into()),
            None if self.is_running() => Some(format!("solving {}/{}", self.entries.len(), self.contenders.len())),
            None => (self.error.is_none() && self.entries.len() < self.contenders.len()).then(|| "stopped".into()),
        }
    }

    fn mark(&mut self, row: usize) {
        if std::mem::replace(&mut self.scroll.row, row) != row {
            self.stepper = None;
        }
    }

    pub fn move_row(&mut self, motion: Motion) {
        let mut moved = self.scroll;
        moved.apply(motion, self.contenders.len());
        self.mark(moved.row);
    }

    pub fn click(&mut self, at: Position) {
        if let Some(row) = self.scroll.row_at(at.y, self.rows, self.contenders.len()).filter(|_| self.rows.contains(at))
        {
            self.mark(row);
        }
    }

    /// Steps the marked solver. A direct one has no steps, so the mark first moves to an iterative one.
    pub fn step(&mut self, command: Command, cx: &mut Context) {
        let Some(contest) = self.contest.clone() else { return cx.status("there is no matrix to solve") };
        let marked = self.contenders[self.scroll.row];
        if is_direct(&marked) {
            self.mark(self.contenders.iter().position(|settings| !is_direct(settings)).unwrap_or(0));
            let [direct, iterative] = [marked, self.contenders[self.scroll.row]].map(|it| contender_name(&it));
            cx.status(format!("{direct} is direct and has no steps; stepping {iterative}"));
        }
        let stepper = self.stepper.get_or_insert_with(|| Stepper::new(contest, self.contenders[self.scroll.row]));
        match command {
            Command::Step => stepper.go_on(1, cx.waker),
            Command::Continue if stepper.is_continuing() => _ = stepper.pause(),
            Command::Continue => stepper.go_on(usize::MAX, cx.waker),
            Command::Back => stepper.go_to(stepper.k().saturating_sub(1), cx.waker),
            _ => stepper.go_to(0, cx.waker),
        }
    }
}
