//! Steps one iterative linear solver at the user's keys, with no time budget.
//!
//! The solver itself only goes forward. Going back just shows fewer of the residuals that it has recorded.

use std::sync::{Arc, Mutex, PoisonError};

use super::throttle;
use crate::analysis::grid::BenchmarkSystem;
use crate::linalg::{IterativeSolve, IterativeStatus, LinearError, SolverSettings};
use crate::tui::worker::{Job, Waker, Worker};

/// What the solver has done so far.
#[derive(Default)]
struct ResidualHistory {
    /// The relative residual of each iteration, from 0.
    residuals: Vec<f64>,
    /// Once it has ended: converged, or why not.
    end: Option<Result<(), String>>,
}

pub struct SolverStepper {
    benchmark: Arc<BenchmarkSystem>,
    settings: SolverSettings,
    /// The solver's state, locked only by the worker. None until the first step.
    iteration: Arc<Mutex<Option<IterativeSolve>>>,
    worker: Worker<ResidualHistory>,
    history: ResidualHistory,
    /// The iteration to show, which may not have been made yet.
    target: usize,
}

fn advance(iteration: &mut IterativeSolve, target: usize, job: &Job<ResidualHistory>) {
    let history = |iteration: &IterativeSolve| ResidualHistory {
        residuals: iteration.residuals().to_vec(),
        end: (iteration.status() != IterativeStatus::Running)
            .then(|| iteration.failure().map_or(Ok(()), |error| Err(error.to_string()))),
    };
    let mut is_due = throttle();
    while iteration.count() < target && !job.cancel.is_raised() && iteration.step() == IterativeStatus::Running {
        if is_due() {
            job.send(history(iteration));
        }
    }
    job.send(history(iteration));
}

impl SolverStepper {
    pub fn new(benchmark: Arc<BenchmarkSystem>, settings: SolverSettings) -> Self {
        let (iteration, worker, history) = Default::default();
        Self { benchmark, settings, iteration, worker, history, target: 0 }
    }

    pub fn update(&mut self) {
        if let Some(history) = self.worker.messages().pop() {
            self.history = history;
        }
    }

    /// The number of the iteration that is shown.
    pub fn k(&self) -> usize {
        self.target.min(self.history.residuals.len().saturating_sub(1))
    }

    /// The residuals up to the iteration that is shown.
    pub fn residuals(&self) -> &[f64] {
        self.history.residuals.get(..=self.k()).unwrap_or_default()
    }

    /// How the solve ended, if the iteration that is shown is its last.
    pub fn end(&self) -> Option<&Result<(), String>> {
        self.history.end.as_ref().filter(|_| self.residuals().len() == self.history.residuals.len())
    }

    pub fn status(&self) -> &'static str {
        match self.end() {
            Some(Ok(())) => "converged",
            Some(Err(_)) => "failed",
            None if self.worker.is_running() => "running",
            None => "paused",
        }
    }

    pub fn is_continuing(&self) -> bool {
        self.worker.is_running() && self.target == usize::MAX
    }

    /// True if it was running.
    pub fn pause(&mut self) -> bool {
        let was_running = self.worker.is_running();
        self.worker.abandon();
        self.target = self.k();
        was_running
    }

    /// Advances by `iterations`. If earlier steps are still being made it counts from their target, so no key is lost.
    pub fn advance_by(&mut self, iterations: usize, waker: &Waker) {
        let from = if self.worker.is_running() && !self.is_continuing() { self.target } else { self.k() };
        self.go_to(from.saturating_add(iterations), waker);
    }

    pub fn go_to(&mut self, target: usize, waker: &Waker) {
        self.worker.abandon();
        self.target = target;
        if target < self.history.residuals.len() || self.history.end.is_some() {
            return;
        }
        let (benchmark, settings, shared) = (Arc::clone(&self.benchmark), self.settings, Arc::clone(&self.iteration));
        self.worker.start(waker, move |job| {
            let mut shared = shared.lock().unwrap_or_else(PoisonError::into_inner);
            match shared.take().map_or_else(|| benchmark.start(&settings, &job.cancel), Ok) {
                Ok(iteration) => advance(shared.insert(iteration), target, job),
                Err(LinearError::Cancelled) => {}
                Err(error) => job.send(ResidualHistory { residuals: Vec::new(), end: Some(Err(error.to_string())) }),
            }
        });
    }
}
