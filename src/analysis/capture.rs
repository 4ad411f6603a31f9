//! Captures one Newton solve from the middle of an analysis, so that it can be stepped.
//!
//! Runs repeat bit for bit, so no run keeps its solves. Instead the analysis is run twice more: the first pass finds
//! the number of the solve that a [`SolveSelector`] matches, and the second stops just before that solve and copies the
//! solver.

use std::sync::Arc;

use super::run::RunContext;
use super::{Cancel, Completion, PlotHeader, PlotRow, Simulation, Sink, StepRecord};
use crate::netlist::Diagnostic;
use crate::solve::Newton;

/// Which solve of an analysis to capture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SolveSelector {
    /// The first solve that reaches this time or sweep value.
    At(f64),
    /// The solve that gave this row of the plot.
    Row(usize),
    /// The solve with this number.
    Solve(usize),
    /// A solve that takes at least this many iterations.
    Iterations(usize),
    /// A solve whose point was not accepted.
    Rejected,
    /// The solve with which the analysis fails.
    Failure,
}

/// A solve, paused at iteration 0.
#[derive(Clone)]
pub struct CapturedSolve {
    /// Counts the analysis's solves from 0, rejected ones too.
    pub number: usize,
    /// What became of it in the run.
    pub record: StepRecord,
    pub newton: Newton,
}

/// The state of one pass. [`RunContext`] tells it of every solve and every row.
pub(super) struct SolveCapture {
    selector: SolveSelector,
    /// Solves with a lower number than this never match.
    from: usize,
    /// The number of solves recorded so far.
    solves: usize,
    /// The number of rows emitted so far.
    rows: usize,
    /// The record of the latest solve.
    last: Option<StepRecord>,
    /// The first pass's result: the number and record of the matching solve.
    found: Option<(usize, StepRecord)>,
    /// The number of the solve to copy. None on the first pass.
    wanted: Option<usize>,
    /// The second pass's result: the solver just before that solve.
    copied: Option<Newton>,
}

impl SolveCapture {
    /// Called before each solve. Copies `newton` if it is the wanted one, and returns whether this pass is finished.
    pub fn stops_before(&mut self, newton: &Newton) -> bool {
        if self.wanted == Some(self.solves) {
            self.copied = Some(newton.clone());
        }
        self.copied.is_some() || self.found.is_some()
    }

    /// Called after each solve, to test it against the selector.
    pub fn record_solve(&mut self, record: StepRecord) {
        let is_met = match self.selector {
            SolveSelector::At(at) => {
                let before = self.last.map_or(record.at, |last| last.at);
                (record.at - at).abs() <= 1e-9 * at.abs() || (before - at) * (record.at - at) < 0.0
            }
            SolveSelector::Solve(number) => self.solves == number,
            SolveSelector::Iterations(count) => record.iterations >= count,
            SolveSelector::Rejected => !record.accepted,
            SolveSelector::Row(_) | SolveSelector::Failure => false,
        };
        self.last = Some(record);
        self.solves += 1;
        if is_met && self.solves > self.from {
            self.match_last();
        }
    }

    pub fn count_row(&mut self) {
        if self.selector == SolveSelector::Row(self.rows) {
            self.match_last();
        }
        self.rows += 1;
    }

    /// On the first pass, makes the latest solve the match, unless there is one already.
    fn match_last(&mut self) {
        if self.wanted.is_none() && self.found.is_none() {
            self.found = self.last.map(|record| (self.solves - 1, record));
        }
    }
}

/// A sink that discards everything.
struct NullSink;

impl Sink for NullSink {
    fn begin(&mut self, _: &Arc<PlotHeader>) {}
    fn row(&mut self, _: PlotRow<'_>) {}
    fn end(&mut self, _: Completion) {}
}

impl Simulation {
    /// Runs one of [`Self::analyses`], at one set of `.step` values, up to the first solve numbered `from` or later
    /// that `selector` matches. None if there is no such solve, or if cancelled.
    pub fn capture_solve(
        &self,
        analysis: usize,
        step: &[(String, f64)],
        selector: SolveSelector,
        from: usize,
        cancel: &Cancel,
    ) -> Result<Option<CapturedSolve>, Diagnostic> {
        let simulation = self.with_overrides(step)?;
        let Some(card) = simulation.analyses().get(analysis) else { return Ok(None) };
        let pass = |wanted| {
            let mut capture =
                SolveCapture { selector, from, solves: 0, rows: 0, last: None, found: None, wanted, copied: None };
            let completion = simulation
                .run_analysis(card, &mut RunContext::new(&mut NullSink, cancel, step).with_capture(&mut capture));
            if selector == SolveSelector::Failure && completion == Completion::Failed {
                capture.match_last();
            }
            capture
        };
        let captured = pass(None).found.and_then(|(number, record)| {
            let mut newton = pass(Some(number)).copied?;
            newton.track_convergence();
            newton.set_cancel(Cancel::default());
            Some(CapturedSolve { number, record, newton })
        });
        Ok(captured)
    }
}
