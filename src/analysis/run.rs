//! What every analysis needs while it runs: the sink, the cancel flag, and Newton solves that can be trapped.

use std::sync::Arc;

use super::trap::SolveCapture;
use super::{Cancel, Column, Completion, Event, PlotHeader, Row, Sink, StepRecord};
use crate::circuit::Circuit;
use crate::linalg::SolverKind;
use crate::netlist::{AnalysisKind, Diagnostic, spice_number};
use crate::solve::{InitialGuess, Newton, Outcome, Settings, Strategy};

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

pub struct RunContext<'a> {
    sink: &'a mut dyn Sink,
    pub cancel: &'a Cancel,
    step: &'a [(String, f64)],
    trap: Option<&'a mut SolveCapture>,
    wants_steps: bool,
    plot_is_open: bool,
    /// Whether a row of the present analysis held something that is not a number.
    has_overflowed: bool,
    reported: f64,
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
            trap: None,
            wants_steps,
            plot_is_open: false,
            has_overflowed: false,
            reported: 0.0,
            operating_point: None,
        }
    }

    pub(super) fn trapped(self, trap: &'a mut SolveCapture) -> Self {
        Self { trap: Some(trap), ..self }
    }

    /// A real plot on a linear axis. Change the fields that differ, and pass it to [`Self::begin`].
    pub fn header(&self, analysis: AnalysisKind, name: &str, columns: Vec<Column>) -> PlotHeader {
        PlotHeader {
            analysis,
            name: name.into(),
            complex: false,
            has_axis: true,
            logarithmic: false,
            columns,
            curve_length: None,
            step: self.step.to_vec(),
        }
    }

    /// Ends the open plot, if any, as complete. The last one is ended by whoever called the analysis.
    pub fn begin(&mut self, header: PlotHeader) {
        self.end(Completion::Complete);
        self.sink.begin(&Arc::new(header));
        (self.plot_is_open, self.reported) = (true, 0.0);
    }

    pub fn end(&mut self, completion: Completion) {
        if std::mem::take(&mut self.plot_is_open) {
            self.sink.end(if self.has_overflowed { completion.and(Completion::Failed) } else { completion });
        }
    }

    #[inline]
    pub fn row(&mut self, row: Row<'_>) {
        self.has_overflowed |= match row {
            Row::Real(values) => values.iter().any(|value| value.is_nan()),
            Row::Complex(values) => values.iter().any(|value| value.is_nan()),
        };
        self.sink.row(row);
        if let Some(trap) = &mut self.trap {
            trap.count_row();
        }
    }

    #[inline]
    pub fn solution(&mut self, circuit: &Circuit, time: f64, x: &[f64]) {
        self.sink.solution(circuit, time, x);
    }

    /// An error if any result since the last call was not a number.
    pub(super) fn check_results(&mut self) -> Result<(), RunError> {
        let error = Diagnostic::error("a result overflowed, and is not a number");
        match std::mem::take(&mut self.has_overflowed) {
            true => Err(error.hint("look for an element value that is extremely large or small").into()),
            false => Ok(()),
        }
    }

    pub fn event(&mut self, event: Event) {
        self.sink.event(event);
    }

    /// Reports a warning or an error, with the `.step` values under which it arose.
    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.sink.event(Event::Diagnostic(in_step(diagnostic, self.step)));
    }

    /// Reports the share that is done, and stops if the run is cancelled.
    #[inline]
    pub fn progress(&mut self, share: f64) -> Result<(), RunError> {
        if share >= self.reported + 1e-3 {
            self.reported = share;
            self.sink.event(Event::Progress(share));
        }
        if self.cancel.is_raised() { Err(RunError::Cancelled) } else { Ok(()) }
    }

    /// Steps a solve to its end. Follow it with [`Self::record`] once it has been judged.
    #[inline]
    pub fn solve(&mut self, newton: &mut Newton) -> Result<Outcome, RunError> {
        if self.trap.as_mut().is_some_and(|trap| trap.springs_on(newton)) {
            return Err(RunError::Cancelled);
        }
        newton.run(self.cancel).ok_or(RunError::Cancelled)
    }

    #[inline]
    pub fn record(&mut self, record: StepRecord) {
        if self.wants_steps && self.plot_is_open {
            self.sink.event(Event::Step(record));
        }
        if let Some(trap) = &mut self.trap {
            trap.see(record);
        }
    }

    /// Says which continuation found a solution if plain Newton did not, and which linear solver if that matters.
    pub fn note_method(&mut self, newton: &Newton, what: &str) {
        let solver = newton.linear_solver();
        if solver.factoring_is_costly() || newton.circuit().options().solver.kind != SolverKind::Auto {
            self.event(Event::Note(format!("{what} used {}", solver.describe())));
        }
        if newton.strategy() != Strategy::Plain {
            self.event(Event::Note(format!(
                "{what} was found by {}, in {} iterations",
                newton.strategy().name(),
                newton.k()
            )));
        }
    }

    /// The converged solve at the sources' DC values.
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
                    return Err(failure(&newton, "the operating point"));
                }
                self.note_method(&newton, "the operating point");
                newton
            }
        };
        Ok(self.operating_point.insert(newton))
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

pub(super) fn in_step(mut diagnostic: Diagnostic, step: &[(String, f64)]) -> Diagnostic {
    if !step.is_empty() {
        let values: Vec<_> = step.iter().map(|(name, value)| format!("{name} = {}", spice_number(*value, 6))).collect();
        diagnostic.message = format!("{} (with {})", diagnostic.message, values.join(", "));
    }
    diagnostic
}
