//! One iterative solve under the person's keys, with no time budget.
//!
//! The solve only ever moves on. Going back moves a cursor over the residuals that it has left.

use std::sync::{Arc, Mutex, PoisonError};

use super::throttle;
use crate::analysis::grid::Contest;
use crate::linalg::{Iteration, LinearError, SolverSettings, Status};
use crate::tui::worker::{Job, Waker, Worker};

#[derive(Default)]
struct Course {
    residuals: Vec<f64>,
    /// Once it has ended: converged, or why not.
    end: Option<Result<(), String>>,
}

pub struct Stepper {
    contest: Arc<Contest>,
    settings: SolverSettings,
    /// Only the worker touches it.
    iteration: Arc<Mutex<Option<Iteration>>>,
    worker: Worker<Course>,
    course: Course,
    /// The iteration to show, which may not have been made yet.
    target: usize,
}

fn advance(iteration: &mut Iteration, target: usize, job: &Job<Course>) {
    let course = |iteration: &Iteration| Course {
        residuals: iteration.residuals().to_vec(),
        end: (iteration.status() != Status::Running)
            .then(|| iteration.failure().map_or(Ok(()), |error| Err(error.to_string()))),
    };
    let mut is_due = throttle();
    while iteration.count() < target && !job.cancel.is_raised() && iteration.step() == Status::Running {
        if is_due() {
            job.send(course(iteration));
        }
    }
    job.send(course(iteration));
}

impl Stepper {
    pub fn new(contest: Arc<Contest>, settings: SolverSettings) -> Self {
        let (iteration, worker, course) = Default::default();
        Self { contest, settings, iteration, worker, course, target: 0 }
    }

    pub fn update(&mut self) {
        if let Some(course) = self.worker.messages().pop() {
            self.course = course;
        }
    }

    pub fn k(&self) -> usize {
        self.target.min(self.course.residuals.len().saturating_sub(1))
    }

    /// Up to the iteration that is shown.
    pub fn residuals(&self) -> &[f64] {
        self.course.residuals.get(..=self.k()).unwrap_or_default()
    }

    /// If the iteration that is shown is the last.
    pub fn end(&self) -> Option<&Result<(), String>> {
        self.course.end.as_ref().filter(|_| self.residuals().len() == self.course.residuals.len())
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

    /// Keys that come faster than the iterations all count.
    pub fn go_on(&mut self, iterations: usize, waker: &Waker) {
        let from = if self.worker.is_running() && !self.is_continuing() { self.target } else { self.k() };
        self.go_to(from.saturating_add(iterations), waker);
    }

    pub fn go_to(&mut self, target: usize, waker: &Waker) {
        self.worker.abandon();
        self.target = target;
        if target < self.course.residuals.len() || self.course.end.is_some() {
            return;
        }
        let (contest, settings, shared) = (Arc::clone(&self.contest), self.settings, Arc::clone(&self.iteration));
        self.worker.start(waker, move |job| {
            let mut shared = shared.lock().unwrap_or_else(PoisonError::into_inner);
            match shared.take().map_or_else(|| contest.start(&settings, &job.cancel), Ok) {
                Ok(iteration) => advance(shared.insert(iteration), target, job),
                Err(LinearError::Cancelled) => {}
                Err(error) => job.send(Course { residuals: Vec::new(), end: Some(Err(error.to_string())) }),
            }
        });
    }
}
