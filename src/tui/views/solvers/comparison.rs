//! The state of the solvers page. It runs every linear solver on the circuit's matrix, one after another on a worker,
//! so that none disturbs the timing of another.

use std::sync::Arc;
use std::time::Duration;

use ratatui::layout::{Position, Rect};

use super::commands::SolversCommand;
use super::stepper::SolverStepper;
use super::{throttle, with_hint};
use crate::analysis::grid::{BenchmarkResult, BenchmarkSystem, SolverOutcome, SystemKind, solver_label};
use crate::analysis::{RunError, Simulation};
use crate::linalg::{SolverKind, SolverSettings};
use crate::tui::context::ViewContext;
use crate::tui::widgets::{Motion, Scroll};
use crate::tui::worker::{Job, Worker};

/// What the user has chosen for the comparison.
#[derive(Clone, Copy, PartialEq)]
pub struct ComparisonOptions {
    /// Use the DC matrix even if the deck has a transient.
    pub prefers_dc: bool,
    /// In place of the deck's `itol`.
    pub tolerance: Option<f64>,
    /// The time that each solver may take.
    pub budget: Duration,
}

impl Default for ComparisonOptions {
    fn default() -> Self {
        Self { prefers_dc: false, tolerance: None, budget: Duration::from_secs(2) }
    }
}

enum ComparisonMessage {
    /// The matrix has been assembled.
    Ready(Arc<BenchmarkSystem>),
    /// It could not be, for this reason.
    Failed(String),
    /// The running solver's residuals so far.
    Residuals(Vec<f64>),
    /// The running solver has ended.
    Finished(BenchmarkResult),
}

#[derive(Default)]
pub struct ComparisonPage {
    pub options: ComparisonOptions,
    /// The version of the deck and the options that were last run.
    started: Option<(u64, ComparisonOptions)>,
    worker: Worker<ComparisonMessage>,
    /// The linear system that they all solve.
    pub benchmark: Option<Arc<BenchmarkSystem>>,
    /// Why there is no such system.
    pub error: Option<String>,
    /// The solvers, in the order in which they run.
    pub choices: Vec<SolverSettings>,
    /// The results of those that have ended.
    pub entries: Vec<BenchmarkResult>,
    /// The residuals so far of the one that is running.
    pub running_residuals: Vec<f64>,
    /// Present while the user steps the selected solver.
    pub stepper: Option<SolverStepper>,
    pub scroll: Scroll,
    /// Where the table's rows were last drawn, for mouse clicks.
    pub rows: Rect,
}

fn run(simulation: &Simulation, choices: &[SolverSettings], options: ComparisonOptions, job: &Job<ComparisonMessage>) {
    let system = if options.prefers_dc { SystemKind::Dc } else { SystemKind::default_for(simulation) };
    let benchmark = match BenchmarkSystem::new(simulation, system, &job.cancel) {
        Ok(benchmark) => Arc::new(benchmark),
        Err(RunError::Failed(error)) => return job.send(ComparisonMessage::Failed(with_hint(error))),
        Err(RunError::Cancelled) => return,
    };
    job.send(ComparisonMessage::Ready(Arc::clone(&benchmark)));
    let mut is_due = throttle();
    for settings in choices.iter().take_while(|_| !job.cancel.is_raised()) {
        let entry = benchmark.run(settings, options.budget, &job.cancel, &mut |residuals| {
            if is_due() {
                job.send(ComparisonMessage::Residuals(residuals.to_vec()));
            }
        });
        job.send(ComparisonMessage::Finished(entry));
    }
}

fn is_direct(settings: &SolverSettings) -> bool {
    use SolverKind::*;
    matches!(settings.kind, Lu | Cholesky | BlockThomas | CyclicReduction)
}

impl ComparisonPage {
    pub fn update(&mut self, is_shown: bool, cx: &mut ViewContext) {
        let wanted = Some((cx.snapshot.generation, self.options));
        if self.started != wanted {
            self.forget();
        }
        if let Some(simulation) = cx.snapshot.simulation.as_ref().filter(|_| is_shown && self.started.is_none()) {
            self.started = wanted;
            self.choices = BenchmarkSystem::solver_choices(simulation);
            for settings in &mut self.choices {
                settings.tolerance = self.options.tolerance.or(settings.tolerance);
            }
            let (simulation, choices, options) = (simulation.clone(), self.choices.clone(), self.options);
            self.worker.start(cx.waker, move |job| run(&simulation, &choices, options, job));
        }
        for message in self.worker.messages() {
            match message {
                ComparisonMessage::Ready(benchmark) => self.benchmark = Some(benchmark),
                ComparisonMessage::Failed(error) => self.error = Some(error),
                ComparisonMessage::Residuals(residuals) => self.running_residuals = residuals,
                ComparisonMessage::Finished(entry) => {
                    self.running_residuals.clear();
                    self.entries.push(entry);
                    if self.entries.len() == self.choices.len() {
                        cx.log(format!("solvers: {}", self.summary()));
                    }
                }
            }
        }
        self.stepper.iter_mut().for_each(SolverStepper::update);
    }

    /// Drops the results. The solvers run again when the page is next shown.
    pub fn forget(&mut self) {
        self.worker.abandon();
        (self.started, self.benchmark, self.error, self.stepper) = (None, None, None, None);
        (self.entries, self.running_residuals) = Default::default();
    }

    pub fn is_running(&self) -> bool {
        self.worker.is_running()
    }

    pub fn stop(&mut self) -> bool {
        self.worker.cancel() | self.stepper.as_mut().is_some_and(SolverStepper::pause)
    }

    fn summary(&self) -> String {
        let solved = || self.choices.iter().zip(&self.entries).filter(|(_, it)| it.outcome == SolverOutcome::Solved);
        match solved().min_by_key(|(_, entry)| entry.report.setup_time + entry.report.solve_time) {
            Some((fastest, _)) => {
                format!("{} of {} solved it, {} fastest", solved().count(), self.entries.len(), solver_label(fastest))
            }
            None => "none solved it".into(),
        }
    }

    pub fn status(&self) -> Option<String> {
        match &self.stepper {
            Some(stepper) => Some(stepper.status().into()),
            None if self.is_running() => Some(format!("solving {}/{}", self.entries.len(), self.choices.len())),
            None => (self.error.is_none() && self.entries.len() < self.choices.len()).then(|| "stopped".into()),
        }
    }

    /// Selects a solver, which ends the stepping of another.
    fn mark(&mut self, row: usize) {
        if std::mem::replace(&mut self.scroll.row, row) != row {
            self.stepper = None;
        }
    }

    pub fn move_row(&mut self, motion: Motion) {
        let mut moved = self.scroll;
        moved.apply(motion, self.choices.len());
        self.mark(moved.row);
    }

    pub fn click(&mut self, at: Position) {
        if let Some(row) = self.scroll.row_at(at.y, self.rows, self.choices.len()).filter(|_| self.rows.contains(at)) {
            self.mark(row);
        }
    }

    /// Steps the selected solver. A direct solver has no iterations, so the first iterative one is selected instead.
    pub fn step(&mut self, command: SolversCommand, cx: &mut ViewContext) {
        let Some(benchmark) = self.benchmark.clone() else { return cx.status("there is no matrix to solve") };
        let marked = self.choices[self.scroll.row];
        if is_direct(&marked) {
            self.mark(self.choices.iter().position(|settings| !is_direct(settings)).unwrap_or(0));
            let [direct, iterative] = [marked, self.choices[self.scroll.row]].map(|it| solver_label(&it));
            cx.status(format!("{direct} is direct and has no steps; stepping {iterative}"));
        }
        let stepper = self.stepper.get_or_insert_with(|| SolverStepper::new(benchmark, self.choices[self.scroll.row]));
        match command {
            SolversCommand::Step => stepper.advance_by(1, cx.waker),
            SolversCommand::Continue if stepper.is_continuing() => _ = stepper.pause(),
            SolversCommand::Continue => stepper.advance_by(usize::MAX, cx.waker),
            SolversCommand::Back => stepper.go_to(stepper.k().saturating_sub(1), cx.waker),
            _ => stepper.go_to(0, cx.waker),
        }
    }
}
