//! The iterations as one JSON object. They are written as they are made, so the outcome comes last.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::json;

use super::{period, step_through};
use crate::analysis::Cancel;
use crate::device::Unknown;
use crate::netlist::{Continuation, Damping, name_in};
use crate::output::{NamedValues, printable};
use crate::solve::{IterationSummary, Method, Newton, Outcome, Rescue, StrategyResult};

/// An element of `iterations`.
#[derive(Serialize)]
struct IterationJson<Values> {
    k: usize,
    values: Values,
    residual: f64,
    step: f64,
    source_scale: f64,
    gmin: f64,
    order: Option<f64>,
}

/// An element of `race`.
#[derive(Serialize)]
struct StrategyJson<'a, Values> {
    strategy: &'a str,
    outcome: &'a str,
    period: Option<usize>,
    iterations: usize,
    seconds: f64,
    solution: Option<usize>,
    values: Values,
    residuals: &'a [f64],
}

/// An object of each unknown's name and value. `x[0]` is ground, and is left out.
fn named<'a>(names: &'a [String], x: &'a [f64]) -> impl Serialize {
    NamedValues(names.iter().zip(x[1..].iter().copied()))
}

/// The names of all unknowns but ground.
fn unknown_names(newton: &Newton) -> Vec<String> {
    let circuit = newton.circuit();
    (1..circuit.size() as u32).map(|index| circuit.unknown_name(Unknown(index))).collect()
}

/// Opens the object, and runs the solve. [`write_outcome`] must follow.
pub fn write_iterations(out: &mut dyn Write, newton: &mut Newton, cancel: &Cancel) -> io::Result<()> {
    let names = unknown_names(newton);
    write!(out, "{{\"iterations\":[")?;
    step_through(newton, cancel, |newton| {
        let IterationSummary { k, residual, step, source_scale, gmin, order, .. } = newton.summary();
        writeln!(out, "{}", if k == 0 { "" } else { "," })?;
        let values = named(&names, newton.x());
        Ok(serde_json::to_writer(&mut *out, &IterationJson { k, values, residual, step, source_scale, gmin, order })?)
    })
}

/// Writes the fields that follow the iterations, and closes the object.
pub fn write_outcome(
    out: &mut dyn Write,
    newton: &Newton,
    is_unstable: bool,
    rescue: Option<Rescue>,
    race: Option<&[StrategyResult]>,
) -> io::Result<()> {
    let outcome = newton.outcome().unwrap_or(Outcome::Limit);
    let diagnosis = json!(newton.diagnosis().map(|diagnosis| printable(&diagnosis.sentence).into_owned()));
    write!(
        out,
        "\n],\"outcome\":\"{}\",\"period\":{},\"diagnosis\":{diagnosis}",
        outcome.name(),
        json!(period(outcome))
    )?;
    let rescue = rescue.map(|Rescue { settings, iterations, .. }| {
        json!({
            "method": name_in(Method::NAMES, settings.method),
            "damping": name_in(Damping::NAMES, settings.damping),
            "continuation": name_in(Continuation::NAMES, settings.continuation),
            "iterations": iterations,
        })
    });
    write!(out, ",\"unstable\":{is_unstable},\"rescue\":{}", json!(rescue))?;
    if let Some(results) = race {
        let names = unknown_names(newton);
        let strategies = results.iter().map(|result| StrategyJson {
            strategy: result.name,
            outcome: result.outcome.name(),
            period: period(result.outcome),
            iterations: result.iterations,
            seconds: result.time.as_secs_f64(),
            solution: result.solution.map(|index| index + 1),
            values: named(&names, &result.x),
            residuals: &result.residuals,
        });
        write!(out, ",\n\"race\":")?;
        serde_json::to_writer(&mut *out, &strategies.collect::<Vec<_>>())?;
    }
    writeln!(out, "}}")
}
