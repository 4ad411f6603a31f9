//! Takes one linear system from a circuit, and times the linear solvers on it.
//!
//! ```text
//! at DC:        G x = b                         with G x* for b in a nonlinear circuit
//! in a step:    (G + a0 C) dx = b(t) - b(0)     at the first t where a source has changed
//! ```
//!
//! `G` and `C` are taken at the operating point `x*`, and `a0` is the leading coefficient of the deck's integration
//! formula.

use std::sync::Arc;
use std::time::Duration;

use crate::analysis::{Cancel, PlotCollector, RunContext, RunError, Simulation};
use crate::circuit::{Circuit, join_names};
use crate::device::{TransientTiming, Unknown};
use crate::linalg::{ComparisonSystem, IterativeSolve, LinearError, Preconditioner, SolverReport, SolverSettings};
use crate::netlist::{Analysis, Continuation, Diagnostic, Integration, TransientSpec, engineering};
use crate::solve::{InitialGuess, Newton, Settings};

/// The search for the sources' first change tries this many time steps, and then this many times spread over the run.
const SEARCH_TIMES: u32 = 100;
/// A direct solver that leaves a larger relative residual has lost too many digits.
const WORST_DIRECT_RESIDUAL: f64 = 1e-6;

/// Which of a circuit's linear systems to solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SystemKind {
    Dc,
    TimeStep,
}

impl SystemKind {
    pub const NAMES: &[(&str, Self)] = &[("dc", Self::Dc), ("tran", Self::TimeStep)];

    /// The time step if the deck has a transient.
    pub fn default_for(simulation: &Simulation) -> Self {
        if transient(simulation).is_some() { Self::TimeStep } else { Self::Dc }
    }
}

fn transient(simulation: &Simulation) -> Option<TransientSpec> {
    simulation.analyses().iter().find_map(|card| match card.analysis {
        Analysis::Transient(spec) => Some(spec),
        _ => None,
    })
}

/// One linear system of a circuit, ready for any solver to be run on it.
pub struct BenchmarkSystem {
    comparison: ComparisonSystem,
    circuit: Arc<Circuit>,
    /// The length of the time step in seconds. None at DC.
    pub step: Option<f64>,
    /// Whether the sources gave a right-hand side of zero, so that it was replaced by the matrix times a pseudo-random
    /// vector.
    pub has_test_rhs: bool,
}

/// How a solver ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SolverOutcome {
    Solved,
    NotApplicable,
    Failed,
    OutOfTime,
    Stopped,
}

impl SolverOutcome {
    pub fn name(self) -> &'static str {
        match self {
            Self::Solved => "solved",
            Self::NotApplicable => "does not apply",
            Self::Failed => "failed",
            Self::OutOfTime => "out of time",
            Self::Stopped => "stopped",
        }
    }
}

/// The outcome and the measured figures of one solver.
#[derive(Clone, Debug)]
pub struct BenchmarkResult {
    pub outcome: SolverOutcome,
    /// Why it has not solved the system. Empty if it has.
    pub reason: String,
    pub report: SolverReport,
}

impl BenchmarkResult {
    pub const HEADINGS: [&str; 6] = ["set-up", "solve", "iter", "residual", "fill", "memory"];

    /// Its figures, under [`Self::HEADINGS`]. None if it never got to solve.
    pub fn figures(&self) -> Option<[String; 6]> {
        let report = &self.report;
        let residual = report.true_residual?;
        let time = |time: Duration| engineering(time.as_secs_f64(), 2, "s");
        Some([
            time(report.setup_time),
            time(report.solve_time),
            report.iterations().map_or("-".into(), |count| count.to_string()),
            format!("{residual:.1e}"),
            format!("{:.1}", report.fill),
            engineering(report.bytes as f64, 2, "B"),
        ])
    }
}

/// A solver's name with its preconditioner: `cholesky`, `cg`, `cg+ic0`.
pub fn solver_label(settings: &SolverSettings) -> String {
    match settings.preconditioner {
        None | Some(Preconditioner::None) => settings.kind.name().to_owned(),
        Some(preconditioner) => format!("{}+{}", settings.kind.name(), preconditioner.name()),
    }
}

/// A solver that holds `G` and `C` at the operating point. A linear circuit's are the same everywhere, so nothing is
/// solved for it.
fn linearised(circuit: &Arc<Circuit>, cancel: &Cancel) -> Result<Newton, RunError> {
    if circuit.is_linear() {
        let settings = Settings { continuation: Continuation::None, ..Settings::of(circuit.options()) };
        return Ok(Newton::new(Arc::clone(circuit), settings, &InitialGuess { zero: true, ..InitialGuess::default() }));
    }
    RunContext::new(&mut PlotCollector::default(), cancel, &[]).operating_point(circuit).cloned()
}

/// `b(t) - b(0)` at the first time tried at which any source has changed. Zero if none does.
fn first_change(circuit: &Circuit, timing: TransientTiming) -> Vec<f64> {
    let sources = circuit
        .sources()
        .iter()
        .filter_map(|(_, source)| Some((source, source.waveform.as_ref()?.with_timing(timing))));
    let sources: Vec<_> = sources.collect();
    let times = [timing.step, timing.stop / f64::from(SEARCH_TIMES)]
        .map(|gap| (1..=SEARCH_TIMES).map(move |k| gap * f64::from(k)));
    let mut change = vec![0.0; circuit.size()];
    // Look just before `time`, so that passing a breakpoint by rounding alone does not count as a change.
    let has_moved = |time: &f64| sources.iter().any(|(_, wave)| wave.value(time * (1.0 - 1e-9)) != wave.value(0.0));
    if let Some(time) = times.into_iter().flatten().find(has_moved) {
        for (source, waveform) in &sources {
            source.output.add_to(&mut change, source.gain * (waveform.value(0.0) - waveform.value(time)));
        }
    }
    change
}

/// A solver's error as text, with the names of the unknowns if the matrix is singular.
fn explain(error: &LinearError, circuit: &Circuit) -> String {
    let LinearError::Singular(singular) = error else { return error.to_string() };
    let names = singular.unknowns.iter().map(|&unknown| circuit.unknown_name(Unknown(unknown as u32)));
    format!("{error} in {}", join_names(&names.collect::<Vec<_>>()))
}

impl BenchmarkSystem {
    pub fn new(simulation: &Simulation, system: SystemKind, cancel: &Cancel) -> Result<Self, RunError> {
        let circuit = simulation.circuit();
        let no_transient =
            || Diagnostic::error("the deck has no transient to take a step from").hint("add a .tran card");
        let spec =
            (system == SystemKind::TimeStep).then(|| transient(simulation).ok_or_else(no_transient)).transpose()?;
        let timing = spec.map(|spec| {
            let step = spec.step_or_default();
            (TransientTiming::of(&spec), spec.max_step.unwrap_or(step))
        });
        let newton = linearised(circuit, cancel)?;
        let product = |values: &[f64], x: &[f64]| {
            let mut product = vec![0.0; x.len()];
            circuit.pattern().multiply_add(values, x, &mut product);
            product
        };
        let (values, mut rhs) = match timing {
            Some((timing, step)) => {
                let a0 = match circuit.options().integration {
                    Integration::Trapezoidal => 2.0 / step,
                    Integration::Gear2 => 1.5 / step,
                    Integration::BackwardEuler | Integration::ForwardEuler => 1.0 / step,
                };
                let linearisation = newton.linearisation();
                (
                    linearisation.g.iter().zip(&linearisation.c).map(|(g, c)| g + a0 * c).collect(),
                    first_change(circuit, timing),
                )
            }
            None => {
                let values = newton.jacobian();
                let rhs = product(&values, newton.x()).iter().zip(newton.residual()).map(|(jx, f)| jx - f).collect();
                (values, rhs)
            }
        };
        drop(newton);
        let has_test_rhs = rhs[1..].iter().all(|&value| value == 0.0);
        if has_test_rhs {
            let mut random = fastrand::Rng::with_seed(0);
            rhs = product(&values, &(0..rhs.len()).map(|_| random.f64()).collect::<Vec<_>>());
        }
        rhs[0] = 0.0;
        let comparison = ComparisonSystem::new(circuit.pattern(), &values, &rhs);
        let comparison = comparison.map_err(|error| Diagnostic::error(explain(&error, circuit)))?;
        Ok(Self { comparison, circuit: Arc::clone(circuit), step: timing.map(|(_, step)| step), has_test_rhs })
    }

    /// Every solver, with the deck's `itol`, `omega`, `restart` and `maxiter`.
    pub fn solver_choices(simulation: &Simulation) -> Vec<SolverSettings> {
        ComparisonSystem::all_solvers(simulation.circuit().options().solver)
    }

    /// The number of unknowns before condensation.
    pub fn circuit_unknowns(&self) -> usize {
        self.circuit.size() - 1
    }

    /// The number of unknowns in the system that the solvers get.
    pub fn unknowns(&self) -> usize {
        self.comparison.size()
    }

    /// The number of entries in its matrix.
    pub fn entries(&self) -> usize {
        self.comparison.entry_count()
    }

    /// Describes the system: `time step of 10.0 ps`, `Jacobian at the operating point`.
    pub fn subject(&self) -> String {
        match (self.step, self.circuit.is_linear()) {
            (Some(step), _) => format!("time step of {}", engineering(step, 3, "s")),
            (None, true) => "DC matrix".into(),
            (None, false) => "Jacobian at the operating point".into(),
        }
    }

    /// Runs one solver within a time budget. `watch` gets the residuals so far after each iteration.
    pub fn run(
        &self,
        settings: &SolverSettings,
        budget: Duration,
        cancel: &Cancel,
        watch: &mut dyn FnMut(&[f64]),
    ) -> BenchmarkResult {
        let report = self.comparison.run(settings, budget, cancel, watch);
        let is_accurate = report.true_residual.is_some_and(|residual| residual <= WORST_DIRECT_RESIDUAL);
        let (standing, reason) = match &report.failure {
            None if is_accurate || !report.residuals.is_empty() => (SolverOutcome::Solved, String::new()),
            None => (SolverOutcome::Failed, "rounding has left a large residual".into()),
            Some(error) => {
                let standing = match error {
                    LinearError::NotApplicable(_) => SolverOutcome::NotApplicable,
                    LinearError::Cancelled => SolverOutcome::Stopped,
                    LinearError::NotConverged(_) if report.setup_time + report.solve_time >= budget => {
                        SolverOutcome::OutOfTime
                    }
                    _ => SolverOutcome::Failed,
                };
                (standing, explain(error, &self.circuit))
            }
        };
        BenchmarkResult { outcome: standing, reason, report }
    }

    /// Sets an iterative solver up, for the caller to step.
    pub fn start(&self, settings: &SolverSettings, cancel: &Cancel) -> Result<IterativeSolve, LinearError> {
        self.comparison.start(settings, cancel)
    }
}
