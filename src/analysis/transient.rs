//! `.tran`: steps `f(x) + d/dt q(x) = b(t)` through time, and streams the accepted points.
//!
//! The integration formulas and step control are [`Transient`]'s. This loop runs each of its Newton solves, saves the
//! rows, and turns its failures into messages.

use std::sync::Arc;

use super::effort::EffortTally;
use super::run::failure;
use super::{PlotRow, RunContext, RunError, RunEvent, SavedVectors, Simulation, StepRecord, VectorType};
use crate::circuit::Circuit;
use crate::device::Pair;
use crate::netlist::{AnalysisKind, Diagnostic, Integration, TransientSpec, engineering};
use crate::solve::time::{Resonance, StepOutcome, Transient};

/// A transient that needs more time points than this is refused before it starts.
const MOST_POINTS: f64 = 1e10;
/// A nonlinear circuit's time constants change as it runs, so forward Euler's stability limit is checked this many
/// times in a run.
const STABILITY_CHECKS: f64 = 64.0;
/// The radians by which a resonance may drift without a warning.
const MOST_DRIFT: f64 = 0.05;

pub fn run(simulation: &Simulation, spec: &TransientSpec, run: &mut RunContext) -> Result<(), RunError> {
    run.forget_operating_point();
    let circuit = simulation.circuit();
    let mut transient = run.resumed_transient().unwrap_or_else(|| Transient::new(Arc::clone(circuit), spec));
    if transient.fewest_points() > MOST_POINTS {
        let message =
            format!("this transient needs {:.1e} points; the limit is {MOST_POINTS:.0e}", transient.fewest_points());
        let hint = "no step is longer than the card's, a line's delay, or a fiftieth of a sine source's period";
        return Err(Diagnostic::error(message).hint(hint).into());
    }
    transient.newton().set_cancel(run.cancel.clone());
    let (saved, mut row) = (SavedVectors::large_signal(circuit), Vec::new());
    let columns = saved.columns(circuit, Some(("time", VectorType::Time)));
    run.begin(run.header(AnalysisKind::Transient, "Transient Analysis", columns));
    let is_explicit = circuit.options().integration == Integration::ForwardEuler;
    let mut next_check = if is_explicit { f64::MIN_POSITIVE } else { f64::INFINITY };
    let mut has_chattered = false;
    let first_saved = spec.start * (1.0 - 1e-9);
    let (mut effort, mut reached) = (EffortTally::new(circuit), 0.0);
    // Forward Euler's stability checks fall at times that a resumed run would not know.
    let checkpoints = simulation.checkpoints(spec).filter(|_| !run.is_capturing() && !is_explicit);
    let mut recorder = checkpoints.map(|(checkpoints, key)| checkpoints.recorder(key));

    loop {
        let (time, size) = transient.time_and_step();
        run.solve(transient.newton())?;
        let is_report_due = effort.count(&mut transient);
        let outcome = transient.conclude();
        let accepted = matches!(outcome, StepOutcome::Accepted | StepOutcome::Preliminary);
        let record = StepRecord { at: time, size, iterations: transient.newton().k(), accepted };
        run.record(record);
        if let Some(recorder) = &mut recorder {
            recorder.count(record, outcome == StepOutcome::Accepted && time >= first_saved);
        }
        if time == 0.0 {
            transient.take_start_warnings().into_iter().for_each(|warning| run.report(warning));
        }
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
            reached = time;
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
            if let Some(device) = transient.chattering().filter(|_| !has_chattered) {
                run.report(chatter(circuit, device, time));
                has_chattered = true;
            }
            if transient.is_finished() {
                if let Some((radians, resonance)) = transient.phase_drift().filter(|(radians, _)| *radians > MOST_DRIFT)
                {
                    run.report(phase_drift(radians, resonance));
                }
                return Ok(());
            }
        }
        run.progress(time / spec.stop)?;
        transient.prepare();
        if is_report_due {
            run.event(RunEvent::Effort(Box::new(effort.report(&mut transient, spec, reached))));
            recorder.iter_mut().for_each(|recorder| recorder.offer(&transient));
        }
    }
}

/// Names a time step in a message.
fn describe(time: f64, size: f64) -> String {
    match time {
        0.0 => "the transient's first point".into(),
        _ => format!("the time step of {} to {}", engineering(size, 3, "s"), engineering(time, 6, "s")),
    }
}

/// The warning that the events of the device with this first flow are no longer located.
fn chatter(circuit: &Circuit, flow: Pair, time: f64) -> Diagnostic {
    let (netlist, element) = (circuit.netlist(), circuit.element_with_events(flow));
    let name = element.map_or("a device", |id| netlist.element_name(id));
    Diagnostic::warning(format!(
        "`{name}` chatters from {}: each change of state undoes its cause",
        engineering(time, 3, "s")
    ))
    .at(element.map(|id| netlist.element(id).span))
    .hint("the mean is right, but the ripple and its frequency come from the time step: add hysteresis or a delay")
}

fn phase_drift(radians: f64, resonance: Resonance) -> Diagnostic {
    let (hertz, percent) = (engineering(resonance.hertz, 4, "Hz"), 100.0 * radians.min(1.0));
    Diagnostic::warning(format!("the resonance at {hertz} is too sharp for the step, and may be off by {percent:.0}%"))
        .hint("use `method=trap` and a lower `reltol`, or `.ac` for a steady state")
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
