//! `.options sweep=arclength`: a DC sweep that follows its curve of solutions round the folds.
//!
//! There is a row wherever the curve passes one of the sweep's values, and others where it is steep or turns. A last
//! column says whether each is unstable. Where the curve breaks off, or goes back past the start for good, the sweep
//! jumps to its next value as an ordinary one does.

use std::sync::Arc;

use super::{DcSweeper, SweepRows, combinations, target_name};
use crate::analysis::{PlotColumn, PlotHeader, PlotRow, RunContext, RunError, RunEvent, StepRecord, VectorType};
use crate::circuit::Circuit;
use crate::netlist::{Diagnostic, engineering};
use crate::solve::{Outcome, Settings, SolutionCurve, instability, residual_at};

/// The name of the column that is 1 in an unstable row, and otherwise 0.
pub const UNSTABLE_COLUMN: &str = "unstable";

/// `dF/dp` of a quantity other than a source is a difference over this share of the span.
const DIFFERENCE: f64 = 1e-7;
/// The circuit is built again for the value that a solve finds, until that moves by less than this share of the span.
const SETTLED: f64 = 1e-7;
const MOST_REBUILDS: usize = 6;
/// A value of the sweep is passed without a row after this many failures to land on it, as happens right at a fold.
const MOST_MISSES: usize = 3;
/// A curve that takes this many steps without getting further along the sweep runs off to infinity, or in a circle.
const MOST_IDLE_STEPS: usize = 3000;
/// A value of the sweep within this share of the span from a fold lies on that fold.
const ON_FOLD: f64 = 1e-4;
/// Stability is judged at each fold, and otherwise after this length of curve.
const STABILITY_INTERVAL: f64 = 0.005;

/// Whether the values go one way, so that there is a direction to follow.
pub fn can_follow(values: &[f64]) -> bool {
    values.len() > 1 && values.windows(2).all(|pair| (pair[1] - pair[0]) * (values[1] - values[0]) > 0.0)
}

/// Each combination of the outer sweeps' values gets a plot of its own, since the curves differ in length.
pub(super) fn run(
    mut sweeper: DcSweeper,
    mut rows: SweepRows,
    header: PlotHeader,
    run: &mut RunContext,
) -> Result<(), RunError> {
    let (sweeps, netlist) = (sweeper.sweeps, sweeper.simulation.circuit().netlist());
    for outer in combinations(&sweeps[1..]) {
        let mut header = header.clone();
        header.columns.push(PlotColumn { name: UNSTABLE_COLUMN.into(), kind: VectorType::Plain });
        let names = sweeps[1..].iter().map(|sweep| target_name(&sweep.target, netlist).to_owned());
        header.step.extend(names.zip(outer.iter().copied()));
        run.begin(header);
        sweeper.last = None;
        let grid = &sweeps[0].values[..];
        let (values, span) = ([&[0.0], &outer[..]].concat(), grid[grid.len() - 1] - grid[0]);
        CurveFollower { sweeper: &mut sweeper, rows: &mut rows, grid, values, span, reached: 0 }.run(run)?;
    }
    Ok(())
}

struct CurveFollower<'a, 'b> {
    sweeper: &'a mut DcSweeper<'b>,
    rows: &'a mut SweepRows,
    /// The values of the inner sweep.
    grid: &'b [f64],
    /// The present values of all the sweeps.
    values: Vec<f64>,
    /// From the first of `grid` to the last.
    span: f64,
    /// The number of values in `grid` that the curve has got to.
    reached: usize,
}

impl CurveFollower<'_, '_> {
    fn run(mut self, run: &mut RunContext) -> Result<(), RunError> {
        // Where the curve was last left, and whether it had turned back.
        let mut left: Option<(f64, bool)> = None;
        while let Some(&value) = self.grid.get(self.reached) {
            self.values[0] = value;
            match (self.sweeper.solve_point(&self.values.clone(), run), left) {
                (Err(RunError::Failed(_)), Some((_, true))) => {
                    let message = format!("the curve turns back, and no solution was found at {}", self.label(value));
                    run.report(Diagnostic::warning(message).hint("the sweep ends where the curve does"));
                    return Ok(());
                }
                (solved, _) => solved?,
            }
            if left.is_some_and(|(at, _)| self.along(at) < 0.0) {
                let to = self.label(value);
                run.event(RunEvent::Note(format!("the curve goes back past the start, so the sweep jumps to {to}")));
            } else if let Some((at, _)) = left.filter(|&(at, _)| (at - value) * self.span < 0.0) {
                let message =
                    format!("the curve is lost at {}, and the sweep jumps to {}", self.label(at), self.label(value));
                run.report(
                    Diagnostic::warning(message).hint("a switch or a comparison has no solutions between its states"),
                );
            }
            self.reached += 1;
            let row = self.row(value, instability(&self.sweeper.newton).is_some())?;
            run.row(PlotRow::Real(&row));
            run.solution(self.sweeper.newton.circuit(), 0.0, self.sweeper.newton.x());
            if self.reached < self.grid.len() {
                left = self.follow(value, run)?;
            }
        }
        Ok(())
    }

    /// Follows the curve from the solution at `start`. Unless it gets to the end of the sweep, returns where it was left
    /// and whether it had turned back.
    fn follow(&mut self, start: f64, run: &mut RunContext) -> Result<Option<(f64, bool)>, RunError> {
        let x = self.sweeper.newton.x().to_vec();
        let slope = self.build_at(start, &x)?;
        let Some(mut curve) = SolutionCurve::new(&mut self.sweeper.newton, start, slope, self.span) else {
            return Ok(None);
        };
        // Rows from before the sweep's first value, which are kept only if the curve comes back.
        let mut outside = Vec::new();
        let (mut missed, mut idle_steps, mut has_turned) = ((f64::NAN, 0), 0, false);
        let (mut is_unstable, mut unjudged) = (false, f64::INFINITY);
        let (mut last_heading, mut furthest) = (curve.heading(), self.along(start));
        while self.reached < self.grid.len() && idle_steps < MOST_IDLE_STEPS + 4 * self.grid.len() {
            let (last, heading, sign) = (curve.point().0, curve.heading(), curve.determinant_sign());
            let stop = self.next_value(last, heading).filter(|&stop| missed != (stop, MOST_MISSES));
            let stop = stop.or_else(|| self.next_value(missed.0, heading).filter(|_| missed.1 == MOST_MISSES));
            let ends_on_stop = curve.plan(stop);
            idle_steps += 1;
            if !self.take_step(&mut curve, run)? {
                if let Some(stop) = stop.filter(|_| ends_on_stop) {
                    missed = (stop, if stop == missed.0 { missed.1 + 1 } else { 1 });
                }
                if curve.retreat(&mut self.sweeper.newton) { continue } else { break }
            }
            let (value, along) = (curve.point().0, self.along(curve.point().0));
            self.sweeper.last = Some((value, curve.point().1.to_vec()));
            furthest = furthest.max(along);
            if along > 1.0 {
                return Ok(None);
            } else if along < -1.0 {
                break;
            }
            if curve.heading() != std::mem::replace(&mut last_heading, curve.heading()) {
                run.event(RunEvent::Note(format!("the curve folds at {}", self.label(value))));
                (has_turned, missed) = (true, (f64::NAN, 0));
            }
            unjudged += curve.last_step();
            if unjudged >= STABILITY_INTERVAL || curve.determinant_sign() != sign {
                (is_unstable, unjudged) = (instability(&self.sweeper.newton).is_some(), 0.0);
            }
            outside.push(self.row(value, is_unstable)?);
            if along >= 0.0 {
                outside.drain(..).for_each(|row| run.row(PlotRow::Real(&row)));
                run.solution(self.sweeper.newton.circuit(), 0.0, self.sweeper.newton.x());
            }
            let reached = self.grid.partition_point(|&it| self.along(it) <= along);
            if reached > self.reached {
                (self.reached, idle_steps) = (reached, 0);
            }
            run.progress(self.reached as f64 / self.grid.len() as f64)?;
        }
        // Going on from a value on the furthest fold would follow the same curve again.
        if has_turned && self.grid.get(self.reached).is_some_and(|&next| self.along(next) <= furthest + ON_FOLD) {
            self.reached += 1;
        }
        Ok(Some((curve.point().0, has_turned)))
    }

    /// Solves the step that is planned, and says whether the curve has moved on.
    fn take_step(&mut self, curve: &mut SolutionCurve, run: &mut RunContext) -> Result<bool, RunError> {
        let settings = Settings::of(self.sweeper.simulation.circuit().options());
        for _ in 0..MOST_REBUILDS {
            let (at, near) = curve.target();
            let slope = match self.build_at(at, &near) {
                // Outside the sweep, a value may be one that the circuit cannot have.
                Err(RunError::Failed(_)) if !(0.0..=1.0).contains(&self.along(at)) => return Ok(false),
                slope => slope?,
            };
            let (is_source, newton) = (self.sweeper.source(0).is_some(), &mut self.sweeper.newton);
            curve.start_solve(newton, slope, settings);
            let size = (at - curve.point().0).abs();
            let has_converged = run.solve(newton)? == Outcome::Converged;
            let is_settled = has_converged && (curve.retarget(newton) <= SETTLED * self.span.abs() || is_source);
            let accepted = has_converged && (!is_settled || curve.advance(newton));
            run.record(StepRecord { at, size, iterations: newton.k(), accepted });
            if is_settled || !accepted {
                return Ok(accepted);
            }
        }
        Ok(false)
    }

    /// Sets the swept quantity to `value`, and returns `dF/dp` at `x`.
    fn build_at(&mut self, value: f64, x: &[f64]) -> Result<Arc<[f64]>, RunError> {
        let mut slope = vec![0.0; x.len()];
        if let Some(swept) = self.sweeper.source(0) {
            let sources = self.sweeper.newton.circuit().sources().iter().filter(|(id, _)| *id == swept);
            sources.for_each(|(_, source)| source.output.add_to(&mut slope, source.gain));
            self.values[0] = value;
            self.sweeper.move_to(&self.values)?;
            return Ok(slope.into());
        }
        let change = DIFFERENCE * self.span * if self.along(value) < 0.5 { 1.0 } else { -1.0 };
        for (value, sign) in [(value + change, 1.0), (value, -1.0)] {
            self.values[0] = value;
            let sources = self.sweeper.move_to(&self.values)?;
            let circuit: &Arc<Circuit> = self.sweeper.newton.circuit();
            if circuit.size() != x.len() {
                let message =
                    format!("the circuit's unknowns change at {}, so it has no curve to follow", self.label(value));
                return Err(Diagnostic::error(message)
                    .hint("start the sweep elsewhere, or use `sweep=natural`")
                    .into());
            }
            let residual = residual_at(Arc::clone(circuit), &sources, x);
            slope.iter_mut().zip(residual).for_each(|(slope, f)| *slope += sign * f / change);
        }
        Ok(slope.into())
    }

    /// 0 at the sweep's first value, and 1 at its last.
    fn along(&self, value: f64) -> f64 {
        (value - self.grid[0]) / self.span
    }

    /// The first of the sweep's values that lies beyond `value`, going up or down as `heading` says.
    fn next_value(&self, value: f64, heading: f64) -> Option<f64> {
        let along = self.along(value);
        let index = match heading * self.span > 0.0 {
            true => self.grid.partition_point(|&it| self.along(it) <= along),
            false => self.grid.partition_point(|&it| self.along(it) < along).checked_sub(1)?,
        };
        self.grid.get(index).copied()
    }

    fn row(&mut self, value: f64, is_unstable: bool) -> Result<Vec<f64>, RunError> {
        Ok([self.rows.gather(&self.sweeper.newton, value)?, &[f64::from(is_unstable)]].concat())
    }

    /// `v1 = 2.546`
    fn label(&self, value: f64) -> String {
        let name = target_name(&self.sweeper.sweeps[0].target, self.sweeper.simulation.circuit().netlist());
        format!("{name} = {}", engineering(value, 4, ""))
    }
}
