//! The iterations as one JSON object. They are written as they are made, so the outcome comes last.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::json;

use super::{period, step_through};
use crate::analysis::Cancel;
use crate::device::Unknown;
use crate::netlist::{Continuation, Damping, name_in};
use crate::output::{NamedValues, printable};
use crate::solve::{
    IterationSummary, Method, Newton, OperatingPoints, Outcome, Rescue, SEARCH_IS_NO_PROOF, StrategyResult,
};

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

/// An element of `solutions`.
#[derive(Serialize)]
struct SolutionJson<Values> {
    values: Values,
    stable: bool,
    /// In hertz, if that is how it is unstable.
    oscillation: Option<f64>,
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

/// What has been found out besides the iterations.
pub struct Findings<'a> {
    pub is_unstable: bool,
    pub rescue: Option<Rescue>,
    pub quicker: Option<Rescue>,
    pub race: Option<&'a [StrategyResult]>,
    pub solutions: Option<&'a OperatingPoints>,
}

/// Writes the fields that follow the iterations, and closes the object.
pub fn write_outcome(out: &mut dyn Write, newton: &Newton, findings: Findings) -> io::Result<()> {
    let Findings { is_unstable, rescue, quicker, race, solutions } = findings;
    let outcome = newton.outcome().unwrap_or(Outcome::Limit);
    let diagnosis = json!(newton.diagnosis().map(|diagnosis| printable(&diagnosis.sentence).into_owned()));
    write!(
        out,
        "\n],\"outcome\":\"{}\",\"period\":{},\"diagnosis\":{diagnosis}",
        outcome.name(),
        json!(period(outcome))
    )?;
    let advice = |Rescue { settings, iterations, .. }| {
        json!({
            "method": name_in(Method::NAMES, settings.method),
            "damping": name_in(Damping::NAMES, settings.damping),
            "continuation": name_in(Continuation::NAMES, settings.continuation),
            "iterations": iterations,
        })
    };
    let [rescue, quicker] = [rescue, quicker].map(|it| json!(it.map(advice)));
    let effort = newton.effort().into_iter().map(|(it, count)| json!({"strategy": it.name(), "iterations": count}));
    let effort = json!(effort.collect::<Vec<_>>());
    write!(out, ",\"unstable\":{is_unstable},\"rescue\":{rescue},\"quicker\":{quicker},\"effort\":{effort}")?;
    if let Some(found) = solutions {
        let names = unknown_names(newton);
        let solutions = found.points.iter().map(|point| SolutionJson {
            values: named(&names, &point.x),
            stable: point.instability.is_none(),
            oscillation: point.instability.as_ref().and_then(|instability| instability.hertz),
        });
        let search =
            json!({"iterations": found.iterations, "cut_short": found.was_cut_short, "note": SEARCH_IS_NO_PROOF});
        write!(out, ",\n\"search\":{search},\"solutions\":")?;
        serde_json::to_writer(&mut *out, &solutions.collect::<Vec<_>>())?;
    }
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
