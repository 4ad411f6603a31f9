//! The context in which an analysis runs: the sink, the cancel flag, and the operating point that analyses share.
//!
//! Analyses run their Newton solves through [`RunContext::solve`], so that any one of them can be captured.

use std::sync::Arc;

use super::capture::SolveCapture;
use super::{Cancel, Completion, PlotColumn, PlotHeader, PlotOrigin, PlotRow, RunEvent, Sink, StepRecord};
use crate::circuit::Circuit;
use crate::linalg::SolverKind;
use crate::netlist::{AnalysisKind, Diagnostic, spice_number};
use crate::solve::time::Transient;
use crate::solve::{InitialGuess, Newton, Outcome, Rescue, Settings, Strategy, describe_effort, operating_point_error};

/// Why an analysis ended early.
#[derive(Debug)]
pub enum RunError {
    Cancelled,
    Failed(Diagnostic),
}

impl From<Diagnostic> for RunError {
    fn from(error: Diagnostic) -> Self {
        Self::Failed(error)
    }
}

/// An analysis's connection to its caller. One context serves all the analyses of one `.step` run.
pub struct RunContext<'a> {
    sink: &'a mut dyn Sink,
    pub cancel: &'a Cancel,
    /// The values that `.step` gave this run, by name.
    step: &'a [(String, f64)],
    /// Set when the analysis is run only to capture one of its solves.
    capture: Option<&'a mut SolveCapture>,
    /// The answer of [`Sink::wants_steps`], asked once.
    wants_steps: bool,
    /// Whether a plot has begun and not yet ended.
    plot_is_open: bool,
    /// Whether a row of the present analysis held a NaN.
    has_overflowed: bool,
    /// The last progress sent for the open plot, from 0 to 1.
    reported_progress: f64,
    /// The solved operating point, which the analyses of one circuit share.
    operating_point: Option<Newton>,
}

impl<'a> RunContext<'a> {
    pub fn new(sink: &'a mut dyn Sink, cancel: &'a Cancel, step: &'a [(String, f64)]) -> Self {
        let wants_steps = sink.wants_steps();
        Self {
            sink,
            cancel,
            step,
            capture: None,
            wants_steps,
            plot_is_open: false,
            has_overflowed: false,
            reported_progress: 0.0,
            operating_point: None,
        }
    }

    pub(super) fn with_capture(self, capture: &'a mut SolveCapture) -> Self {
        Self { capture: Some(capture), ..self }
    }

    /// Whether the analysis is run only to capture one of its solves.
    pub(super) fn is_capturing(&self) -> bool {
        self.capture.is_some()
    }

    /// The checkpoint from which such a run resumes a transient.
    pub(super) fn resumed_transient(&mut self) -> Option<Transient> {
        self.capture.as_mut()?.resumed_transient()
    }

    /// The header of a real plot on a linear axis. Change the fields that differ, and pass it to [`Self::begin`].
    pub fn header(&self, analysis: AnalysisKind, name: &str, columns: Vec<PlotColumn>) -> PlotHeader {
        PlotHeader {
            analysis,
            name: name.into(),
            complex: false,
            has_axis: true,
            logarithmic: false,
            columns,
            curve_length: None,
            step: self.step.to_vec(),
            origin: PlotOrigin::Card,
        }
    }

    /// Begins a plot, after ending any open one as complete. The last plot is ended by the analysis's caller.
    pub fn begin(&mut self, header: PlotHeader) {
        self.end(Completion::Complete);
        self.sink.begin(&Arc::new(header));
        (self.plot_is_open, self.reported_progress) = (true, 0.0);
    }

    /// Ends the open plot, if any. A plot that held a NaN ends as failed.
    pub fn end(&mut self, completion: Completion) {
        if std::mem::take(&mut self.plot_is_open) {
            self.sink.end(if self.has_overflowed { completion.and(Completion::Failed) } else { completion });
        }
    }

    #[inline]
    pub fn row(&mut self, row: PlotRow<'_>) {
        self.has_overflowed |= match row {
            PlotRow::Real(values) => values.iter().any(|value| value.is_nan()),
            PlotRow::Complex(values) => values.iter().any(|value| value.is_nan()),
        };
        self.sink.row(row);
        if let Some(capture) = &mut self.capture {
            capture.count_row();
        }
    }

    #[inline]
    pub fn solution(&mut self, circuit: &Circuit, time: f64, x: &[f64]) {
        self.sink.solution(circuit, time, x);
    }

    /// Fails if any row since the last call held a NaN.
    pub(super) fn check_results(&mut self) -> Result<(), RunError> {
        let error = Diagnostic::error("a result overflowed, and is not a number");
        match std::mem::take(&mut self.has_overflowed) {
            true => Err(error.hint("look for an element value that is extremely large or small").into()),
            false => Ok(()),
        }
    }

    pub fn event(&mut self, event: RunEvent) {
        self.sink.event(event);
    }

    /// Reports a warning or an error, with the `.step` values under which it arose.
    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.sink.event(RunEvent::Diagnostic(in_step(diagnostic, self.step)));
    }

    /// Reports the fraction of the plot that is done, and fails if the run has been cancelled.
    #[inline]
    pub fn progress(&mut self, share: f64) -> Result<(), RunError> {
        if share >= self.reported_progress + 1e-3 {
            self.reported_progress = share;
            self.sink.event(RunEvent::Progress(share));
        }
        if self.cancel.is_raised() { Err(RunError::Cancelled) } else { Ok(()) }
    }

    /// Iterates `newton` to its outcome. Call [`Self::record`] afterwards, once the point is accepted or rejected. A
    /// capture that has what it needs stops the analysis here, as a cancel would.
    #[inline]
    pub fn solve(&mut self, newton: &mut Newton) -> Result<Outcome, RunError> {
        if self.capture.as_mut().is_some_and(|capture| capture.stops_before(newton)) {
            return Err(RunError::Cancelled);
        }
        newton.run(self.cancel).ok_or(RunError::Cancelled)
    }

    /// Logs what became of the last solve.
    #[inline]
    pub fn record(&mut self, record: StepRecord) {
        if self.wants_steps && self.plot_is_open {
            self.sink.event(RunEvent::Step(record));
        }
        if let Some(capture) = &mut self.capture {
            capture.record_solve(record);
        }
    }

    /// Notes how `what` was solved: the strategy, unless it was plain Newton, and the linear solver, if the system is
    /// large or the deck chose one.
    pub fn note_method(&mut self, newton: &Newton, what: &str) {
        let solver = newton.linear_solver();
        if solver.factoring_is_costly() || newton.circuit().options().solver.kind != SolverKind::Auto {
            self.event(RunEvent::Note(format!("{what} used {}", solver.describe())));
        }
        if newton.strategy() != Strategy::Plain {
            self.event(RunEvent::Note(format!(
                "{what} was found by {}, in {} iterations{}",
                newton.strategy().name(),
                newton.k(),
                describe_effort(newton).map_or_else(String::new, |effort| format!(": {effort}"))
            )));
        }
    }

    /// The converged solve at the sources' DC values. It is solved on the first call, and then kept.
    pub fn operating_point(&mut self, circuit: &Arc<Circuit>) -> Result<&Newton, RunError> {
        let newton = match self.operating_point.take() {
            Some(newton) => newton,
            None => {
                let mut newton =
                    Newton::new(Arc::clone(circuit), Settings::of(circuit.options()), &InitialGuess::default());
                newton.set_cancel(self.cancel.clone());
                let accepted = self.solve(&mut newton)? == Outcome::Converged;
                self.record(StepRecord { at: 0.0, size: 0.0, iterations: newton.k(), accepted });
                if !accepted {
                    return Err(self.operating_point_failure(&newton));
                }
                self.note_method(&newton, "the operating point");
                newton
            }
        };
        Ok(self.operating_point.insert(newton))
    }

    /// The error for a failed operating point, with the options of a rescue if a bounded search finds one.
    fn operating_point_failure(&self, failed: &Newton) -> RunError {
        let restart = |settings| Newton::new(Arc::clone(failed.circuit()), settings, &InitialGuess::default());
        // A run that only looks for a solve to open shows no error, so it does not search.
        let rescue = self.capture.is_none().then(|| Rescue::find_by_restarting(failed, restart, self.cancel)).flatten();
        let error = operating_point_error(failed, rescue.map(|rescue| rescue.advice_as_options()));
        error.map_or_else(|| failure(failed, "the operating point"), RunError::Failed)
    }

    /// Frees the operating point's factors, before an analysis that makes its own.
    pub fn forget_operating_point(&mut self) {
        self.operating_point = None;
    }
}

/// The error for a solve that did not converge.
pub fn failure(newton: &Newton, what: &str) -> RunError {
    let report = newton.diagnosis().map(|diagnosis| diagnosis.report(newton.circuit(), what));
    RunError::Failed(report.unwrap_or_else(|| Diagnostic::error(format!("{what} failed"))))
}

/// Appends the `.step` values, if there are any, to a diagnostic's message.
pub(super) fn in_step(mut diagnostic: Diagnostic, step: &[(String, f64)]) -> Diagnostic {
    if !step.is_empty() {
        let values: Vec<_> = step.iter().map(|(name, value)| format!("{name} = {}", spice_number(*value, 6))).collect();
        diagnostic.message = format!("{} (with {})", diagnostic.message, values.join(", "));
    }
    diagnostic
}
