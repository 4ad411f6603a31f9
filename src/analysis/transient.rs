//! `.tran`: steps `f(x) + d/dt q(x) = b(t)` through time, and streams the accepted points.
//!
//! The integration formulas and step control are [`Transient`]'s. This loop runs each of its Newton solves, saves the
//! rows, and turns its failures into messages.

use std::sync::Arc;

use super::run::failure;
use super::{PlotRow, RunContext, RunError, SavedVectors, StepRecord, VectorType};
use crate::circuit::Circuit;
use crate::netlist::{AnalysisKind, Diagnostic, Integration, TransientSpec, engineering};
use crate::solve::time::{StepOutcome, Transient};

/// A transient that needs more time points than this is refused before it starts.
const MOST_POINTS: f64 = 1e10;
/// A nonlinear circuit's time constants change as it runs, so forward Euler's stability limit is checked this many
/// times in a run.
const STABILITY_CHECKS: f64 = 64.0;

pub fn run(circuit: &Arc<Circuit>, spec: &TransientSpec, run: &mut RunContext) -> Result<(), RunError> {
    run.forget_operating_point();
    let mut transient = Transient::new(Arc::clone(circuit), spec);
    if transient.fewest_points() > MOST_POINTS {
        let message =
            format!("this transient needs {:.1e} points; the limit is {MOST_POINTS:.0e}", transient.fewest_points());
        let hint = "no step is longer than the card's, a line's delay, or a sixteenth of a sine source's period";
        return Err(Diagnostic::error(message).hint(hint).into());
    }
    transient.newton().set_cancel(run.cancel.clone());
    let (saved, mut row) = (SavedVectors::large_signal(circuit), Vec::new());
    let columns = saved.columns(circuit, Some(("time", VectorType::Time)));
    run.begin(run.header(AnalysisKind::Transient, "Transient Analysis", columns));
    let is_explicit = circuit.options().integration == Integration::ForwardEuler;
    let mut next_check = if is_explicit { f64::MIN_POSITIVE } else { f64::INFINITY };
    let first_saved = spec.start * (1.0 - 1e-9);

    loop {
        let (time, size) = transient.time_and_step();
        run.solve(transient.newton())?;
        let outcome = transient.conclude();
        let accepted = matches!(outcome, StepOutcome::Accepted | StepOutcome::Preliminary);
        run.record(StepRecord { at: time, size, iterations: transient.newton().k(), accepted });
        match outcome {
            StepOutcome::NewtonFailed => return Err(failure(transient.newton(), &describe(time, size))),
            StepOutcome::StepTooSmall => {
                let (name, time) = (circuit.unknown_name(transient.fastest_unknown()), engineering(time, 6, "s"));
                let message =
                    format!("the transient makes no headway at {time}: {name} changes faster than any step can follow");
                let hint = "look for an oscillation that nothing slows, or shorten the card's step and stop time";
                return Err(Diagnostic::error(message).hint(hint).into());
            }
            StepOutcome::Accepted if time == 0.0 => run.note_method(transient.newton(), &describe(time, size)),
            _ => {}
        }
        if outcome == StepOutcome::Accepted {
            if time >= first_saved {
                saved.gather_at(time, Some(time), transient.newton().x(), &mut row);
                run.row(PlotRow::Real(&row));
                run.solution(circuit, time, transient.newton().x());
            }
            if time >= next_check {
                next_check = time + spec.stop / STABILITY_CHECKS;
                if let Some(limit) = transient.stability_limit() {
                    run.report(instability(time, size, limit));
                    next_check = f64::INFINITY;
                }
            }
            if transient.is_finished() {
                return Ok(());
            }
        }
        run.progress(time / spec.stop)?;
        transient.prepare();
    }
}

/// Names a time step in a message.
fn describe(time: f64, size: f64) -> String {
    match time {
        0.0 => "the transient's first point".into(),
        _ => format!("the time step of {} to {}", engineering(size, 3, "s"), engineering(time, 6, "s")),
    }
}

/// The warning that forward Euler's step `size` is past the stability `limit`.
fn instability(time: f64, size: f64, limit: f64) -> Diagnostic {
    let [time, size, longest] = [time, size, limit].map(|seconds| engineering(seconds, 3, "s"));
    let why = match limit {
        0.0 => "a lossless oscillation grows at any step".into(),
        _ => format!("the step of {size} is past the stability limit of {longest}"),
    };
    Diagnostic::warning(format!("forward Euler is unstable from {time}: {why}"))
        .hint("the growth is the method's, not the circuit's: shorten the step, or use `method=trap`")
}
