//! Entering one Newton solve in the middle of an analysis.
//!
//! Runs repeat bit for bit, so none keeps its solves. One pass finds the number of the solve that meets a breakpoint,
//! and a second stops just before it.

use std::sync::Arc;

use super::run::RunContext;
use super::{Cancel, Completion, PlotHeader, Row, Simulation, Sink, StepRecord};
use crate::netlist::Diagnostic;
use crate::solve::Newton;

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

pub(super) struct SolveCapture {
    breakpoint: SolveSelector,
    /// Solves before this one are passed over.
    from: usize,
    solves: usize,
    rows: usize,
    last: Option<StepRecord>,
    found: Option<(usize, StepRecord)>,
    /// On the second pass, the solve to take.
    wanted: Option<usize>,
    taken: Option<Newton>,
}

impl SolveCapture {
    pub fn springs_on(&mut self, newton: &Newton) -> bool {
        if self.wanted == Some(self.solves) {
            self.taken = Some(newton.clone());
        }
        self.taken.is_some() || self.found.is_some()
    }

    pub fn see(&mut self, record: StepRecord) {
        let is_met = match self.breakpoint {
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
            self.take_last();
        }
    }

    pub fn count_row(&mut self) {
        if self.breakpoint == SolveSelector::Row(self.rows) {
            self.take_last();
        }
        self.rows += 1;
    }

    fn take_last(&mut self) {
        if self.wanted.is_none() && self.found.is_none() {
            self.found = self.last.map(|record| (self.solves - 1, record));
        }
    }
}

struct Nowhere;

impl Sink for Nowhere {
    fn begin(&mut self, _: &Arc<PlotHeader>) {}
    fn row(&mut self, _: Row<'_>) {}
    fn end(&mut self, _: Completion) {}
}

impl Simulation {
    /// Runs one of [`Self::analyses`], at one set of `.step` values, up to the first solve numbered `from` or later
    /// that meets the breakpoint. None if there is no such solve, or if cancelled.
    pub fn capture_solve(
        &self,
        analysis: usize,
        step: &[(String, f64)],
        breakpoint: SolveSelector,
        from: usize,
        cancel: &Cancel,
    ) -> Result<Option<CapturedSolve>, Diagnostic> {
        let simulation = self.stepped(step)?;
        let Some(card) = simulation.analyses().get(analysis) else { return Ok(None) };
        let pass = |wanted| {
            let mut trap =
                SolveCapture { breakpoint, from, solves: 0, rows: 0, last: None, found: None, wanted, taken: None };
            let completion =
                simulation.perform(card, &mut RunContext::new(&mut Nowhere, cancel, step).trapped(&mut trap));
            if breakpoint == SolveSelector::Failure && completion == Completion::Failed {
                trap.take_last();
            }
            trap
        };
        let caught = pass(None).found.and_then(|(number, record)| {
            let mut newton = pass(Some(number)).taken?;
            newton.track_convergence();
            newton.set_cancel(Cancel::default());
            Some(CapturedSolve { number, record, newton })
        });
        Ok(caught)
    }
}
