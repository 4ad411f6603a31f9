//! Captures one Newton solve from the middle of an analysis, so that it can be stepped.
//!
//! Runs repeat bit for bit, so no run keeps its solves. Instead the analysis is run twice more: the first pass finds
//! the number of the solve that a [`SolveSelector`] matches, and the second stops just before that solve and copies the
//! solver. A transient that has [checkpoints](super::checkpoints) is run only between those that may hold the solve.

use std::sync::Arc;

use super::checkpoints::{Checkpoint, RunPosition};
use super::run::RunContext;
use super::{Cancel, Completion, PlotHeader, PlotRow, Simulation, Sink, StepRecord};
use crate::netlist::{Analysis, Diagnostic};
use crate::solve::Newton;
use crate::solve::time::Transient;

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
    /// The pass ends before the solve with this number.
    until: Option<usize>,
    /// The checkpoint's transient, until the analysis takes it.
    resumed: Option<Arc<Transient>>,
    position: RunPosition,
    /// The first pass's result: the number and record of the matching solve.
    found: Option<(usize, StepRecord)>,
    /// The number of the solve to copy. None on the first pass.
    wanted: Option<usize>,
    /// The second pass's result: the solver just before that solve.
    copied: Option<Newton>,
}

impl SolveCapture {
    /// The transient from which this pass goes on, if it does not start at the beginning.
    pub fn resumed_transient(&mut self) -> Option<Transient> {
        self.resumed.take().map(Arc::unwrap_or_clone)
    }

    /// Called before each solve. Copies `newton` if it is the wanted one, and returns whether this pass is finished.
    pub fn stops_before(&mut self, newton: &Newton) -> bool {
        if self.wanted == Some(self.position.solves) {
            self.copied = Some(newton.clone());
        }
        self.copied.is_some() || self.found.is_some() || self.until == Some(self.position.solves)
    }

    /// Called after each solve, to test it against the selector.
    pub fn record_solve(&mut self, record: StepRecord) {
        let is_met = match self.selector {
            SolveSelector::At(at) => {
                let before = self.position.last.map_or(record.at, |last| last.at);
                (record.at - at).abs() <= 1e-9 * at.abs() || (before - at) * (record.at - at) < 0.0
            }
            SolveSelector::Solve(number) => self.position.solves == number,
            SolveSelector::Iterations(count) => record.iterations >= count,
            SolveSelector::Rejected => !record.accepted,
            SolveSelector::Row(_) | SolveSelector::Failure => false,
        };
        self.position.last = Some(record);
        self.position.solves += 1;
        if is_met && self.position.solves > self.from {
            self.match_last();
        }
    }

    pub fn count_row(&mut self) {
        if self.selector == SolveSelector::Row(self.position.rows) {
            self.match_last();
        }
        self.position.rows += 1;
    }

    /// On the first pass, makes the latest solve the match, unless there is one already.
    fn match_last(&mut self) {
        if self.wanted.is_none() && self.found.is_none() {
            self.found = self.position.last.map(|record| (self.position.solves - 1, record));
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
    /// Those that one of [`Self::analyses`] has kept so far.
    pub(super) fn kept_checkpoints(&self, analysis: usize) -> Vec<Checkpoint> {
        let Analysis::Transient(spec) = &self.analyses()[analysis].analysis else { return Vec::new() };
        self.checkpoints(spec).map_or_else(Vec::new, |(checkpoints, key)| checkpoints.of(&key))
    }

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
        let pass = |start: Option<&Checkpoint>, until, wanted| {
            let (resumed, position) = start.map(|start| (Arc::clone(&start.transient), start.position)).unzip();
            let position = position.unwrap_or_default();
            let mut capture =
                SolveCapture { selector, from, until, resumed, position, found: None, wanted, copied: None };
            let completion = simulation
                .run_analysis(card, &mut RunContext::new(&mut NullSink, cancel, step).with_capture(&mut capture));
            if selector == SolveSelector::Failure && completion == Completion::Failed {
                capture.match_last();
            }
            capture
        };
        let saved = simulation.kept_checkpoints(analysis);
        let starts = [None].into_iter().chain(saved.iter().map(Some));
        let found = starts
            .zip(saved.iter().map(Some).chain([None]))
            .filter(|(_, end)| !cancel.is_raised() && end.is_none_or(|end| end.may_follow_match(selector, from)))
            .find_map(|(start, end)| pass(start, end.map(|end| end.position.solves), None).found);
        let captured = found.and_then(|(number, record)| {
            // A run that is still going may have added a nearer one.
            let start =
                simulation.kept_checkpoints(analysis).into_iter().rfind(|start| start.position.solves <= number);
            let mut newton = pass(start.as_ref(), None, Some(number)).copied?;
            newton.track_convergence();
            newton.set_cancel(Cancel::default());
            Some(CapturedSolve { number, record, newton })
        });
        Ok(captured)
    }
}
